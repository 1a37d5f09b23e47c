"""The optimum for shared time, moved into whole-second turns without solving the LP again.

Turns take no more than a second here and there from any vehicle. So each slot may give what it gave
before, and a share of what the peaks leave free, and a single flow makes up those seconds.
"""

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.methods import abilities
from fleetopt.methods.draft import Draft
from fleetopt.methods.flow import solver as flow
from fleetopt.methods.layout import lay_out
from fleetopt.methods.needs import Needs
from fleetopt.methods.priced import Priced
from fleetopt.methods.slots import Slots
from fleetopt.methods.spare import SparePower, peak_levels, spare_power
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule


def refitted(turns: Problem, optimum: Draft, priced: Priced) -> Schedule | None:
    """A schedule for the turns that is as good as the optimum, which `priced` bills, or None."""
    turns = turns.without_minimum_power()
    if optimum.solver != "flow" or optimum.slots is None or abilities.ROUTING.lacks(turns):
        return None
    slots = Slots(turns, optimum.slots.edges_s)
    slots = slots.cut(slots.events_in(slots.is_sunny))
    fleet_kw = priced.replay.fleet_kw
    levels = peak_levels(turns, fleet_kw, turns.priced_meters)
    free = spare_power(turns, fleet_kw, levels, slots.edges_s)
    most_kwh = fleet_kw.totals(slots.edges_s) + _shares_kwh(free)
    most_kwh = np.minimum(most_kwh, free.limit_kw * slots.hours)
    schedule, _ = lay_out(slots, flow.within(slots, Needs.of(turns), most_kwh), free.limit_kw)
    return schedule if Priced.of(turns, schedule).is_as_good_as(priced) else None


def _shares_kwh(free: SparePower) -> Floats:
    """Per slot, an even share of what may be added in each of its meter intervals."""
    slots_sharing = np.bincount(free.budget_of.ravel())
    shares_kwh = np.maximum(free.budget_kwh[free.budget_of], 0) / slots_sharing[free.budget_of]
    return np.asarray(shares_kwh.min(axis=0))
