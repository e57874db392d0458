"""Numbers as a message prints them."""

from typing import SupportsFloat


def significant(value: SupportsFloat, digits: int = 3) -> str:
    """``value`` to so many significant digits, with an exponent only below 1e-4 or from 1e9 on.

    >>> significant(651.3, 2), significant(4512345.6, 6), significant(0.01234), significant(3.81e13)
    ('650', '4512350', '0.0123', '3.81e+13')
    """
    text = f"{float(value):.{digits}g}"
    return f"{float(text):.0f}" if "e+" in text and abs(float(text)) < 1e9 else text
