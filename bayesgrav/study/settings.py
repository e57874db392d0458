"""The options of an inversion: the same in Python, on the command line and in a study file."""

import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    InstanceOf,
    ValidationError,
    field_validator,
)

from .._errors import InputError, unknown
from ..problem.observations import Observation

READING = (
    "columns",
    "length_unit",
    "gravity_unit",
    "line",
    "sheet",
    "crop",
    "profile",
    "positions",
    "exclude",
)
_ALIASES = {"range": "ranges", "methods": "method", "bodies": "body"}


def canonical(key: str) -> str:
    """A key as it is spelt in Python; the command line's spelling is taken too."""
    return _ALIASES.get(key, key).replace("-", "_")


def _listed(value: Any) -> list:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return list(value) if isinstance(value, list | tuple) else [value]


def _lowered(value: Any) -> Any:
    """A choice may be written in capitals."""
    if isinstance(value, list):
        return [*map(_lowered, value)]
    return value.strip().lower().replace("_", "-") if isinstance(value, str) else value


def as_table(key: str, value: Any) -> Any:
    """``sampler = "pymc"`` is short for a table with that name."""
    return {"name": value} if key == "sampler" and isinstance(value, str) else value


def _texts(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _path_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


def _span(value: Any) -> Any:
    """A pair, from a pair, one number or the text LOW:HIGH."""
    parts = (
        value.split(":")
        if isinstance(value, str)
        else _listed(getattr(value, "tolist", lambda: value)())
    )
    return parts * 2 if len(parts) == 1 else parts


def _place(value: Any) -> Any:
    """X or X,Y, from a number, a pair or text."""
    value = value.replace("−", "-") if isinstance(value, str) else value
    return _listed(getattr(value, "tolist", lambda: value)())


type Span = Annotated[tuple[float, float], BeforeValidator(_span)]
type Positive = Annotated[float, Field(gt=0)]
type Count = Annotated[int, Field(gt=0)]


class Strict(BaseModel):
    """A table of settings that refuses keys it does not know."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    @classmethod
    def parse[T: Strict](cls: type[T], given: Mapping[str, Any], where: str = "") -> T:
        """Validate, taking hyphens for underscores; the first fault becomes an InputError."""
        if not isinstance(given, Mapping):
            raise InputError(f"{where.rstrip('.')} must be a table of settings.")
        values = {canonical(key): as_table(key, value) for key, value in given.items()}
        for key, value in values.items():
            if key not in cls.model_fields:
                raise unknown("setting", where + key, [where + name for name in cls.model_fields])
            if isinstance(default := cls.model_fields[key].default, Strict) and not isinstance(
                value, Strict
            ):
                values[key] = default.parse(value, f"{where}{key}.")
        try:
            return cls(**values)
        except ValidationError as error:
            fault = error.errors()[0]
            key, *inner = map(str, fault["loc"])
            value = values.get(key)
            if isinstance(value, Mapping) and inner and inner[0] in value:
                key, value = f"{key}.{inner[0]}", value[inner[0]]
            if value is None:
                raise InputError(f"The setting {where}{key} is missing.") from None
            hint = (
                "give LOW:HIGH, two finite numbers"
                if key.startswith("ranges.")
                else fault["msg"].lower()
            )
            raise InputError(f"The setting {where}{key} cannot be {value!r}: {hint}.") from None

    def given(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)


class Vfsa(Strict):
    """See ``anneal``, which holds the defaults."""

    runs: Count | None = None
    temperatures: Count | None = None
    moves: Count | None = None
    t0: Positive | None = None
    cooling: Positive | None = None
    exponent: Positive | None = None
    threshold: Positive | None = None
    pdf_level: Positive | None = None


class Sampler(Strict):
    """See ``sample``, which holds the defaults."""

    chains: Count | None = None
    draws: Count | None = None
    tune: Count | None = None
    target_accept: Positive | None = None
    retries: int | None = None
    name: Annotated[str, BeforeValidator(_lowered)] | None = None


class Solver(Strict):
    """The body's deterministic solver: ``marquardt``, ``tikhonov`` or ``coordinate_descent``.

    ``starts`` and ``alphas`` make the table of equivalent solutions.
    """

    start: dict[str, float] | None = None
    starts: list[dict[str, float]] | None = None
    alphas: list[Positive] | None = None
    iterations: Count | None = None
    tolerance: float | None = None
    damping: Positive | None = None
    max_damping: Positive | None = None
    method: str | None = None
    alpha: float | None = None
    newton_alpha: float | None = None
    newton_iterations: Count | None = None
    switch: float | None = None
    target: float | None = None
    prior: dict[str, float] | None = None
    functional: str | None = None
    stages: Count | None = None
    sweeps: Count | None = None
    shrink: Positive | None = None
    hold_amplitude: bool | None = None


type _Weight = Annotated[float, Field(ge=0, le=1e3)]
type _Block = tuple[float, float, float, float, float]


class SourceTable(Strict):
    """The settings of the field source whose name the table has."""


class Section(SourceTable):
    """See docs/sections.md. A pair is along x and z, and one number stands for both."""

    cell_width: Positive | None = None
    cell_height: Positive | None = None
    depth: Positive | None = None
    padding: Annotated[float, Field(ge=0)] | None = None
    beta: Annotated[float, Field(ge=0, le=4)] | None = None
    flatness: Annotated[tuple[_Weight, _Weight], BeforeValidator(_span)] | None = None
    smoothness: Annotated[tuple[_Weight, _Weight], BeforeValidator(_span)] | None = None
    compactness: bool | None = None
    epsilon: Annotated[float, Field(ge=1e-30, le=1e6)] | None = None
    cut: Annotated[float, Field(ge=1e-14, lt=1)] | None = None
    iterations: Annotated[int, Field(gt=0, le=10_000)] | None = None
    reference: list[_Block] | None = None
    known: list[_Block] | None = None
    prior_length: Annotated[tuple[Positive, Positive], BeforeValidator(_span)] | None = None


class Basin(SourceTable):
    """See docs/basins.md."""

    density_law: Annotated[
        str | list[tuple[float, float]] | None, BeforeValidator(_path_as_text)
    ] = None
    nodes: Annotated[int, Field(ge=8, le=120)] | None = None


class Settings(Strict):
    title: str = ""
    body: Annotated[list[Any], BeforeValidator(_listed), Field(min_length=1)] | None = None
    count: Literal["auto"] | Count | None = None
    method: Annotated[
        list[Literal["map", "vfsa", "bayes"]], BeforeValidator(_listed), Field(min_length=1)
    ] = ["map", "vfsa", "bayes"]
    ranges: dict[str, Span] = {}
    priors: dict[str, Any] = {}
    trend: Literal["auto", "none", "constant", "linear", "quadratic"] = "auto"
    subtract_trend: Literal["constant", "linear", "quadratic"] | None = None
    noise: Literal[
        "auto", "geology", "known", "gaussian", "proportional", "student-t", "correlated"
    ] = "auto"
    target: (
        Annotated[list[float], BeforeValidator(_place), Field(min_length=1, max_length=2)] | None
    ) = None
    sigma: Positive | None = None
    density_contrast: Span | None = None
    datum: float | None = None
    holes: Any = None
    hole: Annotated[list[str], BeforeValidator(_texts)] | None = None
    top: Span | None = None
    hole_columns: str | dict[str, str | int | None] | None = None
    observations: list[InstanceOf[Observation]] = []
    bedrock: Any = None
    ground: Any = None
    corners: Any = None
    terrain_term: bool = False
    budget: Annotated[float, Field(ge=0)] = 1.0
    extend: Callable[[Any], Any] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    vfsa: Vfsa = Vfsa()
    sampler: Sampler = Sampler()
    solver: Solver = Solver()
    section: Section = Section()
    basin: Basin = Basin()
    _passed_over: list[str] = []  # the rivals of `auto` that the sampler kept out of the default

    columns: str | dict[str, str | int | None] | None = None
    length_unit: str | None = None
    gravity_unit: str | None = None
    line: str | int | float | None = None
    sheet: str | int | None = None
    crop: Any = None
    profile: Any = None
    positions: Annotated[str | None, BeforeValidator(_path_as_text)] = None
    exclude: Any = None

    @field_validator("method", "trend", "subtract_trend", "noise", "count", mode="before")
    @classmethod
    def _in_any_case(cls, value: Any) -> Any:
        return _lowered(value)

    def source_tables(self) -> dict[str, dict[str, Any]]:
        """The tables that belong to one source each, by its name."""
        return {name: table.given() for name, table in self if isinstance(table, SourceTable)}

    def seed_for(self, *labels: str) -> int:
        """A seed of its own for each fit and method, so that none depends on which others run."""
        entropy = [self.seed or 0, zlib.crc32("/".join(labels).encode())]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0])

    def reading(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in READING}
