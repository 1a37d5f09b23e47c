"""The depot as a flow network, and what it costs when the peaks are fixed.

    source -> [meter interval ->] slot -> stop -> the vehicle's next stop

A meter interval is a node only where it holds several slots; otherwise the source feeds the slot itself.
Each stop has its demand. A last stop also demands the room above the end target, and has a private source
of that size at price zero, so that filling the room is optional. Shortfall is a last resort at each stop.

A gate is a source or an arc whose capacity depends on the peaks.
"""

from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.methods.flow import graph, kernel
from fleetopt.methods.flow.gates import Gates
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots


@dataclass(frozen=True, eq=False)
class Plane:
    """A linear function of the peaks that is nowhere above the convex function that it touches."""

    at_zero: float
    slope: Floats

    def at(self, peaks_kw: Floats) -> float:
        return float(self.at_zero + self.slope @ peaks_kw)


@dataclass(frozen=True, eq=False)
class PeakTrial:
    """The cheapest flow under some peaks.

    Attributes:
        arc, energy_kwh: The arcs from slots to stops that carry flow, and that flow.
        cost: Of the fleet's energy and of the shortfall, at `Network.penalty` per kWh.
        cost_plane, shortfall_plane: Lower bounds for any peaks, from the duals.
        cap_binds: Whether the duals put a price on the grid cap.
        scarce: Per node, whether more energy there would lessen the shortfall.
    """

    peaks_kw: Floats
    arc: Ints
    energy_kwh: Floats
    cost: float
    shortfall_kwh: float
    cost_plane: Plane
    shortfall_plane: Plane | None
    cap_binds: bool
    scarce: Bools


class Network:
    """Nodes are the slots, then the meter intervals that hold several, then the stops by departure."""

    def __init__(self, slots: Slots, needs: Needs, gates: Gates) -> None:
        self.slots, self.gates = slots, gates
        stops, arcs = slots.problem.stops, slots.arcs
        first_stop = len(gates.fixed_kwh)
        by_departure = np.argsort(stops.end_s, kind="stable")
        self.stop_node = stop_node = np.empty(len(stops), dtype=np.int32)
        stop_node[by_departure] = first_stop + np.arange(len(stops))
        carries = by_departure[~stops.is_last[by_departure]]

        self._grouped = np.flatnonzero(gates.group >= 0)
        group_sizes = np.bincount(gates.group[self._grouped], minlength=first_stop)[len(slots) :]
        arcs_out = np.append(group_sizes, ~stops.is_last[by_departure])
        head = np.concatenate(
            [stop_node[arcs.stop], self._grouped, stop_node[carries + 1]], dtype=np.int32
        )
        self._graph = graph.build(
            np.concatenate([arcs.first, len(arcs) + np.cumsum(arcs_out)]), head
        )
        capacity = np.concatenate(
            [arcs.most_kwh, np.zeros(len(self._grouped)), needs.room_kwh[carries]]
        )
        self._demand = np.zeros(first_stop + len(stops))
        self._demand[stop_node] = needs.demand_kwh + needs.room_kwh * stops.is_last
        self._add_sources(stop_node.astype(np.int64), needs)
        self._flow = kernel.no_flow(self._graph, capacity, self._demand, len(self._supply))

    def _add_sources(self, stop_node: Ints, needs: Needs) -> None:
        slots, gates, stops = self.slots, self.gates, self.slots.problem.stops
        fed = np.append(
            np.flatnonzero(gates.group < 0), np.arange(len(slots), len(gates.fixed_kwh))
        )
        price = np.append(slots.import_per_kwh, np.zeros(len(gates.fixed_kwh) - len(slots)))
        price[gates.group[self._grouped]] = price[self._grouped]
        sunny = np.flatnonzero(slots.surplus_kw)
        surplus_kwh = np.bincount(sunny, (slots.surplus_kw * slots.hours)[sunny], len(price))
        last = np.flatnonzero(stops.is_last)
        needy = np.flatnonzero(needs.demand_kwh > 0)
        # Any price above the others makes shortfall the last resort. The search for the peaks never trades it.
        self.penalty = (max(price.max(), 0) + 1) / stops.efficiency.min()

        node = np.concatenate([stop_node[last], sunny, fed, stop_node[needy]])
        prices = [
            np.zeros(len(last)),
            slots.export_per_kwh[sunny],
            price[fed],
            self.penalty * stops.efficiency[needy],
        ]
        supply = [
            needs.room_kwh[last],
            surplus_kwh[sunny],
            -surplus_kwh[fed],
            needs.demand_kwh[needy],
        ]
        order = np.argsort(np.concatenate(prices), kind="stable")
        self._source_node, self._price = node[order], np.concatenate(prices)[order]
        self._supply = np.concatenate(supply)[order]
        real_sources = len(order) - len(needy)
        self._fed, self._fed_source = (
            fed,
            np.argsort(order)[len(last) + len(sunny) + np.arange(len(fed))],
        )
        self._shortfall_weight = np.where(
            np.arange(len(order)) < real_sources, 0, self._price / self.penalty
        )

    def trial(self, peaks_kw: Floats) -> PeakTrial:
        """Make the flow optimal for these peaks. That is quick if it was optimal for similar ones."""
        gate_kwh, set_by = self.gates.capacities(peaks_kw)
        supply, network, flow = self._supply.copy(), self._graph, self._flow
        supply[self._fed_source] += gate_kwh[self._fed]
        gate_arcs = len(self.slots.arcs) + np.arange(len(self._grouped))
        kernel.set_capacities(
            network, flow, gate_arcs, self.gates.group[self._grouped], gate_kwh[self._grouped]
        )
        priced_by = kernel.cheapest_flow(network, flow, self._source_node, self._price, supply)
        used, given = kernel.carrying(network, flow, len(self.slots)), flow.given

        def plane(source_price: Floats) -> tuple[Plane, Floats]:
            """The dual objective as a function of the peaks, and what a kWh more through each gate is worth."""
            potential = source_price[priced_by]
            source_rent = np.maximum(potential[self._source_node] - source_price, 0)
            value = (
                self._demand @ potential
                - supply @ source_rent
                - graph.rents(network.first_arc, network.head, flow.capacity, potential)
            )
            worth = np.zeros(len(gate_kwh))
            worth[self._fed] = source_rent[self._fed_source]
            worth[self._grouped] = np.maximum(
                potential[self._grouped] - potential[self.gates.group[self._grouped]], 0
            )
            slope = -self.gates.per_peak(worth, set_by)
            return Plane(float(value - slope @ peaks_kw), slope), worth

        cost_plane, worth = plane(self._price)
        shortfall_kwh = float(given @ self._shortfall_weight)
        return PeakTrial(
            peaks_kw=peaks_kw,
            arc=used,
            energy_kwh=flow.sent[used],
            cost=float(given @ self._price),
            shortfall_kwh=shortfall_kwh,
            cost_plane=cost_plane,
            shortfall_plane=plane(self._shortfall_weight)[0] if shortfall_kwh > 0 else None,
            cap_binds=bool((worth > 0)[gate_kwh >= self.gates.headroom_kwh - 1e-9].any()),
            scarce=self._shortfall_weight[priced_by] > 0,
        )
