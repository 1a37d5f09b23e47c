"""Reading a large log, clean and as a portal would export it."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import header, isolated, peak_mb, row
from fleetopt.inputs.reader import Files, Reader
from fleetopt.inputs.tables.upload import uploads
from fleetopt.settings.settings import Settings

_VEHICLES = 1_000


def write(path: Path, rows: int, clean: bool) -> Iterator[None]:
    rng, index = np.random.default_rng(1), np.arange(rows)
    start = pd.Timestamp("2023-01-01 06:00") + pd.to_timedelta(
        index // _VEHICLES * 1440 + rng.integers(0, 600, rows), "min"
    )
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


def read(path: Path) -> Iterator[tuple[float, float, int] | None]:
    before_mb = peak_mb()
    yield None
    started = time.perf_counter()
    depot = Reader().depot(Files(uploads(path)), Settings(timezone="Europe/Berlin"))
    yield time.perf_counter() - started, peak_mb() - before_mb, len(depot.log)


def run() -> None:
    header("Log", "100,000 rows", "1,000,000 rows", "Time ratio", "Memory ratio")
    with tempfile.TemporaryDirectory() as folder:
        for name, clean in (("Clean CSV", True), ("German CSV, unsorted", False)):
            found: list[tuple[float, float, int]] = []
            for rows in (100_000, 1_000_000):
                isolated(write, path := Path(folder, "log.csv"), rows, clean, limit_s=600)
                found += isolated(read, path, limit_s=600)
                assert found[-1][2] == rows
            cells = [f"{seconds:.2f} s, +{mb:.0f} MB" for seconds, mb, _ in found]
            row([name, *cells, *(f"{found[1][i] / found[0][i]:.1f}" for i in (0, 1))])
