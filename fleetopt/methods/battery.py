"""The site battery's part of the optimum: one direction in a slot, and its power at each instant.

Left to itself, the LP would burn energy at a negative price by charging and giving at once, and
would let the battery serve the fleet while solar power is sold. Where it does either, those slots
get a whole number each for the direction. If they are too many, each is fixed as it mostly was.
"""

from dataclasses import replace

import numpy as np

from fleetopt.common import limits
from fleetopt.common.arrays import Bools, Floats, merged
from fleetopt.common.clock import HOUR_S
from fleetopt.methods.allocation import Allocation
from fleetopt.methods.slots import Slots
from fleetopt.model.problem import Problem
from fleetopt.model.steps import Steps

# The values of `Storage.ways`.
FREE, EITHER_WAY, ONLY_CHARGE, ONLY_GIVE = range(4)
# Less than these is a solver's rounding.
_NOTHING_KWH = 1e-7
_UNPLACED_KWH = 2e-7


def kept_one_way(slots: Slots, allocation: Allocation) -> Problem | None:
    """The problem to solve next, if the battery does in some slot what it cannot."""
    problem = slots.problem
    storage = problem.storage
    if storage is None or allocation.battery_kwh is None:
        return None
    charged_kwh, given_kwh = allocation.battery_kwh
    site_kwh = allocation.slot_kwh(slots) + slots.base_kw * slots.hours
    is_wrong = (given_kwh > _NOTHING_KWH) & (
        np.maximum(charged_kwh, given_kwh - site_kwh) > _NOTHING_KWH
    )
    way = storage.ways.at(slots.start_s) if storage.ways else np.zeros(len(slots))
    if not (is_wrong & (way == FREE)).any():
        return None
    is_tempted = is_wrong | (slots.import_per_kwh < 0) | (slots.base_kw < 0)
    is_marked = is_wrong | (way != FREE)
    if is_tempted.sum() <= limits.BATTERY_DIRECTIONS:
        is_marked |= is_tempted
    if is_marked.sum() <= limits.BATTERY_DIRECTIONS and not has_fixed_ways(problem):
        way = np.where(is_marked, EITHER_WAY, FREE)
    else:
        kept_kwh = charged_kwh * storage.efficiency - given_kwh / storage.efficiency
        gives = (kept_kwh < -_NOTHING_KWH) & (site_kwh > _NOTHING_KWH)
        way = np.where(is_marked | is_tempted, np.where(gives, ONLY_GIVE, ONLY_CHARGE), FREE)
    return replace(problem, storage=replace(storage, ways=Steps(slots.edges_s, way + 0.0)))


def reopened(slots: Slots) -> Slots:
    """Slots that were cut finer, with the direction left open where giving may now be impossible.

    To give while the sun shines, the fleet must use all solar power, in each part of the slot.
    """
    problem = slots.problem
    storage = problem.storage
    if storage is None or storage.ways is None:
        return slots
    way = storage.ways.at(slots.start_s)
    way[(way == ONLY_GIVE) & (slots.base_kw < 0)] = FREE
    opened = replace(storage, ways=Steps(slots.edges_s, way))
    return Slots(replace(problem, storage=opened), slots.edges_s)


def has_fixed_ways(problem: Problem) -> bool:
    """Whether the LP has been kept from some plans, so that its bound holds only for the rest."""
    ways = problem.storage and problem.storage.ways
    return bool(ways and (ways.values > EITHER_WAY).any())


def mean_kw(slots: Slots, allocation: Allocation) -> Floats:
    """Per slot, the battery's mean power."""
    if allocation.battery_kwh is None:
        return np.zeros(len(slots))
    charged_kwh, given_kwh = allocation.battery_kwh
    return (charged_kwh - given_kwh) / slots.hours


def following(slots: Slots, slot_kw: Floats, fleet_kw: Steps) -> tuple[Steps, Bools]:
    """The battery's power, as even in each slot as it can be without passing what the site draws.

    Returns that power, and the slots whose energy it could not all give.
    """
    storage = slots.problem.storage
    assert storage
    edges_s = merged(slots.edges_s, fleet_kw.edges_s)
    slot = np.searchsorted(slots.edges_s, edges_s[:-1], side="right") - 1
    hours = np.diff(edges_s) / HOUR_S
    # A battery that is being sized has the power that the LP chose.
    power_kw = np.abs(slot_kw).max() if storage.prices else storage.power_kw
    most_kw = np.clip(fleet_kw.at(edges_s[:-1]) + slots.base_kw[slot], 0, power_kw)
    wanted_kwh = np.maximum(-slot_kw, 0) * slots.hours
    level_kw = np.maximum(-slot_kw, 0)
    while True:
        given_kw = np.minimum(level_kw[slot], most_kw)
        left_kwh = wanted_kwh - np.bincount(slot, given_kw * hours)
        open_hours = np.bincount(slot, hours * (most_kw > level_kw[slot]))
        can_rise = (left_kwh > _UNPLACED_KWH / 100) & (open_hours > 0)
        if not can_rise.any():
            break
        level_kw[can_rise] += left_kwh[can_rise] / open_hours[can_rise]
    return Steps(edges_s, np.maximum(slot_kw[slot], 0) - given_kw), left_kwh > _UNPLACED_KWH
