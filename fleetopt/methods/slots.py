"""Time cut into slots in which nothing changes for the site, and the stops that can draw in each."""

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


@dataclass(frozen=True, eq=False)
class Arcs:
    """One arc per slot and stop that overlap, sorted by slot and then by departure.

    Attributes:
        first: Slot `j` has the arcs from `first[j]` up to `first[j + 1]`.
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
        edges_s = [
            problem.period.ticks_s(60),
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
        return Slots(self.problem, merged(self.edges_s, times_s))

    @cached_property
    def events_s(self) -> Ints:
        """The arrivals and departures that change who can charge."""
        stops = self.problem.stops
        return merged(stops.start_s[stops.charger_kw > 0], stops.end_s[stops.charger_kw > 0])

    def events_in(self, chosen: Bools) -> Ints:
        """The events inside some of the slots."""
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
        """Solar power beyond what the connection can feed in. It is lost unless the fleet uses it."""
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
        """Per stop, its first slot and the one after its last. They are equal where it cannot charge."""
        stops = self.problem.stops
        first = np.searchsorted(self.edges_s, stops.start_s, side="right") - 1
        can_charge = (stops.charger_kw > 0) & (stops.end_s > stops.start_s)
        return first, np.where(can_charge, np.searchsorted(self.edges_s, stops.end_s), first)

    @property
    def arc_count(self) -> int:
        return int((self.spans[1] - self.spans[0]).sum())

    def require_at_most(self, limit: int, method: str) -> None:
        """Refuse a problem that is too large, before its arcs take any memory."""
        if self.arc_count > limit:
            raise InputError(
                f"The problem has {self.arc_count:,} pairs of a stop and a time slot; the limit for {method} is "
                f"{limit:,}. Plan a shorter period with `from_day` and `to_day`.",
                setting="from_day",
            )

    @cached_property
    def arcs(self) -> Arcs:
        self.require_at_most(limits.CHARGING_CHOICES, "any method")
        stops = self.problem.stops
        first_slot, end_slot = self.spans
        change = np.bincount(first_slot + 1, minlength=len(self) + 2) - np.bincount(
            end_slot + 1, minlength=len(self) + 2
        )
        first = np.cumsum(np.cumsum(change))[:-1]
        arcs = Arcs(
            first, np.empty(first[-1], dtype=np.int32), np.empty(first[-1]), np.zeros(len(self))
        )
        _connect(
            self.edges_s, np.argsort(stops.end_s, kind="stable"), first_slot, end_slot,
            stops.start_s, stops.end_s, stops.charger_kw, first.copy(), arcs.stop, arcs.most_kwh, arcs.slot_most_kwh,
        )  # fmt: skip
        return arcs


@kernel
def _connect(
    edges_s: Ints, order: Ints, first_slot: Ints, end_slot: Ints, start_s: Ints, end_s: Ints,
    charger_kw: Floats, free: Ints, arc_stop: Indices, most_kwh: Floats, slot_most_kwh: Floats,
) -> None:  # fmt: skip
    for stop in order:
        for slot in range(first_slot[stop], end_slot[stop]):
            present_s = min(end_s[stop], edges_s[slot + 1]) - max(start_s[stop], edges_s[slot])
            energy_kwh = charger_kw[stop] * present_s * (1 / 3600)
            arc_stop[free[slot]], most_kwh[free[slot]] = stop, energy_kwh
            slot_most_kwh[slot] += energy_kwh
            free[slot] += 1
