"""A long period with a site battery: it keeps each slot's mean power, and the fleet fits in."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fleetopt.common import memory
from fleetopt.methods import battery
from fleetopt.methods.allocation import Allocation
from fleetopt.methods.slots import Slots
from fleetopt.model.check import POWER_TOLERANCE_KW, replay
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.shortfall import avoidable_kwh
from fleetopt.model.steps import Steps

# The optimum without a battery. It is told whether the grid cap binds nearly all the time.
Planner = Callable[[Problem, bool], Schedule]


def around_the_battery(
    problem: Problem, slots: Slots, allocation: Allocation, plan: Planner
) -> Schedule | None:
    """The best charging beside the allocation's battery power, which gives way where it must.

    None if that leaves a shortfall, or takes a larger connection than is on offer.
    """
    assert problem.storage
    power_kw = Steps(slots.edges_s, battery.mean_kw(slots, allocation))
    is_idle = np.abs(power_kw.values).max() <= POWER_TOLERANCE_KW
    fixed = replace(problem, storage=None) if is_idle else _beside(problem, power_kw)
    is_tight = False
    if problem.chooses_connection:
        least_kw = _least_connection_kw(fixed, plan)
        tiers = problem.tariff.peak_charges[-1].tiers
        offered_kw = tiers[0].from_kw if tiers else np.inf
        if least_kw > offered_kw + POWER_TOLERANCE_KW / 2:
            return None
        # With solar power, the connection also has to pay for itself by feeding in.
        is_tight = not is_idle and bool((problem.site.base_kw.values >= 0).all())
        if is_tight:
            mean_kw = allocation.slot_kwh(slots) / slots.hours + slots.base_kw + power_kw.values
            fixed = _on_connection(fixed, min(max(least_kw, mean_kw.max()), offered_kw))
    memory.give_back()
    charging = plan(fixed, is_tight)
    drawn_kw = charging.fleet_kw(problem.period) + problem.site.base_kw
    schedule = replace(charging, storage_kw=problem.storage.settled(power_kw, drawn_kw))
    is_short = avoidable_kwh(problem, replay(problem, schedule).shortfall_kwh).any()
    return None if is_short else schedule


def _beside(problem: Problem, power_kw: Steps) -> Problem:
    """The problem in which this power of the battery is base load."""
    site = replace(problem.site, base_kw=problem.site.base_kw + power_kw)
    # What it gives earns nothing unless the site draws it, which a price of 0 tells a solver.
    price = problem.export_per_kwh.cut(power_kw.edges_s)
    is_giving = power_kw.at(price.edges_s[:-1]) < 0
    feed_in_per_kwh = Steps(
        price.edges_s, np.where(is_giving, np.minimum(price.values, 0), price.values)
    )
    return replace(problem, site=site, storage=None, feed_in_per_kwh=feed_in_per_kwh)


def _least_connection_kw(problem: Problem, plan: Planner) -> float:
    fleet_kw = plan(problem.priced_by_the_highest_instant(), False).fleet_kw(problem.period)
    return float(problem.site.power_kw(fleet_kw).values.max())


def _on_connection(problem: Problem, grid_kw: float) -> Problem:
    """A cap in place of the connection's price, which is in every slot's row and slows the LP."""
    charges = problem.tariff.peak_charges[:-1]
    tariff = problem.tariff.model_copy(update={"peak_charges": charges})
    return replace(problem.with_grid(grid_kw), tariff=tariff)
