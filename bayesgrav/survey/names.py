"""What a column's heading says about its role and its unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from .units import HEADER_METRES, HEADER_MGAL, fold, recognise

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_BEFORE_UNIT = re.compile(
    r"[\s_/,:.-]+|(?<=[a-z])(?=[A-Z])|(?i:(?=[mu]gal$)|(?<=\d)(?=gu$)|(?<=^[xyz])(?=k?m$))"
)
_FRAME = r"(?:wgs|nad|navd|grs|etrs|gda|mga|utm|epsg|zone)(?:[\s_-]?\d+[ns]?)?"
_FILLER = r"\d+|in|of|coord\w*|local|grid|point|proj\w*|ortho\w*|ellips\w*|a?msl|asl"
_FILLER += "|station|stn|obs|observed"

# Each pattern must match all the words of a heading, filler aside. The first match wins.
_GRAVITY = (
    r"d?gz?|grav\w*|boug\w*|anom\w*|residual|g(?:obs|res|corr|rv)|[cs]?ba|faa?|iso|isostatic"
    r"|free ?air|schwere\w*|microgravity|deltag|disturbance"
)
_CORRECTED = (
    r"free ?air|f ?air|f ?a|boug(?:uer)?(?: slab| plate)?|terr(?:ain)?|topo\w*|lat(?:itude)?"
    r"|elev(?:ation)?|height|drift|(?:earth ?)?tid(?:e|al)|eotvos|iso(?:static)?|atm\w*|curv\w*"
)
_CORRECTION = rf"(?:{_CORRECTED}) ?(?:corr?n?|crn|effect|term)|fac|bc|etc"
_CORRECTION += r"|tc(?: ?(?:[a-z]|all|total|inner|outer))?"
_ERROR = r"sigma|σ|sig|sd|std|stdev|stddev|stderr|err\w*|unc|uncert\w*|deviation|noise|fehler"
_PATTERNS = {
    "sigma": rf"(?:(?:{_GRAVITY}|standard|st|data|measurement|est\w*) )*(?:{_ERROR}|s d|dev|se)"
    rf"(?: (?:{_GRAVITY}|{_ERROR}|dev))*|g(?:err|sd|std)",
    "other": rf"(?:.* )?(?:{_ERROR}|corrections?|normal|theoretical|gradient|time|date|id"
    r"|tilt[xy]?)(?: .*)?|drift|tides?|regional|terrain|(?:[xy] level|level [xy])"
    rf"|{_CORRECTION}|boug(?:uer)? (?:slab|plate|dens\w*)"
    r"|(?:.* )?(?:geoid|instr\w*|tripod|antenna) (?:height|h|undulation)",
    "lon": r"(?:gps )?(?:lon|long|lng|longitud\w*)",
    "lat": r"(?:gps )?(?:lat|latitud\w*)",
    "x": r"(?:x|e|east|eastings?|este|rechtswert|xutm)(?: (?:x|east|easting|pos|position|dist\w*))?"
    r"|(?:pos|position|dist\w*) x|(?:\w+ )?easting(?: \w+)?",
    "y": r"(?:y|n|north|northings?|norte|hochwert|yutm)(?: (?:y|north|northing|pos|position))?"
    r"|(?:pos|position|dist\w*) y|(?:\w+ )?northing(?: \w+)?",
    "height": r"(?:(?:gps|ground|surface|z) )?(?:z|h|height|heights|elev\w*|alt|altitud\w*|topo\w*"
    r"|hohe|cota)(?: (?:z|h|above sea level))?|elevation \w+",
    "reading": r"(?:(?:meter|dial|counter|raw|mean) )*(?:readings?|rdg|dial|counter)(?: units?)?",
    "depth": r"(?:.* )?(?:depths?|tiefe|teufe|profundidad|profondeur)(?: .*)?",
    "distance": r"(?:.* )?(?:dist|dist[ae]n\w*|pos|position|offset|chainage|abstand)(?: .*)?",
    "g": rf"(?:.* )?(?:{_GRAVITY})(?: .*)?",
    "line": r"(?:(?:survey|flight) )?(?:line|profile|traverse)(?: (?:no|nr|number|name))?",
}
_STATION = re.compile(
    r"(?:stations?|stn|sta|site|point|name|id)(?: (?:id|no|nr|number|name|label))?"
)
_DATUM = r"sea|mean|level|above|geometric|geodetic|geoid|gnss|gps|dgps|rtk|ahd|od|datum|the|user"
_ANY_HEIGHT = re.compile(
    rf"(?:(?:{_DATUM}) )*(?:h|z|ht|hgt|height|elev\w*|alt\w*|upward|up|rl|ahd)(?: (?:{_DATUM}))*"
)
_ONLY_A_DATUM = re.compile(
    r"b\.?(?:m?\.?s\.?l|g[ls])|(?P<up>a\.?m?\.?s\.?l|ahd|aod|rl)", re.IGNORECASE
)
FREE_AIR, ANOMALY = 2, 3
_STAGES = {
    6: r"\b(?:residual|gres|iso|isostatic)\b",
    5: r"\bcba\b|\b(?:complete|terrain corr\w*) bouguer",
    4: r"\b(?:s?ba|boug\w*)\b",
    FREE_AIR: r"\b(?:f ?aa?|free ?air|disturbance)\b",
    ANOMALY: r"\banom",
    0: r"\b(?:raw|reading|dial|obs|observed|gobs|abs|absolute)\b",
}


class Heading(NamedTuple):
    role: str | None  # a key of _PATTERNS
    unit: str | None  # as `recognise` spells it, or as written if it is a garbled one


@lru_cache(maxsize=4096)
def interpret(name: str) -> Heading:
    """Read a heading such as ``Bouguer anomaly (µGal)``, ``x_km`` or ``zWGS84``."""
    words, unit = words_and_unit(name)
    phrase = _phrase(words)
    if re.fullmatch(r"(?:line|profile) id", phrase):
        return Heading("line", unit)
    if unit is None and _STATION.fullmatch(" ".join(words)):
        return Heading("station", None)
    role = _role(phrase)
    if role is None and _ANY_HEIGHT.fullmatch(phrase):
        role = "height"
    if role == "sigma" and words[0] in ("2", "3"):
        role = "other"  # not one standard deviation
    elif role in (None, "y", "height", "depth", "reading") and unit in HEADER_MGAL:
        role = "g"
    elif unit in HEADER_METRES and not phrase and (datum := _ONLY_A_DATUM.search(name)):
        role = "height" if datum["up"] else "depth"
    elif unit in HEADER_METRES and (role == "line" or not phrase):
        role = "distance"
    elif unit == "degrees" and role in ("x", "y"):
        role = "lon" if role == "x" else "lat"
    return Heading(role, unit)


def is_plain_height(name: str) -> bool:
    """True for ``elevation``, and False for ``height_geometric``, which gives way to it."""
    return _role(_phrase(words_and_unit(name)[0])) == "height"


def reduction_stage(name: str) -> int:
    """How far a heading says that its gravity has been reduced: from 0 (raw) to 6 (residual)."""
    words = " ".join(words_and_unit(name)[0])
    return next((stage for stage, form in _STAGES.items() if re.search(form, words)), 1)


def _phrase(words: list[str]) -> str:
    return " ".join(word for word in words if not re.fullmatch(_FILLER, word))


def _role(phrase: str) -> str | None:
    return next((role for role, form in _PATTERNS.items() if re.fullmatch(form, phrase)), None)


def words_and_unit(name: str) -> tuple[list[str], str | None]:
    """The words of a heading in lower case, without brackets or a datum's name, and its unit."""
    text, unit = _split_unit(fold(name[:200].replace("±", " error ")))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return re.findall(r"[^\W\d_]+|\d+", re.sub(_FRAME, " ", text)), unit


def _split_unit(name: str) -> tuple[str, str | None]:
    """The heading without its brackets and its unit, and the unit."""
    bare = _BRACKETS.sub(" ", name).strip()
    for inside in reversed(_BRACKETS.findall(name)):
        if unit := recognise(inside) or _unit_among_words(inside):
            return bare, unit
    for start in [0, *(gap.end() for gap in _BEFORE_UNIT.finditer(bare))]:
        if unit := recognise(bare[start:].rstrip("._")):
            return bare[:start], unit
    if garbled := re.search(r"[^\w\s]gal\b|(?<![a-z])[mu]gal", bare, re.IGNORECASE):
        return bare.replace(garbled[0], " "), recognise(garbled[0]) or garbled[0]
    return bare, None


def _unit_among_words(text: str) -> str | None:
    """The unit in ``m above sea level``. A scaled or garbled unit comes back as written."""
    units = [unit for word in re.split(r"[\s,;_]+", text) if (unit := recognise(word))]
    if units and not re.match(r"\s*[x×*]?\s*\d", text):
        return units[0]
    return text if units or re.search(r"gals?\b|/s", text, re.IGNORECASE) else None
