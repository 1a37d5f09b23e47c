"""The optimum for shared time, moved into whole-second turns without solving the LP again.

Turns take no more than a second here and there from any vehicle. So each slot may give what it gave
before, and a share of what the peaks leave free, and a single flow makes up those seconds.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.methods import abilities
from fleetopt.methods.allocation import Allocation
from fleetopt.methods.arcs import Arcs
from fleetopt.methods.draft import Draft
from fleetopt.methods.flow import solver as flow
from fleetopt.methods.layout import lay_out
from fleetopt.methods.needs import Needs
from fleetopt.methods.priced import Priced
from fleetopt.methods.slots import Slots
from fleetopt.methods.spare import SparePower, peak_levels, spare_power
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule


def refitted(shared: Problem, optimum: Draft, turns: Problem) -> Schedule | None:
    """A schedule for the turns that is as good as the optimum for shared time, or None."""
    turns = turns.without_minimum_power()
    if optimum.solver != "flow" or optimum.slots is None or abilities.ROUTING.lacks(turns):
        return None
    shared = replace(shared.without_minimum_power(), cabinets=None)
    priced = Priced.of(shared, optimum.schedule)
    slots = Slots(turns, optimum.slots.edges_s)
    slots = slots.cut(slots.events_in(slots.is_sunny))
    fleet_kw = priced.replay.fleet_kw
    levels = peak_levels(turns, fleet_kw, turns.priced_meters)
    free = spare_power(turns, fleet_kw, levels, slots.edges_s)
    most_kwh = fleet_kw.totals(slots.edges_s) + _shares_kwh(free)
    most_kwh = np.minimum(most_kwh, free.limit_kw * slots.hours)

    joined = _JoinedTurns(shared, slots.edges_s, slots)
    allocation = flow.within(joined, Needs.of(shared), most_kwh)
    schedule, _ = lay_out(slots, joined.in_turns(allocation), free.limit_kw)
    fitted = Priced.of(turns, schedule)
    keeps_the_rules = not (fitted.replay.faults or fitted.replay.over_cap_s)
    return schedule if keeps_the_rules and fitted.is_as_good_as(priced) else None


def _shares_kwh(free: SparePower) -> Floats:
    """Per slot, an even share of what may be added in each of its meter intervals."""
    slots_sharing = np.bincount(free.budget_of.ravel())
    shares_kwh = np.maximum(free.budget_kwh[free.budget_of], 0) / slots_sharing[free.budget_of]
    return np.asarray(shares_kwh.min(axis=0))


@dataclass(frozen=True, eq=False)
class _JoinedTurns(Slots):
    """Slots in which a whole stop can draw what its turns can.

    A flow through each turn would have far longer paths, and take several times as long.
    """

    turns: Slots

    @cached_property
    def _stop(self) -> Ints:
        """For each of the turns' arcs, its whole stop."""
        parts = self.turns.problem.stops
        return self.problem.stops.at(parts.vehicle, parts.start_s)[self.turns.arcs.stop]

    @cached_property
    def _slot(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.turns.arcs.first))

    @cached_property
    def _arc(self) -> Ints:
        """For each of the turns' arcs, the one here that it is a part of."""
        by_departure = np.argsort(self.problem.stops.end_s, kind="stable")
        place = np.argsort(by_departure)[self._stop]
        return np.unique(self._slot * len(by_departure) + place, return_inverse=True)[1]

    @cached_property
    def arcs(self) -> Arcs:
        parted = self.turns.arcs
        most_kwh = np.bincount(self._arc, parted.most_kwh).astype(float)
        a_part = np.zeros(len(most_kwh), dtype=np.int64)
        a_part[self._arc] = np.arange(len(parted))
        first = np.searchsorted(self._slot[a_part], np.arange(len(self) + 1))
        return Arcs(first, self._stop[a_part].astype(np.int32), most_kwh, parted.slot_most_kwh)

    def in_turns(self, allocation: Allocation) -> Allocation:
        """The allocation with each draw spread evenly over its turns."""
        share = np.zeros(len(self.arcs))
        share[allocation.arc] = allocation.energy_kwh / self.arcs.most_kwh[allocation.arc]
        energy_kwh = share[self._arc] * self.turns.arcs.most_kwh
        used = np.flatnonzero(energy_kwh)
        return replace(allocation, arc=used, energy_kwh=energy_kwh[used])
