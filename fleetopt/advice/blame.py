"""What is to blame for the shortfall that batteries and chargers alone would not cause.

The depot's limits are put in place one after the other, and each is blamed for what it is proven to
add: the cabinets, the grid connection, the lower cap, and too few chargers. The rest is the
method's, so a miss of a search is never called a lack of anything.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from fleetopt.advice.causes import Part, down_to_a_tenth
from fleetopt.advice.connection import is_searched, least_shortfall_kwh
from fleetopt.advice.sharing import fewest_chargers, lacking_kwh, smallest_cabinet_kw
from fleetopt.common.arrays import Floats
from fleetopt.common.progress import Progress
from fleetopt.common.wording import count
from fleetopt.methods.plugs.planning import on_trips
from fleetopt.methods.running import BASELINES
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.shortfall import SAME_SHORTFALL_KWH, Cause, avoidable_kwh
from fleetopt.model.steps import Steps
from fleetopt.settings.settings import Settings

# The lower cap that would do is found to within this share of its range.
_HALVINGS = 12


def _is_exact(problem: Problem, settings: Settings) -> bool:
    """Whether the method is sure to find the least shortfall."""
    has_minimum = problem.fleet.min_charger_kw.any()
    return settings.method == "lp" and not (is_searched(problem) or has_minimum)


def blame(
    result: Result, progress: Progress | None, grid_cure: str, method_cure: str
) -> list[Part]:
    """The avoidable shortfall by cause.

    Args:
        progress: None where no further plans may be made. The causes are then less sure.
    """
    problem = result.problem
    left_kwh = avoidable_kwh(problem, result.replay.shortfall_kwh, rounded=False)
    if not left_kwh.any():
        return []
    parts = []

    def take(cause: Cause, kwh: float, among: Floats, cure: Callable[[], str]) -> None:
        """Blame so much of what is left, at the stops in proportion to `among`."""
        nonlocal left_kwh
        share = _share(kwh, float(among.sum()))
        if share:
            once = cache(cure)
            parts.append(Part(cause, share * among, lambda _: once()))
            left_kwh = left_kwh - share * among

    if result.method not in BASELINES:
        cures: dict[Cause, Callable[[], str]] = {
            "cabinet": lambda: _cabinet_cure(problem, progress),
            "grid_cap": lambda: grid_cure,
            "grid_limit": lambda: _limit_cure(problem, progress),
        }
        for cause, kwh in _forced_kwh(result, float(left_kwh.sum()), progress).items():
            among = left_kwh
            if cause == "cabinet" and problem.cabinets:
                among = left_kwh * (problem.cabinets.of_vehicle[problem.stops.vehicle] >= 0)
            take(cause, kwh, among, cures[cause])
    if pool := problem.pool:
        at_end_kwh = left_kwh - on_trips(problem, left_kwh)
        take("end_target", float(at_end_kwh.sum()), at_end_kwh, lambda: _end_cure(result))
        if progress and result.method not in BASELINES and left_kwh.sum() > ENERGY_TOLERANCE_KWH:
            proven_kwh = lacking_kwh(problem, pool, progress)
            cure = _chargers_cure(problem, progress)
            take("chargers", proven_kwh, left_kwh, lambda: cure)
            method_cure = f"The search found no plan with {count(pool.chargers, 'charger')}. {cure}"
            if proven_kwh:
                method_cure = cure
    return [*parts, Part("method", left_kwh, lambda _: method_cure)]


def _forced_kwh(result: Result, total_kwh: float, progress: Progress | None) -> dict[Cause, float]:
    """What each limit adds to the least shortfall."""
    problem = result.problem
    site = problem.site
    stages: dict[Cause, Problem] = {}
    if problem.cabinets:
        stages["cabinet"] = problem.without_caps()
    if np.isfinite(site.grid_kw):
        stages["grid_cap"] = replace(problem, site=replace(site, lower_cap_kw=None))
    if site.lower_cap_kw:
        stages["grid_limit"] = problem
    forced: dict[Cause, float] = {}
    for cause, stage in stages.items():
        least_kwh = 0.0
        if len(forced) + 1 == len(stages) and _is_exact(problem, result.settings):
            least_kwh = total_kwh
        elif progress:
            least_kwh = least_shortfall_kwh(stage, progress)
        forced[cause] = max(least_kwh - sum(forced.values()), 0)
    return forced


def _share(part_kwh: float, whole_kwh: float) -> float:
    """The part's share of the whole, which is all or none where they differ by rounding alone."""
    if min(part_kwh, whole_kwh) <= ENERGY_TOLERANCE_KWH / 10:
        return 0.0
    if np.isclose(part_kwh, whole_kwh, atol=SAME_SHORTFALL_KWH):
        return 1.0
    return min(part_kwh / whole_kwh, 1.0) if part_kwh > ENERGY_TOLERANCE_KWH else 0.0


def _cabinet_cure(problem: Problem, progress: Progress | None) -> str:
    fewer = "put fewer vehicles on each cabinet"
    if progress is None:
        return f"Raise `cabinet_kw`, or {fewer}."
    if power_kw := smallest_cabinet_kw(problem, progress):
        return f"Raise `cabinet_kw` to {power_kw:.1f} kW, or {fewer}."
    return f"No `cabinet_kw` is enough in turns. Set `cabinet_mode` to shared, or {fewer}."


def _limit_cure(problem: Problem, progress: Progress | None) -> str:
    site = problem.site
    lower_kw = site.lower_cap_kw
    assert lower_kw
    if progress is None:
        return "Raise `grid_limits`, or shorten its hours."

    def shortfall_kwh(least_kw: float) -> float:
        raised_kw = Steps(lower_kw.edges_s, np.maximum(lower_kw.values, least_kw))
        raised = replace(problem, site=replace(site, lower_cap_kw=raised_kw))
        return least_shortfall_kwh(raised, progress)

    low_kw = float(lower_kw.values.min())
    high_kw = min(site.grid_kw, site.base_kw.values.max() + problem.fleet.charger_kw.sum())
    enough_kwh = shortfall_kwh(high_kw) + ENERGY_TOLERANCE_KWH
    for _ in range(_HALVINGS):
        middle_kw = (low_kw + high_kw) / 2
        if shortfall_kwh(middle_kw) <= enough_kwh:
            high_kw = middle_kw
        else:
            low_kw = middle_kw
    return f"Raise `grid_limits` to {math.ceil(high_kw * 10) / 10:.1f} kW, or shorten its hours."


def _chargers_cure(problem: Problem, progress: Progress) -> str:
    pool = problem.pool
    assert pool
    fewest = fewest_chargers(problem, pool, progress, above=pool.chargers)
    cure = f"Raise `chargers` to {fewest.chargers}"
    cure += ", or lengthen `swap_hours`." if pool.has_staff else ", or set `swap_hours`."
    if np.isfinite(problem.site.cap_kw.values).any():
        cure += " That number is for no grid cap."
    if pool.chargers < fewest.bound < fewest.chargers:
        cure += f" Fewer may be enough, but not fewer than {fewest.bound}."
    return cure


def _end_cure(result: Result) -> str:
    problem = result.problem
    stops = problem.stops
    assert problem.pool
    misses = stops.is_last & (result.replay.shortfall_kwh > 0)
    reached = result.replay.departure_kwh[misses] / problem.fleet.battery_kwh[stops.vehicle[misses]]
    more = "add to `tail_hours`" if problem.pool.has_staff else "set `swap_hours`"
    return (
        f"With {count(problem.pool.chargers, 'charger')}, not every vehicle is filled after its "
        f"last trip. Lower `soc_end_pct` to {down_to_a_tenth(100 * reached.min())} %, or {more}."
    )
