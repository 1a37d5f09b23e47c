"""The fleet's LP, one function per family of constraints.

The SoC only rises during a stop, so one state per stop is enough. The paper's cumulative SoC rows would make
the matrix quadratic in the length of the period.
"""

import numpy as np

from fleetopt.methods.allocation import Allocation
from fleetopt.methods.draft import Watch
from fleetopt.methods.lp.billing import site_bill
from fleetopt.methods.lp.program import Backend, Program, Solution
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots
from fleetopt.model import limits
from fleetopt.model.arrays import Ints
from fleetopt.model.errors import SolverError


def allocate(slots: Slots, needs: Needs, watch: Watch, earlier: Allocation | None, backend: Backend) -> Allocation:
    """The cheapest of the plans with the least shortfall. Raises TimeoutError when time is up."""
    slots.require_at_most(limits.CHARGING_CHOICES_LP, "a general LP solver")
    problem = slots.problem
    program = Program()
    draw = program.add_columns(slots.arcs.most_kwh)
    missing = battery_balance(program, slots, needs, draw)
    fleet = site_balance(program, slots, draw)
    site_bill(program, slots, fleet)

    def solved() -> Solution | None:
        return backend(program, watch)

    solution = solved()
    short = solution is None
    if short:
        # Two solves rather than a penalty price: none is high enough for a stop of seconds on a peak meter.
        cost, weights = program.cost, problem.stops.efficiency
        program.upper[missing] = needs.demand_kwh
        program.cost = np.bincount(missing, weights, len(cost)).astype(float)
        if least := solved():
            program.cost = cost
            least_kwh = least.values[missing] @ weights
            program.add_rows(np.array([least_kwh + 1e-9]), (np.zeros_like(missing), missing, weights))
            solution = solved()
    if solution is None:
        raise SolverError("The solver found no plan, though there always is one.")

    energy_kwh = np.minimum(solution.values[draw], slots.arcs.most_kwh)
    arc = np.flatnonzero(energy_kwh > 0)
    if solution.duals is None:
        return Allocation(arc, energy_kwh[arc], solution.bound, cap_binds=True, finished=solution.finished)
    lower_bound, reduced = program.bound(solution.duals)
    capped = program.upper[fleet] == slots.headroom_kw * slots.hours
    return Allocation(
        arc,
        energy_kwh[arc],
        lower_bound,
        short or problem.limits_feed_in or bool((reduced[fleet][capped] < -1e-9).any()),
    )


def battery_balance(program: Program, slots: Slots, needs: Needs, draw: Ints) -> Ints:
    """reserve before + energy drawn + missing - reserve after = demand, for each stop.

    Returns the columns of the missing energy, which start out fixed at zero.
    """
    stop = np.arange(len(needs.demand_kwh))
    later = stop[~slots.problem.stops.is_first]
    reserve = program.add_columns(needs.room_kwh)
    missing = program.add_columns(np.zeros(len(stop)))
    program.add_rows(
        needs.demand_kwh,
        (later, reserve[later - 1], 1.0),
        (slots.arcs.stop.astype(np.int64), draw, 1.0),
        (stop, missing, 1.0),
        (stop, reserve, -1.0),
        equal=True,
    )
    return missing


def site_balance(program: Program, slots: Slots, draw: Ints) -> Ints:
    """fleet energy = the sum drawn <= headroom x hours, for each slot. Returns the fleet energy's columns."""
    most_kwh = np.minimum(slots.headroom_kw * slots.hours, slots.arcs.slot_most_kwh + 1)
    fleet = program.add_columns(most_kwh)
    program.add_rows(
        np.zeros(len(slots)),
        (slots.arcs.slot_of(np.arange(len(draw))), draw, 1.0),
        (np.arange(len(slots)), fleet, -1.0),
        equal=True,
    )
    return fleet
