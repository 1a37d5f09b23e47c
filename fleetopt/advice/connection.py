"""The smallest grid connection that works, and the worth of a larger one."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fleetopt.common.notices import Notice, caution
from fleetopt.common.progress import Deadline, Progress
from fleetopt.common.wording import count, kwh_text, rounded_up
from fleetopt.methods.running import checked
from fleetopt.model.billing.tariff import PeakCharge, Tariff
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.shortfall import avoidable_kwh, unavoidable_kwh
from fleetopt.model.steps import Steps
from fleetopt.posing.period_edges import with_next_trips
from fleetopt.settings.settings import Settings

NEXT_TRIPS_NEED_MORE = "next_trips_need_more"
_UNSHAPED = Settings(calm=False, ready_early=False)
# Sizes are searched in tenths of a kW, in steps that grow by this factor until one is enough.
_TENTHS = 10
_GROWTH = 3


@dataclass(frozen=True)
class Smallest:
    """The smallest connection, rounded up to 0.1 kW.

    Attributes:
        grid_kw: A size at which the optimal plan was seen to keep the margins and add no shortfall.
        bound_kw: No smaller size can. It is lower only for a large depot with a minimum power.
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
    instant = Tariff(peak_charges=(PeakCharge(price_per_kw=1, term="plan", meter_minutes=0),))
    only_the_peak = (
        replace(_unpriced(problem), tariff=instant).without_minimum_power().with_grid(np.inf)
    )
    flattest, _ = checked(only_the_peak, _UNSHAPED, progress)
    least_kw = rounded_up(flattest.peak_kw)
    if not (problem.fleet.min_charger_kw.any() and flattest.energy_kwh):
        return Smallest(least_kw, least_kw)

    def may_work(grid_kw: float) -> bool:
        return least_shortfall_kwh(problem.with_grid(grid_kw), progress) <= ENERGY_TOLERANCE_KWH

    def works(grid_kw: float) -> bool:
        result, _ = checked(problem.with_grid(grid_kw), settings.changed(method="lp"), progress)
        return not avoidable_kwh(problem, result.replay.shortfall_kwh).any()

    never_full_kw = problem.site.base_kw.values.max() + problem.fleet.charger_kw.sum()
    bound_kw = _first_kw(may_work, least_kw, never_full_kw)
    # A repair can fail at one size and work at a smaller one. All callers start alike, to agree.
    found_kw = _first_kw(works, bound_kw, never_full_kw)
    if found_kw <= above_kw:
        found_kw = _first_kw(
            works, math.floor(round(above_kw * _TENTHS, 6) + 1) / _TENTHS, never_full_kw
        )
    return Smallest(found_kw, bound_kw)


def _first_kw(is_enough: Callable[[float], bool], from_kw: float, always_kw: float) -> float:
    """A size from `from_kw` up that is enough where a tenth less is not. `always_kw` always is."""
    high = round(from_kw * _TENTHS)
    low = high - 1
    while high < always_kw * _TENTHS and not is_enough(high / _TENTHS):
        step = _GROWTH * (high - low)
        low = high
        high += step
    while high - low > 1:
        middle = (low + high) // 2
        if is_enough(middle / _TENTHS):
            high = middle
        else:
            low = middle
    return high / _TENTHS


def least_shortfall_kwh(problem: Problem, progress: Progress) -> float:
    """The shortfall that the grid connection causes in every plan, whatever the method.

    For a large depot with a minimum power, it is the part that can be proven.
    """
    problem = _unpriced(problem.without_margins())
    if problem.fleet.min_charger_kw.any():
        from fleetopt.methods.turns.search import least_shortfall_in_turns_kwh  # Slow to load.

        exact_kwh = least_shortfall_in_turns_kwh(problem, Deadline(None, progress))
        if exact_kwh is not None:
            return exact_kwh
        usable_kw = problem.fleet.usable_kw(problem.site.headroom_kw.values)
        problem = problem.with_fleet_limit(usable_kw).without_minimum_power()
    result, _ = checked(problem, _UNSHAPED, progress)
    return float(avoidable_kwh(problem, result.replay.shortfall_kwh).sum())


def _unpriced(problem: Problem) -> Problem:
    free = Steps.constant(0, problem.period)
    return replace(problem, price_per_kwh=free, away_price_per_kwh=0.0, tariff=Tariff())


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
    is_end_target = problem.stops.is_last & (not problem.log.plugged_in)
    return float(unavoidable_kwh(problem)[~is_end_target].sum())


def worth_per_kw(result: Result, settings: Settings, progress: Progress) -> float | None:
    """What one more kW of connection takes off a proven optimum. None if that cannot be proven.

    The duals give the worth of the first watt, which can be far from that of the whole kW.
    """
    problem = result.problem
    larger, _ = checked(problem.with_grid(problem.site.grid_kw + 1), settings, progress)
    return max(0.0, result.total_cost - larger.total_cost) if larger.proven_optimal else None
