"""The flow solver, SeqDP and HiGHS on the same problems: from the problem to the checked plan."""

import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from typing import Any

from benchmarks.measuring import NO_FIGURE, header, isolated, peak_mb, row
from fleetopt import api, planning
from fleetopt.common.errors import InputError
from fleetopt.common.progress import quietly
from fleetopt.methods.lp import highs
from fleetopt.model.billing.tariff import Tariff
from fleetopt.model.depot import Depot
from fleetopt.model.problem import Problem
from fleetopt.paper import synthetic
from fleetopt.posing.problem import build_problem
from fleetopt.settings.settings import Settings
from tests.support import CASES, case

Posed = tuple[Problem, Settings]
HIGHS_ALGORITHMS = ("simplex", "ipm")
# The settings for each way of solving.
_CHOICES: dict[str, dict[str, Any]] = {
    "flow": {"solver": "flow"},
    "seqdp": {"method": "seqdp"},
    **{algorithm: {"solver": "highs"} for algorithm in HIGHS_ALGORITHMS},
}
# A plan is repeated so often, or until the repeats have taken so long.
_REPEATS = 7
_ENOUGH_S = 5
# HiGHS's long runs even out the machine's busy moments. The flow solver needs repeats for that.
_ENOUGH_FOR_FLOW_S = 30


@dataclass(frozen=True)
class Timing:
    """One plan. `total_mb` is the most that its process held, and `added_mb` the plan's part."""

    seconds: float
    added_mb: float
    total_mb: float
    cost: float


def made_up(
    vehicles: int,
    minutes: int,
    own_times: bool = True,
    days: int = 30,
    tariff: Tariff | None = None,
    **values: Any,
) -> Posed:
    """A synthetic fleet in June 2025, or from New Year for any other number of days than 30.

    Args:
        minutes: The length of the price intervals, and of the meter's unless there is a `tariff`.
        own_times: Whether each vehicle has trip times of its own.
        values: Settings, by name.
    """
    first = date(2025, 6 if days == 30 else 1, 1)
    log = synthetic.large_fleet(vehicles, first, days, 1, own_times)
    prices = synthetic.spot_prices(first, days + 2, 1, minutes)
    usual = {
        "battery_kwh": synthetic.BATTERY_KWH,
        "from_day": first,
        "to_day": first + timedelta(days - 1),
    }
    if tariff is None:
        usual |= {"peak_price": 4, "meter_minutes": minutes}
    settings = Settings.of(usual | values)
    return build_problem(
        Depot(log, synthetic.TIMEZONE, prices=prices, tariff=tariff), settings
    ), settings


def reference(name: str, **values: Any) -> Posed:
    """A reference case, with the settings in `values` changed."""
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


def _timings(pose: Callable[[], Posed], how: str) -> Iterator[Timing | None]:
    if how in HIGHS_ALGORITHMS:
        highs.solve = partial(highs.solve, algorithm=how)
    for highest_days in (1, 2):
        warm_up, settings = made_up(2, 60, grid_kw=3, peak_count=highest_days)
        planning.solve(warm_up, settings.changed(**_CHOICES[how]))
    problem, settings = pose()
    before_mb = peak_mb()
    spent_s = 0.0
    yield None
    for _ in range(_REPEATS):
        try:
            chosen = settings.changed(**_CHOICES[how])
            # A copy, so that nothing which the last repeat worked out is kept.
            result = planning.solve(replace(problem), chosen, advise=False)
        except InputError:  # Beyond this solver's reach, or its size limit.
            return
        yield Timing(result.solve_seconds, peak_mb() - before_mb, peak_mb(), result.total_cost)
        spent_s += result.solve_seconds
        if spent_s > (_ENOUGH_FOR_FLOW_S if how == "flow" else _ENOUGH_S):
            return


def measure(pose: Callable[[], Posed], how: str, limit_s: float) -> Timing | None:
    """The median time of the repeats, with the first one's memory."""
    found: list[Timing] = isolated(_timings, pose, how, limit_s=limit_s)
    if not found:
        return None
    return replace(found[0], seconds=statistics.median(timing.seconds for timing in found))


def fastest_highs(pose: Callable[[], Posed], limit_s: float) -> Timing | None:
    """The best of HiGHS's algorithms. One that is a second behind the best so far is stopped."""
    best: Timing | None = None
    for algorithm in HIGHS_ALGORITHMS:
        timing = measure(pose, algorithm, min(limit_s, best.seconds + 1) if best else limit_s)
        if timing and (best is None or timing.seconds < best.seconds):
            best = timing
    return best


def _cells(
    flow: Timing | None, general: Timing | None, seqdp: Timing | None, limit_s: float
) -> list[str]:
    too_slow = f"> {limit_s:g}"
    ratio = NO_FIGURE
    if flow and general:
        ratio = f"{general.seconds / flow.seconds:.0f}"
    elif flow:
        ratio = f"> {limit_s / flow.seconds:.0f}"
    exact = flow or general
    memory = [
        f"{timing.total_mb:.0f} (+{timing.added_mb:z.0f})" if timing else NO_FIGURE
        for timing in (flow, general, seqdp)
    ]
    return [
        f"{flow.seconds:.3f}" if flow else NO_FIGURE,
        f"{general.seconds:.2f}" if general else too_slow,
        ratio,
        f"{abs(flow.cost / general.cost - 1):.0e}" if flow and general else NO_FIGURE,
        f"{seqdp.seconds:.3f}" if seqdp else too_slow,
        f"{seqdp.cost / exact.cost - 1:.1%}" if seqdp and exact else NO_FIGURE,
        *memory,
    ]


def run(limit_s: float, only: str) -> None:
    """Print the table for the problems whose name contains `only`."""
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
    for name, pose in PROBLEMS.items():
        if only not in name:
            continue
        flows[name] = measure(pose, "flow", limit_s)
        seqdp = measure(pose, "seqdp", limit_s)
        general = fastest_highs(pose, limit_s)
        row([name, *_cells(flows[name], general, seqdp, limit_s)])
    print()
    for slots in ("hourly", "15 min"):
        small = flows.get(f"50, {slots}")
        large = flows.get(f"500, {slots}")
        if small and large:
            print(
                f"Flow, 50 to 500 vehicles, {slots}: time x {large.seconds / small.seconds:.1f}, "
                f"process memory x {large.total_mb / small.total_mb:.1f}, "
                f"added memory x {large.added_mb / max(small.added_mb, 1):.1f}"
            )
