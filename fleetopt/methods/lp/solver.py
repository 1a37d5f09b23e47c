"""Solve the LP for what matters, in order: the least shortfall, the least missing margin, the cost.

Each gets a solve of its own rather than a penalty price, since no price is high enough for a stop
of seconds on a peak meter.
"""

from dataclasses import dataclass, replace

import numpy as np

from fleetopt.common.errors import SolverError
from fleetopt.common.progress import Deadline
from fleetopt.methods.allocation import Allocation
from fleetopt.methods.lp.formulation import Formulation, formulate
from fleetopt.methods.lp.program import NO_PRICE, Backend, Goal, Program, Solution
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots


@dataclass(frozen=True)
class Least:
    """The least avoidable shortfall that any plan has, and the least missing margin with that."""

    shortfall_kwh: float = 0.0
    missing_margin_kwh: float = 0.0


def allocate(
    slots: Slots, needs: Needs, deadline: Deadline, earlier: Allocation | None, backend: Backend
) -> Allocation:
    """The best plan on these slots. Raises TimeoutError when time is up."""
    formulation = formulate(slots, needs)
    program = formulation.program
    solution, least = solve_in_order(formulation, backend, deadline)
    energy_kwh = np.minimum(solution.values[formulation.draw], slots.arcs.most_kwh)
    arc = np.flatnonzero(energy_kwh > 0)
    battery_kwh = formulation.bill.battery_kwh(solution.values)
    if solution.duals is None:
        return Allocation(
            arc, energy_kwh[arc], solution.bound, True, solution.finished, battery_kwh=battery_kwh
        )

    lower_bound, reduced = program.bound(solution.duals)
    is_capped = program.upper[formulation.fleet] == slots.headroom_kw * slots.hours
    cap_has_price = bool((reduced[formulation.fleet][is_capped] < -NO_PRICE).any())
    cap_binds = cap_has_price or least != Least() or slots.problem.site.limits_feed_in
    cap_binds |= battery_kwh is not None
    return Allocation(arc, energy_kwh[arc], lower_bound, cap_binds, battery_kwh=battery_kwh)


def solve_in_order(
    formulation: Formulation, backend: Backend, deadline: Deadline
) -> tuple[Solution, Least]:
    """The cheapest of the plans with the least shortfall and then the least missing margin."""
    program = formulation.program
    margin = formulation.missing_margin
    first_goal = _unpriced(program, margin) if margin else program
    shortfall_kwh = 0.0
    solution = backend(first_goal, deadline)
    if solution is None:
        formulation.release_shortfall()
        shortfall_kwh = least_of(formulation.shortfall, program, backend, deadline)
        formulation.shortfall.hold(program, shortfall_kwh)
        solution = _found(backend(_unpriced(program, margin) if margin else program, deadline))
    if margin is None:
        return solution, Least(shortfall_kwh)

    missing_margin_kwh = margin.of(solution)
    margin.hold(program, missing_margin_kwh)
    return _found(backend(program, deadline)), Least(shortfall_kwh, missing_margin_kwh)


def solve_within(
    formulation: Formulation, least: Least, backend: Backend, deadline: Deadline
) -> Solution | None:
    """The cheapest plan with no more shortfall and missing margin than this, if there is one."""
    if least.shortfall_kwh:
        formulation.release_shortfall()
        formulation.shortfall.hold(formulation.program, least.shortfall_kwh)
    if formulation.missing_margin:
        formulation.missing_margin.hold(formulation.program, least.missing_margin_kwh)
    return backend(formulation.program, deadline)


def least_of(goal: Goal, program: Program, backend: Backend, deadline: Deadline) -> float:
    """The lowest value that the goal can have, whatever that costs."""
    return goal.of(_found(backend(_unpriced(program, goal), deadline)))


def _unpriced(program: Program, goal: Goal) -> Program:
    """The program with the goal for its cost, and without the whole numbers that choose prices."""
    cost = np.bincount(goal.columns, goal.weights, len(program.cost)).astype(float)
    return replace(program, cost=cost, constant=0.0, whole=np.zeros_like(program.whole))


def _found(solution: Solution | None) -> Solution:
    if solution is None:
        raise SolverError("The solver found no plan, though there always is one.")
    return solution
