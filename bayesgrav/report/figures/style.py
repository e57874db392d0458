"""The visual language of all figures.

A figure is a function decorated with ``@drawn`` that starts from ``panels`` or ``blank``.
"""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ..._errors import InputError
from ..._types import Array
from ...bodies.source import Parameter
from ...problem.results import symbol_of, unit_of
from ..options import FORMATS, WIDTHS, check_style
from .png import png_of

type Look = dict[str, Any]  # keyword arguments for Matplotlib

# Okabe and Ito's colours, at three levels of lightness so that they also differ in grey.
MAP, VFSA, POSTERIOR = "#D55E00", "#000000", "#0072B2"
ACCEPTED = "#B4B4B4"  # VFSA's models under the threshold; its high-PDF ones are black
BAND, PALE = "#8FC3E6", "#D6E9F6"  # the posterior's inner and outer bands
BACKGROUND, PALE_BACKGROUND, PALE_NOISE, OUTLIER = "#007A58", "#BFE6D8", "#E4E4E4", "#AA3377"
DATA, GUIDE, GROUND = "#222222", "#777777", "#F1ECE2"
SERIES = ("#332288", "#CC6677", "#117733", "#DDAA33", "#882255", "#44AA99")  # not for methods
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
DIVERGING, SEQUENTIAL = "RdBu_r", "viridis"
DPI = 300
SMALL = 7  # points; no text is smaller
TAG: Look = {"size": SMALL, "zorder": 8, "path_effects": [withStroke(linewidth=2, foreground="w")]}

_RC: dict[Any, Any] = {
    "font.size": 8,
    "axes.labelsize": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.titley": 1.0,
    "axes.labelpad": 2.5,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "figure.titlesize": 8,
    "figure.labelsize": 8,
    "legend.fontsize": SMALL,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
    "patch.linewidth": 0.6,
    "text.hinting": "no_hinting",  # so that one layout holds at every resolution
    "savefig.dpi": DPI,
    "pdf.fonttype": 42,
    "svg.hashsalt": "bayesgrav",
} | {
    f"{axis}tick.{key}": value
    for axis in "xy"
    for key, value in {
        "labelsize": SMALL,
        "major.size": 2.5,
        "major.width": 0.6,
        "major.pad": 2,
        "minor.size": 1.5,
    }.items()
}


@contextmanager
def styled() -> Iterator[None]:
    """Our settings in place of the user's, which come back afterwards."""
    with matplotlib.style.context(["default", _RC]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        yield


class Plate(Figure):
    """A figure that keeps its style whenever it is drawn, and shows itself in a notebook."""

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *args: Any, **options: Any) -> None:
        with styled():
            super().savefig(*args, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return render(self, "png"), {"width": round(110 * self.get_figwidth())}


def drawn[**P](function: Callable[P, Figure]) -> Callable[P, Figure]:
    """Build a figure in our style, and lay it out once, not at each saving."""

    @wraps(function)
    def build(*args: P.args, **options: P.kwargs) -> Figure:
        with styled():
            figure = function(*args, **options)
            settle(figure)
            figure.set_dpi(DPI / 2)
        return figure

    return build


def settle(figure: Figure) -> None:
    """Lay the figure out for good, after which its panels' sizes are known."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        if any(ax.get_label() == "<colorbar>" for ax in figure.axes):
            engine.execute(figure)  # one pass leaves the far margin short
        figure.set_layout_engine(None)


def blank(width: str, height: float, *, layout: str | None = "constrained") -> Figure:
    """An empty figure, one or two columns wide and ``height`` inches high."""
    check_style(width=width)
    figure = Plate((WIDTHS[width], height), DPI, layout=layout)  # type: ignore[arg-type]
    FigureCanvasAgg(figure)
    return figure


def panels(
    width: str, height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. The options are those of ``Figure.subplots``."""
    figure = blank(width, height)
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def tiles(
    width: str, count: int, across: tuple[int, int] = (2, 3), height: float = 1.5
) -> tuple[Figure, list[Axes]]:
    """``count`` like panels, with at most ``across`` in a row at single and at double width."""
    rows = -(-count // across[width == "double"])
    figure = blank(width, 0.35 + rows * height)
    grid = figure.add_gridspec(rows, -(-count // rows))
    return figure, [figure.add_subplot(grid[i]) for i in range(count)]


def letter(axes: Iterable[Axes], titles: Iterable[str] = ()) -> None:
    """Head the panels (a), (b) and so on, each with its title if it has one."""
    axes, titles = list(axes), iter(titles)
    for i, ax in enumerate(axes):
        mark = f"({ascii_lowercase[i % 26] * (1 + i // 26)}) " if len(axes) > 1 else ""
        ax.set_title(f"{mark}{next(titles, '')}".strip())


def legend(figure: Figure, axes: Iterable[Axes], columns: int | None = None) -> None:
    """One legend above all panels, where it can hide no data."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        columns = columns or (2 if figure.get_figwidth() < WIDTHS["double"] else 5)
        columns = -(-len(entries) // -(-len(entries) // columns))  # rows of even length
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


def inches_across(ax: Axes) -> float:
    return ax.bbox.width / ax.figure.dpi


def few_ticks(axis: Any, count: int = 4) -> None:
    """Fewer ticks on a linear axis, and fewer again where its numbers are long, as UTM's are."""
    if axis.get_scale() == "linear":
        low, high = sorted(axis.get_view_interval())
        long = axis.axis_name == "x" and max(-low, high) > min(1e5, 300 * (high - low))
        bins = max(count * 3 // 5, 2) if long else count
        axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 2.5, 5, 10]))


def label(name: str, parameter: Parameter, length_unit: str) -> str:
    """A parameter's symbol with its unit."""
    return with_unit(f"${symbol_of(name, parameter)}$", unit_of(parameter, length_unit))


def with_unit(quantity: str, unit: str) -> str:
    unit = unit.replace("^(", "$^{").replace(")", "}$") if "^(" in unit else unit
    return f"{quantity} ({unit})" if unit else quantity


def safe(text: object, longest: int = 60) -> str:
    """A user's text on one line, shortened, and never read as mathematics."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    if len(line) > longest:
        line = f"{line[: longest // 2]}…{line[longest // 2 - longest + 1 :]}"
    return line.replace("$", r"\$")


def thinned(size: int, most: int) -> Any:
    """The indices of at most ``most`` out of ``size`` items, evenly spread."""
    return np.linspace(0, size - 1, min(size, most)).astype(int)


def render(figure: Figure, kind: str) -> bytes:
    """The bytes of a figure's file, which hold no date."""
    if kind == "png":
        return png_of(_pixels(figure), DPI)
    options: dict[str, Any] = {
        "pdf": {"metadata": {"CreationDate": None}},
        "svg": {"metadata": {"Date": None}},
    }
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=DPI, **options[kind])
    return buffer.getvalue()


def _pixels(figure: Figure) -> Array:
    canvas, dpi = figure.canvas, figure.dpi
    agg = canvas if isinstance(canvas, FigureCanvasAgg) else FigureCanvasAgg(figure)
    try:
        figure.set_dpi(DPI)
        agg.draw()
        return np.asarray(agg.buffer_rgba())
    finally:
        figure.set_dpi(dpi)
        figure.set_canvas(canvas)


def save(figure: Figure, path: str | Path) -> None:
    """Write a figure in the format that the path's suffix names."""
    path = Path(path)
    if (kind := path.suffix[1:].lower()) not in FORMATS:
        raise InputError(f"{path} names no figure format. End it in .{', .'.join(FORMATS)}.")
    try:
        path.write_bytes(render(figure, kind))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
