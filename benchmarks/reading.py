"""Reading a large log, clean and as a portal would export it."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.measuring import header, isolated, peak_mb, row
from fleetopt.inputs.reader import Files, Reader
from fleetopt.inputs.tables.upload import uploads
from fleetopt.settings.settings import Settings

_VEHICLES = 1_000
_LIMIT_S = 600


class _Timing(NamedTuple):
    seconds: float
    added_mb: float
    trips: int


def _write(path: Path, rows: int, clean: bool) -> Iterator[None]:
    """A log in which each vehicle leaves once a day, within ten hours of six o'clock."""
    rng = np.random.default_rng(1)
    index = np.arange(rows)
    day = index // _VEHICLES
    minutes = day * 24 * 60 + rng.integers(0, 10 * 60, rows)
    start = pd.Timestamp("2023-01-01 06:00") + pd.to_timedelta(minutes, "min")
    table = pd.DataFrame(
        {"vehicle": index % _VEHICLES, "start": start, "end": start + pd.Timedelta(hours=3)}
    )
    table["energy_kwh"] = rng.uniform(5, 90, rows).round(2)
    if clean:
        table.to_csv(path, index=False, date_format="%Y-%m-%dT%H:%M:%S+01:00")
    else:
        table.columns = pd.Index(["Fahrzeug", "Abfahrt", "Ankunft", "Verbrauch (kWh)"])
        table.sample(frac=1, random_state=1).to_csv(
            path, index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"
        )
    yield None


def _read(path: Path) -> Iterator[_Timing | None]:
    before_mb = peak_mb()
    yield None
    started = time.perf_counter()
    depot = Reader().depot(Files(uploads(path)), Settings(timezone="Europe/Berlin"))
    yield _Timing(time.perf_counter() - started, peak_mb() - before_mb, len(depot.log))


def _measure(path: Path, rows: int, clean: bool) -> _Timing:
    isolated(_write, path, rows, clean, limit_s=_LIMIT_S)
    found: list[_Timing] = isolated(_read, path, limit_s=_LIMIT_S)
    assert found[0].trips == rows
    return found[0]


def run() -> None:
    header("Log", "100,000 rows", "1,000,000 rows", "Time ratio", "Memory ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for name, clean in (("Clean CSV", True), ("German CSV, unsorted", False)):
            small = _measure(path, 100_000, clean)
            large = _measure(path, 1_000_000, clean)
            cells = [f"{log.seconds:.2f} s, +{log.added_mb:.0f} MB" for log in (small, large)]
            time_ratio = large.seconds / small.seconds
            memory_ratio = large.added_mb / small.added_mb
            row([name, *cells, f"{time_ratio:.1f}", f"{memory_ratio:.1f}"])
