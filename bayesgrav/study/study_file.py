"""Study files: data, bodies, ranges and settings in TOML."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, FiniteFloat, TypeAdapter

from .._errors import InputError, unknown
from .._numbers import significant
from ..bodies.bars import bars_anomaly
from ..bodies.cells import prism_kernel
from ..bodies.polygon import Polygon
from ..bodies.registry import as_source
from ..bodies.source import Site
from ..problem.scales import stations_of
from ..survey.survey import Survey
from ..survey.terrain import is_window
from . import synthetic
from .settings import Count, Positive, Settings, Strict, as_table, canonical

FORMAT = 1
FIELD_DATA = "BAYESGRAV_FIELD_DATA"
OUTPUT = ("out", "no_figures", "json", "figure_format", "figure_width")
_FILES = ("holes", "positions", "ground")
_OWN = ("format", "data", "synthetic", "published", *OUTPUT)
_NUMBERS: TypeAdapter[Any] = TypeAdapter(FiniteFloat | list[FiniteFloat])


def _numbers(value: Any) -> Any:
    """One finite number, or a list of them, which may be written with commas."""
    value = value.split(",") if isinstance(value, str) and "," in value else value
    return _NUMBERS.validate_python(value)


class Synthetic(Strict):
    """The arguments of ``forward``, and ways to lay out stations and bodies beyond them."""

    body: str
    parameters: dict[str, Annotated[Any, BeforeValidator(_numbers)]] = {}
    x: str | list[float]
    y: str | list[float] | None = None
    height: list[float] | None = None
    scatter: Count | None = None  # this many of the stations, evenly spread but not on a grid
    bars: Positive | None = None  # build spheroids from bars this wide
    blocks: list[tuple[float, float, float, float, float]] = []  # x1, x2, top, bottom, density
    length_unit: str = "m"
    density_contrast: float | None = None
    density_law: str | list[tuple[float, float]] | None = None
    noise: str | None = None
    seed: int | None = None
    corners: list[tuple[float, float]] | None = None  # of a polygon

    def survey(self, seed: int | None = None) -> Survey:
        """With the file's own seed if it has one, so that its data are always the same."""
        seed = seed if self.seed is None else self.seed
        layout = synthetic.stations(self.x, self.y, self.height, self.length_unit)
        if self.scatter:
            layout = _scattered(layout, self.scatter)
        if self.body == "blocks":
            return synthetic.with_noise(
                layout, self._from_blocks(layout), "blocks", self.noise, seed
            )
        if self.blocks:
            raise InputError('synthetic.blocks needs synthetic.body = "blocks".')
        if self.bars:
            return synthetic.with_noise(
                layout, self._from_bars(layout), "spheroids of bars", self.noise, seed
            )
        place: dict[str, Any] = {"height": layout.height, "length_unit": self.length_unit}
        body = self.body if self.corners is None else Polygon(self.corners)
        how = {"density_contrast": self.density_contrast, "noise": self.noise, "seed": seed}
        place["density_law"] = self.density_law
        return synthetic.forward(body, self.parameters, layout.x, layout.y, **place | how)

    def _from_blocks(self, layout: Survey) -> Any:
        """Infinite horizontal prisms, with depth from height 0. Overlapping contrasts add."""
        if layout.is_map:
            raise InputError("Blocks lie under a profile. Leave synthetic.y out.")
        if not self.blocks or any(b[0] >= b[1] or b[2] >= b[3] for b in self.blocks):
            raise InputError(
                "Give synthetic.blocks as [[x1, x2, top, bottom, density], ...], with x1 < x2 "
                "and top < bottom."
            )
        (x, _, height), (*sides, density) = stations_of(layout), np.array(self.blocks).T
        return prism_kernel(*(layout.metres * length for length in (x, height, *sides))) @ density

    def _from_bars(self, layout: Survey) -> Any:
        body, metres, step = as_source(self.body), layout.metres, self.bars or 0
        if body.name != "spheroids":
            raise InputError("Only spheroids can be built from bars in a study file.")
        x, y, height = (metres * axis for axis in stations_of(layout))
        total = np.zeros(len(layout))
        for _, column in synthetic.each_body(body, self.parameters, None, metres):
            p = dict(zip(body.names, column, strict=True))
            a = float(body.describe(np, p, None, Site(metres))["a"])
            if not 2 <= a / step <= 1000:
                raise InputError(
                    f"Bars must be from {significant(a / 1000)} to {significant(a / 2)} wide for "
                    "this body."
                )
            axis = step * (np.arange(-np.ceil(a / step), np.ceil(a / step)) + 0.5)
            inside = a**2 - axis**2 - axis[:, None] ** 2
            half = p["aspect"] * np.sqrt(np.where(inside > 0, inside, np.nan))
            grid = {
                "bar_x": p["x0"] + axis,
                "bar_y": p["y0"] + axis,
                "top": p["z"] - half,
                "bottom": p["z"] + half,
            }
            density = np.copysign(p["density"], p["mass"])
            total += bars_anomaly(
                x, y, height=height, density=density, **{k: metres * v for k, v in grid.items()}
            )
        return total


def _scattered(layout: Survey, count: int) -> Survey:
    from scipy.stats.qmc import Halton

    x, y, _ = stations_of(layout)
    u = Halton(2, scramble=False).random(count + 1)[1:]
    north = y.min() + np.ptp(y) * u[:, 1] if layout.is_map else None
    return synthetic.stations(x.min() + np.ptp(x) * u[:, 0], north, None, layout.length_unit)


@dataclass(frozen=True)
class StudyFile:
    path: Path
    options: dict[str, Any]
    output: dict[str, Any]
    data: str | None
    synthetic: Synthetic | None
    published: dict[str, Any]

    def source(self, seed: int | None = None) -> Survey | Path:
        """The synthetic survey, or the data file: beside the study, or in the field-data folder."""
        if self.synthetic:
            survey = self.synthetic.survey(self.options.get("seed") if seed is None else seed)
            return replace(survey, name=self.path.stem)
        return self._located(self.data or "", "data")

    def located_options(self) -> dict[str, Any]:
        """The options, with the further files that they name found as the data file is."""
        named = {key: value for key, value in self.options.items() if key in _FILES}
        found: dict[str, Any] = {
            k: self._located(v, k) for k, v in named.items() if isinstance(v, str)
        }
        if (bedrock := self.options.get("bedrock")) is not None:
            each = bedrock if isinstance(bedrock, list) else [bedrock]
            found["bedrock"] = [
                self._located(v, "bedrock") if isinstance(v, str) and not is_window(v) else v
                for v in each
            ]
        tables = {
            name: {k: self._if_beside(v) for k, v in self.options[name].items()}
            for name, table in Settings.parse(self.options).source_tables().items()
            if table
        }
        return self.options | found | tables

    def _if_beside(self, value: Any) -> Any:
        """A source's setting that names a file beside the study, as that file's path."""
        is_file = isinstance(value, str) and (self.path.parent / value).is_file()
        return str(self.path.parent / value) if is_file else value

    def _located(self, name: str, kind: str) -> Path:
        folders = [str(self.path.parent), *filter(None, [os.environ.get(FIELD_DATA)])]
        for folder in folders:
            if (path := Path(folder, name)).is_file():
                return path
        raise InputError(
            f"{self.path}: its {kind} file '{name}' is not there. Put it beside the study file, "
            f"or set {FIELD_DATA} to the folder that holds it."
        )


def read_study_file(path: Path) -> StudyFile:
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return _study(path, tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n")))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _Own(Strict):
    format: Count = FORMAT
    data: str | None = None
    published: dict[str, Any] = {}
    out: str | None = None
    no_figures: bool | None = None
    figure_format: str | None = None
    figure_width: str | None = None


def _study(path: Path, table: dict[str, Any]) -> StudyFile:
    table = merged({}, table)
    if isinstance(found := table.get("format"), int) and found > FORMAT:
        raise InputError(
            f"It has format {found}, and this bayesgrav reads up to {FORMAT}. Upgrade bayesgrav."
        )
    for key in table:
        if key not in (*_OWN, *Settings.model_fields):
            raise unknown("key", key, [*_OWN, *Settings.model_fields])
    own = _Own.parse({key: table[key] for key in _Own.model_fields if key in table})
    if ("data" in table) == ("synthetic" in table):
        raise InputError('Give either data = "FILE" or a [synthetic] table.')
    options = {key: value for key, value in table.items() if key not in _OWN}
    Settings.parse(options)
    made = Synthetic.parse(table["synthetic"], "synthetic.") if "synthetic" in table else None
    output = {key: table[key] for key in OUTPUT if key in table}
    return StudyFile(path, options, output, own.data, made, own.published)


def merged(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """``given`` over ``stored``, key by key within the tables too."""
    result = dict(stored)
    for key, value in ((canonical(key), as_table(key, value)) for key, value in given.items()):
        both = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = {**result[key], **value} if both else value
    return result
