"""The fleet's side of a flow network, as both the flow solver and the LP on groups use it.

    slot -> [a cabinet's piece of the slot ->] stop -> the vehicle's next stop

A last stop also demands the room above its end target, which some source has to offer for free.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Floats, Indices, Ints
from fleetopt.methods.flow import graph, kernel
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots


class Outlets(NamedTuple):
    """The arcs out of some nodes that follow each other: how many each has, and then per arc."""

    counts: Ints
    head: Ints | Indices
    capacity_kwh: Floats


class Wiring:
    """Nodes are the slots, the site's other nodes, the cabinets' pieces, then stops by departure.

    Attributes:
        stop_node: Per stop, its node.
        first_site_arc: Where the arcs out of the site's other nodes begin.
        demand_kwh: Per node.
        time_s: Per piece and stop, in the order of the nodes, an instant in it.
    """

    def __init__(
        self, slots: Slots, needs: Needs, site_nodes: int, site: Callable[[Indices], Outlets]
    ) -> None:
        """`site` gives the arcs out of the `site_nodes` other nodes, from each stop's node."""
        stops = slots.problem.stops
        arcs = slots.arcs
        self._first_piece = len(slots) + site_nodes
        self._first_stop = self._first_piece + (len(arcs.pieces) if arcs.pieces else 0)
        by_departure = np.argsort(stops.end_s, kind="stable")
        self.stop_node = np.empty(len(stops), dtype=np.int32)
        self.stop_node[by_departure] = self._first_stop + np.arange(len(stops))
        has_next = ~stops.is_last[by_departure]
        followed = by_departure[has_next]
        self.time_s = stops.end_s[by_departure] - 1

        outlets = [
            Outlets(np.diff(arcs.first), self.stop_node[arcs.stop], arcs.most_kwh),
            site(self.stop_node),
            Outlets(has_next + 0, self.stop_node[followed + 1], needs.room_kwh[followed]),
        ]
        self._drawing_nodes = len(slots)
        self._slots_arc: Ints | None = None
        if arcs.pieces:
            outlets[:2] = self._through_pieces(slots, outlets[0], outlets[1])
        self.first_site_arc = len(outlets[0].head)
        counts = np.concatenate([each.counts for each in outlets])
        head = np.concatenate([each.head for each in outlets], dtype=np.int32)
        self.graph = graph.build(np.append(0, np.cumsum(counts)), head)
        self.capacity_kwh: Floats = np.concatenate([each.capacity_kwh for each in outlets])
        self.demand_kwh: Floats = np.zeros(len(counts))
        self.demand_kwh[self.stop_node] = needs.demand_kwh + needs.room_kwh * stops.is_last

    def _through_pieces(self, slots: Slots, direct: Outlets, site: Outlets) -> list[Outlets]:
        """The arcs out of the slots, the site's other nodes and the pieces."""
        arcs = slots.arcs
        pieces = arcs.pieces
        assert pieces
        shared = pieces.arcs[np.argsort(pieces.of_arc[pieces.arcs], kind="stable")]
        own = np.delete(np.arange(len(arcs)), shared)
        tail = np.append(pieces.slot, arcs.slot_of(own))
        order = np.argsort(tail, kind="stable")
        head = np.append(self._first_piece + np.arange(len(pieces)), direct.head[own]).astype(
            np.int32
        )
        capacity_kwh = np.append(pieces.most_kwh, arcs.most_kwh[own])
        from_slots = np.append(np.full(len(pieces), -1), own)[order]
        self._slots_arc = np.concatenate([from_slots, np.full(len(site.head), -1), shared])
        self._drawing_nodes = self._first_stop
        self.time_s = np.append(slots.start_s[pieces.slot], self.time_s)
        return [
            Outlets(np.bincount(tail, minlength=len(slots)), head[order], capacity_kwh[order]),
            site,
            Outlets(np.bincount(pieces.of_arc[shared]), direct.head[shared], arcs.most_kwh[shared]),
        ]

    def draws(self, flow: kernel.Flow) -> tuple[Ints, Floats]:
        """Which of the slots' `Arcs` carry energy, and that energy."""
        used = kernel.carrying(self.graph, flow, self._drawing_nodes)
        if self._slots_arc is None:
            return used, flow.sent[used]
        used = used[self._slots_arc[used] >= 0]
        used = used[np.argsort(self._slots_arc[used], kind="stable")]
        return self._slots_arc[used], flow.sent[used]
