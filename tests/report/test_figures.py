import io
import re
from types import SimpleNamespace

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.path import Path
from PIL import Image

import bayesgrav as bg
from bayesgrav.report.figures import style
from bayesgrav.report.figures.body import settle_to_scale
from bayesgrav.report.figures.catalogue import figures_of
from bayesgrav.report.figures.clouds import region
from bayesgrav.report.figures.quantity import Quantity

WITH_UNITS = re.compile(r"\$(x|y|z|k|A|L|Y|\\theta|\\mathrm)|Depth|Gravity|Residual")
COMMON = {"marginals", "cross-plots", "correlations", "solver-history", "sensitivity"}


def lines(ax, label):
    return [line for line in ax.lines if line.get_label() == label]


@pytest.mark.parametrize(
    ("name", "width", "own"),
    [
        ("simple_study", "single", {"fit", "rivals", "trade-off", "histograms", "convergence"}),
        ("sheet_study", "double", {"fit", "trade-off", "histograms", "convergence"}),
        ("map_study", "double", {"maps", "cross-section", "bodies-3d"}),
        ("map_study", "single", {"maps", "cross-section", "bodies-3d"}),
    ],
)
@pytest.mark.slow
def test_figures_are_fit_to_print(request, faults, name, width, own):
    stems = set()
    for stem, _, figure in figures_of(request.getfixturevalue(name), width):
        stems.add(stem)
        assert faults(figure) == [], stem
        assert figure.get_figwidth() == {"single": 3.35, "double": 7.0}[width]
        assert figure.get_figheight() < 9.5
        assert figure.canvas.manager is None
        for label in (text for ax in figure.axes for text in (ax.get_xlabel(), ax.get_ylabel())):
            assert not WITH_UNITS.match(label) or re.search(r"\(.*(m|°).*\)$", label), label
    assert stems >= COMMON | own


def test_user_settings_neither_change_a_figure_nor_are_changed(ball):
    def pixels():
        buffer = io.BytesIO()
        bg.plots.survey(ball, width="single").savefig(buffer)
        return buffer.getvalue()

    plain = pixels()
    theirs = {"font.size": 20, "font.family": "serif", "axes.grid": True, "savefig.dpi": 50}
    with mpl.rc_context(theirs):
        before = mpl.rcParams.copy()
        assert pixels() == plain
        assert dict.__eq__(mpl.rcParams, before)
    assert Image.open(io.BytesIO(plain)).width == 1005


def test_methods_differ_in_grey():
    colours = (style.VFSA, style.POSTERIOR, style.MAP, style.ACCEPTED)
    greys = [np.dot(to_rgb(colour), [0.299, 0.587, 0.114]) for colour in colours]
    assert np.diff(greys).min() > 0.1


def test_the_fitted_curve_passes_through_the_model(simple_study):
    best = simple_study.result().best
    x, g = lines(bg.plots.fit(simple_study).axes[0], "MAP")[0].get_data()
    survey = best.problem.survey
    np.testing.assert_allclose(np.interp(survey.x, x, g), survey.g - best.residual, atol=1e-9)


def test_a_section_shows_the_true_dip(sheet_study):
    ax = bg.plots.cross_section(sheet_study).axes[0]
    top, foot = ax.transData.transform(lines(ax, "MAP")[0].get_xydata()[:2])
    dip = np.degrees(np.arctan2(*(top - foot)[::-1]))
    assert dip == pytest.approx(sheet_study.result().best.parameters["dip"], abs=0.1)


def test_the_ridge_shows_the_equivalent_solutions_over_rasterised_clouds(sheet_study):
    ax = bg.plots.trade_off(sheet_study).axes[0]
    assert len(lines(ax, "Equivalent solutions")[0].get_xdata()) == 8
    dots = [line for line in ax.lines if len(line.get_xdata()) > 20 and line.get_marker() == "o"]
    assert dots
    assert all(line.get_rasterized() for line in dots)


@pytest.mark.parametrize("share", [0.68, 0.95])
def test_a_region_holds_its_share_of_a_thin_curved_ridge(share):
    a, b = np.random.default_rng(0).normal(size=(2, 4000))
    x, y = np.exp(a), np.exp(-a + 0.05 * b)
    path = region(x, y, share).T
    inside = Path(np.log(path[np.isfinite(path[:, 0])])).contains_points(np.log(np.c_[x, y]))
    assert inside.mean() == pytest.approx(share, abs=0.03)


def test_an_axis_says_what_it_took_off_its_numbers(simple_study):
    problem = simple_study.result().problem
    position = Quantity.of(problem, "x0", [7_500_251.0, 7_500_258.0])
    assert (position.label, position(7_500_253)) == ("$x_0$ − 7500251 (m)", 2)
    amplitude = Quantity.of(problem, "k", [-1e12, -1e14])
    assert (amplitude.label, amplitude(-3e13)) == ("−$k$ (10¹² mGal·m²)", 30)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("marginals", {}, "--method vfsa,bayes"),
        ("convergence", {}, "needs VFSA"),
        ("trade_off", {}, "trade-off"),
        ("rivals", {}, "rival"),
        ("bodies_3d", {}, "needs a map"),
        ("fit", {"fit": "spere"}, "Did you mean 'sphere'"),
        ("fit", {"width": "wide"}, "single, double"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(bare_study, name, options, message):
    with pytest.raises(bg.InputError, match=message):
        getattr(bg.plots, name)(bare_study, **options)


def test_parameters_can_be_chosen(simple_study):
    figure = bg.plots.marginals(simple_study, "free-q", parameters=["q", "sigma"])
    assert [ax.get_xlabel() for ax in figure.axes] == ["$q$", r"$\sigma$ (mGal)"]
    with pytest.raises(bg.InputError, match="Unknown parameter 'depth'"):
        bg.plots.marginals(simple_study, parameters=["depth"])


def test_a_survey_is_drawn_with_its_name_as_text(simple_study, map_study, faults, words):
    figure = bg.plots.survey(simple_study.survey, width="single")
    assert faults(figure) == []
    assert "Height (m)" in words(figure)
    assert r"\$" in figure.axes[0].get_title("left")
    assert figure._repr_png_()[0].startswith(b"\x89PNG")
    assert faults(bg.plots.survey(map_study.survey)) == []
    assert faults(bg.plots.survey(bg.Survey(x=[0, 1, 2], y=[0, 1, 2], g=[1, 1, 1]))) == []


def test_saving_goes_by_the_suffix(ball, tmp_path):
    figure = bg.plots.survey(ball)
    bg.plots.save(figure, tmp_path / "a.PDF")
    assert (tmp_path / "a.PDF").read_bytes().startswith(b"%PDF")
    for path, message in (("a.doc", "no figure format"), ("absent/a.png", "Cannot write")):
        with pytest.raises(bg.InputError, match=message):
            bg.plots.save(figure, tmp_path / path)


def calibrated(rivals):
    rng, names = np.random.default_rng(0), ["k", "x0", "z", "sigma"]
    shapes, size = ["sphere", "horizontal-cylinder", "vertical-cylinder"], 200
    peak, z = rng.normal(size=size), rng.uniform(5, 100, size)
    bins = {"stated": [0.4, 0.7, 0.95, np.nan], "observed": [0.5, 0.7, 0.9, np.nan]}
    return SimpleNamespace(
        ranks=pd.DataFrame(rng.uniform(size=(size, 4)), columns=names),
        coverage=pd.DataFrame({"68 %": 0.7, "95 %": 0.94, "VFSA ± sd": np.nan}, names),
        simulations=size,
        confusion=pd.DataFrame(5 + 50 * np.eye(3, dtype=int), shapes, shapes) if rivals else None,
        reliability=pd.DataFrame(bins | {"count": [30, 50, 120, 0]}) if rivals else None,
        resolution=pd.DataFrame(
            {"z": z, "peak": peak, "z_width": 0.05 / abs(peak), "detected": abs(peak) > 0.1}
        ),
        length_unit="m",
    )


@pytest.mark.parametrize(("rivals", "width"), [(True, "double"), (False, "single")])
def test_calibration(faults, words, rivals, width):
    figure = bg.plots.calibration(calibrated(rivals), width=width)
    assert faults(figure) == []
    assert ("True shape" in words(figure)) == rivals


@pytest.mark.parametrize(("size", "width"), [(1, "single"), (30, "double"), (1000, "single")])
def test_overview(batch_table, faults, hostile, size, width):
    table = batch_table(size)
    table.loc[0, "name"] = hostile
    assert faults(bg.plots.overview(table, width=width)) == []


def test_overview_converts_lengths_and_survives_failures(batch_table, faults):
    table = batch_table(5).assign(selected="sphere", warnings="")
    table.loc[0, ["length_unit", "z"]] = "km", 0.25
    assert bg.plots.overview(table).axes[0].lines[0].get_ydata()[0] == 250
    assert faults(bg.plots.overview(table.iloc[[2]])) == []


def test_two_large_errors_do_not_flatten_the_anomaly(ball):
    survey = bg.Survey(x=ball.x, g=ball.g, sigma=np.where(ball.x < 20, 5, 0.03))
    options = {"trend": "none", "noise": "known", "sampler": {"draws": 200, "retries": 0}}
    study = bg.invert(survey, body="sphere", method="map,bayes", seed=1, **options)
    fit, residuals = bg.plots.fit(study).axes[:2]
    assert np.ptp(ball.g) < np.ptp(fit.get_ylim()) < 1.4 * np.ptp(ball.g)
    assert np.ptp(residuals.get_ylim()) < 0.4


def test_a_section_deepened_to_true_scale_keeps_its_labels(faults):
    with style.styled():
        figure, (ax,) = style.panels("double", 2.2)
        ax.set(xlim=(0, 500), ylim=(80, 0), ylabel="Depth (m)", title="Section")
        settle_to_scale(figure, ax)
    box = ax.get_window_extent()
    assert ax.get_ylim()[0] == pytest.approx(500 * box.height / box.width)
    assert ax.get_ylim()[0] > 100 and faults(figure) == []
