"""What calming gains over the raw solution, and what a minimum power costs."""

import statistics
from dataclasses import replace
from functools import partial

from benchmarks.measuring import header, row
from benchmarks.solvers import made_up, reference
from fleetopt.planning import solve
from tests.support import CASES

_PROBLEMS = {
    "3, hourly": partial(made_up, 3, 60),
    "50, hourly": partial(made_up, 50, 60),
    "50, instantaneous peak": partial(made_up, 50, 60, meter_minutes=0),
    "50, binding cap": partial(made_up, 50, 60, grid_kw=40),
    "500, 15 min": partial(made_up, 500, 15),
} | {
    name: partial(reference, name)
    for name in ("fifty_june", "school_buses_may", "ten_quarter_prices_hour_meter")
    if CASES
}


def run() -> None:
    header(
        "Vehicles and slots",
        "Starts",
        "Per stop",
        "Rows",
        "Seconds",
        "At 4.1 kW: per stop",
        "Extra cost",
        "Seconds",
    )
    for name, posed in _PROBLEMS.items():
        (problem, settings), plans, seconds = posed(), [], []
        for calm in (False, True):
            repeats = [
                solve(replace(problem), settings.changed(calm=calm), advise=False) for _ in range(5)
            ]
            plans.append(repeats[0])
            seconds.append(statistics.median(result.solve_seconds for result in repeats))
        (raw, calmed), kept = plans, solve(*posed(min_charger_kw=4.1), advise=False)
        row(
            [
                name,
                f"{raw.starts:,} to {calmed.starts:,}",
                f"{raw.starts_per_stop:.2f} to {calmed.starts_per_stop:.2f}",
                f"{len(raw.schedule):,} to {len(calmed.schedule):,}",
                f"{seconds[0]:.3f} to {seconds[1]:.3f}",
                f"{kept.starts_per_stop:.2f}",
                "falls short"
                if kept.min_charger_cost is None
                else f"{kept.min_charger_cost / raw.total_cost:.3%}",
                f"{kept.solve_seconds:.2f}",
            ]
        )
