"""Time cut into slots in which nothing changes for the site, and the stops that draw in each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetopt.common import limits
from fleetopt.common.arrays import Bools, Floats, Ints, merged
from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.methods.arcs import Arcs, arcs_at_cabinets, whole_arcs
from fleetopt.model.billing.meter import Meter
from fleetopt.model.problem import Problem

_LEAST_KW = 1e-9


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
            np.array([problem.from_s]),
        ]
        site = problem.site
        edges_s += [
            limit_kw.edges_s for limit_kw in (site.lower_cap_kw, site.feed_in_kw) if limit_kw
        ]
        if problem.storage:
            edges_s.append(problem.room_kw.compact().edges_s)
        if problem.cabinets and (rows := problem.cabinets.preconditioning):
            edges_s += [rows.start_s, rows.end_s]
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
        """Where solar power earns more than this, it is the mean cost at the highest load."""
        price = self.problem.import_per_kwh.at(self.start_s)
        if not self.dear_surplus_kw.any():
            return price
        share = self.dear_surplus_kw / np.maximum(
            self.most_load_kw, self.dear_surplus_kw + _LEAST_KW
        )
        return price + share * (self.problem.export_per_kwh.at(self.start_s) - price)

    @cached_property
    def dear_surplus_kw(self) -> Floats:
        return self.problem.dear_surplus_kw.at(self.start_s)

    @cached_property
    def most_load_kw(self) -> Floats:
        """The most that the fleet and the site battery can draw together, as a mean."""
        storage = self.problem.storage
        fleet_kw = self.arcs.slot_most_kwh / self.hours
        return np.minimum(fleet_kw + (storage.power_kw if storage else 0), self.room_kw)

    @cached_property
    def export_per_kwh(self) -> Floats:
        return np.minimum(self.problem.export_per_kwh.at(self.start_s), self.import_per_kwh)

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
        return np.maximum(-self.base_kw - self.problem.site.most_fed_kw(self.start_s), 0)

    @cached_property
    def is_sunny(self) -> Bools:
        """Where what the fleet's energy costs depends on its power at each instant."""
        return np.asarray(self.surplus_kw + self.excess_kw + self.dear_surplus_kw > 0)

    @cached_property
    def headroom_kw(self) -> Floats:
        """The most that the fleet may draw."""
        storage = self.problem.storage
        return self.room_kw + storage.power_kw if storage else self.room_kw

    @cached_property
    def room_kw(self) -> Floats:
        return self.problem.room_kw.at(self.start_s)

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
        if cabinets := self.problem.cabinets:
            return arcs_at_cabinets(self.edges_s, self.problem.stops, cabinets)
        return whole_arcs(self.edges_s, self.problem.stops, *self.spans)

    def times_s(self, arc: Ints) -> tuple[Ints, Ints]:
        """When each of these arcs starts and ends."""
        if (pieces := self.arcs.pieces) is not None:
            return pieces.start_s[arc], pieces.end_s[arc]
        stops = self.problem.stops
        stop = self.arcs.stop[arc]
        slot = self.arcs.slot_of(arc)
        start_s = np.maximum(stops.start_s[stop], self.edges_s[slot])
        return start_s, np.minimum(stops.end_s[stop], self.edges_s[slot + 1])

    @cached_property
    def cabinet_shares(self) -> Floats:
        """Per cabinet and slot, the share that charging may take. A last row is for none."""
        unlimited = np.full((1, len(self)), np.inf)
        cabinets = self.problem.cabinets
        if not cabinets:
            return unlimited
        if len(cabinets) * len(self) > limits.CHARGING_CHOICES:
            raise InputError(
                f"The problem has {len(cabinets):,} cabinets and {len(self):,} time slots, which "
                "is too many. Plan a shorter period with `from_day` and `to_day`.",
                setting="from_day",
            )
        shares = cabinets.free_shares(np.arange(len(cabinets))[:, None], self.start_s)
        return np.append(shares, unlimited, axis=0)
