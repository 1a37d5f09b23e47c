"""From a key press on the SoC slider to the last change on the page, in headless Chromium."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.measuring import header, row
from fleetopt.api import EXAMPLES
from tests.browser import chromium, running_app, settle

_MOVES = 9


def run() -> None:
    header("Example, one month", "Median s", "Slowest s")
    with (
        tempfile.TemporaryDirectory() as folder,
        running_app(Path(folder)) as address,
        chromium() as browser,
    ):
        for title, _, _ in EXAMPLES.values():
            page = browser.new_page(viewport={"width": 1400, "height": 1000})
            page.goto(f"{address}/data")
            settle(page)
            page.get_by_role("button", name=title.lower()).click()
            settle(page)
            page.get_by_role("link", name="Plan").first.click()
            settle(page, 2000)
            slider, seconds = page.get_by_role("slider").first, []
            for _ in range(_MOVES):
                slider.focus()
                settle(page)
                started_ms = page.evaluate("performance.now()")
                page.keyboard.press("ArrowRight")
                seconds.append((settle(page, 1000) - started_ms) / 1000)
                assert page.get_by_text("Proven optimal").count() == 1
                assert page.get_by_test_id("stException").count() == 0
            row(
                [title.split(" for")[0], f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}"]
            )
            page.close()
