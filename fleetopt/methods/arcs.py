"""The unknowns of a plan: the energy that a stop draws in a slot, or in a piece of one.

A cabinet's limit holds at every instant, but only its own vehicles' arrivals and departures matter
to it. So each cabinet has the slots cut into pieces of its own, which are far fewer than if the
slots were cut for all.
"""

from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import (
    Floats,
    Indices,
    Ints,
    index_and_time,
    index_then_time,
    merged,
    ranges,
)
from fleetopt.common.clock import HOUR_S
from fleetopt.common.compiled import kernel
from fleetopt.model.chargers import NO_CABINET, Cabinets
from fleetopt.model.stops import Stops

NO_PIECE = -1
# A cabinet that its vehicles could overfill by less than this share is never in the way.
_ROUNDING_SHARE = 1e-12
# The kernel's own constant, since numba would not notice a change in another file.
_HOURS_PER_S = 1 / 3600


@dataclass(frozen=True, eq=False)
class Pieces:
    """The pieces of time in which a cabinet's vehicles could draw more than it gives, by slot.

    Attributes:
        start_s, end_s: Per arc.
        of_arc: Per arc, its piece, or `NO_PIECE`.
        filled_by_kw: Per arc, the power at which it takes the whole of its cabinet.
        slot, hours: Per piece. The hours are less any share that preconditioning takes.
    """

    start_s: Ints
    end_s: Ints
    of_arc: Ints
    filled_by_kw: Floats
    slot: Ints
    hours: Floats

    def __len__(self) -> int:
        return len(self.slot)

    @property
    def arcs(self) -> Ints:
        """Those that lie in a piece."""
        return np.flatnonzero(self.of_arc != NO_PIECE)

    @property
    def most_kwh(self) -> Floats:
        """Per piece, what it can give however its vehicles share it."""
        least_kw = np.full(len(self), np.inf)
        np.minimum.at(least_kw, self.of_arc[self.arcs], self.filled_by_kw[self.arcs])
        return np.asarray(least_kw * self.hours)


@dataclass(frozen=True, eq=False)
class Arcs:
    """One arc per slot and stop that overlap, sorted by slot and then by departure.

    With cabinets, there is one for each of the cabinet's pieces of the slot.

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
    pieces: Pieces | None = None

    def __len__(self) -> int:
        return len(self.stop)

    def slot_of(self, arc: Ints) -> Ints:
        return np.searchsorted(self.first, arc, side="right") - 1


def whole_arcs(edges_s: Ints, stops: Stops, first_slot: Ints, end_slot: Ints) -> Arcs:
    """The arcs where each stop has a charger of its own, from its first slot up to its end slot."""
    slots = len(edges_s) - 1
    arriving = np.bincount(first_slot + 1, minlength=slots + 2)
    leaving = np.bincount(end_slot + 1, minlength=slots + 2)
    arcs_in_slot_before = np.cumsum(arriving - leaving)
    first = np.cumsum(arcs_in_slot_before)[:-1]
    arcs = Arcs(
        first=first,
        stop=np.empty(first[-1], dtype=np.int32),
        most_kwh=np.empty(first[-1]),
        slot_most_kwh=np.zeros(slots),
    )
    by_departure = np.argsort(stops.end_s, kind="stable")
    _fill_arcs(
        edges_s, by_departure, first_slot, end_slot, stops.start_s, stops.end_s,
        stops.charger_kw, first.copy(), arcs.stop, arcs.most_kwh, arcs.slot_most_kwh,
    )  # fmt: skip
    return arcs


def arcs_at_cabinets(edges_s: Ints, stops: Stops, cabinets: Cabinets) -> Arcs:
    """The arcs in each cabinet's pieces. The vehicles without one count as one more, uncut."""
    can_charge = (stops.charger_kw > 0) & (stops.end_s > stops.start_s)
    charging = np.flatnonzero(can_charge)[np.argsort(stops.end_s[can_charge], kind="stable")]
    cabinet = cabinets.of_vehicle[stops.vehicle[charging]]
    has_cabinet = cabinet != NO_CABINET
    cabinet = np.where(has_cabinet, cabinet, len(cabinets))
    arrivals = index_then_time(cabinet, stops.start_s[charging])
    departures = index_then_time(cabinet, stops.end_s[charging])
    slot_edges = index_then_time(np.arange(len(cabinets) + 1)[:, None], edges_s).ravel()
    edges = merged(slot_edges, arrivals[has_cabinet], departures[has_cabinet])
    edge_cabinet, edge_s = index_and_time(edges)
    edge_slot = np.searchsorted(edges_s, edge_s, side="right") - 1

    first_edge = np.searchsorted(edges, arrivals, side="right") - 1
    which, edge = ranges(first_edge, np.searchsorted(edges, departures))
    by_slot = np.argsort(edge_slot[edge], kind="stable")
    which = which[by_slot]
    edge = edge[by_slot]
    stop = charging[which]
    start_s = np.maximum(edge_s[edge], stops.start_s[stop])
    end_s = np.minimum(edge_s[edge + 1], stops.end_s[stop])

    free_hours = np.diff(edge_s, append=0) / HOUR_S * cabinets.free_shares(edge_cabinet, edge_s)
    filled_by_kw = cabinets.filled_by_kw(stops)[stop]
    most_kwh = stops.charger_kw[stop] * (end_s - start_s) / HOUR_S
    is_shared = has_cabinet[which]
    np.minimum(most_kwh, filled_by_kw * free_hours[edge], out=most_kwh, where=is_shared)
    wanted_hours = np.bincount(edge, is_shared * most_kwh / filled_by_kw, len(edges))
    tight = np.flatnonzero(wanted_hours > np.abs(free_hours) * (1 + _ROUNDING_SHARE))
    tight = tight[np.argsort(edge_slot[tight], kind="stable")]
    piece = np.full(len(edges), NO_PIECE)
    piece[tight] = np.arange(len(tight))
    slots = len(edges_s) - 1
    return Arcs(
        first=np.searchsorted(edge_slot[edge], np.arange(slots + 1)),
        stop=stop.astype(np.int32),
        most_kwh=most_kwh,
        slot_most_kwh=np.bincount(edge_slot[edge], most_kwh, slots).astype(float),
        pieces=Pieces(
            start_s, end_s, piece[edge], filled_by_kw, edge_slot[tight], free_hours[tight]
        ),
    )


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
