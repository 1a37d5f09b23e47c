"""The smallest grid connection that works, and the worth of a larger one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from fleetopt.common.notices import Notice, caution
from fleetopt.common.progress import Deadline, Progress
from fleetopt.common.wording import count, kwh_text, rounded_up
from fleetopt.methods.chargers.parts import around_preconditioning
from fleetopt.methods.optimum import optimum
from fleetopt.methods.plugs.planning import on_trips, relaxed
from fleetopt.methods.running import checked
from fleetopt.model.check import ENERGY_TOLERANCE_KWH, replay
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.shortfall import avoidable_kwh, unavoidable_kwh
from fleetopt.posing.period_edges import with_next_trips
from fleetopt.settings.settings import Settings

NEXT_TRIPS_NEED_MORE = "next_trips_need_more"
UNSHAPED = Settings(calm=False, ready_early=False)
# Sizes are searched in tenths of a kW, in steps that grow by this factor until one is enough.
TENTHS = 10
_GROWTH = 3
# Where plans come from a search, shortfalls within this share are alike. With shared chargers, each
# size takes seconds, so the sizes tried are that share apart too.
_SEARCHED_SHARE = 0.02
_FINER_WITHOUT_POOL = 10


@dataclass(frozen=True)
class Smallest:
    """The smallest connection, rounded up to 0.1 kW.

    Attributes:
        grid_kw: A size at which the optimal plan was seen to keep the margins and add no shortfall.
        bound_kw: No smaller size can. It is lower only where plans are searched for or repaired.
    """

    grid_kw: float
    bound_kw: float


def smallest_grid(
    problem: Problem, settings: Settings, progress: Progress, above_kw: float = -np.inf
) -> Smallest:
    """The smallest connection that carries the site, keeps the margins and adds no shortfall.

    Args:
        above_kw: A size at which the optimal plan is known not to.
    """
    problem = problem.with_margins_as_rules()
    flattest = _flattest(problem, progress)
    least_kw = rounded_up(flattest.peak_kw)
    has_minimum = problem.fleet.min_charger_kw.any()
    if not ((has_minimum or is_searched(problem)) and flattest.energy_kwh):
        return Smallest(least_kw, least_kw)

    forced_kwh = least_shortfall_kwh(problem.with_grid(np.inf), progress) + ENERGY_TOLERANCE_KWH
    never_full_kw = problem.site.base_kw.values.max() + problem.fleet.charger_kw.sum()

    share = _SEARCHED_SHARE if is_searched(problem) else 0
    step_share = share if problem.pool else share / _FINER_WITHOUT_POOL

    def may_work(grid_kw: float) -> bool:
        return least_shortfall_kwh(problem.with_grid(grid_kw), progress) <= forced_kwh

    @cache
    def missing_kwh(grid_kw: float) -> float:
        result, _ = checked(problem.with_grid(grid_kw), settings.changed(method="lp"), progress)
        missing = avoidable_kwh(problem, result.replay.shortfall_kwh)
        return float((on_trips(problem, missing) if problem.pool else missing).sum())

    def works(grid_kw: float) -> bool:
        if not missing_kwh(grid_kw):
            return True
        is_shared = bool(problem.pool or problem.cabinets or problem.site.lower_cap_kw)
        if not is_shared:
            return False
        return missing_kwh(grid_kw) <= missing_kwh(np.inf) * (1 + share) + ENERGY_TOLERANCE_KWH

    bound_kw = first_kw(may_work, least_kw, never_full_kw) if has_minimum else least_kw
    from_kw = bound_kw
    if is_searched(problem):
        found, _ = checked(_only_the_peak(problem), UNSHAPED, progress)
        from_kw = max(rounded_up(found.peak_kw), bound_kw)
        # A plan that leaves batteries emptier than the relaxed one may need less than that.
        bound_kw = min(bound_kw, rounded_up(found.peak_kw))
    # A repair can fail at one size and work at a smaller one. All callers start alike, to agree.
    found_kw = first_kw(works, from_kw, never_full_kw, step_share)
    if found_kw <= above_kw:
        just_above_kw = math.floor(round(above_kw * TENTHS, 6) + 1) / TENTHS
        found_kw = first_kw(works, just_above_kw, never_full_kw, step_share)
    return Smallest(found_kw, bound_kw)


def flattest_kw(problem: Problem, progress: Progress) -> float:
    """The smallest connection that keeps the margins, if the chargers were ideal. It is quick."""
    return rounded_up(_flattest(problem.with_margins_as_rules(), progress).peak_kw)


def _flattest(problem: Problem, progress: Progress) -> Result:
    return checked(relaxed(_only_the_peak(problem)), UNSHAPED, progress)[0]


def _only_the_peak(problem: Problem) -> Problem:
    return problem.priced_by_the_highest_instant().with_grid(np.inf).without_minimum_power()


def is_searched(problem: Problem) -> bool:
    """Whether the chargers call for a search, whose plan may not be the best there is."""
    takes_turns = problem.cabinets and problem.cabinets.one_at_a_time
    return bool(problem.pool or takes_turns or problem.stops.have_taper)


def first_kw(
    is_enough: Callable[[float], bool], from_kw: float, always_kw: float, share: float = 0
) -> float:
    """As `first_enough`, in tenths of a kW, or in steps of this share of `from_kw` if larger."""
    first = round(from_kw * TENTHS)
    step = max(round(share * first), 1)
    always = math.ceil((always_kw * TENTHS - first) / step)
    steps = first_enough(lambda steps: is_enough((first + step * steps) / TENTHS), 0, always)
    return (first + step * steps) / TENTHS


def first_enough(is_enough: Callable[[int], bool], first: int, always: int) -> int:
    """A number from `first` up that is enough where one less is not. From `always` up, all are."""
    high = first
    low = high - 1
    while high < always and not is_enough(high):
        step = _GROWTH * (high - low)
        low = high
        high += step
    while high - low > 1:
        middle = (low + high) // 2
        if is_enough(middle):
            high = middle
        else:
            low = middle
    return high


def least_shortfall_kwh(problem: Problem, progress: Progress) -> float:
    """The shortfall that the grid and the cabinets cause in every plan, whatever the method.

    With real chargers, or for a large depot with a minimum power, it is what can be proven.
    """
    problem = around_preconditioning(relaxed(problem.without_margins().unpriced()))
    if problem.fleet.min_charger_kw.any():
        from fleetopt.methods.turns.search import least_shortfall_in_turns_kwh  # Slow to load.

        if problem.storage:
            return least_shortfall_kwh(problem.without_minimum_power(), progress)
        if not problem.cabinets:
            exact_kwh = least_shortfall_in_turns_kwh(problem, Deadline(None, progress))
            if exact_kwh is not None:
                return exact_kwh
        usable_kw = problem.fleet.usable_kw(problem.site.headroom_kw.values)
        problem = problem.with_fleet_limit(usable_kw).without_minimum_power()
    schedule = optimum(problem, UNSHAPED, progress).schedule
    return float(avoidable_kwh(problem, replay(problem, schedule).shortfall_kwh).sum())


def covering_next_trips(
    problem: Problem, settings: Settings, progress: Progress, grid_kw: float
) -> tuple[float, tuple[Notice, ...]]:
    """A connection of `grid_kw` or more that covers the logged trips in the tail, and a notice."""
    if problem.next_trips is None:
        return grid_kw, ()
    longer = with_next_trips(problem, problem.next_trips, settings)
    needed_kw = smallest_grid(longer, settings, progress).grid_kw
    if needed_kw <= grid_kw:
        return grid_kw, ()
    what = "charging record" if problem.log.plugged_in else "departure"
    text = (
        f"{grid_kw:,.1f} kW is enough only if the vehicles can go on charging after the last day, "
        f"but the log has {count(len(problem.next_trips), what)} in that time. To make those too "
        f"takes {needed_kw:,.1f} kW."
    )
    more_kwh = _unavoidable_on_trips_kwh(longer) - _unavoidable_on_trips_kwh(problem)
    if more_kwh > ENERGY_TOLERANCE_KWH:
        text += f" Even then, the chargers or batteries leave them {kwh_text(more_kwh)} short."
    return needed_kw, (caution(NEXT_TRIPS_NEED_MORE, text),)


def _unavoidable_on_trips_kwh(problem: Problem) -> float:
    return float(on_trips(problem, unavoidable_kwh(problem)).sum())


def worth_per_kw(result: Result, settings: Settings, progress: Progress) -> float | None:
    """What one more kW of connection takes off a proven optimum. None if that cannot be proven.

    The duals give the worth of the first watt, which can be far from that of the whole kW.
    """
    problem = result.problem
    larger, _ = checked(problem.with_grid(problem.site.grid_kw + 1), settings, progress)
    return (
        max(0.0, result.bill.cost_with_wear - larger.bill.cost_with_wear)
        if larger.proven_optimal
        else None
    )
