"""What calming gains over the raw solution, and what a minimum power costs."""

import statistics
from dataclasses import replace
from functools import partial

from benchmarks.measuring import header, row
from benchmarks.solvers import made_up, reference
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.planning import solve
from fleetopt.settings.settings import Settings
from tests.support import CASES

_REPEATS = 5
_MIN_CHARGER_KW = 4.1  # Six amperes on three phases, the least that an AC charger gives.
_PROBLEMS = {
    "3, hourly": partial(made_up, 3, 60),
    "50, hourly": partial(made_up, 50, 60),
    "50, instantaneous peak": partial(made_up, 50, 60, meter_minutes=0),
    "50, binding cap": partial(made_up, 50, 60, grid_kw=40),
    "500, 15 min": partial(made_up, 500, 15),
}
if CASES:
    for _name in ("fifty_june", "school_buses_may", "ten_quarter_prices_hour_meter"):
        _PROBLEMS[_name] = partial(reference, _name)


def _timed(problem: Problem, settings: Settings) -> tuple[Result, float]:
    """The plan, and the median of the seconds that it takes."""
    # A copy each time, so that nothing which the last repeat worked out is kept.
    repeats = [solve(replace(problem), settings, advise=False) for _ in range(_REPEATS)]
    return repeats[0], statistics.median(result.solve_seconds for result in repeats)


def run() -> None:
    header(
        "Vehicles and slots",
        "Starts",
        "Per stop",
        "Rows",
        "Seconds",
        f"At {_MIN_CHARGER_KW} kW: per stop",
        "Extra cost",
        "Seconds",
    )
    for name, build in _PROBLEMS.items():
        problem, settings = build()
        raw, raw_s = _timed(problem, settings.changed(calm=False))
        calmed, calmed_s = _timed(problem, settings.changed(calm=True))
        with_minimum = solve(*build(min_charger_kw=_MIN_CHARGER_KW), advise=False)
        extra_cost = "falls short"
        if with_minimum.min_charger_cost is not None:
            extra_cost = f"{with_minimum.min_charger_cost / raw.total_cost:.3%}"
        row(
            [
                name,
                f"{raw.starts:,} to {calmed.starts:,}",
                f"{raw.starts_per_stop:.2f} to {calmed.starts_per_stop:.2f}",
                f"{len(raw.schedule):,} to {len(calmed.schedule):,}",
                f"{raw_s:.3f} to {calmed_s:.3f}",
                f"{with_minimum.starts_per_stop:.2f}",
                extra_cost,
                f"{with_minimum.solve_seconds:.2f}",
            ]
        )
