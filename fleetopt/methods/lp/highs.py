"""HiGHS, the open solver that every install has."""

from concurrent.futures import ThreadPoolExecutor, wait

import highspy
import numpy as np

from fleetopt.common.errors import SolverError
from fleetopt.common.progress import Deadline
from fleetopt.methods.lp.program import Program, Solution


def load(program: Program) -> highspy.Highs:
    """A quiet HiGHS that holds the program."""
    matrix = program.matrix()
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.passModel(
        len(program.cost), len(program.row_upper), matrix.nnz, 1, 1, program.constant,
        program.cost, program.lower, program.upper, program.row_lower, program.row_upper,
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
            while not wait([running], timeout=0.2).done:
                deadline.left_s()
        finally:
            highs.cancelSolve()  # type: ignore[no-untyped-call]
    running.result()


def solve(program: Program, deadline: Deadline, algorithm: str = "choose") -> Solution | None:
    highs = load(program)
    highs.setOptionValue("time_limit", max(deadline.left_s(), 1e-3))
    highs.setOptionValue("solver", algorithm)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
    highs.setOptionValue("mip_rel_gap", 1e-8)
    highs.setOptionValue("mip_abs_gap", 1e-8)
    _run(highs, deadline)
    status, known = highs.getModelStatus(), highspy.HighsModelStatus
    if (
        program.whole.any()
        and status in (known.kOptimal, known.kTimeLimit)
        and highs.getSolution().value_valid
    ):
        values = np.array(highs.getSolution().col_value)
        return Solution(values, None, highs.getInfo().mip_dual_bound, status == known.kOptimal)
    if status == known.kTimeLimit:
        raise TimeoutError
    if status in (known.kInfeasible, known.kUnboundedOrInfeasible):
        return None
    if status != known.kOptimal:
        raise SolverError(f"HiGHS stopped without a plan: {highs.modelStatusToString(status)}.")
    solution = highs.getSolution()
    return Solution(np.array(solution.col_value), np.array(solution.row_dual))
