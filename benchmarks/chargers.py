"""What real chargers add to the time of a plan: a month of 50 synthetic vehicles."""

from functools import partial
from typing import Any

from benchmarks.measuring import NO_FIGURE, header, row
from benchmarks.solvers import made_up, measure

_LIMIT_S = 120
_BILLS: dict[str, dict[str, Any]] = {
    "Hourly": {"minutes": 60},
    "15 min": {"minutes": 15},
    "15 min, hourly meter": {"minutes": 15, "meter_minutes": 60},
}
_POOL = {"soc_end_pct": 50}
_CHARGERS: dict[str, dict[str, Any]] = {
    "Ideal": {},
    "Taper from 80 %": {"taper_from_pct": 80},
    "Three plugs on 22 kW": {"plugs_per_cabinet": 3, "cabinet_kw": 22},
    "Three plugs on 11 kW": {"plugs_per_cabinet": 3, "cabinet_kw": 11},
    "Three plugs, one at a time": {"plugs_per_cabinet": 3, "cabinet_mode": "one-at-a-time"},
    "Preconditioning at 3 kW": {"precondition_kw": 3},
    "20 chargers": _POOL | {"chargers": 20},
    "10 chargers, staff 06:00-22:00": _POOL | {"chargers": 10, "swap_hours": "06:00-22:00"},
}


def run() -> None:
    """Print each plan's seconds, and in brackets its time as a multiple of the ideal chargers'."""
    header("Chargers", *_BILLS)
    ideal_s: dict[str, float] = {}
    for name, chargers in _CHARGERS.items():
        cells = []
        for title, bill in _BILLS.items():
            timing = measure(partial(made_up, 50, **bill | chargers), "auto", _LIMIT_S)
            if timing is None:
                cells.append(NO_FIGURE)
                continue
            times = timing.seconds / ideal_s.setdefault(title, timing.seconds)
            cells.append(f"{timing.seconds:.2f} ({times:.1f})")
        row([name, *cells])
