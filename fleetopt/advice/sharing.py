"""The fewest chargers, and the smallest cabinet, that would do with no grid cap."""

from dataclasses import dataclass, replace

import numpy as np

from fleetopt.advice.connection import TENTHS, UNSHAPED, first_enough, least_shortfall_kwh
from fleetopt.common.progress import Deadline, Progress
from fleetopt.methods.plugs.moments import Windows, can_charge
from fleetopt.methods.plugs.planning import windows_for_the_trips
from fleetopt.methods.running import checked
from fleetopt.model.chargers import NO_CABINET, Pool
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.problem import Problem
from fleetopt.model.shortfall import avoidable_kwh
from fleetopt.posing.chargers import preconditioning_kw

# A bound from a whole-number model proves a lack only if it is more than its rounding.
_PROVEN_KWH = 100 * ENERGY_TOLERANCE_KWH


@dataclass(frozen=True)
class Fewest:
    """`chargers` were seen to be enough for the trips, and fewer than `bound` cannot be."""

    chargers: int
    bound: int


def lacking_kwh(problem: Problem, pool: Pool, progress: Progress) -> float:
    """What the trips are proven to lack with these chargers."""
    from fleetopt.methods.plugs.exact import least_missing_kwh  # Slow to load.

    least_kwh = least_missing_kwh(problem, pool, Deadline(None, progress))
    return least_kwh if least_kwh > _PROVEN_KWH else 0.0


def most_at_the_depot(problem: Problem) -> int:
    """With so many chargers, no vehicle ever goes without."""
    return max(Windows.whole(problem.stops, can_charge(problem.stops)).most_at_once(), 1)


def fewest_chargers(problem: Problem, pool: Pool, progress: Progress, above: int = 0) -> Fewest:
    """The fewest chargers for the trips, with the pool's staff.

    Args:
        above: A number for which no plan was found.
    """
    problem = problem.without_margins()
    always = most_at_the_depot(problem)

    def may_do(chargers: int) -> bool:
        return not lacking_kwh(problem, replace(pool, chargers=chargers), progress)

    def does(chargers: int) -> bool:
        deadline = Deadline(None, progress)
        return windows_for_the_trips(problem, replace(pool, chargers=chargers), deadline)[1]

    bound = min(first_enough(may_do, 1, always), always)
    return Fewest(min(first_enough(does, max(bound, above + 1), always), always), bound)


def smallest_cabinet_kw(problem: Problem, progress: Progress) -> float | None:
    """The weakest cabinet that adds no shortfall and keeps the margins. None if none does."""
    problem = problem.with_margins_as_rules().unpriced().without_caps()
    cabinets = problem.cabinets
    assert cabinets

    def of_power(tenths: int) -> Problem:
        return replace(problem, cabinets=replace(cabinets, power_kw=tenths / TENTHS))

    def may_do(tenths: int) -> bool:
        return least_shortfall_kwh(of_power(tenths), progress) <= ENERGY_TOLERANCE_KWH

    def does(tenths: int) -> bool:
        result, _ = checked(of_power(tenths), UNSHAPED, progress)
        return not avoidable_kwh(problem, result.replay.shortfall_kwh).any()

    fleet = problem.fleet
    shares = cabinets.of_vehicle != NO_CABINET
    together_kw = np.bincount(cabinets.of_vehicle[shares], fleet.charger_kw[shares]).max()
    least_kw = fleet.min_charger_kw[shares].max()
    if rows := cabinets.preconditioning:
        least_kw = max(least_kw, preconditioning_kw(cabinets, rows).max())
    always = max(int(np.ceil(together_kw * TENTHS)), 1)
    if not does(always):
        return None
    bound = first_enough(may_do, max(int(np.ceil(least_kw * TENTHS)), 1), always)
    return min(first_enough(does, bound, always), always) / TENTHS
