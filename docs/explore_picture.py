"""Make explore.png from the page of the README's study.

bayesgrav invert examples/sill.csv --seed 1 && python docs/explore_picture.py results/explore.html
"""

import shutil
import sys
from pathlib import Path

from pictures import shrunk
from playwright.sync_api import sync_playwright

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
TYPED = {"#range-contrast input": ("300", "800"), ".hole input": ("250", "40")}

with sync_playwright() as driver:
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
    size = {"width": 1400, "height": 1000}
    page = browser.new_page(viewport=size, device_scale_factor=1.5, offline=True)
    page.goto(Path(sys.argv[1]).resolve().as_uri())
    page.click("#add-hole")
    for selector, numbers in TYPED.items():
        for index, number in enumerate(numbers):
            page.locator(selector).nth(index).fill(number)
            page.keyboard.press("Tab")
    page.evaluate("document.activeElement.blur(), new Promise(done => setTimeout(done, 1000))")
    Path(__file__).with_name("explore.png").write_bytes(shrunk(page.screenshot(), 1800))
