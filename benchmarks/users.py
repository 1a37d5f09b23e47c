"""Five users at once, each with a log of their own: what they see, and the server's memory over time."""

import tempfile
import time
from datetime import date
from pathlib import Path

import psutil

from benchmarks.measuring import header, row
from fleetopt.outputs.clean import log_table
from fleetopt.outputs.delimited import to_csv
from fleetopt.paper import synthetic
from tests.browser import LONG_MS, chromium, running_app, settle

_USERS, _ROUNDS, _EVERY = 5, 12, 2


def run() -> None:
    """In each round every user uploads a new log of 40 to 44 vehicles, gets its plans, and reloads the tab."""
    header("Uploads so far", "Seconds", "Server MB")
    with (
        tempfile.TemporaryDirectory() as folder,
        running_app(Path(folder)) as address,
        chromium() as browser,
    ):
        server = next(
            child for child in psutil.Process().children() if "--no-browser" in child.cmdline()
        )
        pages, started = [browser.new_context().new_page() for _ in range(_USERS)], time.monotonic()
        for number in range(_ROUNDS):
            for user, page in enumerate(pages):
                log = synthetic.large_fleet(
                    40 + user, date(2025, 6, 1), 28, seed=number * _USERS + user
                )
                text = to_csv(log_table(log, synthetic.TIMEZONE))
                page.goto(f"{address}/data")
                file = {
                    "name": f"user{user}-{number}.csv",
                    "mimeType": "text/csv",
                    "buffer": text.encode(),
                }
                page.locator(".st-key-section_trips input[type=file]").set_input_files(
                    file, timeout=LONG_MS
                )
            for user, page in enumerate(pages):
                page.locator(".st-key-section_trips").get_by_text(f"Vehicles{40 + user}").wait_for(
                    timeout=LONG_MS
                )
                page.goto(address)
            for page in pages:
                page.get_by_text("Estimate batteries from the log", exact=True).click(
                    timeout=LONG_MS
                )
            for user, page in enumerate(pages):
                page.get_by_text("Proven optimal").wait_for(timeout=LONG_MS)
                settle(page, 100)
                shown = page.inner_text("body")
                if (
                    shown.count(".csv") != 1
                    or f"user{user}-{number}.csv. {40 + user} vehicles" not in shown
                ):
                    raise RuntimeError(f"User {user} sees something other than their own log.")
            if number % _EVERY == _EVERY - 1:
                row(
                    [
                        (number + 1) * _USERS,
                        f"{time.monotonic() - started:.0f}",
                        server.memory_info().rss // 10**6,
                    ]
                )
