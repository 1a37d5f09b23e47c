"""Five users at once, each with their own log: what they see, and the server's memory over time."""

import tempfile
import time
from datetime import date
from pathlib import Path

import psutil
from playwright.sync_api import FilePayload, Page

from benchmarks.measuring import header, row
from fleetopt.outputs.clean import log_table
from fleetopt.outputs.delimited import to_csv
from fleetopt.paper import synthetic
from tests.browser import LONG_MS, chromium, running_app, settle

_USERS = 5
_ROUNDS = 12
_ROUNDS_PER_ROW = 2
# Each user has one vehicle more than the one before, which tells their pages apart.
_FEWEST_VEHICLES = 40
_TRIPS_SECTION = ".st-key-section_trips"


def _log_file(user: int, number: int) -> FilePayload:
    seed = number * _USERS + user
    log = synthetic.large_fleet(_FEWEST_VEHICLES + user, date(2025, 6, 1), 28, seed=seed)
    text = to_csv(log_table(log, synthetic.TIMEZONE))
    return {"name": f"user{user}-{number}.csv", "mimeType": "text/csv", "buffer": text.encode()}


def _play_round(pages: list[Page], address: str, number: int) -> None:
    """Every user uploads a new log, reloads the tab and gets its plans, all in step."""
    for user, page in enumerate(pages):
        file = _log_file(user, number)
        page.goto(f"{address}/data")
        page.locator(f"{_TRIPS_SECTION} input[type=file]").set_input_files(file, timeout=LONG_MS)
    for user, page in enumerate(pages):
        summary = page.locator(_TRIPS_SECTION).get_by_text(f"Vehicles{_FEWEST_VEHICLES + user}")
        summary.wait_for(timeout=LONG_MS)
        page.goto(address)
    for page in pages:
        page.get_by_role("button", name="Use these answers").click(timeout=LONG_MS)
    for user, page in enumerate(pages):
        page.get_by_text("Proven optimal").wait_for(timeout=LONG_MS)
        settle(page, quiet_ms=100)
        shown = page.inner_text("body")
        own_log = f"user{user}-{number}.csv. {_FEWEST_VEHICLES + user} vehicles"
        if shown.count(".csv") != 1 or own_log not in shown:
            raise RuntimeError(f"User {user} sees something other than their own log.")


def run() -> None:
    header("Uploads so far", "Seconds", "Server MB")
    with (
        tempfile.TemporaryDirectory() as folder,
        running_app(Path(folder)) as address,
        chromium() as browser,
    ):
        server = next(
            child for child in psutil.Process().children() if "--no-browser" in child.cmdline()
        )
        pages = [browser.new_context().new_page() for _ in range(_USERS)]
        started = time.monotonic()
        for number in range(_ROUNDS):
            _play_round(pages, address, number)
            played = number + 1
            if played % _ROUNDS_PER_ROW == 0:
                server_mb = server.memory_info().rss // 10**6
                row([played * _USERS, f"{time.monotonic() - started:.0f}", server_mb])
