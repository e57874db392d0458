"""The formats and widths of figures, apart from Matplotlib so that checking them is quick."""

from collections.abc import Sequence

from .._errors import InputError, unknown

FORMATS = ("png", "pdf", "svg")
WIDTHS = {"single": 3.35, "double": 7.0}  # inches: 85 mm and 178 mm


def check_style(formats: Sequence[str] = ("png",), width: str = "double") -> tuple[str, ...]:
    """The distinct formats, from a sequence or a comma list; an InputError if any is unknown."""
    listed = formats.split(",") if isinstance(formats, str) else formats
    names = tuple(dict.fromkeys(str(name).strip().lower() for name in listed))
    if not names:
        raise InputError(f"No figure format was given. Choose from: {', '.join(FORMATS)}.")
    for name in names:
        if name not in FORMATS:
            raise unknown("figure format", name, FORMATS)
    if width not in WIDTHS:
        raise unknown("figure width", str(width), WIDTHS)
    return names
