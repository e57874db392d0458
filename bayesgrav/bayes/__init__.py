"""The PyMC model, its sampling coordinates, sampling and the evidence."""
