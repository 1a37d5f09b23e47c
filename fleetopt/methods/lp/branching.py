"""Branch and bound over plain LPs, for a large program with only a few whole-number unknowns.

HiGHS opens its own search with rounds of cuts. On a month of quarter-hours under a falling tier,
one round takes many times as long as all the LPs that branching needs.
"""

import heapq
from dataclasses import dataclass, field, replace

import numpy as np

from fleetopt.common.arrays import Floats, dot
from fleetopt.common.progress import Deadline
from fleetopt.methods.lp.program import TOLERANCE, Backend, Program, Solution

# Each one can double the number of LPs. With more, the solver's own search is used.
MOST_WHOLE_NUMBERS = 4


@dataclass(frozen=True, order=True)
class Branch:
    """Narrower bounds for the whole numbers, and the LP's optimum. The cheapest sorts first.

    Attributes:
        values: None if the cost is from a looser program, and so only a bound.
    """

    cost: float
    lower: Floats = field(compare=False)
    upper: Floats = field(compare=False)
    values: Floats | None = field(default=None, compare=False)


def branched(
    backend: Backend,
    program: Program,
    deadline: Deadline,
    most: int = MOST_WHOLE_NUMBERS,
    branches: list[Branch] | None = None,
) -> Solution | None:
    """Solve a program as `backend` would. None if it is infeasible; TimeoutError if time runs out.

    The cheapest open branch is always split next, so the first that is whole is the optimum. A
    program with more than `most` whole numbers is left to the backend.

    Args:
        branches: Gets the open branches. If it has those of a looser program with the same whole
            numbers, the search goes on from them.
    """
    whole = np.flatnonzero(program.whole)
    if not 0 < len(whole) <= most:
        return backend(program, deadline)
    heap = [] if branches is None else branches
    root = Branch(-np.inf, program.lower[whole], program.upper[whole])
    heap[:] = [replace(branch, values=None) for branch in heap] or [root]

    def add(lower: Floats, upper: Floats) -> None:
        relaxed = replace(
            program,
            lower=program.lower.copy(),
            upper=program.upper.copy(),
            whole=np.zeros_like(program.whole),
        )
        relaxed.lower[whole] = lower
        relaxed.upper[whole] = upper
        if solution := backend(relaxed, deadline):
            cost = dot(relaxed.cost, solution.values) + relaxed.constant
            heapq.heappush(heap, Branch(cost, lower, upper, solution.values))

    while heap:
        best = heapq.heappop(heap)
        if best.values is None:
            add(best.lower, best.upper)
            continue
        numbers = best.values[whole]
        off = np.abs(numbers - numbers.round())
        if off.max() <= TOLERANCE:
            heapq.heappush(heap, best)
            return Solution(best.values, None, best.cost)
        # A month's price steps tie, and the middle one halves them.
        furthest = np.flatnonzero(off >= off.max() - TOLERANCE / 2)
        is_split = np.arange(len(whole)) == furthest[len(furthest) // 2]
        add(best.lower, np.where(is_split, np.floor(numbers), best.upper))
        add(np.where(is_split, np.floor(numbers) + 1, best.lower), best.upper)
    return None
