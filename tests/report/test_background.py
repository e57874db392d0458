"""The default background in the figure, the tables, the terminal and the methods paragraph."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bayesgrav as bg
from bayesgrav.cli.study_text import show_details
from bayesgrav.problem.assumptions import GEOLOGY, GEOLOGY_RATIOS, OUTLIER
from bayesgrav.problem.modes import geology_modes
from bayesgrav.problem.observations import Model
from bayesgrav.problem.resolution import independent_stations
from bayesgrav.report.methods_text import methods_text, references
from bayesgrav.report.separation import Band, fields, separate, shown_results
from bayesgrav.report.tables.results import result_tables
from bayesgrav.study.batches.batching import _row

SPHERE = {"k": 5000, "x0": 250, "z": 40}
BLUNDER = 5  # the station, counted along x
IDLE = {"trend_0", "trend_x", "geology_sigma", "outliers", "trend_terms"}


def regional(x):
    """A draw of the model's own geology."""
    values, vectors, _ = geology_modes(np.c_[x, 0 * x], np.ones(len(x)))
    return -30 + 0.2 * (np.random.default_rng(1).normal(size=len(values)) * values**0.5) @ vectors


@pytest.fixture(scope="module")
def among_geology():
    """Synthetic, with one blunder, and in falling order of x."""
    line = bg.forward("sphere", SPHERE, "0:500:10")
    g = line.g + regional(line.x) + np.random.default_rng(0).normal(0, 0.02, len(line))
    g[BLUNDER] += 20
    options = {"method": "map,bayes", "sampler": {"chains": 2, "draws": 200, "retries": 0}}
    survey = bg.Survey(x=line.x[::-1], g=g[::-1])
    return bg.invert(survey, body="sphere,horizontal-cylinder", target=[240], seed=1, **options)


@pytest.fixture(scope="module")
def clean(ball):
    return bg.invert(ball, body="sphere", method="map", seed=1)


def tables(study):
    return {table.stem: table.frame for table in result_tables(study)}


@pytest.mark.parametrize("fit", [None, "sphere"])
def test_the_body_and_the_background_are_told_apart(among_geology, fit):
    parts = separate(shown_results(among_geology, fit))
    x = parts.places.x[parts.stations]
    for band, truth in (
        (parts.body, bg.forward("sphere", SPHERE, x).g),
        (parts.background, regional(x)),
    ):
        mean, low, high = (curve[parts.stations] for curve in band)
        assert np.median(np.abs(truth - mean) / (high - low)) < 1  # four sds
        assert np.median(high - low) < np.ptp(truth) / 2
    assert np.flatnonzero(parts.is_outlier).tolist() == [BLUNDER]
    assert parts.left[BLUNDER] == pytest.approx(20, abs=0.2)
    assert np.mean(np.abs(parts.left) < parts.noise) > 0.85


def test_the_band_of_the_background_holds_it_in_repeated_surveys(among_geology):
    best, rng, held = among_geology.result("sphere").best, np.random.default_rng(0), []
    problem, noise = best.problem, np.array([0.02, 0.2, 0, 2])
    models = Model(*(np.tile(row, (200, 1)) for row in (best.values, best.trend, noise)))
    stations, nothing = (
        separate([replace(among_geology.result(), share=1.0)]).stations,
        0 * best.anomaly,
    )
    for _ in range(40):
        geology = problem.background.noise.draw(rng, nothing[None], [0, noise[1]])[0]
        g = best.predicted + geology + rng.normal(0, noise[0], len(geology))
        band = Band.of(fields(problem.with_data(g), models, rng)[1][:, stations])
        truth = best.predicted - best.anomaly + geology
        held.append((band.low < truth) & (truth < band.high))
    assert np.mean(held) == pytest.approx(0.95, abs=0.03)


def test_rivals_count_by_their_shares(among_geology):
    rivals = list(among_geology.bodies.values())
    first, second = (separate([replace(r, share=1.0)]).body.mean for r in rivals)
    mixed = separate([replace(r, share=s) for r, s in zip(rivals, (0.8, 0.2), strict=True)])
    assert mixed.is_pooled
    tolerance = 0.05 * np.abs(first - second).max()
    np.testing.assert_allclose(mixed.body.mean, 0.8 * first + 0.2 * second, atol=tolerance)


def test_an_outlier_is_marked_and_does_not_flatten_the_figure(among_geology, faults, words):
    figure = bg.plots.fit(among_geology, width="single")
    assert faults(figure) == []
    assert {"Body, 95 %", "Background, 95 %", "Noise, 95 %", "MAP"} <= set(words(figure))
    data, left = figure.axes[:2]
    (mark,) = (line for line in left.lines if line.get_label() == "Outlier, off the scale")
    assert mark.get_xdata().tolist() == [10 * BLUNDER]
    assert np.ptp(data.get_ylim()) < 5 and np.ptp(left.get_ylim()) < 0.3


def test_a_map_has_a_panel_for_its_background(faults):
    survey = bg.forward(
        "sphere", SPHERE | {"y0": 200, "z": 80}, "0:500:50", "0:400:50", noise="white:3", seed=1
    )
    g = survey.g + survey.x / 500 + 9 * (np.arange(len(survey)) == 17)
    study = bg.invert(replace(survey, g=g), body="sphere", method="map", seed=1)
    figure = bg.plots.maps(study, width="single")
    assert faults(figure) == []
    titles = [ax.get_title("left").split("\n")[0] for ax in figure.axes[:4]]
    assert titles == ["(a) Observed", "(b) Body", "(c) Background", "(d) What is left"]
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[survey.x[17], survey.y[17]]]


def test_the_tables_hold_the_pooled_posterior(among_geology):
    found, summary = tables(among_geology), among_geology.summary
    depth = found["targets"].set_index(["target", "quantity"]).loc["T1", "centroid depth"]
    error = summary["overall"]["centroid_depth"]["monte_carlo_error"]
    assert float(depth["Monte Carlo error"]) == pytest.approx(error, rel=0.06)
    likeliest = found["backgrounds"].iloc[0]
    assert likeliest["background"].startswith("other geology")
    assert float(likeliest["prior probability"]) == GEOLOGY
    assert found["outliers"][["row", "x (m)"]].values.tolist() == [["46", "50"]]
    assert list(found["checks"]["check"]) == ["scatter", "pattern", "shape"]
    assert "misfit + geology (%)" in found["rivals"]
    for names in (found["comparison"]["parameter"], among_geology.compare().correlations["PyMC"]):
        assert IDLE - set(names) == {"outliers", "trend_terms"}
    row = _row(summary)
    assert (row["outliers"], row["centroid_depth_monte_carlo_error"]) == (1, error)
    assert row["geology_rms"] == summary["other_geology"]["mean"]


def test_an_absent_background_leaves_no_clutter(clean, capsys):
    assert set(clean.result().best.parameters) > IDLE
    assert not IDLE & {*clean.compare().table.index, *tables(clean)["comparison"]["parameter"]}
    show_details(clean.summary)
    printed = capsys.readouterr().out
    assert "sigma" in printed and not any(name in printed for name in IDLE)
    assert len(bg.plots.fit(clean).axes) == 3


def test_the_methods_paragraph_states_the_model_and_the_error(among_geology):
    (text,) = methods_text(among_geology)
    for fact in (
        "sphere and horizontal-cylinder, with equal prior probabilities",
        "A model with no body",
        f"(prior probability {GEOLOGY:g})",
        f"{len(GEOLOGY_RATIOS)} equally likely",
        f"{OUTLIER:g} of being an outlier",
        "nearest to x = 240 m",
        "independent population",
        "have a Monte Carlo error of",
    ):
        assert fact in text
    assert not any(word in text for word in ("VFSA", "uneven", "interpolated", "Further sampling"))
    assert {"Dau", "Gelman"} <= {entry.split(",")[0] for entry in references([text])}


def test_the_methods_paragraph_claims_nothing_that_was_not_run(clean, bare_study):
    (alone,), (named,) = methods_text(clean), methods_text(bare_study)
    assert "No posterior was sampled" in alone and "Laplace" in alone
    assert not any(word in alone for word in ("chain", "Monte Carlo", "Posterior predictive"))
    assert not any(word in named for word in ("geology", "outlier"))
    (old,) = methods_text(bg.load(Path(__file__).parents[1] / "study/format-2-profile.nc"))
    assert not any(word in old for word in ("no body", "independent population", "checks"))


def test_the_methods_paragraph_tells_of_thinning(clean, ball):
    x = np.linspace(0, 500, 401)
    fewer = independent_stations(bg.Survey(x=x, g=np.interp(x, ball.x, ball.g)))
    study = bg.Study(fewer, clean.settings, clean.results, clean.summary)
    assert "subset of 401 readings" in methods_text(study)[0]
