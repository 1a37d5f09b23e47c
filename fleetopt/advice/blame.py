"""What is to blame for the shortfall that batteries and chargers alone would not cause.

The depot's limits are put in place one after the other, and each is blamed for what it is proven to
add: the cabinets, the grid connection, the lower cap, and too few chargers. The rest is the
method's, so a miss of a search is never called a lack of anything.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from fleetopt.advice.causes import Part, down_to_a_tenth
from fleetopt.advice.connection import first_kw, is_searched, least_shortfall_kwh
from fleetopt.advice.sharing import fewest_chargers, lacking_kwh, smallest_cabinet_kw
from fleetopt.common.arrays import Floats
from fleetopt.common.progress import Progress
from fleetopt.common.wording import count
from fleetopt.methods.plugs.planning import on_trips
from fleetopt.methods.running import BASELINES, checked
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.shortfall import SAME_SHORTFALL_KWH, Cause, avoidable_kwh
from fleetopt.model.steps import Steps
from fleetopt.settings.settings import Settings

# Where plans come from a search, the lower caps that are tried lie this share apart.
_SEARCHED_STEP = 0.02


def _is_exact(problem: Problem, settings: Settings) -> bool:
    """Whether the method is sure to find the least shortfall."""
    has_minimum = problem.fleet.min_charger_kw.any()
    is_guessing = settings.trips_known_days is not None
    return settings.method == "lp" and not (is_searched(problem) or has_minimum or is_guessing)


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
            "grid_limit": cache(lambda: _limit_cure(result, progress)),
        }
        for cause, kwh in _forced_kwh(result, float(left_kwh.sum()), progress).items():
            among = left_kwh
            if cause == "cabinet" and problem.cabinets:
                among = left_kwh * (problem.cabinets.of_vehicle[problem.stops.vehicle] >= 0)
            take(cause, kwh, among, cures[cause])
        if left_kwh.sum() > ENERGY_TOLERANCE_KWH and _is_held_by_the_limit(result, progress):
            method_cure = (
                f"With these chargers, the plan comes from a search. {cures['grid_limit']()}"
            )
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


def _is_held_by_the_limit(result: Result, progress: Progress | None) -> bool:
    """Whether a search lacks less without the lower cap, though that may not be proven."""
    problem = result.problem
    if not (progress and problem.site.lower_cap_kw and is_searched(problem)) or problem.pool:
        return False
    unlimited = replace(problem, site=replace(problem.site, lower_cap_kw=None))
    free, _ = checked(unlimited, result.settings, progress)
    return free.shortfall_kwh < result.shortfall_kwh - SAME_SHORTFALL_KWH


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


def _limit_cure(result: Result, progress: Progress | None) -> str:
    problem = result.problem
    site = problem.site
    lower_kw = site.lower_cap_kw
    assert lower_kw
    if progress is None:
        return "Raise `grid_limits`, or shorten its hours."

    def raised(least_kw: float) -> Problem:
        raised_kw = Steps(lower_kw.edges_s, np.maximum(lower_kw.values, least_kw))
        return replace(problem, site=replace(site, lower_cap_kw=raised_kw))

    def proven_kwh(least_kw: float) -> float:
        return least_shortfall_kwh(raised(least_kw), progress)

    def planned_kwh(least_kw: float) -> float:
        return checked(raised(least_kw), result.settings, progress)[0].shortfall_kwh

    high_kw = min(site.grid_kw, site.base_kw.values.max() + problem.fleet.charger_kw.sum())

    def enough_kw(shortfall_kwh: Callable[[float], float], from_kw: float, share: float) -> float:
        enough_kwh = shortfall_kwh(high_kw) + ENERGY_TOLERANCE_KWH
        return first_kw(lambda kw: shortfall_kwh(kw) <= enough_kwh, from_kw, high_kw, share)

    limit_kw = enough_kw(proven_kwh, float(lower_kw.values.min()), 0)
    if is_searched(problem) and not problem.pool:
        limit_kw = enough_kw(planned_kwh, limit_kw, _SEARCHED_STEP)
    return f"Raise `grid_limits` to {limit_kw:.1f} kW, or shorten its hours."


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
