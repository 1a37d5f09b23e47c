"""Branch and bound over plain LPs, for a large program with only a few whole-number unknowns.

HiGHS opens its own search with rounds of cuts. On a month of quarter-hours under a falling tier,
one round takes many times as long as all the LPs that branching needs.
"""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.progress import Deadline
from fleetopt.methods.lp.program import TOLERANCE, Backend, Program, Solution

# Each one can double the number of LPs. With more, the solver's own search is used.
MOST_WHOLE_NUMBERS = 4


@dataclass(frozen=True, order=True)
class _Branch:
    """The program within narrower bounds, and its LP's optimum. The cheapest sorts first."""

    cost: float
    program: Program = field(compare=False)
    values: Floats = field(compare=False)


def branched(
    backend: Backend, program: Program, deadline: Deadline, most: int = MOST_WHOLE_NUMBERS
) -> Solution | None:
    """Solve a program as `backend` would. None if it is infeasible; TimeoutError if time runs out.

    The cheapest open branch is always split next, so the first that is whole is the optimum. A
    program with more than `most` whole numbers is left to the backend.
    """
    whole = np.flatnonzero(program.whole)
    if not 0 < len(whole) <= most:
        return backend(program, deadline)
    branches: list[_Branch] = []

    def add(relaxed: Program) -> None:
        if solution := backend(relaxed, deadline):
            cost = float(relaxed.cost @ solution.values + relaxed.constant)
            heapq.heappush(branches, _Branch(cost, relaxed, solution.values))

    add(replace(program, whole=np.zeros_like(program.whole)))
    while branches:
        best = heapq.heappop(branches)
        off = np.abs(best.values[whole] - best.values[whole].round())
        if off.max() <= TOLERANCE:
            return Solution(best.values, None, best.cost)
        column = whole[off.argmax()]
        upper = best.program.upper.copy()
        upper[column] = np.floor(best.values[column])
        lower = best.program.lower.copy()
        lower[column] = upper[column] + 1
        add(replace(best.program, upper=upper))
        add(replace(best.program, lower=lower))
    return None
