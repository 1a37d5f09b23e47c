"""A site battery against HiGHS on the whole LP, and the time that choosing its size takes."""

import time
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

from benchmarks.measuring import header, isolated, peak_mb, row
from benchmarks.solvers import fastest_highs, made_up, measure
from fleetopt.analysis.invest import invest
from fleetopt.analysis.workers import open_workers
from fleetopt.model.depot import Depot
from fleetopt.paper import synthetic
from fleetopt.settings.settings import Settings

_BATTERY: dict[str, Any] = {"storage_kwh": 300, "storage_kw": 100}
_BILLS: dict[str, dict[str, Any]] = {
    "200, hourly": {"minutes": 60},
    "200, 15 min": {"minutes": 15},
    "200, 15 min, hourly meter": {"minutes": 15, "meter_minutes": 60},
}
_PRICES = {
    "Typical prices": {"grid_cost": 158, "storage_cost_kwh": 253, "storage_cost_kw": 968},
    "A very cheap battery": {
        "grid_cost": 2500,
        "storage_cost_kwh": 5,
        "storage_cost_kw": 5,
    },
}
_LIMIT_S = 600


def _invested(days: int, prices: dict[str, int]) -> Iterator[tuple[float, float, float] | None]:
    """The seconds, the process's MB and the battery's kWh for 50 synthetic vehicles."""
    first = date(2025, 1, 1)

    def found(vehicles: int, days: int) -> float:
        log = synthetic.large_fleet(vehicles, first, days, 1, True)
        depot = Depot(log, synthetic.TIMEZONE, prices=synthetic.spot_prices(first, days + 2, 1, 60))
        settings = Settings.of({"battery_kwh": synthetic.BATTERY_KWH, "peak_price": 4} | prices)
        with open_workers() as workers:
            return invest(depot, settings, workers).storage_kwh

    found(2, 2)
    yield None
    started_s = time.perf_counter()
    storage_kwh = found(50, days)
    yield time.perf_counter() - started_s, peak_mb(), storage_kwh


def run(limit_s: float, only: str) -> None:
    """Print both tables, with the rows whose name contains `only`."""
    header("Vehicles and slots", "Flow s", "HiGHS s", "HiGHS / flow", "Cost gap")
    for name, bill in _BILLS.items():
        pose = partial(made_up, 200, **bill | _BATTERY)
        if only in name and (flow := measure(pose, "flow", limit_s)):
            general = fastest_highs(pose, limit_s)
            whole_s = general.seconds if general else limit_s
            over = "" if general else "> "
            gap = f"{abs(flow.cost / general.cost - 1):.0e}" if general else "–"
            ratio = f"{over}{whole_s / flow.seconds:.0f}"
            row([name, f"{flow.seconds:.2f}", f"{over}{whole_s:.1f}", ratio, gap])
    print()
    header("What to build, 50 vehicles", "Days", "Seconds", "Process MB", "Battery kWh")
    for name, prices in _PRICES.items():
        for days in (31, 365) if only in name else ():
            for seconds, mb, storage_kwh in isolated(_invested, days, prices, limit_s=_LIMIT_S):
                row([name, days, f"{seconds:.1f}", f"{mb:.0f}", f"{storage_kwh:.0f}"])
