"""The size of explore.html, and the CPU time to write it and to redraw it.

python benchmarks/page.py RESULT [RESULT ...]

Each stored result's page gets four moves of a slider and then two holes, in headless Chromium.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import bayesgrav as bg

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
SLIDE = """const slider = document.querySelector("[type=range]");
slider.valueAsNumber += 8;
slider.dispatchEvent(new Event("input"));"""
CHANGES = [SLIDE] * 4 + [
    f"document.getElementById('{k}').click();" for k in ("add-hole", "add-dry-hole")
]
DRAWN = "await new Promise(done => requestAnimationFrame(() => setTimeout(done)));"


def redraws(page) -> list[float]:
    """In seconds of the page's own thread, so that other work on the machine does not count."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})

    def spent() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")

    page.wait_for_timeout(2000)
    times = []
    for change in CHANGES:
        start = spent()
        page.evaluate(f"async () => {{ {change} {DRAWN} }}")
        times.append(spent() - start)
    return times


with sync_playwright() as driver, tempfile.TemporaryDirectory() as scratch:
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
    for result in sys.argv[1:]:
        study, start = bg.load(result), time.process_time()
        html, seconds = study.explore().html, time.process_time() - start
        (path := Path(scratch, "explore.html")).write_text(html, encoding="utf-8")
        page = browser.new_page(viewport={"width": 1440, "height": 900}, offline=True)
        page.goto(path.as_uri())
        each = ", ".join(f"{1000 * own:.0f}" for own in redraws(page))
        print(f"{result}: {len(html) / 1e6:.1f} MB, written in {seconds:.2f} s; redraws {each} ms")
        page.close()
