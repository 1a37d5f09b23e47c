"""Time cut into slots in which nothing changes for the site, and the stops that draw in each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetopt.common import limits
from fleetopt.common.arrays import Bools, Floats, Indices, Ints, merged
from fleetopt.common.clock import HOUR_S
from fleetopt.common.compiled import kernel
from fleetopt.common.errors import InputError
from fleetopt.model.billing.meter import Meter
from fleetopt.model.problem import Problem

# The kernel's own constant, since numba would not notice a change in another file.
_HOURS_PER_S = 1 / 3600


@dataclass(frozen=True, eq=False)
class Arcs:
    """One arc per slot and stop that overlap, sorted by slot and then by departure.

    Attributes:
        first: Slot `j` has the arcs from `first[j]` up to `first[j + 1]`.
        stop: Per arc, its stop.
        most_kwh: What the vehicle can draw in the part of the slot that it is there for.
        slot_most_kwh: That, summed per slot.
    """

    first: Ints
    stop: Indices
    most_kwh: Floats
    slot_most_kwh: Floats

    def __len__(self) -> int:
        return len(self.stop)

    def slot_of(self, arc: Ints) -> Ints:
        return np.searchsorted(self.first, arc, side="right") - 1


@dataclass(frozen=True, eq=False)
class Slots:
    """Slots with one price, base load and tier class, and one interval of every priced meter."""

    problem: Problem
    edges_s: Ints

    @classmethod
    def of(cls, problem: Problem, meters: tuple[Meter, ...]) -> "Slots":
        """Slots of an hour at most, which are also cut at each interval that `meters` count."""
        edges_s = [
            problem.period.ticks_s(minutes=60),
            problem.import_per_kwh.compact().edges_s,
            problem.export_per_kwh.compact().edges_s,
            problem.site.base_kw.compact().edges_s,
            problem.energy_tiers.classes().edges_s,
        ]
        for meter in meters:
            edges_s += [meter.edges_s[:-1][meter.counted], meter.edges_s[1:][meter.counted]]
        return cls(problem, merged(*edges_s))

    def __len__(self) -> int:
        return len(self.edges_s) - 1

    def cut(self, times_s: Ints) -> "Slots":
        """Finer slots, with an edge at each of these times too."""
        return Slots(self.problem, merged(self.edges_s, times_s))

    @cached_property
    def events_s(self) -> Ints:
        """The arrivals and departures that change who can charge."""
        stops = self.problem.stops
        has_charger = stops.charger_kw > 0
        return merged(stops.start_s[has_charger], stops.end_s[has_charger])

    def events_in(self, chosen: Bools) -> Ints:
        """The events inside the slots that are `chosen`, which has a flag per slot."""
        if not chosen.any():
            return self.edges_s[:0]
        return self.events_s[chosen[np.searchsorted(self.edges_s[1:-1], self.events_s)]]

    @property
    def start_s(self) -> Ints:
        return self.edges_s[:-1]

    @cached_property
    def hours(self) -> Floats:
        return np.diff(self.edges_s) / HOUR_S

    @cached_property
    def import_per_kwh(self) -> Floats:
        return self.problem.import_per_kwh.at(self.start_s)

    @cached_property
    def export_per_kwh(self) -> Floats:
        return self.problem.export_per_kwh.at(self.start_s)

    @cached_property
    def tier_class(self) -> Ints:
        """Equal for two slots if moving grid energy between them changes no tiered energy charge.

        It is 0 where no tier counts the energy.
        """
        return self.problem.energy_tiers.classes().at(self.start_s).astype(np.int64)

    @cached_property
    def base_kw(self) -> Floats:
        return self.problem.site.base_kw.at(self.start_s)

    @cached_property
    def surplus_kw(self) -> Floats:
        return self.problem.surplus_kw.at(self.start_s)

    @cached_property
    def excess_kw(self) -> Floats:
        """Solar power beyond what the connection can feed in. It is lost unless it is used."""
        return np.maximum(-self.base_kw - self.problem.site.grid_kw, 0)

    @cached_property
    def is_sunny(self) -> Bools:
        """Where what the fleet's energy costs depends on its power at each instant."""
        return np.asarray((self.surplus_kw > 0) | (self.excess_kw > 0))

    @cached_property
    def headroom_kw(self) -> Floats:
        return self.problem.site.headroom_kw.at(self.start_s)

    @cached_property
    def spans(self) -> tuple[Ints, Ints]:
        """Per stop, its first slot and the one after its last; equal if it cannot charge."""
        stops = self.problem.stops
        first = np.searchsorted(self.edges_s, stops.start_s, side="right") - 1
        can_charge = (stops.charger_kw > 0) & (stops.end_s > stops.start_s)
        return first, np.where(can_charge, np.searchsorted(self.edges_s, stops.end_s), first)

    @property
    def arc_count(self) -> int:
        first_slot, end_slot = self.spans
        return int((end_slot - first_slot).sum())

    def require_at_most(self, limit: int, method: str) -> None:
        """Refuse a problem that is too large, before its arcs take any memory.

        `limit` is the most arcs allowed, and `method` says for what, in the words of the message.
        """
        if self.arc_count > limit:
            raise InputError(
                f"The problem has {self.arc_count:,} pairs of a stop and a time slot; "
                f"the limit for {method} is {limit:,}. "
                "Plan a shorter period with `from_day` and `to_day`.",
                setting="from_day",
            )

    @cached_property
    def arcs(self) -> Arcs:
        self.require_at_most(limits.CHARGING_CHOICES, "any method")
        stops = self.problem.stops
        first_slot, end_slot = self.spans
        arriving = np.bincount(first_slot + 1, minlength=len(self) + 2)
        leaving = np.bincount(end_slot + 1, minlength=len(self) + 2)
        arcs_in_slot_before = np.cumsum(arriving - leaving)
        first = np.cumsum(arcs_in_slot_before)[:-1]
        arcs = Arcs(
            first=first,
            stop=np.empty(first[-1], dtype=np.int32),
            most_kwh=np.empty(first[-1]),
            slot_most_kwh=np.zeros(len(self)),
        )
        by_departure = np.argsort(stops.end_s, kind="stable")
        _fill_arcs(
            self.edges_s, by_departure, first_slot, end_slot, stops.start_s, stops.end_s,
            stops.charger_kw, first.copy(), arcs.stop, arcs.most_kwh, arcs.slot_most_kwh,
        )  # fmt: skip
        return arcs


@kernel
def _fill_arcs(
    edges_s: Ints, order: Ints, first_slot: Ints, end_slot: Ints, start_s: Ints, end_s: Ints,
    charger_kw: Floats, next_arc: Ints, arc_stop: Indices, most_kwh: Floats, slot_most_kwh: Floats,
) -> None:  # fmt: skip
    """Fill in the last three arrays. `next_arc` is each slot's first arc that is still empty."""
    for stop in order:
        for slot in range(first_slot[stop], end_slot[stop]):
            present_s = min(end_s[stop], edges_s[slot + 1]) - max(start_s[stop], edges_s[slot])
            energy_kwh = charger_kw[stop] * present_s * _HOURS_PER_S
            arc = next_arc[slot]
            arc_stop[arc] = stop
            most_kwh[arc] = energy_kwh
            slot_most_kwh[slot] += energy_kwh
            next_arc[slot] += 1
