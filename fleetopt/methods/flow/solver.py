"""What the flow solver can solve exactly, and its answers."""

from itertools import combinations

import numpy as np

from fleetopt.methods.allocation import Allocation
from fleetopt.methods.flow.gates import Gates
from fleetopt.methods.flow.network import Network
from fleetopt.methods.flow.peaks import best_peaks
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots
from fleetopt.model.arrays import Floats, run_starts
from fleetopt.model.bill import bill_without_fleet, energy_costs
from fleetopt.model.result import Bottleneck


def obstacle(slots: Slots) -> str | None:
    """Why the flow solver would not be exact, or None if it is."""
    meters = slots.problem.priced_meters
    if any(meter.charge.highest_days > 1 for meter in meters):
        return "the peak is the mean of several days"
    averaging = [(meter, meter.interval_at(slots.start_s)) for meter in meters if not meter.instantaneous]
    for meter, interval in averaging:
        counted = meter.counted[interval]
        if (counted & run_starts(slots.import_per_kwh) & ~run_starts(interval)).any():
            return "the price changes inside a meter interval"
        # A cut for an instantaneous limit may put several slots in any interval, but not one with two prices.
        if (counted & (slots.surplus_kw > 0)).any():
            return "solar power is cheaper than the grid's inside a meter interval"
    for (one, in_one), (other, in_other) in combinations(averaging, 2):
        together = (one.counted[in_one] & other.counted[in_other]).any()
        if together and one.charge.meter_minutes != other.charge.meter_minutes:
            return "two peak charges with different meter intervals count at the same time"
    return None


def allocate(slots: Slots, needs: Needs, deadline: float) -> Allocation:
    """The cheapest of the plans with the least shortfall, or the best one found by the deadline."""
    problem = slots.problem
    base_cost = float(energy_costs(problem, problem.base_kw).sum())
    network = Network(slots, needs, Gates(slots, problem.priced_meters))
    if not problem.priced_meters:
        trial = network.trial(np.zeros(0))
        lower_bound = trial.cost_plane.at_zero - network.penalty * trial.shortfall_kwh
        return Allocation(trial.energy_kwh, base_cost + lower_bound, trial.cap_binds)
    found = best_peaks(network, _guess_kw(slots, needs, network.gates), deadline)
    return Allocation(found.trial.energy_kwh, base_cost + found.lower_bound, found.cap_binds, found.finished)


def ignoring_peaks(slots: Slots, needs: Needs, deadline: float) -> Allocation:
    """The cheapest energy with the least shortfall, under any tariff: a plan for a solver that ran out of time."""
    network = Network(slots, needs, Gates(slots, ()))
    trial = network.trial(np.zeros(0))
    energy_cost = trial.cost_plane.at_zero - network.penalty * trial.shortfall_kwh
    return Allocation(
        trial.energy_kwh, bill_without_fleet(slots.problem).total_cost + energy_cost, False, False
    )


def bottlenecks(slots: Slots) -> tuple[Bottleneck, ...]:
    """The stretches in which more grid would lessen the shortfall, with the vehicles that it could serve."""
    problem, arcs = slots.problem, slots.arcs
    scarce = Network(slots, Needs.of(problem), Gates(slots, ())).trial(np.zeros(0)).scarce
    full, competing = scarce[: len(slots)], scarce[len(slots) :]
    edges = np.flatnonzero(np.diff(full, prepend=False, append=False))
    found = []
    for first, end in zip(edges[::2], edges[1::2], strict=True):
        present = arcs.stop[arcs.first[first] : arcs.first[end]]
        vehicles = np.unique(problem.stops.vehicle[present[competing[present]]])
        names = tuple(problem.fleet.names[vehicle] for vehicle in vehicles)
        found.append(Bottleneck(int(slots.edges_s[first]), int(slots.edges_s[end]), names))
    return tuple(found)


def _guess_kw(slots: Slots, needs: Needs, gates: Gates) -> Floats:
    """A first try: the base load's peak plus twice the fleet's mean power."""
    guess_kw: Floats = gates.lowest_kw + 2 * needs.demand_kwh.sum() / slots.hours.sum()
    return guess_kw
