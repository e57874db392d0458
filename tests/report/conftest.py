from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import bayesgrav as bg

QUICK = {
    "seed": 1,
    "trend": "none",
    "noise": "gaussian",
    "vfsa": {"runs": 3, "temperatures": 400},
    "sampler": {"chains": 2, "draws": 200, "tune": 200, "retries": 0},
}


@pytest.fixture(scope="session")
def hostile():
    return '=<script src="x">$\\frac{$ & 50%_'


@pytest.fixture(scope="session")
def ball():
    parameters = {"k": 5000, "x0": 250, "z": 70}
    return bg.forward("sphere", parameters, "0:500:12.5", noise="white:3", seed=1)


@pytest.fixture(scope="session")
def simple_study(ball, hostile):
    """A mass deficit under a slope, at UTM-sized positions and with a hostile name."""
    text = {"name": hostile, "notes": hostile, "dropped": hostile}
    survey = bg.Survey(x=ball.x + 7.5e6, g=342 - ball.g, height=ball.x / 50, sigma=0.03, **text)
    options = QUICK | {"trend": "constant", "density_contrast": -1500}
    return bg.invert(survey, body="free-q,sphere,horizontal-cylinder", **options)


@pytest.fixture(scope="session")
def sheet_study():
    parameters = {"A": 5700, "z": 25, "L": 50, "Y": 100, "dip": 30}
    survey = bg.forward("sheet", parameters, "-200:200:10", noise="norm:3", seed=1)
    return bg.invert(survey, body="sheet", method="map,vfsa", **QUICK)


@pytest.fixture(scope="session")
def map_study():
    first = {"k_1": 5000, "x0_1": 150, "y0_1": 120, "z_1": 70}
    second = {"k_2": -4000, "x0_2": 380, "y0_2": 280, "z_2": 60}
    survey = bg.forward("sphere", first | second, "0:500:50", "0:400:50", noise="white:3", seed=1)
    options = QUICK | {"method": "bayes"}
    return bg.invert(survey, body="sphere", count=2, **options)


@pytest.fixture(scope="session")
def bare_study(ball):
    return bg.invert(ball, body="sphere", method="map", **QUICK)


@pytest.fixture
def batch_table():
    def make(size):
        rng = np.random.default_rng(0)
        z, x0 = rng.uniform(20, 90, size), rng.uniform(100, 400, size)
        table = pd.DataFrame(
            {
                "name": [f"line {i}" for i in range(size)],
                "status": "done",
                "selected": rng.choice(["sphere", "horizontal-cylinder", "sheet"], size),
                "probability": rng.uniform(0.4, 1, size),
                "length_unit": "m",
                **{"x0": x0, "x0_low": x0 - 9, "x0_high": x0 + 9},
                **{"z": z, "z_low": 0.9 * z, "z_high": 1.1 * z},
                "misfit_percent": rng.uniform(2, 9, size),
                "warnings": rng.choice(["", "", "poor-fit unresolved"], size),
                "error": "",
            }
        )
        table.loc[2::7, table.columns[2:]] = np.nan
        table.loc[2::7, "status"] = "failed"
        return table

    return make


def drawn_texts(figure):
    """Each text that drawing the figure shows, with its box in pixels."""
    seen, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            seen[text] = text.get_window_extent(renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.draw_without_rendering()
    return seen


def faults_of(figure):
    """What a journal would send a figure back for."""
    boxes = {text: box.padded(-1) for text, box in drawn_texts(figure).items()}
    faults = [f"small: {text.get_text()}" for text in boxes if text.get_fontsize() < 7]
    for text, box in boxes.items():
        if not (figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)):
            faults.append(f"clipped: {text.get_text()}")
    upright = [text for text in boxes if text.get_rotation() % 90 == 0]
    for a, b in combinations(upright, 2):
        if boxes[a].overlaps(boxes[b]):
            faults.append(f"overlap: {a.get_text()} and {b.get_text()}")
    for ax in figure.axes:
        depth = ax.get_ylabel().lower().startswith(("depth", "true depth", "$z"))
        if depth and not ax.yaxis_inverted():
            faults.append(f"depth upward: {ax.get_ylabel()}")
    return faults


@pytest.fixture
def faults():
    return faults_of


@pytest.fixture
def words():
    return lambda figure: [text.get_text() for text in drawn_texts(figure)]
