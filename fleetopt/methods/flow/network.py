"""The depot as a flow network, and what it costs when the peaks are fixed.

    source -> [meter interval ->] slot -> the fleet, as in `wiring`

A meter interval is a node only where it holds several slots; otherwise the source feeds the slot
itself. A last stop has a private source at price zero for the room above its end target, so that
filling it is optional. A charger on the route is a source at its stop. Shortfall is a last resort
at each stop.

A gate is a source or an arc whose capacity depends on the peaks.
"""

from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints, dot
from fleetopt.methods.flow import graph, kernel
from fleetopt.methods.flow.gates import Gates
from fleetopt.methods.flow.months import Months, Plane
from fleetopt.methods.flow.wiring import Outlets, Wiring
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots

# A gate this close to the grid cap is at the cap but for rounding.
_AT_CAP_KWH = 1e-9


@dataclass(frozen=True, eq=False)
class PeakTrial:
    """The cheapest flow under some peaks.

    Attributes:
        arc, energy_kwh: The arcs from slots to stops that carry flow, and that flow.
        cost: Of the fleet's energy and of the shortfall, at `Network.penalty_per_kwh`.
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
    """The site's nodes beside the slots are the meter intervals that hold several of them.

    A gate has the number of the node that it lets energy into.

    Attributes:
        stop_node: Per stop, its node.
        penalty_per_kwh: The price of shortfall, per kWh of battery.
    """

    def __init__(self, slots: Slots, needs: Needs, gates: Gates) -> None:
        self.slots = slots
        self.gates = gates
        self._grouped_slot = np.flatnonzero(gates.group >= 0)
        self._group = gates.group[self._grouped_slot]
        group_sizes = np.bincount(self._group, minlength=len(gates.fixed_kwh))[len(slots) :]
        to_slots = Outlets(group_sizes, self._grouped_slot, np.zeros(len(self._group)))
        self._wiring = Wiring(slots, needs, len(group_sizes), lambda _: to_slots)
        self.stop_node = self._wiring.stop_node
        self._graph = self._wiring.graph
        self._demand_kwh = self._wiring.demand_kwh
        self._add_sources(needs)
        self._flow = kernel.no_flow(
            self._graph, self._wiring.capacity_kwh, self._demand_kwh, len(self._supply_kwh)
        )
        node_s = np.concatenate([slots.start_s, 0 * group_sizes, self._wiring.time_s])
        node_s[self._group] = slots.start_s[self._grouped_slot]
        month = np.searchsorted(slots.problem.period.month_edges_s[1:-1], node_s, side="right")
        # With one peak there is nothing to combine.
        month *= len(gates.price_per_kw) > 1
        self.months = Months.of(month, self._graph.first_arc, self._graph.head, self._flow.capacity)

    def _add_sources(self, needs: Needs) -> None:
        """List the sources, cheapest first. Each trial adds its gates to the grid's supply."""
        slots = self.slots
        stops = slots.problem.stops
        gates = len(self.gates.fixed_kwh)
        stop_node = self.stop_node.astype(np.int64)
        grid_fed = np.append(np.flatnonzero(self.gates.group < 0), np.arange(len(slots), gates))
        grid_price = np.append(slots.import_per_kwh, np.zeros(gates - len(slots)))
        grid_price[self._group] = grid_price[self._grouped_slot]
        sunny = np.flatnonzero(slots.surplus_kw)
        surplus_kwh = np.bincount(sunny, (slots.surplus_kw * slots.hours)[sunny], gates)
        last = np.flatnonzero(stops.is_last)
        on_route = np.flatnonzero(stops.most_away_kwh)
        away_price = np.full(len(on_route), slots.problem.away_price_per_kwh)
        needy = np.flatnonzero(needs.demand_kwh > 0)
        # Any price above the others makes shortfall the last resort. The search for the peaks
        # never trades it.
        highest_price = max(grid_price.max(), away_price.max(initial=0))
        self.penalty_per_kwh = (highest_price + 1) / stops.efficiency.min()
        shortfall_price = self.penalty_per_kwh * stops.efficiency[needy]

        # Node, price and supply of: room left unfilled, solar surplus, the grid, the chargers on
        # the route, and shortfall.
        kinds = [
            (stop_node[last], np.zeros(len(last)), needs.room_kwh[last]),
            (sunny, slots.export_per_kwh[sunny], surplus_kwh[sunny]),
            (grid_fed, grid_price[grid_fed], -surplus_kwh[grid_fed]),
            (stop_node[on_route], away_price, stops.most_away_kwh[on_route]),
            (stop_node[needy], shortfall_price, needs.demand_kwh[needy]),
        ]
        node, price, supply_kwh = map(np.concatenate, zip(*kinds, strict=True))
        order = np.argsort(price, kind="stable")
        self._source_node: Ints = node[order]
        self._price: Floats = price[order]
        self._supply_kwh: Floats = supply_kwh[order]
        self._grid_fed = grid_fed
        self._grid_source = np.argsort(order)[len(last) + len(sunny) + np.arange(len(grid_fed))]
        is_real = np.arange(len(order)) < len(order) - len(needy)
        self._shortfall_weight = np.where(is_real, 0, self._price / self.penalty_per_kwh)

    def trial(self, peaks_kw: Floats) -> PeakTrial:
        """Make the flow optimal for these peaks. That is quick after a trial of similar ones."""
        network = self._graph
        flow = self._flow
        gate_kwh, set_by = self.gates.capacities(peaks_kw)
        supply_kwh = self._supply_kwh.copy()
        supply_kwh[self._grid_source] += gate_kwh[self._grid_fed]
        gate_arcs = self._wiring.first_site_arc + np.arange(len(self._group))
        kernel.set_capacities(network, flow, gate_arcs, self._group, gate_kwh[self._grouped_slot])
        nodes = np.arange(len(flow.excess))
        priced_by = kernel.cheapest_flow(
            network, flow, nodes, self._source_node, self._price, supply_kwh
        )
        used_arc, energy_kwh = self._wiring.draws(flow)

        def plane(source_price: Floats) -> tuple[Plane, Floats]:
            """The dual objective as a function of the peaks, and each gate's worth per kWh."""
            potential = source_price[priced_by]
            source_rent = np.maximum(potential[self._source_node] - source_price, 0)
            arc_rents = graph.rents(network.first_arc, network.head, flow.capacity, potential)
            source_rents = np.bincount(self._source_node, supply_kwh * source_rent, len(potential))
            value = self.months.sums(self._demand_kwh * potential - source_rents - arc_rents)
            rise = potential[self._grouped_slot] - potential[self._group]
            worth = np.zeros(len(gate_kwh))
            worth[self._grid_fed] = source_rent[self._grid_source]
            worth[self._grouped_slot] = np.maximum(rise, 0)
            slopes = -self.gates.per_peak(worth, set_by, self.months)
            return Plane(value - slopes @ peaks_kw, slopes, potential[self.months.link_node]), worth

        cost_plane, worth = plane(self._price)
        shortfall_kwh = dot(flow.given, self._shortfall_weight)
        at_cap = gate_kwh >= self.gates.headroom_kwh - _AT_CAP_KWH
        return PeakTrial(
            peaks_kw=peaks_kw,
            arc=used_arc,
            energy_kwh=energy_kwh,
            cost=dot(flow.given, self._price),
            shortfall_kwh=shortfall_kwh,
            cost_plane=cost_plane,
            shortfall_plane=plane(self._shortfall_weight)[0] if shortfall_kwh > 0 else None,
            cap_binds=bool((worth[at_cap] > 0).any()),
            scarce=self._shortfall_weight[priced_by] > 0,
        )
