"""Units that a survey may come in."""

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
MGAL = {"mGal": 1.0, "uGal": 1e-3, "um/s2": 0.1}
