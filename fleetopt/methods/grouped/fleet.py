"""The fleet's side of the problem as a network, with no prices in it.

    source -> stop -> the vehicle's next stop

A source is a slot, or anything else that a stop's energy can come from. The site's LP says how much
each source gives, and a maximum flow finds out whether the real stops can take it so.
"""

from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.methods.flow import graph, kernel
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots

# Stops that lack no more than this in all have got their energy, but for rounding.
_LACKING_KWH = 1e-6


class Source(NamedTuple):
    """A source that is no slot, with the most that it can give to each stop."""

    most_kwh: Floats
    price_per_kwh: float = 0.0


class FleetNetwork:
    """Nodes are the slots, then the other sources, then the stops by departure.

    A last stop also demands the room above its end target, which a source has to offer for free.
    The flow on the arcs is kept between questions, but what the sources gave is taken back.

    Attributes:
        sources: How many nodes are sources.
        stop_node: Per stop, its node.
        tail, head, capacity_kwh: Per arc. Those from the slots come first, as in `Slots.arcs`.
        demand_kwh: Per node.
    """

    def __init__(self, slots: Slots, needs: Needs, others: list[Source]) -> None:
        stops = slots.problem.stops
        self._slots = len(slots)
        self.sources = len(slots) + len(others)
        by_departure = np.argsort(stops.end_s, kind="stable")
        self.stop_node = np.empty(len(stops), dtype=np.int32)
        self.stop_node[by_departure] = self.sources + np.arange(len(stops))
        has_next = ~stops.is_last[by_departure]
        followed = by_departure[has_next]
        served = [by_departure[source.most_kwh[by_departure] > 0] for source in others]

        arcs_out = np.append([len(own) for own in served], has_next).astype(np.int64)
        self._first_arc = np.append(slots.arcs.first, len(slots.arcs) + np.cumsum(arcs_out))
        self.head = self.stop_node[np.concatenate([slots.arcs.stop, *served, followed + 1])]
        nodes = self.sources + len(stops)
        self.tail = np.repeat(np.arange(nodes, dtype=np.int32), np.diff(self._first_arc))
        offered_kwh = [source.most_kwh[own] for source, own in zip(others, served, strict=True)]
        self.capacity_kwh = np.concatenate(
            [slots.arcs.most_kwh, *offered_kwh, needs.room_kwh[followed]]
        )
        self.demand_kwh = np.zeros(nodes)
        self.demand_kwh[self.stop_node] = needs.demand_kwh + needs.room_kwh * stops.is_last
        self._graph = graph.build(self._first_arc, self.head)
        first_link = np.append(self._graph.first_link, len(self._graph.link))
        self._first_link = first_link[self._graph.first_entry]
        self._flow = kernel.no_flow(self._graph, self.capacity_kwh, self.demand_kwh, 0)

    def route(self, supply_kwh: Floats) -> Bools | None:
        """Send what each source gives. That is quick after a similar supply.

        Returns:
            None if every stop gets its demand. Otherwise the nodes on that side of a minimum cut
            which lacks energy.
        """
        flow = self._flow
        flow.excess[: self.sources] += supply_kwh
        is_short = kernel.maximum_flow(self._graph, flow)
        lacking_kwh = -np.minimum(flow.excess, 0).sum()
        flow.excess[: self.sources] -= supply_kwh
        if lacking_kwh <= _LACKING_KWH:
            return None

        return is_short

    def prices(self, offers: list[tuple[Floats, Floats]]) -> Floats:
        """Per node, what a kWh is worth if each source has some offers, each of kWh at a price."""
        nodes = np.arange(len(self.demand_kwh))
        stops = nodes[self.sources :]
        offered_kwh, price = map(np.concatenate, zip(*offers, strict=True))
        # A last resort at each stop keeps the flow possible.
        node = np.append(np.tile(nodes[: self.sources], len(offers)), stops)
        price = np.append(price, np.full(len(stops), price.max() + 1))
        offered_kwh = np.append(offered_kwh, self.demand_kwh[stops])
        order = np.argsort(price, kind="stable")
        flow = self._flow._replace(given=np.zeros(len(order)))
        priced_by = kernel.cheapest_flow(
            self._graph, flow, node[order], price[order], offered_kwh[order]
        )
        flow.excess[:] -= np.bincount(node[order], flow.given, len(nodes))
        return np.asarray(price[order][priced_by])

    def draws(self) -> tuple[Ints, Floats]:
        """The arcs from the slots that carry energy, and that energy."""
        arc = kernel.carrying(self._graph, self._flow, self._slots)
        return arc, self._flow.sent[arc]

    def arcs_at(self, stops: Ints) -> Ints:
        """The arcs into and out of the stops with these nodes, each once."""
        first = self._first_link[stops]
        links = self._first_link[stops + 1] - first
        places = np.repeat(first - np.cumsum(links) + links, links) + np.arange(links.sum())
        link = self._graph.link[places]
        outgoing = link[link >= 0]
        return np.append(~link[link < 0], outgoing[~np.isin(self.head[outgoing], stops)])

    def least_cost(self, price_per_kwh: Floats) -> float:
        """What any prices, one per node, prove that the energy from the sources costs at least."""
        rents = graph.rents(self._first_arc, self.head, self.capacity_kwh, price_per_kwh)
        return float(self.demand_kwh @ price_per_kwh - rents.sum())
