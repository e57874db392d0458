"""Which column of a table of drill holes is which, and whether it holds depths or elevations."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .._errors import InputError, unknown
from .._types import Array
from .columns import ColumnsOption, columns_asked_for
from .fields import Fields
from .formats.numerals import is_missing
from .formats.table import Table, listed, shorten
from .guessing import has_digits
from .names import words_and_unit
from .units import fold

MET = ("top", "bottom", "inside", "nothing")
CONTACTS = ("depth", "top", "bottom")
ROLES = (
    *("x", "y", "lon", "lat", "offset", *CONTACTS, "elevation", "collar", "length"),
    *("dip", "azimuth", "sigma", "met", "name"),
)

type Reference = Literal["along the hole", "vertical depth", "elevation", "below sea level"]

_MET_SPELLINGS = {
    "top": r"top|roof|upper|entry|entered",
    "bottom": r"bottom|base|floor|lower|exit",
    "inside": r"inside|in|within|ended (?:in|inside|within)|fill",
    "nothing": r"nothing|none|dry|miss|missed|barren",
}

# The words by which a heading says what its values are measured from. The first match wins.
_DATUM = (
    r"(?:m|ft)? ?(?:a ?m? ?s ?l|msl|ahd|a ?o ?d|odn?|rl|nap|nhn|u? ?nn|ngf|navd|ngvd|cgvd|s ?n ?m"
    r"|s ?l ?m|u m)|(?:above )?(?:mean )?sea level|above (?:\w+ )?datum|reduced level"
    r"|elev\w*|altitud\w*|cota|kote"
)
_LEVEL = r"height|alt|level|hohe|z"
_REFERENCES: dict[Reference, str] = {
    "below sea level": r"(?:m|ft)? ?b ?m? ?s ?l|tvd ?ss|ss ?tvd|sub ?sea"
    r"|below (?:mean )?(?:sea level|msl|ahd|od)",
    "vertical depth": r"tvd|(?:true )?vertical",
    "along the hole": r"(?:m|ft)? ?b ?g ?[ls]|below(?: \w+)+|md|measured|down ?hole"
    r"|along (?:the )?hole",
    "elevation": _DATUM,
}
_FILLER = r"of|to|the|at|in|above|m|ft|\d+"

_HOLE = r"(?:drill ?|bore ?)?holes?|bore|well|bh|dh|ddh"
_ERROR = r"sigma|σ|sd|std|stdev|err\w*|unc|uncert\w*|accuracy"
_DEPTH = r"depths?|tiefe|teufe|profundidad|profondeur"
_TOP, _BOTTOM = r"top|roof|entry|hanging ?wall", r"bottom|base|bot|btm|floor|exit|foot ?wall"

# Each pattern must match all the words of a heading, less the above. The first match wins.
_VOCABULARY = {
    "other": r"(?:.* )?(?:\w*water|swl|gwl|casing|screen|pump|diameter)(?: .*)?"
    rf"|(?=.*\b(?:{_ERROR})\b).*\b(?:x|y|xy|gps|position|horizontal|collar|dip|azimuth)\b.*",
    "sigma": rf"(?:.* )?(?:{_ERROR})(?: .*)?",
    "azimuth": rf"(?:(?:{_HOLE}|collar|grid|true|mag\w*|drill\w*) )*"
    r"(?:az|azi|azm|azim\w*|bearing|brg|trend|direction|dip ?dir\w*)(?: \w+)?",
    "dip": rf"(?:(?:{_HOLE}|collar|drill\w*) )*(?:dip|plunge|inc|incl\w*|angle|zenith)"
    r"(?: (?:angle|from|off|horizontal))*|deviation (?:from|off)",
    "length": r"(?:total|final|max\w*|end|drilled) ?(?:depth|length)|td|eoh(?: depth)?"
    rf"|(?:(?:{_HOLE}) )?length|(?:depth )?(?:end|{_BOTTOM}) (?:{_HOLE})"
    rf"|(?:{_HOLE}) (?:end|{_BOTTOM})",
    "x": r"collar (?:x|e|east\w*)|(?:x|e|east\w*) ?collar",
    "y": r"collar (?:y|n|north\w*)|(?:y|n|north\w*) ?collar",
    "collar": r"z?(?:collar|ground|surface|topo\w*|wellhead|gl)(?: surface)?"
    rf"|top (?:{_HOLE})|(?:{_HOLE}) (?:collar|top)",
    "top": rf"(?:(?:{_DEPTH}) ?|z)?(?:{_TOP})(?: ?(?:{_DEPTH}))?",
    "bottom": rf"(?:(?:{_DEPTH}) ?|z)?(?:{_BOTTOM})(?: ?(?:{_DEPTH}))?",
    "depth": rf"(?:.* )?(?:{_DEPTH}|bedrock|basement|rock ?head|{_TOP}|{_BOTTOM})(?: .*)?"
    r"|(?:(?:fill|sediment|overburden|cover) )?thickness",
    "met": r"met|hit|contact|boundary|intersect\w*|result|outcome|kind|type|status",
    "offset": r"offset|off ?line|(?:dist\w* )?(?:off|from) (?:line|profile)",
    "name": rf"(?:{_HOLE}|site|station)(?: ?(?:id|name|no|nr|number))?|name|id|label",
}
_NAMES_A_CONTACT = rf"bedrock|basement|rock|contact|intersect\w*|{_DEPTH}|{_TOP}|{_BOTTOM}"
_AS_IN_A_SURVEY = {"height": "elevation", "station": "name", "depth": "other"}
_EVEN_WITHOUT_NUMBERS = ("name", "met", "x", "y", "distance", "top", "bottom", "dip")


@dataclass
class HoleFields(Fields):
    """``references`` has the columns whose values are not simply lengths along the hole.

    ``given`` has the roles that ``--hole-columns`` names.
    """

    references: dict[int, Reference] = field(default_factory=dict)
    given: frozenset[str] = frozenset()

    def at(self, role: str) -> int:
        if len(columns := self.candidates[role]) > 1:
            raise self.error(
                f"Several columns could be {role}: {listed(map(self.table.label, columns))}.",
                "Choose one, as in --hole-columns "
                f"{role.replace('distance', 'x')}={columns[0] + 1}",
            )
        return columns[0]

    def reference(self, role: str) -> Reference:
        """What the values of a role are measured from."""
        usual: Reference = "elevation" if role in ("elevation", "collar") else "along the hole"
        return self.references.get(self.at(role), usual) if role in self else usual

    def holds_elevations(self, role: str) -> bool:
        return self.reference(role) in ("elevation", "below sea level")

    def may_be_the_collar(self) -> bool:
        """Whether there is an elevation whose heading does not say of what."""
        if "elevation" not in self or "elevation" in self.given:
            return False
        return not _has(_NAMES_A_CONTACT, _words(self.table.names[self.at("elevation")]))

    def met(self) -> Array:
        """What each hole met: one of `MET`, or "" where that is not stated."""
        kinds = [*map(_as_met, texts := self.texts("met"))]
        for row, text, kind in zip(self.table.rows, texts, kinds, strict=True):
            if not kind and not is_missing(text):
                raise InputError(
                    f"Row {row} of {self.label('met')}: {unknown('value', shorten(text), MET)} "
                    "If the column says something else, add --hole-columns met=none"
                )
        return np.array(kinds)

    def note(self) -> str:
        parts = []
        for role, (at, *others) in self.candidates.items():
            if role in (*ROLES, "distance") and not others:
                kind = ", an elevation" * (role in CONTACTS and self.holds_elevations(role))
                parts.append(f"{role} is {self.table.label(at)}{kind}")
        return f"Columns of the holes: {'; '.join(parts)}."


def holds_holes(table: Table) -> int:
    roles = {_role_and_reference(table, at)[0] for at in range(len(table.names))}
    drilled = roles & {*CONTACTS, "met", "dip"}
    return 2 * bool(drilled) + ("g" not in roles) + ("elevation" in roles and "g" not in roles)


def find_hole_columns(table: Table, option: ColumnsOption) -> HoleFields:
    """The role of each column: as ``--hole-columns`` says, else by its heading."""
    wanted = columns_asked_for(table, option, ROLES, "--hole-columns")
    fields = HoleFields(table, {}, given=frozenset(role for role in wanted if wanted[role]))
    roles, taken = fields.candidates, {column.at for column in wanted.values() if column}
    for at, cells in enumerate(table.columns):
        role, reference = _role_and_reference(table, at)
        fields.references |= {at: reference} if reference else {}
        is_filled = role in _EVEN_WITHOUT_NUMBERS or has_digits(cells)
        if role and is_filled and role not in wanted and at not in taken:
            roles.setdefault(role, []).append(at)
    for role, column in wanted.items():
        if column:
            roles[role] = [column.at]
            fields.units |= {role: column.unit} if column.unit else {}
            stated = _reference(_words(column.suffix)) or _reference(_words(table.names[column.at]))
            if stated or role in ("depth", "length"):
                fields.references[column.at] = stated or "along the hole"
    if "x" in fields.given:
        _drop(fields, "distance", *("lon", "lat") * ("lon" not in fields.given))
    if "elevation" in fields.given and "depth" not in fields.given:
        _drop(fields, "depth")
    if "depth" in fields.given:
        for at in _named(fields, "elevation", _NAMES_A_CONTACT):
            _move(fields, at, "elevation", "other")
    _pair_top_with_bottom(fields)
    _narrow(fields)
    _settle_roles(fields)
    return fields


def _words(heading: str) -> str:
    """All the words of a heading, those in brackets too."""
    text = fold(heading[:200])
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text))


def _has(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", words))


def _reference(words: str) -> Reference | None:
    return next((kind for kind, form in _REFERENCES.items() if _has(form, words)), None)


def _role_and_reference(table: Table, at: int) -> tuple[str | None, Reference | None]:
    if table.all_roles_fixed or at in table.roles.values():
        return table.role(at), None
    name = table.names[at]
    words, phrase = _words(f"{name} {table.units.get(at, '')}"), " ".join(words_and_unit(name)[0])
    reference = _reference(words)
    if not reference and _has(f"{_LEVEL}|z(?:{_TOP}|{_BOTTOM})", words):
        reference = None if _has(_DEPTH, words) else "elevation"
    if phrase == "z" and not _reference(words):
        return "z", None
    for form in (*_REFERENCES.values(), _LEVEL, _FILLER):
        phrase = " ".join(re.sub(rf"\b(?:{form})\b", " ", phrase).split())
    role = next((role for role, form in _VOCABULARY.items() if re.fullmatch(form, phrase)), None)
    if reference and role in (None, "depth", "met", "name"):
        usual = table.role(at)
        if phrase and not role and usual in ("x", "y", "lon", "lat", "g", "other"):
            return usual, None
        return "elevation" if reference in ("elevation", "below sea level") else "depth", reference
    if role is None and (role := table.role(at)):
        role = _AS_IN_A_SURVEY.get(role, role)
    return role, reference


def _drop(fields: HoleFields, *roles: str) -> None:
    for role in roles:
        fields.candidates.pop(role, None)


def _move(fields: HoleFields, at: int, old: str, new: str) -> None:
    roles = fields.candidates
    roles[old].remove(at)
    if not roles[old]:
        del roles[old]
    if new not in fields.given:
        roles.setdefault(new, []).append(at)


def _named(fields: HoleFields, role: str, pattern: str) -> list[int]:
    """The columns that took a role by a heading with such words."""
    columns = [] if role in fields.given else fields.candidates.get(role, [])
    return [at for at in columns if _has(pattern, _words(fields.table.names[at]))]


def _pair_top_with_bottom(fields: HoleFields) -> None:
    """``top of granite`` is a body's top beside its base. Alone, it may be the floor of a basin."""
    for role in ("depth", "elevation"):
        for at in _named(fields, role, _BOTTOM):
            _move(fields, at, role, "bottom")
    for role in ("depth", "elevation") if "bottom" in fields else ():
        for at in _named(fields, role, _TOP):
            if at not in _named(fields, role, "bedrock|basement"):
                _move(fields, at, role, "top")


def _narrow(fields: HoleFields) -> None:
    """Choose among columns of one role, where the headings or the values allow."""
    roles, table = fields.candidates, fields.table
    for at in _named(fields, "depth", _HOLE):
        if at not in fields.references and _has_another_contact(fields, at):
            _move(fields, at, "depth", "length")
    if len(of_contact := _named(fields, "elevation", _NAMES_A_CONTACT)) == 1:
        for at in set(roles["elevation"]) - {*of_contact}:
            _move(fields, at, "elevation", "other" if "collar" in roles else "collar")
    for role in roles.keys() & {*CONTACTS, "length"}:  # one contact, stated in several ways
        kinds = [fields.references.get(at, "along the hole") for at in roles[role]]
        if len(set(kinds)) == len(kinds) and "along the hole" in kinds:
            roles[role] = [roles[role][kinds.index("along the hole")]]
    if "name" in roles:
        roles["name"] = (_named(fields, "name", rf"(?:{_HOLE})\w*") or roles["name"])[:1]
    if "met" in roles and "met" not in fields.given:
        exact = [at for at in roles["met"] if table.names[at].casefold() == "met"]
        vague = _named(fields, "met", "kind|type|status")  # as of the rig: RC, diamond
        roles["met"] = exact or [
            at
            for at in roles["met"]
            if at not in vague or any(_as_met(str(cell)) for cell in table.columns[at])
        ]
        if not roles["met"]:
            del roles["met"]


def _has_another_contact(fields: HoleFields, at: int) -> bool:
    """Whether ``hole depth`` stands beside another column that gives the contact."""
    roles = fields.candidates
    others = roles.keys() & {"top", "bottom"} or _named(fields, "elevation", _NAMES_A_CONTACT)
    return bool(others) or roles["depth"] != [at]


def _settle_roles(fields: HoleFields) -> None:
    """Resolve the headings whose meaning depends on the others."""
    roles = fields.candidates
    if not any(fields.table.names) and len(fields.table.names) == 2 and not fields.given:
        roles.update(x=[0], depth=[1])
    if not roles.keys() & {"x", "y", "distance", "lon"} and "offset" in roles:
        roles["distance"] = roles.pop("offset")
    has_contact = roles.keys() & {*CONTACTS}
    if "z" in roles and has_contact and not roles.keys() & {"collar", "elevation"}:
        roles["elevation"] = roles.pop("z")
    if "z" in roles and "elevation" in roles and not fields.may_be_the_collar():
        roles.setdefault("collar", roles.pop("z"))
    if not has_contact and not roles.keys() & {"elevation", "length"}:
        problem = (
            f"The values in {fields.label('z')} could be depths or elevations."
            if "z" in roles
            else "Cannot tell which column holds the depths of the holes."
        )
        raise fields.error(
            problem,
            "Head it 'depth' (below the ground) or 'elevation', or name it with --hole-columns, "
            "as depth=COLUMN or elevation=COLUMN.",
        )


def _as_met(text: str) -> str:
    word = " ".join(re.findall(r"\w+", fold(text).casefold()))
    return next((kind for kind, form in _MET_SPELLINGS.items() if re.fullmatch(form, word)), "")
