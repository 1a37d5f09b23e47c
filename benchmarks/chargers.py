"""What real chargers add to the time of a plan: a month of 50 synthetic vehicles."""

import statistics
from dataclasses import replace
from typing import Any

from benchmarks.measuring import header, row
from benchmarks.solvers import Posed, made_up
from fleetopt import planning
from fleetopt.precompile import compile_all

# The two take turns, so that a busy moment on the machine does not fall on one of them alone.
_MOST_TURNS = 9
_ENOUGH_S = 10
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


def _seconds(posed: Posed) -> float:
    problem, settings = posed
    # A copy, so that nothing which the last turn worked out is kept.
    return planning.solve(replace(problem), settings, advise=False).solve_seconds


def _cell(ideal: Posed, real: Posed) -> str:
    """The median seconds, and in brackets their multiple of the ideal chargers' median."""
    ideal_s: list[float] = []
    real_s: list[float] = []
    while len(real_s) < _MOST_TURNS and sum(real_s) < _ENOUGH_S:
        ideal_s.append(_seconds(ideal))
        real_s.append(_seconds(real))
    median_s = statistics.median(real_s)
    return f"{median_s:.2f} ({median_s / statistics.median(ideal_s):.1f})"


def run() -> None:
    compile_all()
    header("Chargers", *_BILLS)
    for name, chargers in _CHARGERS.items():
        pairs = ((made_up(50, **bill), made_up(50, **bill | chargers)) for bill in _BILLS.values())
        row([name, *(_cell(*pair) for pair in pairs)])
