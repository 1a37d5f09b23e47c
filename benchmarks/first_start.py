"""The command line and the app with an empty cache of compiled code, and with a full one."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import header, row
from tests.browser import LONG_MS, chromium, running_app

_COMMANDS = ("compare", "stress")
_EXAMPLE = ("--example", "three", "--month", "2025-05")
_POLL_S = 0.5


def _seconds(command: str, environment: dict[str, str]) -> float:
    started = time.perf_counter()
    arguments = [sys.executable, "-m", "fleetopt", command, *_EXAMPLE]
    subprocess.run(arguments, env=environment, capture_output=True, check=True)
    return time.perf_counter() - started


def _app_seconds(folder: Path, environment: dict[str, str]) -> float:
    with running_app(folder, environment=environment) as address, chromium() as browser:
        page = browser.new_page()
        started = time.perf_counter()
        page.goto(address)
        page.get_by_text("Proven optimal").wait_for(timeout=LONG_MS)
        return time.perf_counter() - started


def _wait_for_the_compiler(cache: Path) -> None:
    while any(cache.rglob("compiling")):
        time.sleep(_POLL_S)


def run() -> None:
    header("Three shuttles, one month", "Empty cache s", "Full cache s", "Ratio")
    for what in (*_COMMANDS, "The app's optimal plan"):
        with tempfile.TemporaryDirectory() as folder:
            environment = os.environ | {"NUMBA_CACHE_DIR": folder}
            seconds = []
            for _ in ("empty", "full"):
                if what in _COMMANDS:
                    seconds.append(_seconds(what, environment))
                else:
                    seconds.append(_app_seconds(Path(folder), environment))
                _wait_for_the_compiler(Path(folder))
        empty_s, full_s = seconds
        row([what, f"{empty_s:.1f}", f"{full_s:.1f}", f"{empty_s / full_s:.1f}"])
