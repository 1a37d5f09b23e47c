"""From a key press on the SoC slider to the last change of a card or a chart, in Chromium."""

import statistics
import tempfile
from pathlib import Path

from playwright.sync_api import Page

from benchmarks.measuring import header, row
from fleetopt.api import EXAMPLES
from fleetopt.inputs.tariffs.files import PRESETS, preset_tariffs
from tests.browser import choose, chromium, enter, go, running_app, settle

_MOVES = 7
# For so long nothing may change before a page counts as finished.
_QUIET_MS = 1000
# The backtest's line follows by itself later, and holds nothing up.
_RESULTS = ".stVegaLiteChart, [class*=st-key-card_] [data-testid=stMetric]"
_CROWNS_PER_EURO = 11


def run() -> None:
    header("Example and tariff", "Median s", "Slowest s")
    with (
        tempfile.TemporaryDirectory() as folder,
        running_app(Path(folder)) as address,
        chromium() as browser,
    ):
        profile = browser.new_context(viewport={"width": 1400, "height": 1000})
        for example, preset in [("three", None), *(("fifty", each) for each in (None, *PRESETS))]:
            page = profile.new_page()
            page.goto(f"{address}/data")
            title = EXAMPLES[example].title
            page.get_by_role("button", name=title.lower()).click()
            settle(page)
            if preset:
                _pick_tariff(page, preset)
            go(page, "Plan")
            seconds = [_moved(page) for _ in range(_MOVES)]
            name = title.split(" for")[0] + (f", `{preset}`" if preset else "")
            row([name, f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}"])
            page.close()


def _pick_tariff(page: Page, preset: str) -> None:
    go(page, "Tariff")
    choose(page, "Tariff", preset_tariffs()[preset].name)
    if page.get_by_label("Exchange rate", exact=True).count():
        enter(page, "Exchange rate", _CROWNS_PER_EURO)


def _moved(page: Page) -> float:
    """The seconds that one step of the slider takes to show."""
    page.get_by_role("slider").first.focus()
    settle(page)
    started_ms = page.evaluate("performance.now()")
    page.keyboard.press("ArrowRight")
    ended_ms = settle(page, _QUIET_MS, _RESULTS)
    assert page.get_by_text("Proven optimal").count() == 1
    assert page.get_by_text("Planning", exact=True).count() == 0
    assert page.get_by_test_id("stException").count() == 0
    return float(ended_ms - started_ms) / 1000
