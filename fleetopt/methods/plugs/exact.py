"""Whole-number models of shared chargers: a small depot's best windows, and proof of a lack."""

from dataclasses import replace

import numpy as np

from fleetopt.common import limits
from fleetopt.common.arrays import Bools, Floats, Ints, merged, ranges
from fleetopt.common.clock import HOUR_S
from fleetopt.common.progress import Deadline
from fleetopt.methods.lp import highs
from fleetopt.methods.lp.formulation import formulate
from fleetopt.methods.lp.program import Goal, Program, Solution
from fleetopt.methods.needs import Needs
from fleetopt.methods.plugs.moments import Windows, can_charge
from fleetopt.methods.slots import Slots
from fleetopt.model.chargers import Pool
from fleetopt.model.problem import Problem
from fleetopt.model.stops import Stops


def best_windows(problem: Problem, pool: Pool, deadline: Deadline) -> tuple[Windows, float] | None:
    """The whole stops of the best plan without staff, and a bound on its cost. None if too large.

    The problem has no taper. Raises TimeoutError if time runs out.
    """
    stops = problem.stops
    stop = np.flatnonzero(_are_contested(stops, can_charge(stops), pool))
    slots = Slots.of(problem, problem.priced_meters)
    if len(stop) > limits.CONTESTED_STOPS or slots.arc_count > limits.CHARGING_CHOICES_PLUGS:
        return None
    slots = slots.cut(slots.events_s)
    needs = Needs.of(problem)
    formulation = formulate(slots, needs)
    program = formulation.program
    plugged = _plugs(program, stops, stop, pool, whole=True)
    arc = np.flatnonzero(np.isin(slots.arcs.stop, stop))
    row = np.searchsorted(stop, slots.arcs.stop[arc])
    program.add_rows(
        np.zeros(len(stop)),
        (row, formulation.draw[arc], 1.0),
        (np.arange(len(stop)), plugged, -_most_kwh(stops, needs.demand_kwh + needs.room_kwh)[stop]),
    )
    solution = highs.solve(program, deadline)
    if solution is None:
        formulation.release_shortfall()
        on_trips = replace(
            formulation.shortfall, weights=stops.efficiency * ~problem.has_end_target
        )
        for goal in (on_trips, formulation.shortfall):
            goal.hold(program, goal.of(_least(program, goal, deadline)))
        solution = highs.solve(program, deadline)
    if solution is None:
        return None
    chosen = can_charge(stops)
    chosen[stop] = solution.values[plugged].round() == 1
    return Windows.whole(stops, chosen), solution.bound


def least_missing_kwh(problem: Problem, pool: Pool, deadline: Deadline) -> float:
    """What the trips lack at least for want of chargers, with no grid cap and no end target.

    While staff are there, vehicles may share a charger's time in any way. The bound is exact for a
    small depot without staff or taper.
    """
    stops = problem.stops
    if len(stops) > limits.STOPS_TO_PROVE_A_LACK:
        return 0.0
    needs = Needs.of(problem)
    shifts_s = merged(pool.opens_s, pool.closes_s)
    stop, edge = ranges(*np.searchsorted(shifts_s, [stops.start_s, stops.end_s]))
    parts, whole = stops.cut(stop, shifts_s[edge])
    is_staffed = pool.is_staffed(parts.start_s, parts.end_s) & can_charge(parts)
    contested = np.flatnonzero(_are_contested(parts, can_charge(parts) & ~is_staffed, pool))
    most_kwh = _most_kwh(parts, (needs.demand_kwh + needs.room_kwh)[whole])

    program = Program()
    drawn = program.add_columns(most_kwh + parts.most_away_kwh)
    reserve = program.add_columns(needs.room_kwh)
    missing = program.add_columns(needs.demand_kwh, stops.efficiency * ~problem.has_end_target)
    every = np.arange(len(stops))
    later = every[~stops.is_first]
    balance = [(whole, drawn, 1.0), (every, missing, 1.0), (every, reserve, -1.0)]
    program.add_rows(needs.demand_kwh, *balance, (later, reserve[later - 1], 1.0), equal=True)
    is_small = len(contested) <= limits.CONTESTED_STOPS
    plugged = _plugs(program, parts, contested, pool, whole=is_small)
    row = np.arange(len(contested))
    program.add_rows(
        np.zeros(len(row)), (row, drawn[contested], 1.0), (row, plugged, -most_kwh[contested])
    )
    staffed = np.flatnonzero(is_staffed)
    shift = np.searchsorted(pool.opens_s, parts.start_s[staffed], side="right") - 1
    program.add_rows(
        pool.chargers * (pool.closes_s - pool.opens_s) / HOUR_S,
        (shift, drawn[staffed], 1 / parts.charger_kw[staffed]),
    )
    solution = highs.solve(program, deadline)
    assert solution
    return max(solution.bound if solution.duals is None else program.bound(solution.duals)[0], 0.0)


def _most_kwh(stops: Stops, fits_kwh: Floats) -> Floats:
    return np.minimum(stops.charger_kw * stops.hours, fits_kwh)


def _are_contested(stops: Stops, wants: Bools, pool: Pool) -> Bools:
    """Which of the stops that want a charger are ever among more such than there are chargers."""
    start_s = np.sort(stops.start_s[wants])
    gone = np.searchsorted(np.sort(stops.end_s[wants]), start_s, side="right")
    crowded_s = start_s[np.arange(1, len(start_s) + 1) - gone > pool.chargers]
    first, end = np.searchsorted(crowded_s, [stops.start_s, stops.end_s])
    return np.asarray(wants & (end > first))


def _plugs(program: Program, stops: Stops, stop: Ints, pool: Pool, *, whole: bool) -> Ints:
    """in use = in use before + those plugged in - those gone <= chargers, at each such change.

    Returns the columns that say whether each of these stops is plugged in.
    """
    plugged = program.add_columns(np.ones(len(stop)), whole=whole)
    changes_s = merged(stops.start_s[stop], stops.end_s[stop])
    in_use = program.add_columns(np.full(len(changes_s), float(pool.chargers)))
    row = np.arange(len(changes_s))
    program.add_rows(
        np.zeros(len(row)),
        (row, in_use, 1.0),
        (row[1:], in_use[:-1], -1.0),
        (np.searchsorted(changes_s, stops.start_s[stop]), plugged, -1.0),
        (np.searchsorted(changes_s, stops.end_s[stop]), plugged, 1.0),
        equal=True,
    )
    return plugged


def _least(program: Program, goal: Goal, deadline: Deadline) -> Solution:
    cost = np.bincount(goal.columns, goal.weights, len(program.cost)).astype(float)
    solution = highs.solve(replace(program, cost=cost, constant=0.0), deadline)
    assert solution
    return solution
