"""Units that a survey may come in."""

import re
import unicodedata

from .._errors import unknown

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
MGAL = {"mGal": 1.0, "uGal": 1e-3, "um/s2": 0.1}

# A header may also state these, which are converted on reading.
HEADER_METRES = METRES | {"cm": 0.01, "mm": 0.001, "mi": 1609.344, "yd": 0.9144}
HEADER_MGAL = MGAL | {"Gal": 1e3, "m/s2": 1e5, "mm/s2": 100.0, "cm/s2": 1e3, "nm/s2": 1e-4}

_PER_S2 = r"(?:(?:/|per)s(?:ec(?:ond)?)?(?:2|squared)|/s/s|\.?s(?:ec(?:ond)?)?-2)"
_PER_KG = r"n(?:/kg|\.?kg-1)"
_FROM = r"[ab]\.?m?\.?s\.?l\.?|ahd|aod|rl|bg[ls]"  # as in mAHD, or ft bgl
_SPELLINGS = {
    "m": rf"m|met(?:er|re|ro)s?|ma\.?[sm]\.?s?l\.?|m(?:{_FROM})",
    "km": r"kms?|kilomet(?:er|re|ro)s?",
    "ft": rf"ft\.?|ft(?:{_FROM})|feet|foot|usft|ftus|ussurveyf(?:oo|ee)t",
    "cm": r"cm|centimet(?:er|re)s?",
    "mm": r"mm|millimet(?:er|re)s?",
    "mi": r"mi|miles?",
    "yd": r"yds?|yards?",
    "mGal": rf"(?:m|mill?i-?)gals?|(?:10|1e)-0?5\.?m{_PER_S2}",
    "uGal": rf"(?:u|mu|mi[ck]ro-?)gals?|(?:10|1e)-0?8\.?m{_PER_S2}",
    "um/s2": rf"(?:um|micromet(?:er|re)s?|(?:10|1e)-0?6\.?m){_PER_S2}|u{_PER_KG}|ums2|g\.?u\.?"
    r"|gravityunits?",
    "Gal": r"gals?",
    "m/s2": rf"(?:m|met(?:er|re)s?){_PER_S2}|{_PER_KG}",
    **{f"{length}/s2": length + _PER_S2 for length in ("cm", "mm", "nm")},
    "degrees": r"°[ewns]?|dd|(?:decimal)?deg(?:rees?|a)?(?:east|north|e|n)?",
    # Known so that they can be refused.
    "%": r"%|percent",
    "nT": r"nt",
    "Eötvös": r"eotvos|eo|[mu]gal/k?m",
}


def fold(text: str) -> str:
    """Text without accents or typographic variants, and with ``u`` for micro."""
    text = unicodedata.normalize("NFKD", text.replace("Âµ", "µ"))
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return text.replace("μ", "u").replace("Μ", "U").replace("−", "-")


def recognise(text: str) -> str | None:
    """The standard spelling of a unit, or None if the text is not one."""
    bare = re.sub(r"[\s_^*·()\[\]{}]", "", fold(text).casefold())
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, bare)), None)


def as_length_unit(text: str) -> str:
    """The key of `METRES` that the user means."""
    return _choose("length unit", text, METRES)


def as_gravity_unit(text: str) -> str:
    """The key of `HEADER_MGAL` that the user means."""
    unit = recognise(str(text))
    return unit if unit in HEADER_MGAL else _choose("gravity unit", text, MGAL)


def _choose(kind: str, text: str, valid: dict[str, float]) -> str:
    unit = text if isinstance(text, str) and text in valid else recognise(str(text))
    if unit is None or unit not in valid:
        raise unknown(kind, str(text), valid)
    return unit
