"""The paper's cumulative LP against our sparse one, on the same slots and the same solver."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.measuring import NO_FIGURE, header, isolated, row
from benchmarks.solvers import HIGHS_ALGORITHMS, made_up
from fleetopt import planning
from fleetopt.common.arrays import Ints, run_starts
from fleetopt.common.progress import Deadline, quietly
from fleetopt.methods.lp import billing, formulation, highs
from fleetopt.methods.lp.program import Program
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots
from fleetopt.model.problem import Problem

# By the number of vehicles, the peak levels that SeqDP tries, in kW.
_PEAK_LEVELS = {3: "0:15", 10: "5:20", 30: "35:50", 50: "65:80"}
_SEQDP_REPEATS = 3


class _Timing(NamedTuple):
    seconds: float
    cost: float
    nonzeros: int


def cumulative_soc(program: Program, slots: Slots, needs: Needs, draw: Ints) -> None:
    """The paper's equation for the SoC: per step, a row that sums the vehicle's charging so far."""
    stops = slots.problem.stops
    order = np.argsort(slots.arcs.stop, kind="stable")
    stop = slots.arcs.stop[order]
    # Per stop, what its vehicle has needed up to and with it.
    used_kwh = np.cumsum(needs.demand_kwh)
    used_kwh -= (used_kwh - needs.demand_kwh)[stops.is_first][stops.vehicle]

    # Each step's row has one term for every step from the vehicle's first up to itself.
    opens = run_starts(stops.vehicle[stop])
    first = np.flatnonzero(opens)[np.cumsum(opens) - 1]
    terms = np.arange(len(stop)) - first + 1
    step = np.repeat(np.arange(len(stop)), terms)
    earlier = np.arange(len(step)) - (np.cumsum(terms) - terms)[step] + first[step]
    rows = program.add_rows((used_kwh + needs.room_kwh)[stop], (step, draw[order][earlier], 1.0))

    # By a stop's last step, enough must be charged for the trips up to the next chance to charge.
    is_vehicles_last = np.roll(opens, -1)
    next_stop = np.roll(stop, -1)
    last_stop = np.flatnonzero(stops.is_last)[stops.vehicle[stop]]
    covered_stop = np.where(is_vehicles_last, last_stop, next_stop - 1)
    ends_stop = is_vehicles_last | (next_stop > stop)
    program.row_lower[rows] = np.where(ends_stop, used_kwh[covered_stop], 0)


def solved(problem: Problem, cumulative: bool, algorithm: str = "choose") -> tuple[float, int]:
    """The optimal cost, and the nonzeros in the matrix."""
    slots = Slots.of(problem, problem.priced_meters)
    program = Program()
    draw = program.add_columns(slots.arcs.most_kwh)
    add_battery_rows = cumulative_soc if cumulative else formulation.battery_balance
    add_battery_rows(program, slots, Needs.of(problem), draw)
    billing.site_bill(program, slots, formulation.site_balance(program, slots, draw))
    solution = highs.solve(program, Deadline(None, quietly), algorithm)
    assert solution is not None
    return float(program.cost @ solution.values), program.matrix().nnz


def _timing(vehicles: int, cumulative: bool, algorithm: str) -> Iterator[_Timing | None]:
    warm_up, _ = made_up(1, 60)
    solved(warm_up, cumulative=False)
    problem, _ = made_up(vehicles, 60, own_times=False)
    yield None
    started = time.perf_counter()
    cost, nonzeros = solved(problem, cumulative, algorithm)
    yield _Timing(time.perf_counter() - started, cost, nonzeros)


def _fastest(vehicles: int, cumulative: bool, limit_s: float) -> _Timing | None:
    """The best of HiGHS's algorithms. None if none finishes in time."""
    found: list[_Timing] = []
    for algorithm in HIGHS_ALGORITHMS:
        found += isolated(_timing, vehicles, cumulative, algorithm, limit_s=limit_s)
    return min(found, default=None)


def _seqdp_s(vehicles: int) -> float:
    problem, settings = made_up(
        vehicles, 60, own_times=False, method="seqdp", reorder=False, calm=False
    )
    settings = settings.changed(peak_levels=_PEAK_LEVELS[vehicles])
    return min(planning.solve(problem, settings).solve_seconds for _ in range(_SEQDP_REPEATS))


def run(limit_s: float) -> None:
    header("Vehicles", "Nonzeros", "Cumulative s", "Sparse s", "Ratio", "Cost gap", "SeqDP s")
    for vehicles in _PEAK_LEVELS:
        cumulative = _fastest(vehicles, cumulative=True, limit_s=limit_s)
        sparse = _fastest(vehicles, cumulative=False, limit_s=limit_s)
        cells = [NO_FIGURE, f"> {limit_s:g}", NO_FIGURE, NO_FIGURE, NO_FIGURE]
        if cumulative and sparse:
            cells = [
                f"{cumulative.nonzeros:,} against {sparse.nonzeros:,}",
                f"{cumulative.seconds:.2f}",
                f"{sparse.seconds:.2f}",
                f"{cumulative.seconds / sparse.seconds:.0f}",
                f"{abs(cumulative.cost / sparse.cost - 1):.0e}",
            ]
        row([vehicles, *cells, f"{_seqdp_s(vehicles):.3f}"])
