import os
import shutil
from functools import cache

import pytest

import bayesgrav as bg

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = "gpu quic background-networking component-update sync"


@pytest.fixture(scope="module")  # Playwright holds the thread's event loop while it lives
def browser():
    """If BAYESGRAV_BROWSER names one, as in CI, its absence is a failure."""
    named = os.environ.get("BAYESGRAV_BROWSER")
    path = next(filter(None, map(shutil.which, [named] if named else BROWSERS)), None)
    if path is None:
        assert not named, f"BAYESGRAV_BROWSER names {named}, which is not installed"
        pytest.skip("install Chromium, or set BAYESGRAV_BROWSER to its path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        flags = ["--no-first-run", *(f"--disable-{flag}" for flag in FLAGS.split())]
        yield driver.chromium.launch(executable_path=path, args=flags)


class Explorer:
    """A user of the page."""

    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")

    def run(self, code, *modules):
        """The value of an expression, in which the page's modules have their names."""
        self.settle()
        loads = "".join(f"const {name} = await import('{name}');" for name in ("main", *modules))
        return self.page.evaluate(f"async () => {{ {loads} return {code} }}")

    def text(self, selector):
        self.settle()
        return self.page.locator(selector).inner_text()

    def give_range(self, name, low, high):
        if not self.page.locator(f"#range-{name}").count():
            self.page.select_option("#more", name)
        for field, end in zip(self.fields(f"#range-{name}"), (low, high), strict=True):
            field.fill(str(end))
            field.press("Enter")

    def fields(self, within):
        return self.page.locator(f"{within} input[type=number]").all()

    def click(self, view, x, y):
        """At a place in the data's units."""
        self.settle()
        chart = self.page.locator(f"#{view} .chart > svg")
        code = "(svg, [x, y]) => ({x: svg.scale('x').apply(x), y: svg.scale('y').apply(y)})"
        chart.click(position=chart.evaluate(code, [x, y]))
        self.settle()

    def drill(self, met, **numbers):
        self.page.click("#add-hole")
        self.settle()
        card = self.page.locator(".hole").last
        card.locator("select").select_option(met)
        for name, value in numbers.items():
            card.locator(f"[name={name}]").fill(str(value))
            card.locator(f"[name={name}]").press("Enter")

    def pictures(self):
        """The drawing in each view that is shown."""
        views = "[...document.querySelectorAll('.view:not([hidden]):has(.chart)')]"
        return dict(self.run(f"{views}.map(v => [v.id, v.querySelector('.chart').innerHTML])"))


@pytest.fixture
def explore(browser, tmp_path):
    """Opens a study's page with the network off. Any error, dialog or request fails the test."""
    faults, contexts = [], []

    def opened(study, width=1440):
        path = tmp_path / f"explore-{len(contexts)}.html"
        path.write_text(study if isinstance(study, str) else study.explore().html, "utf-8")
        contexts.append(browser.new_context(offline=True, viewport={"width": width, "height": 900}))
        page, own = contexts[-1].new_page(), (path.as_uri(), "data:", "blob:")
        page.on("console", lambda message: faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.goto(path.as_uri())
        return Explorer(page)

    yield opened
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture(scope="session")
def stored(root):
    return cache(lambda name: bg.load(root / f"tests/study/{name}.nc"))
