"""What the grid connection means for a plan: the smallest one that works, and the worth of a larger one."""

import math
from dataclasses import replace

import numpy as np

from fleetopt.methods.draft import Draft, Progress
from fleetopt.methods.flow.solver import bottlenecks
from fleetopt.methods.running import checked
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.settings import Settings
from fleetopt.model.shortfall import unavoidable_kwh
from fleetopt.model.steps import Steps
from fleetopt.model.tariff import PeakCharge, Tariff
from fleetopt.model.wording import rounded_up


def with_grid_advice(result: Result, draft: Draft, settings: Settings, progress: Progress) -> Result:
    problem = result.problem
    if is_avoidable(result):
        finding = _as_step(progress, "Finding the grid connection that would be enough")
        needed_kw = smallest_grid_kw(problem, settings, finding, problem.grid_kw if draft.slots else -np.inf)
        if draft.slots:
            return replace(result, needed_grid_kw=needed_kw, bottlenecks=bottlenecks(draft.slots))
        return replace(result, needed_grid_kw=needed_kw if needed_kw > problem.grid_kw else None)
    if not result.proven_optimal:
        return result
    if not draft.cap_binds:
        return replace(result, grid_worth_per_kw=0.0)
    # The duals give the worth of the first watt, which can be far from that of the whole kW.
    pricing = _as_step(progress, "Pricing one more kW of grid connection")
    larger, _ = checked(replace(problem, grid_kw=problem.grid_kw + 1), settings, pricing)
    worth = max(0.0, result.total_cost - larger.total_cost) if larger.proven_optimal else None
    return replace(result, grid_worth_per_kw=worth)


def _as_step(progress: Progress, activity: str) -> Progress:
    """Report a further solve as the last step of the first."""
    return lambda _, share: progress(activity, 0.9 + share / 10)


def smallest_grid_kw(problem: Problem, settings: Settings, progress: Progress, too_small_kw: float = -np.inf) -> float:
    """The smallest connection, rounded up to 0.1 kW, that carries the site and adds nothing to the shortfall.

    With a minimum charger power it is searched for from there, by planning, and is one that was seen to work.
    """
    flattest = _flattest(problem, progress)
    least_kw = rounded_up(flattest.peak_kw)
    if not (problem.fleet.min_charger_kw.any() and flattest.energy_kwh):
        return least_kw
    least_kw = max(least_kw, rounded_up(problem.fleet.min_charger_kw.min() + problem.base_kw.values.min()))
    # The repair can fail at one size and work at a smaller one. Every caller starts alike, so that they agree.
    found_kw = _searched_kw(problem, settings, progress, round(least_kw * 10) - 1)
    if found_kw > too_small_kw:
        return found_kw
    return _searched_kw(problem, settings, progress, math.floor(round(too_small_kw * 10, 6)))


def _flattest(problem: Problem, progress: Progress) -> Result:
    """The plan with the lowest instant, for chargers with no minimum power."""
    only_the_peak = replace(
        problem,
        fleet=replace(problem.fleet, min_charger_kw=np.zeros(len(problem.fleet))),
        grid_kw=np.inf,
        price_per_kwh=Steps.constant(0, problem.period),
        tariff=Tariff(peak_charges=(PeakCharge(price_per_kw=1, term="plan", meter_minutes=0),)),
    )
    return checked(only_the_peak, Settings(calm=False), progress)[0]


def _searched_kw(problem: Problem, settings: Settings, progress: Progress, low: int) -> float:
    """A connection above `low` tenths of a kW that works, where a tenth less does not."""

    def works(tenths: int) -> bool:
        result, _ = checked(replace(problem, grid_kw=tenths / 10), settings.changed(method="lp"), progress)
        return not is_avoidable(result)

    high, never_full = low + 1, 10 * (problem.base_kw.values.max() + problem.fleet.charger_kw.sum())
    while high < never_full and not works(high):
        low, high = high, high + 3 * (high - low)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if works(middle) else (middle, high)
    return high / 10


def is_avoidable(result: Result) -> bool:
    """Whether there is more shortfall than the batteries and chargers cause alone."""
    return bool((result.replay.shortfall_kwh > unavoidable_kwh(result.problem) + ENERGY_TOLERANCE_KWH).any())
