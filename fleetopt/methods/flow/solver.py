"""The flow solver's answers. `abilities.FLOW` says which problems it solves exactly."""

from dataclasses import replace

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.progress import Deadline
from fleetopt.methods import abilities
from fleetopt.methods.allocation import Allocation
from fleetopt.methods.flow.gates import Gates
from fleetopt.methods.flow.network import Network
from fleetopt.methods.flow.peaks import best_peaks
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots
from fleetopt.model.billing.bill import base_energy_cost, bill_without_charging
from fleetopt.model.result import Bottleneck

# The first guess of a peak is its lowest value plus this many times the fleet's mean power.
_PEAK_TO_MEAN = 3
# The shares by which that guess, and the best peaks on coarser slots, are likely to be off.
_FIRST_UNCERTAINTY = 0.35
_LATER_UNCERTAINTY = 0.004


def allocate(
    slots: Slots, needs: Needs, deadline: Deadline, earlier: Allocation | None
) -> Allocation:
    """The cheapest of the plans with the least shortfall, or the best one found in time.

    `earlier` is the answer on coarser slots, if there is one. The search starts from its peaks.
    """
    problem = slots.problem
    network = Network(slots, needs, Gates(slots, problem.priced_meters))
    if not problem.priced_meters:
        return _without_peaks(network, finished=True)
    guess_kw = earlier.peaks_kw if earlier else problem.likely_peaks_kw
    if guess_kw is None and problem.cabinets:
        # Cabinets make each trial several times as slow, and seldom move the peaks far.
        without_cabinets = Slots(replace(problem, cabinets=None), slots.edges_s)
        guess_kw = allocate(without_cabinets, needs, deadline, None).peaks_kw
    uncertainty = _LATER_UNCERTAINTY
    if guess_kw is None:
        fleet_kw = _PEAK_TO_MEAN * needs.demand_kwh.sum() / slots.hours.sum()
        guess_kw = network.gates.lowest_kw + fleet_kw
        uncertainty = _FIRST_UNCERTAINTY
    best, lower_bound, finished = best_peaks(network, guess_kw, uncertainty, deadline)
    lower_bound += base_energy_cost(problem)
    return Allocation(
        best.arc, best.energy_kwh, lower_bound, best.cap_binds, finished, best.peaks_kw
    )


def ignoring_peaks(
    slots: Slots, needs: Needs, deadline: Deadline, earlier: Allocation | None
) -> Allocation:
    """The cheapest energy with the least shortfall, under any tariff.

    It stands in for a solver that ran out of time, and so has the parameters of `allocate`.
    """
    return _without_peaks(Network(slots, needs, Gates(slots, ())), finished=False)


def within(slots: Slots, needs: Needs, most_kwh: Floats) -> Allocation:
    """The cheapest energy with the least shortfall, if each slot gives no more than this."""
    gates = Gates(slots, ())
    gates.fixed_kwh = np.minimum(gates.fixed_kwh, most_kwh)
    trial = Network(slots, needs, gates).trial(np.zeros(0))
    return Allocation(trial.arc, trial.energy_kwh, -np.inf, trial.cap_binds)


def _without_peaks(network: Network, finished: bool) -> Allocation:
    problem = network.slots.problem
    trial = network.trial(np.zeros(0))
    energy_cost = (
        float(trial.cost_plane.at_zero.sum()) - network.penalty_per_kwh * trial.shortfall_kwh
    )
    lower_bound = bill_without_charging(problem).total_cost + energy_cost
    if problem.site.limits_feed_in:
        lower_bound = -np.inf  # The network puts a price on solar power that is free.
    if abilities.ROUTING.lacks(problem):
        lower_bound = -np.inf  # The network gives a cabinet the power of its weakest vehicle.
    if problem.energy_tiers.thresholds:
        lower_bound = -np.inf  # The network knows only the first tier.
    return Allocation(trial.arc, trial.energy_kwh, lower_bound, trial.cap_binds, finished)


def least_shortfall_kwh(slots: Slots, needs: Needs) -> float:
    """The shortfall that the grid cap and the cabinets force on every plan, in kWh of battery."""
    cap_can_bind = (slots.arcs.slot_most_kwh > slots.headroom_kw * slots.hours).any()
    if not (cap_can_bind or slots.problem.cabinets):
        return 0.0
    return Network(slots, needs, Gates(slots, ())).trial(np.zeros(0)).shortfall_kwh


def bottlenecks(slots: Slots) -> tuple[Bottleneck, ...]:
    """When more grid would lessen the shortfall, and the vehicles that it could serve."""
    problem = slots.problem
    arcs = slots.arcs
    if abilities.ROUTING.lacks(problem):
        return ()
    network = Network(slots, Needs.of(problem), Gates(slots, ()))
    scarce = network.trial(np.zeros(0)).scarce
    competes = scarce[network.stop_node][arcs.stop]
    competitors = np.bincount(arcs.slot_of(np.flatnonzero(competes)), minlength=len(slots))
    full = scarce[: len(slots)] & (competitors > 0)
    edges = np.flatnonzero(np.diff(full, prepend=False, append=False))
    found = []
    for first, end in zip(edges[::2], edges[1::2], strict=True):
        present = slice(arcs.first[first], arcs.first[end])
        vehicles = np.unique(problem.stops.vehicle[arcs.stop[present][competes[present]]])
        names = tuple(problem.fleet.names[vehicle] for vehicle in vehicles)
        found.append(Bottleneck(int(slots.edges_s[first]), int(slots.edges_s[end]), names))
    return tuple(found)
