"""The flow solver, SeqDP and HiGHS on the same problems: from the problem to the checked plan."""

import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from typing import Any

from benchmarks.measuring import header, isolated, peak_mb, row
from fleetopt import api, planning
from fleetopt.common.errors import InputError
from fleetopt.common.progress import quietly
from fleetopt.methods.lp import highs
from fleetopt.model.depot import Depot
from fleetopt.model.problem import Problem
from fleetopt.paper import synthetic
from fleetopt.posing.problem import build_problem
from fleetopt.settings.settings import Settings
from tests.support import CASES, case

Posed = tuple[Problem, Settings]
_HIGHS_ALGORITHMS = ("simplex", "ipm")


@dataclass(frozen=True)
class Timing:
    seconds: float
    added_mb: float
    total_mb: float
    cost: float


def made_up(
    vehicles: int, minutes: int, own_times: bool = True, days: int = 30, **values: Any
) -> Posed:
    first = date(2025, 6 if days == 30 else 1, 1)
    log, prices = (
        synthetic.large_fleet(vehicles, first, days, 1, own_times),
        synthetic.spot_prices(first, days + 2, 1, minutes),
    )
    period = {"from_day": first, "to_day": first + timedelta(days - 1)}
    settings = Settings.of(
        {"battery_kwh": synthetic.BATTERY_KWH, "peak_price": 4, "meter_minutes": minutes}
        | period
        | values
    )
    return build_problem(Depot(log, synthetic.TIMEZONE, prices=prices), settings), settings


def reference(name: str, **values: Any) -> Posed:
    arguments = case(name) | values
    depot, settings = api.load(arguments.pop("trips"), quietly, arguments)
    return build_problem(depot, settings), settings


PROBLEMS: dict[str, Callable[[], Posed]] = {
    "3, hourly": partial(made_up, 3, 60),
    "50, hourly, shared times": partial(made_up, 50, 60, own_times=False),
    "50, hourly": partial(made_up, 50, 60),
    "50, 15 min": partial(made_up, 50, 15),
    "50, hourly, five highest days": partial(made_up, 50, 60, peak_count=5),
    "200, 15 min, shared times": partial(made_up, 200, 15, own_times=False),
    "200, 15 min": partial(made_up, 200, 15),
    "200, hourly, binding cap": partial(made_up, 200, 60, grid_kw=130),
    "500, hourly": partial(made_up, 500, 60),
    "500, 15 min": partial(made_up, 500, 15),
    "5,000, hourly": partial(made_up, 5000, 60),
    "3, hourly, a year": partial(made_up, 3, 60, days=365),
    "50, hourly, a year": partial(made_up, 50, 60, days=365),
}
if CASES:
    PROBLEMS |= {
        name: partial(reference, name) for name in ("fifty_own_times_15min", "school_buses_may")
    }
    PROBLEMS["fifty_june, SeqDP on 16 levels"] = partial(
        reference, "fifty_june", peak_levels="65:80"
    )


def timings(name: str, how: str) -> Iterator[Timing | None]:
    if how in _HIGHS_ALGORITHMS:
        highs.solve = partial(highs.solve, algorithm=how)
    chosen = (
        {"method": "seqdp"} if how == "seqdp" else {"solver": "flow" if how == "flow" else "highs"}
    )
    small, settings = made_up(2, 60, grid_kw=3)
    planning.solve(small, settings.changed(**chosen))
    problem, settings = PROBLEMS[name]()
    before_mb, spent_s = peak_mb(), 0.0
    yield None
    for _ in range(7):
        try:
            # A copy, so that nothing which the last repeat worked out is kept.
            result = planning.solve(replace(problem), settings.changed(**chosen), advise=False)
        except InputError:  # Beyond this solver's reach, or its size limit.
            return
        yield Timing(result.solve_seconds, peak_mb() - before_mb, peak_mb(), result.total_cost)
        if (spent_s := spent_s + result.solve_seconds) > 5:
            return


def measure(name: str, how: str, limit_s: float) -> Timing | None:
    """The median time of the repeats, with the first one's memory."""
    found: list[Timing] = isolated(timings, name, how, limit_s=limit_s)
    return (
        replace(found[0], seconds=statistics.median(timing.seconds for timing in found))
        if found
        else None
    )


def run(limit_s: float, only: str) -> None:
    header(
        "Vehicles and slots",
        "Flow s",
        "HiGHS s",
        "HiGHS / flow",
        "Cost gap",
        "SeqDP s",
        "SeqDP gap",
        "Flow MB",
        "HiGHS MB",
        "SeqDP MB",
    )
    flows = {}
    for name in (name for name in PROBLEMS if only in name):
        flow, seqdp, general = measure(name, "flow", limit_s), measure(name, "seqdp", limit_s), None
        for algorithm in _HIGHS_ALGORITHMS:
            timing = measure(
                name, algorithm, min(limit_s, general.seconds + 1) if general else limit_s
            )
            general = min(
                filter(None, (general, timing)), key=lambda timing: timing.seconds, default=None
            )
        exact, flows[name] = flow or general, flow
        row(
            [
                name,
                f"{flow.seconds:.3f}" if flow else "–",
                f"{general.seconds:.2f}" if general else f"> {limit_s:g}",
                ("" if general else "> ")
                + f"{(general.seconds if general else limit_s) / flow.seconds:.0f}"
                if flow
                else "–",
                f"{abs(flow.cost / general.cost - 1):.0e}" if flow and general else "–",
                f"{seqdp.seconds:.3f}" if seqdp else f"> {limit_s:g}",
                f"{seqdp.cost / exact.cost - 1:.1%}" if seqdp and exact else "–",
                *(
                    f"{timing.total_mb:.0f} (+{timing.added_mb:z.0f})" if timing else "–"
                    for timing in (flow, general, seqdp)
                ),
            ]
        )
    print()
    for slots in ("hourly", "15 min"):
        if (small := flows.get(f"50, {slots}")) and (large := flows.get(f"500, {slots}")):
            print(
                f"Flow, 50 to 500 vehicles, {slots}: time x {large.seconds / small.seconds:.1f}, process memory "
                f"x {large.total_mb / small.total_mb:.1f}, added memory x {large.added_mb / max(small.added_mb, 1):.1f}"
            )
