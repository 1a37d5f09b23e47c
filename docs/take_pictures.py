"""Takes the manual's pictures by following the tutorial: `python -m docs.take_pictures`."""

import tempfile
from pathlib import Path

from playwright.sync_api import Locator, Page

from tests.browser import (
    LONG_MS,
    chromium,
    enter,
    go,
    made_up,
    put,
    running_app,
    send_answers,
    settle,
    unfold,
)

DOCS = Path(__file__).parent
DATA = DOCS.parent / "data"
_WIDTH_PX = 1280
# Tall enough for a whole page, which Streamlit would otherwise scroll.
_HEIGHT_PX = 3200
_BORDER_PX = 12
_STATE = "vehicle,soc_pct\nShuttle 1,35\nShuttle 2,60\nShuttle 3,48"


def take(page: Page, name: str, until: Locator, since: Locator | None = None) -> None:
    """Save the page down to just above `until`. With `since`, from there, less the sidebar."""
    page.mouse.move(0, 0)
    settle(page)
    corner = since.bounding_box() if since else None
    left = corner["x"] - _BORDER_PX if corner else 0
    top = corner["y"] - _BORDER_PX if corner else 0
    end = until.bounding_box()
    assert end
    clip = {"x": left, "y": top, "width": _WIDTH_PX - left, "height": end["y"] - top}
    page.screenshot(path=DOCS / "pictures" / f"{name}.png", clip=clip)


def heading(page: Page, name: str) -> Locator:
    return page.get_by_role("heading", name=name)


def first_screen_and_tonight(page: Page) -> None:
    page.get_by_text("Without hindsight, expect").wait_for()
    take(page, "plan", heading(page, "Cost"))
    page.get_by_role("button", name="Plan tonight").click()
    unfold(page, "Or upload the SoC")
    put(page, "state", made_up("state.csv", _STATE))
    unfold(page, "Or upload the SoC")
    take(page, "tonight", page.locator(".st-key-card_lp"), heading(page, "Tonight's plan"))


def tutorial(page: Page) -> None:
    go(page, "Data")
    put(page, "trips", DATA / "synthetic_shuttles_50.csv")
    put(page, "prices", DATA / "synthetic_prices.csv")
    page.get_by_label("Charger power (kW)", exact=True).fill("11")
    send_answers(page)
    section = page.locator(".st-key-section_trips")
    take(page, "data", page.locator(".st-key-section_prices"), section)
    go(page, "Plan")
    enter(page, "Grid connection (kW)", 80)
    page.get_by_text("Without hindsight, expect").wait_for()
    take(page, "typical-day", heading(page, "Cost"), heading(page, "A typical day"))
    take(page, "soc", page.get_by_text("One vehicle"), heading(page, "State of charge"))


def size(page: Page) -> None:
    go(page, "Data")
    page.get_by_role("button", name="Example: fifty").click()
    go(page, "What if")
    heading(page, "Order at least").wait_for()
    take(page, "size", page.get_by_text("The optimal cost on"), heading(page, "Order at least"))


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_app(Path(folder)) as address,
        chromium() as browser,
    ):
        profile = browser.new_context(viewport={"width": _WIDTH_PX, "height": _HEIGHT_PX})
        profile.set_default_timeout(LONG_MS)
        for journey in (first_screen_and_tonight, tutorial, size):
            page = profile.new_page()
            page.goto(address)
            settle(page)
            journey(page)
            page.close()


if __name__ == "__main__":
    main()
