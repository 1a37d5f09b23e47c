"""From a key press on the SoC slider to the last change on the page, in headless Chromium."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.measuring import header, row
from fleetopt.api import EXAMPLES
from tests.browser import chromium, running_app, settle

_MOVES = 9
# For so long nothing may change before a page counts as finished.
_QUIET_AFTER_OPENING_MS = 2000
_QUIET_AFTER_MOVE_MS = 1000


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
            settle(page, _QUIET_AFTER_OPENING_MS)
            slider = page.get_by_role("slider").first
            seconds = []
            for _ in range(_MOVES):
                slider.focus()
                settle(page)
                started_ms = page.evaluate("performance.now()")
                page.keyboard.press("ArrowRight")
                ended_ms = settle(page, _QUIET_AFTER_MOVE_MS)
                seconds.append((ended_ms - started_ms) / 1000)
                assert page.get_by_text("Proven optimal").count() == 1
                assert page.get_by_test_id("stException").count() == 0
            fleet = title.split(" for")[0]
            row([fleet, f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}"])
            page.close()
