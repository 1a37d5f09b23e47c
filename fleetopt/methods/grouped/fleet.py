"""The fleet's side of the problem as a network, with no prices in it.

A source is a slot, or anything else that a stop's energy can come from. The site's LP says how much
each source gives, and a maximum flow finds out whether the real stops can take it so.
"""

from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Indices, Ints, dot, run_starts
from fleetopt.methods.flow import graph, kernel
from fleetopt.methods.flow.wiring import Outlets, Wiring
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots

# Stops that lack no more than this in all have got their energy, but for rounding.
_LACKING_KWH = 1e-6


class Source(NamedTuple):
    """A source that is no slot, with the most that it can give to each stop."""

    most_kwh: Floats
    price_per_kwh: float = 0.0


class FleetNetwork:
    """A `Wiring` whose site nodes are the other sources. A cabinet's piece counts as a stop here.

    The flow on the arcs is kept between questions, but what the sources gave is taken back.

    Attributes:
        sources: How many nodes are sources.
        stop_node: Per stop, its node.
        first_arc: As in a `Graph`.
        head, capacity_kwh: Per arc.
        time_s: Per node that is no source, an instant in it.
        demand_kwh: Per node.
    """

    def __init__(self, slots: Slots, needs: Needs, others: list[Source]) -> None:
        by_departure = np.argsort(slots.problem.stops.end_s, kind="stable")
        served = [by_departure[source.most_kwh[by_departure] > 0] for source in others]
        offered_kwh = [source.most_kwh[own] for source, own in zip(others, served, strict=True)]

        def from_others(stop_node: Indices) -> Outlets:
            counts = np.array([len(own) for own in served])
            return Outlets(counts, stop_node[np.concatenate(served)], np.concatenate(offered_kwh))

        self.sources = len(slots) + len(others)
        self._wiring = Wiring(slots, needs, len(others), from_others)
        self.time_s = self._wiring.time_s
        self.stop_node = self._wiring.stop_node
        self.capacity_kwh = self._wiring.capacity_kwh
        self.demand_kwh = self._wiring.demand_kwh
        self._graph = self._wiring.graph
        self.first_arc = self._graph.first_arc
        self.head = self._graph.head
        pieces = slots.arcs.pieces
        self._piece_slot = pieces.slot if pieces else np.zeros(0, dtype=np.int64)
        self._piece = self.sources + np.arange(len(self._piece_slot))
        self._flow = kernel.no_flow(self._graph, self.capacity_kwh, self.demand_kwh, 0)

    def route(self, supply_kwh: Floats) -> Bools | None:
        """Send what each source gives. That is quick after a similar supply.

        Returns:
            None if every stop gets its demand. Otherwise the nodes on that side of a minimum cut
            which lacks energy.
        """
        flow = self._flow
        nodes = np.arange(len(flow.excess))
        idle = self._idle_pieces(supply_kwh > 0)
        flow.excess[: self.sources] += supply_kwh
        if len(idle):
            kernel.maximum_flow(self._graph, flow, np.delete(nodes, idle))
        is_short = kernel.maximum_flow(self._graph, flow, nodes)
        lacking_kwh = -np.minimum(flow.excess, 0).sum()
        flow.excess[: self.sources] -= supply_kwh
        return None if lacking_kwh <= _LACKING_KWH else is_short

    def _idle_pieces(self, may_give: Bools) -> Ints:
        """The cabinets' pieces that nothing can pass, which are most of the nodes."""
        excess = self._flow.excess
        is_idle = ~may_give & (excess[: self.sources] >= -_LACKING_KWH)
        return self._piece[is_idle[self._piece_slot]]

    def price_ranks(self, offers: list[tuple[Floats, Floats]], may_give: Bools) -> Ints:
        """Per node, about how a kWh's worth ranks if each source has offers of kWh at a price.

        Args:
            may_give: Per source, whether it is cheap enough to be worth asking through a cabinet.
        """
        nodes = np.arange(len(self.demand_kwh))
        stops = nodes[self.sources + len(self._piece) :]
        offered_kwh, price = map(np.concatenate, zip(*offers, strict=True))
        # A last resort at each stop keeps the flow possible.
        node = np.append(np.tile(nodes[: self.sources], len(offers)), stops)
        price = np.append(price, np.full(len(stops), price.max() + 1))
        offered_kwh = np.append(offered_kwh, self.demand_kwh[stops])
        order = np.argsort(price, kind="stable")
        flow = self._flow._replace(given=np.zeros(len(order)))
        idle = self._idle_pieces(may_give)
        priced_by = kernel.cheapest_flow(
            self._graph, flow, np.delete(nodes, idle), node[order], price[order], offered_kwh[order]
        )
        flow.excess[:] -= np.bincount(node[order], flow.given, len(nodes))
        rank = np.cumsum(run_starts(price[order]))[priced_by]
        # A piece that was left out is worth as much as to its neediest stop.
        if len(idle):
            first_arc = self.first_arc[self._piece]
            to_stops = rank[self.head[first_arc[0] : self.first_arc[self._piece[-1] + 1]]]
            neediest = np.maximum.reduceat(to_stops, first_arc - first_arc[0])
            rank[idle] = neediest[idle - self.sources]
        return np.asarray(rank)

    def draws(self) -> tuple[Ints, Floats]:
        """The arcs from the slots that carry energy, and that energy."""
        return self._wiring.draws(self._flow)

    def with_pieces(self, label: Ints) -> Ints:
        """Per node, a label: each stop's own, and for a cabinet's piece that of a stop it feeds."""
        per_node = np.zeros(len(self.demand_kwh), dtype=np.int64)
        per_node[self.stop_node] = label
        per_node[self._piece] = per_node[self.head[self.first_arc[self._piece + 1] - 1]]
        return per_node

    def least_cost(self, price_per_kwh: Floats) -> float:
        """What any prices, one per node, prove that the energy from the sources costs at least."""
        rents = graph.rents(self.first_arc, self.head, self.capacity_kwh, price_per_kwh)
        return dot(self.demand_kwh, price_per_kwh) - float(rents.sum())
