"""The paper's cumulative LP against our sparse one, on the same slots and the same solver."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.measuring import header, isolated, row
from benchmarks.solvers import made_up
from fleetopt import planning
from fleetopt.common.arrays import Ints, run_starts
from fleetopt.common.progress import Deadline, quietly
from fleetopt.methods.lp import billing, formulation, highs
from fleetopt.methods.lp.program import Program
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots
from fleetopt.model.problem import Problem

_WINDOWS = {3: "0:15", 10: "5:20", 30: "35:50", 50: "65:80"}


def cumulative_soc(program: Program, slots: Slots, needs: Needs, draw: Ints) -> None:
    """The paper's equation for the SoC: at each step, a row that sums all of the vehicle's charging so far."""
    stops, order = slots.problem.stops, np.argsort(slots.arcs.stop, kind="stable")
    stop = slots.arcs.stop[order]
    used_kwh = np.cumsum(needs.demand_kwh)
    used_kwh -= (used_kwh - needs.demand_kwh)[stops.is_first][stops.vehicle]
    opens = run_starts(stops.vehicle[stop])
    first = np.flatnonzero(opens)[np.cumsum(opens) - 1]
    terms = np.arange(len(stop)) - first + 1
    step = np.repeat(np.arange(len(stop)), terms)
    earlier = np.arange(len(step)) - (np.cumsum(terms) - terms)[step] + first[step]
    rows = program.add_rows((used_kwh + needs.room_kwh)[stop], (step, draw[order][earlier], 1.0))
    # By each step, enough must be charged for the trips up to the vehicle's next chance to charge.
    last_stop = np.flatnonzero(stops.is_last)[stops.vehicle[stop]]
    program.row_lower[rows] = used_kwh[
        np.where(np.roll(opens, -1), last_stop, np.roll(stop, -1) - 1)
    ] * (np.roll(opens, -1) | (np.roll(stop, -1) > stop))


def solved(problem: Problem, cumulative: bool, algorithm: str = "choose") -> tuple[float, int]:
    """The optimal cost, and the nonzeros in the matrix."""
    slots, program = Slots.of(problem, problem.priced_meters), Program()
    draw = program.add_columns(slots.arcs.most_kwh)
    (cumulative_soc if cumulative else formulation.battery_balance)(
        program, slots, Needs.of(problem), draw
    )
    billing.site_bill(program, slots, formulation.site_balance(program, slots, draw))
    solution = highs.solve(program, Deadline(None, quietly), algorithm)
    assert solution is not None
    return float(program.cost @ solution.values), program.matrix().nnz


def _timing(
    vehicles: int, cumulative: bool, algorithm: str
) -> Iterator[tuple[float, float, int] | None]:
    solved(made_up(1, 60)[0], False)
    problem, _ = made_up(vehicles, 60, own_times=False)
    yield None
    started = time.perf_counter()
    cost, nonzeros = solved(problem, cumulative, algorithm)
    yield time.perf_counter() - started, cost, nonzeros


def run(limit_s: float) -> None:
    header("Vehicles", "Nonzeros", "Cumulative s", "Sparse s", "Ratio", "Cost gap", "SeqDP s")
    for vehicles, window in _WINDOWS.items():
        found: list[list[tuple[float, float, int]]] = [
            [
                t
                for how in ("simplex", "ipm")
                for t in isolated(_timing, vehicles, cumulative, how, limit_s=limit_s)
            ]
            for cumulative in (True, False)
        ]
        problem, settings = made_up(
            vehicles, 60, own_times=False, method="seqdp", reorder=False, calm=False
        )
        seqdp_s = min(
            planning.solve(problem, settings.changed(peak_levels=window)).solve_seconds
            for _ in range(3)
        )
        if not all(found):
            row([vehicles, "–", f"> {limit_s:g}", *"–––", f"{seqdp_s:.3f}"])
            continue
        (slow_s, slow_cost, many), (fast_s, cost, few) = map(min, found)
        times = f"{slow_s:.2f}", f"{fast_s:.2f}", f"{slow_s / fast_s:.0f}"
        gap = f"{abs(slow_cost / cost - 1):.0e}"
        row([vehicles, f"{many:,} against {few:,}", *times, gap, f"{seqdp_s:.3f}"])
