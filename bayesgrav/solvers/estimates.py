"""Direct estimates of position and depth from a residual profile, sorted along x."""

import numpy as np

from .._types import Array


def half_width(x: Array, g: Array, q: float) -> tuple[float, float]:
    """Position of the extreme, and the depth at which a body of shape q has this half-width."""
    top = int(np.abs(g).argmax())
    shape = g / g[top]
    widths = []
    for side in (slice(top, None), slice(top, None, -1)):
        if (below := np.flatnonzero(shape[side] < 0.5)).size:
            pair = [below[0], below[0] - 1]
            widths.append(abs(np.interp(0.5, shape[side][pair], x[side][pair]) - x[top]))
    width = np.mean(widths) if widths else np.ptp(x) / 2
    return float(x[top]), float(width / np.sqrt(2 ** (1 / q) - 1))


def euler(x: Array, g: Array, q: float) -> tuple[float, float]:
    """Position and depth by Euler deconvolution (Thompson 1982) over the anomaly's core.

    A profile gives the vertical gradient only of a 2D source, by the Hilbert transform. But all
    these bodies obey (x − x0) g′ + (z²/(x − x0)) g′ = −2q g, which is Euler's equation with the
    vertical gradient eliminated; times (x − x0), it is linear in x0 and x0² + z².
    """
    centre, depth = half_width(x, g, q)
    grid = np.linspace(max(centre - 2 * depth, x[0]), min(centre + 2 * depth, x[-1]), 41) - centre
    field = np.interp(grid, x - centre, g)
    if not np.ptp(grid):
        return centre, depth
    slope = np.gradient(field, grid)
    # Integrated from the window's start, so that noise in the gradient cancels.
    terms = np.c_[2 * grid * slope + 2 * q * field, -slope, grid**2 * slope + 2 * q * grid * field]
    summed = np.cumsum(terms, axis=0) - terms / 2
    design = np.c_[summed[:, :2], np.ones(len(grid))]
    offset, square, _ = np.linalg.lstsq(design, summed[:, 2])[0]
    return centre + float(offset), float(np.sqrt(abs(square - offset**2)))
