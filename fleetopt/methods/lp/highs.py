"""HiGHS, the open solver that every install has."""

from concurrent.futures import ThreadPoolExecutor, wait

import highspy
import numpy as np

from fleetopt.common.errors import SolverError
from fleetopt.common.progress import REPORT_EVERY_S, Deadline
from fleetopt.methods.lp.program import LEAST_TIME_S, SEARCH_GAP, TOLERANCE, Program, Solution

_Status = highspy.HighsModelStatus
# HiGHS's codes for a matrix that is stored by column, and for a cost that is to be made least.
_BY_COLUMN = 1
_MINIMISE = 1


def load(program: Program) -> highspy.Highs:
    """A quiet HiGHS that holds the program."""
    matrix = program.matrix()
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.passModel(
        len(program.cost), len(program.row_upper), matrix.nnz, _BY_COLUMN, _MINIMISE,
        program.constant, program.cost, program.lower, program.upper,
        program.row_lower, program.row_upper,
        matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
        program.whole.astype(np.int32),
    )  # fmt: skip
    return highs


def _run(highs: highspy.Highs, deadline: Deadline) -> None:
    """Run it beside this thread, which keeps reporting, and stops it if that cancels the work."""
    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as beside:
        running = beside.submit(highs.run)
        try:
            while not wait([running], timeout=REPORT_EVERY_S).done:
                deadline.left_s()
        finally:
            highs.cancelSolve()  # type: ignore[no-untyped-call]
    running.result()


def solve(program: Program, deadline: Deadline, algorithm: str = "choose") -> Solution | None:
    """The optimum, or None if there is no solution. Raises TimeoutError if time runs out first.

    Args:
        algorithm: HiGHS's name for one, such as "simplex" or "ipm".
    """
    highs = load(program)
    highs.setOptionValue("time_limit", max(deadline.left_s(), LEAST_TIME_S))
    highs.setOptionValue("solver", algorithm)
    highs.setOptionValue("primal_feasibility_tolerance", TOLERANCE)
    highs.setOptionValue("dual_feasibility_tolerance", TOLERANCE)
    highs.setOptionValue("mip_feasibility_tolerance", TOLERANCE)
    highs.setOptionValue("mip_rel_gap", SEARCH_GAP)
    highs.setOptionValue("mip_abs_gap", SEARCH_GAP)
    _run(highs, deadline)

    status = highs.getModelStatus()
    solution = highs.getSolution()
    has_searched = program.whole.any() and status in (_Status.kOptimal, _Status.kTimeLimit)
    if has_searched and solution.value_valid:
        bound = highs.getInfo().mip_dual_bound
        return Solution(np.array(solution.col_value), None, bound, status == _Status.kOptimal)
    if status == _Status.kTimeLimit:
        raise TimeoutError
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return None
    if status != _Status.kOptimal:
        raise SolverError(f"HiGHS stopped without a plan: {highs.modelStatusToString(status)}.")
    return Solution(np.array(solution.col_value), np.array(solution.row_dual))
