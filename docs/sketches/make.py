"""Draw each body with its parameters marked. The outlines come from the bodies' own code.

python docs/sketches/make.py [FOLDER]
"""

import io
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Arc, Ellipse

import bayesgrav as bg
from bayesgrav.report.figures import style

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))
from pictures import shrunk  # noqa: E402

BODY = {"fc": style.BAND, "ec": style.POSTERIOR, "lw": 1}
GUIDE = {"color": style.GUIDE, "lw": 0.6, "ls": ":"}
ARROW = {"arrowstyle": "<->", "lw": 0.7, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 7}


def ground(ax, title, x0=0.0):
    ax.set(xlim=(-60, 60), ylim=(72, -13), aspect=1, title=title)
    ax.axhspan(0, 72, color=style.GROUND, lw=0, zorder=0)
    ax.axhline(0, color=style.DATA, lw=0.8)
    ax.text(59, -2, "$x$ →", ha="right")
    if x0 is not None:
        ax.plot(x0, -2, "v", color=style.DATA, ms=4)
        ax.text(x0, -5, "x0", ha="center")


def plan(ax, title):
    ax.set(xlim=(-60, 60), ylim=(-42, 43), aspect=1, title=title)


def size(ax, start, end, name, offset=(4, 0)):
    """A measured length, with its name beside its middle."""
    ax.annotate("", start, end, arrowprops=ARROW)
    across = "left" if offset[0] > 0 else "right" if offset[0] < 0 else "center"
    middle = np.mean([start, end], axis=0)
    ax.annotate(name, middle, offset, textcoords="offset points", ha=across, va="center")


def dip(ax, corner, degrees):
    """From the horizontal toward decreasing x, and downward."""
    ax.plot([corner[0] - 22, corner[0]], [corner[1]] * 2, **GUIDE)
    ax.add_patch(Arc(corner, 22, 22, theta1=180 - degrees, theta2=180, lw=0.7))
    half = np.radians(degrees / 2)
    ax.text(
        corner[0] - 13 * np.cos(half), corner[1] + 13 * np.sin(half), "dip", ha="right", va="top"
    )


def strike(ax, half_width):
    plan(ax, "From above")
    ax.fill(half_width * np.array([-1, 1, 1, -1]), [-32, -32, 32, 32], **BODY)
    ax.plot(np.linspace(-55, 55, 12), np.zeros(12), "v-", color=style.DATA, ms=3, lw=0.6)
    ax.text(-60, 4, "profile")
    for end in (-32, 32):
        size(ax, (half_width + 6, 0), (half_width + 6, end), "Y")


def simple(ball, rod, pipe):
    for ax, title in ((ball, "sphere"), (rod, "horizontal-cylinder, end on")):
        ground(ax, title)
        ax.add_patch(Ellipse((0, 42), 44, 44, **BODY))
        ax.plot([-32, 0], [42, 42], **GUIDE)
        size(ax, (-30, 0), (-30, 42), "z", (-4, 0))
        size(ax, (0, 42), (22, 42), "radius", (0, 7))
    ground(pipe, "vertical-cylinder")
    pipe.fill([-9, 9, 9, -9], [25, 25, 80, 80], **BODY)
    size(pipe, (0, 0), (0, 25), "z")
    size(pipe, (0, 45), (9, 45), "radius", (9, 0))


def sheet(side, above):
    ground(side, "sheet")
    x, z = bg.Sheet().outline({"x0": 0, "z": 20, "L": 55, "dip": 55}, 0)
    side.plot(x, z, color=style.POSTERIOR, lw=2.5)
    size(side, (0, 0), (0, 20), "z")
    size(side, (x[0] + 5, z[0] + 3.5), (x[1] + 5, z[1] + 3.5), "L", (5, -3))
    dip(side, (0, 20), 55)
    strike(above, 16)


def polygon(side, above):
    ground(side, "polygon")
    x, z = bg.Polygon.corners(np, [1, 0, 36, 0.3, 0.2, 0.35, 0.15, -0.1, 0.1, 1])
    side.fill(x, z, **BODY)
    side.plot(0, 36, "+", color=style.DATA)
    size(side, (0, 0), (0, 36), "z", (4, 12))
    size(side, (min(x), 64), (max(x), 64), "width", (0, -6))
    for name, depth in (("top", min(z)), ("bottom", max(z))):
        side.plot([-59, x[z.index(depth)]], [depth] * 2, **GUIDE)
        side.text(-59, depth - 1.5, name)
    strike(above, np.ptp(x) / 2)


def outlines(dike, fault, trough):
    ground(dike, "dike")
    x, z = bg.Dike.corners(np, [1, 0, 22, 26, 40, 62, 1])
    dike.fill(x, z, **BODY)
    dike.plot([0, 0], [0, 42], **GUIDE)
    dike.plot(0, 42, "+", color=style.DATA)
    size(dike, (30, 0), (30, 22), "z")
    size(dike, (30, 22), (30, 62), "height")
    size(dike, (x[3], 65), (x[2], 65), "width", (-22, 0))
    dip(dike, (x[0], 22), 62)

    ground(fault, "fault, with side > 0", -10)
    x, z = bg.Fault.corners(np, [1, -10, 22, 32, 60, 1])
    fault.fill(np.clip(x, -99, 99), z, **BODY)
    size(fault, (-10, 0), (-10, 22), "z")
    size(fault, (25, 22), (25, 54), "throw")
    dip(fault, (-10, 22), 60)

    ground(trough, "trough")
    trough.fill(*bg.Trough.corners(np, [1, 0, 100, 0.42, 0.9, 0.3, 0]), **BODY)
    size(trough, (-50, 58), (50, 58), "width", (0, -7))
    size(trough, (0, 0), (0, 42), "sag × width", (3, 8))
    for edge in (-50, 50):
        trough.plot([edge, edge], [0, 58], **GUIDE)


def prism(above, side):
    plan(above, "prism, from above")
    block = {"x0": 0, "y0": 0, "length": 80, "elongation": 3.5, "strike": 60}
    corners = np.transpose(bg.Prism().footprint(block))
    above.fill(*corners.T, **BODY)
    above.plot([0, 0, 30], [38, 0, 30 / 3**0.5], **GUIDE)
    above.add_patch(Arc((0, 0), 44, 44, theta1=30, theta2=90, lw=0.7))
    for place, text in [((3, 25), "strike"), ((-9, 35), "$y$ ↑"), ((-20, -8), "x0, y0")]:
        above.text(*place, text)
    above.plot(0, 0, "+", color=style.DATA)
    size(above, corners[2] + [2, -4], corners[3] + [2, -4], "length", (6, -6))
    size(above, corners[0] - [4, 2], corners[3] - [4, 2], "width", (-5, -3))
    ground(side, "From the side")
    side.fill([-35, 35, 35, -35], [20, 20, 62, 62], **BODY)
    side.plot([-45, 0], [41, 41], **GUIDE)
    size(side, (-43, 0), (-43, 41), "z", (-4, 0))
    size(side, (0, 20), (0, 41), "rise × z")


def block(above, side):
    plan(above, "block, from above")
    plate = {"density": 1, "x0": 0, "y0": 0, "z": 40, "length": 70, "width": 56}
    plate |= {"thickness_ratio": 0.25, "strike": 60, "dip": 40}
    above.fill(*bg.Block().footprint(plate), **BODY)
    above.plot([0, 0, 30], [42, 0, 30 / 3**0.5], **GUIDE)
    above.add_patch(Arc((0, 0), 30, 30, theta1=30, theta2=90, lw=0.7))
    for place, text in [((3, 17), "strike"), ((-10, 37), "$y$ ↑"), ((-20, -8), "x0, y0")]:
        above.text(*place, text)
    above.plot(0, 0, "+", color=style.DATA)
    size(above, (-15, -41.9), (45.5, -7), "length", (8, -5))
    ground(side, "Looking along the strike")
    side.fill(*bg.Block().trace(plate | {"strike": 0}, 0, None), **BODY)
    side.plot([-45, 45], [40, 40], **GUIDE)
    side.plot([0, 30], [40, 40 + 30 * np.tan(np.radians(40))], **GUIDE)
    side.add_patch(Arc((0, 40), 70, 70, theta1=0, theta2=40, lw=0.7))
    side.text(36, 54, "dip")
    size(side, (-43, 0), (-43, 40), "z", (-4, 0))
    size(side, (-29, 31), (14, 67), "width", (-12, 7))


def solid(above, side):
    survey = bg.Survey(x=np.arange(100) % 10 * 20, y=np.arange(100) // 10 * 20, g=np.eye(100)[0])
    problem = bg.Problem(survey, "solid", {"z": 17, "width": (8, 22), "density": 1})
    drawn = problem.named(problem.values(problem.draw_points(np.random.default_rng(0), 6)))
    plan(above, "solid: draws from the prior")
    plan(side, "The same from the side")
    for i in range(6):
        one, x, y = {k: v[i] for k, v in drawn.items()}, 40 * (i % 3 - 1), 20 - 41 * (i // 3)
        one |= {"x0": x, "y0": y}
        above.fill(*bg.Solid().footprint(one), **BODY)
        across, depth = bg.Solid().trace(one, 0, None)
        side.fill(across, y + 17 - depth, **BODY)
        side.axhline(y + 17, color=style.DATA, lw=0.8)


def spheroid(ax):
    ground(ax, "spheroids")
    ax.add_patch(Ellipse((0, 42), 84, 44, **BODY))
    ax.plot([-50, 0], [42, 42], **GUIDE)
    size(ax, (-48, 0), (-48, 42), "z", (-4, 0))
    size(ax, (0, 42), (42, 42), "a", (0, -7))
    size(ax, (0, 20), (0, 42), "aspect × a", (3, -3))


def basin(floor, mesh):
    ground(floor, "basin", None)
    x = np.linspace(-57, 57, 20)
    depth = np.interp(x, [-48, -25, 15, 28, 36], [0, 30, 52, 46, 0])
    floor.fill_between(x, depth, **BODY)
    floor.plot(x, depth, "o", color=style.POSTERIOR, ms=2.5)
    size(floor, (15, 0), (15, 52), "max_depth", (-4, 10))
    floor.text(-45, 64, "floor, at its nodes")
    ground(mesh, "section", None)
    east, down = np.meshgrid(np.arange(-54, 60, 12), np.arange(5, 60, 10))
    blob = np.exp(-((east / 22) ** 2) - ((down - 25) / 14) ** 2)
    mesh.pcolormesh(east, down, blob, cmap="Blues", vmax=2, ec=style.GUIDE, lw=0.3)
    size(mesh, (-48, 63), (-36, 63), "cell_width", (12, -1))
    size(mesh, (-54, 0), (-54, 60), "depth", (7, 0))


def anomalies(peak, lopsided, step, low, several):
    """The kinds of profile on the page that says where to start."""
    pair = {"k_1": 1, "x0_1": -40, "k_2": 0.7, "x0_2": 35, "z": 18}
    kinds = {
        peak: ("sphere", {"k": 1, "z": 25}),
        lopsided: ("sheet", {"A": 1, "x0": 25, "z": 10, "L": 70, "Y": 1e3, "dip": 35}),
        step: ("fault", {"density": 1, "z": 6, "throw": 10, "dip": 90}),
        low: ("basin", {"x": [-70, -45, 40, 65], "depth": [0, 14, 17, 0], "density": -500}),
        several: ("sphere", pair),
    }
    for ax, (body, parameters) in kinds.items():
        survey = bg.forward(body, parameters, "-100:100:5")
        ax.plot(survey.x, survey.g, "o-", color=style.POSTERIOR, ms=2, lw=0.6)
    style.letter(kinds)


def main() -> None:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else HERE
    for draw in (simple, sheet, polygon, outlines, block, solid, prism, spheroid, basin, anomalies):
        count = draw.__code__.co_argcount
        with style.styled():
            figure = Figure((2.3 * count, 1.9) if count < 4 else (6.9, 1.1), layout="constrained")
            axes = figure.subplots(1, count, squeeze=False)[0]
            for ax in axes:
                ax.set_axis_off()
            draw(*axes)
            figure.savefig(png := io.BytesIO(), dpi=170)
        (folder / f"{draw.__name__}.png").write_bytes(shrunk(png.getvalue()))


if __name__ == "__main__":
    main()
