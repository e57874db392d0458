"""Gravity stations in memory."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._errors import InputError
from .._numbers import significant
from .._types import Array
from . import geometry, limits
from .frame import Frame
from .units import METRES, as_length_unit

_PER_STATION = ("x", "g", "y", "height", "sigma", "terrain_per_density")


@dataclass(frozen=True, eq=False, init=False, repr=False, kw_only=True)
class Survey:
    """Stations of a profile, or of a map when ``y`` is given, in the order they came in.

    Parameters
    ----------
    x : array
        The distance along a profile, or the easting, in ``length_unit``.
    g : array
        The anomaly in mGal, positive over excess mass.
    y : array, optional
        The northing, in ``length_unit``.
    height : float or array, optional
        In ``length_unit``, positive up.
    sigma : float or array, optional
        The standard error of ``g``, in mGal.
    length_unit : str
        Such as ``m``, ``km`` or ``ft``.
    name : str
        For titles.
    notes, dropped : iterable of str
        How the data were read, and which rows were left out.
    reduction_density : float, optional
        That with which ``reduce`` made the anomaly, in kg/m³.
    terrain_per_density : array, optional
        The attraction of the ground, slab and terrain together, in mGal per kg/m³.
    frame : Frame, optional
        What ties ``x`` and ``y`` to the file's coordinates.
    meter : str, optional
        The gravimeter's name, if the values are its readings.

    Examples
    --------
    >>> Survey(x=[0, 10, 20], g=[0.1, 0.4, 0.2], sigma=0.01)
    <Survey 'survey': profile of 3 stations, x 0 to 20 m, g 0.1 to 0.4 mGal, with sigma>
    """

    x: Array
    g: Array
    y: Array | None
    height: Array | None
    sigma: Array | None
    length_unit: str
    name: str
    notes: tuple[str, ...]
    dropped: tuple[str, ...]
    reduction_density: float | None
    terrain_per_density: Array | None
    frame: Frame
    meter: str | None

    def __init__(
        self,
        *,
        x: ArrayLike,
        g: ArrayLike,
        y: ArrayLike | None = None,
        height: ArrayLike | None = None,
        sigma: ArrayLike | None = None,
        length_unit: str = "m",
        name: str = "survey",
        notes: Iterable[str] = (),
        dropped: Iterable[str] = (),
        reduction_density: float | None = None,
        terrain_per_density: ArrayLike | None = None,
        frame: Frame | None = None,
        meter: str | None = None,
    ) -> None:
        x = _column("x", x)
        optional = {"y": y, "height": height, "sigma": sigma}
        optional["terrain_per_density"] = terrain_per_density
        vars(self).update(
            {key: None if v is None else _column(key, v, len(x)) for key, v in optional.items()},
            x=x,
            g=_column("g", g, len(x)),
            length_unit=as_length_unit(length_unit),
            name=str(name),
            notes=(notes,) if isinstance(notes, str) else tuple(notes),
            dropped=(dropped,) if isinstance(dropped, str) else tuple(dropped),
            reduction_density=None if reduction_density is None else _density(reduction_density),
            frame=frame or Frame(),
            meter=meter,
        )
        if self.sigma is not None and self.sigma.min() < 0:
            raise InputError(
                f"sigma is negative at station {self.sigma.argmin() + 1}. "
                "Give standard deviations, which are zero or more."
            )

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        kind = "map" if self.is_map else "profile"
        extras = " and ".join(key for key in ("height", "sigma") if getattr(self, key) is not None)
        return (
            f"<Survey {self.name!r}: {kind} of {len(self)} stations, {self._extent}, "
            f"g {significant(self.g.min(), 6)} to {significant(self.g.max(), 6)} "
            f"mGal{extras and ', with ' + extras}>"
        )

    @property
    def is_map(self) -> bool:
        return self.y is not None

    @property
    def metres(self) -> float:
        """Metres in one length unit."""
        return METRES[self.length_unit]

    def crop(self, x: ArrayLike | None = None, y: ArrayLike | None = None) -> "Survey":
        """The stations within ``x=(low, high)`` and, on a map, ``y=(low, high)``, ends included."""
        keep, parts = np.ones(len(self), dtype=bool), []
        for axis, values, bounds in (("x", self.x, x), ("y", self.y, y)):
            if bounds is None:
                continue
            if values is None:
                raise InputError("A profile has no y to crop. Give --crop XMIN:XMAX.")
            low, high = geometry.interval(axis, bounds)
            keep &= (low <= values) & (values <= high)
            parts.append(f"{axis} {low:.10g} to {high:.10g}")
        if not parts:
            return self
        window = f"{', '.join(parts)} {self.length_unit}"
        if not keep.any():
            raise InputError(
                f"No station lies within {window}. Give a --crop inside {self._extent}."
            )
        return self._take(keep, f"Cropped to {window}: {keep.sum()} of {len(self)} stations.")

    def cut(self, start: ArrayLike, end: ArrayLike, width: float | None = None) -> "Survey":
        """A profile of the map's own stations in a swath, with x the distance from ``start``.

        ``width`` is the swath's whole width; by default, 1.5 times the mean station spacing.
        """
        if self.y is None:
            raise InputError("--profile cuts a map, and this is a profile already. Use --crop.")
        line = geometry.Line.between(start, end)
        width = geometry.swath_width(self.x, self.y, width)
        along, across = line.coordinates(self.x, self.y)
        slack = 1e-9 * line.length
        keep = (abs(across) <= width / 2 + slack) & (along >= -slack)
        keep &= along <= line.length + slack
        swath = f"a swath {significant(width, 6)} {self.length_unit} wide"
        if not keep.any():
            raise InputError(
                f"No station lies in {swath} along that line. Give --profile X1,Y1:X2,Y2:WIDTH "
                f"with a greater width, or with ends inside {self._extent}."
            )
        note = f"Cut a profile of {keep.sum()} stations in {swath}: x is the distance {line}."
        return replace(self, x=along, y=None, frame=self.frame.along(line))._take(keep, note)

    def take(self, stations: NDArray[np.bool_] | NDArray[np.intp]) -> "Survey":
        """The stations that a mask or an array of indices picks, with all their columns."""
        columns = {key: getattr(self, key) for key in _PER_STATION}
        return replace(self, **{k: v[stations] for k, v in columns.items() if v is not None})

    @property
    def _extent(self) -> str:
        axes = {"x": self.x, "y": self.y}
        spans = [f"{k} {v.min():.8g} to {v.max():.8g}" for k, v in axes.items() if v is not None]
        return f"{', '.join(spans)} {self.length_unit}"

    def _take(self, keep: NDArray[np.bool_], note: str) -> "Survey":
        return replace(self.take(keep), notes=(*self.notes, note))


def _density(value: float) -> float:
    density = _floats("reduction_density", value)
    if density.ndim or not 0 <= density < np.inf:
        raise InputError(f"reduction_density must be one density in kg/m³, not {value!r}.")
    return float(density)


def _column(name: str, values: ArrayLike, count: int | None = None) -> Array:
    """A checked copy of one column. A lone height or error stands for all stations."""
    array = _floats(name, values)
    if array.ndim == 0 and count and name in ("height", "sigma"):
        array = np.full(count, array)
    if array.ndim != 1 or not array.size:
        raise InputError(
            f"{name} has shape {array.shape}. Give one value per station, in one dimension."
        )
    if count is not None and len(array) != count:
        raise InputError(f"{name} has {len(array)} values and x has {count}. Give one per station.")
    limits.check(len(array), limits.MAX_STATIONS, "stations")
    if not (finite := np.isfinite(array)).all():
        raise InputError(
            f"{name} is missing or infinite at station {finite.argmin() + 1}. Remove such "
            "stations, or pass the columns to read_survey, which drops and names them."
        )
    return array


def _floats(name: str, values: ArrayLike) -> Array:
    try:
        if np.asarray(values).dtype.kind in "cmMb":
            raise TypeError("complex numbers, dates and booleans will not do")
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must hold real numbers only ({error}).") from None
    if isinstance(values, np.ma.MaskedArray):
        array[np.ma.getmaskarray(values)] = np.nan
    return array
