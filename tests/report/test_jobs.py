import io
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings

import numpy as np
import pytest
from PIL import Image

from bayesgrav.report import jobs
from bayesgrav.report.figures import ensemble, style
from bayesgrav.report.figures.quantity import Quantity
from bayesgrav.report.writing import write_report

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems keep to one core")


@pytest.fixture
def with_a_helper(tmp_path, monkeypatch):
    """Runs a job so that a helper is sure to take it first, while the caller runs another."""
    monkeypatch.setattr(jobs, "_may_fork", lambda: True)  # whatever threads other tests have left

    def run(job, own=lambda: None):
        def wait():
            while not (tmp_path / "taken").exists():
                time.sleep(0.01)
            own()

        def taken():
            (tmp_path / "taken").touch()
            return job()

        return jobs.run_all([wait, taken], 2)[1]

    yield run
    assert not [p for p in multiprocessing.active_children() if p.name.startswith("ForkProcess")]


@on_linux
def test_a_helper_hands_back_its_result(with_a_helper):
    assert with_a_helper(os.getpid) != os.getpid()


@on_linux
def test_a_helpers_error_is_raised_once_by_the_caller(with_a_helper, capfd):
    with pytest.raises(ZeroDivisionError):
        with_a_helper(lambda: 1 / 0)
    assert capfd.readouterr() == ("", "")


@on_linux
def test_a_helpers_warning_reaches_the_caller(with_a_helper):
    with pytest.warns(UserWarning, match="mind"):
        with_a_helper(lambda: warnings.warn("mind", stacklevel=1))


@on_linux
@pytest.mark.parametrize("fate", [lambda: os._exit(9), lambda: time.sleep(600)])
def test_the_job_of_a_dead_or_stuck_helper_is_done_anyway(with_a_helper, monkeypatch, fate):
    monkeypatch.setattr(jobs, "_PATIENCE", 0.1)
    caller = os.getpid()
    assert with_a_helper(lambda: "done" if os.getpid() == caller else fate()) == "done"


@on_linux
def test_ctrl_c_ends_the_helpers(with_a_helper, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    with pytest.raises(KeyboardInterrupt):
        with_a_helper(lambda: time.sleep(600), lambda: signal.raise_signal(signal.SIGINT))


def test_one_thread_or_a_second_thread_starts_no_process(monkeypatch):
    monkeypatch.setattr(jobs, "_shared", None)
    found = [jobs.run_all([os.getpid] * 3, 1)]
    thread = threading.Thread(target=lambda: found.append(jobs.run_all([os.getpid] * 3, 2)))
    thread.start()
    thread.join()
    assert found == [[os.getpid()] * 3] * 2


@on_linux
def test_two_cores_write_the_bytes_that_one_does(bare_study, tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "_may_fork", lambda: True)
    written = []
    for threads in (2, 1):
        write_report(bare_study, folder := tmp_path / str(threads), threads=threads)
        written.append({p.relative_to(folder): p.read_bytes() for p in folder.rglob("*.*")})
    assert written[0] == written[1] and len(written[0]) > 5


@pytest.mark.parametrize("ground", ["white", "none"])
def test_our_png_holds_matplotlibs_pixels(ground):
    figure, axes = style.panels("single", 1)
    axes[0].plot([0, 1], color="red")
    style.settle(figure)
    figure.set_facecolor(ground)
    figure.savefig(theirs := io.BytesIO(), format="png", dpi=style.DPI)
    ours = Image.open(io.BytesIO(style.render(figure, "png"))).convert("RGBA")
    np.testing.assert_array_equal(ours, Image.open(theirs))


def test_our_kernel_density_is_arvizs(bare_study):
    from arviz_stats.base import array_stats

    draws = 70 + np.abs(np.random.default_rng(0).normal(size=4000))
    scale = Quantity.of(bare_study.result().problem, "z", 60, 80, log=False)
    x, density = ensemble._density(scale, draws)
    grid, theirs, _ = array_stats.kde(draws, bw="scott")
    np.testing.assert_allclose(np.interp(grid, x, density), theirs / theirs.max(), atol=0.02)
