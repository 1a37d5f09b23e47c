"""HiGHS, the open solver that every install has."""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import highspy
import numpy as np
from scipy import sparse

from fleetopt.common import memory
from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.errors import SolverError
from fleetopt.common.progress import REPORT_EVERY_S, Deadline
from fleetopt.methods.allocation import StalledError
from fleetopt.methods.lp.program import LEAST_TIME_S, SEARCH_GAP, TOLERANCE, Program, Solution

_Status = highspy.HighsModelStatus
# HiGHS's codes for a matrix that is stored by column, and for a cost that is to be made least.
_BY_COLUMN = 1
_MINIMISE = 1
_NO_SCALING = 0
_DEVEX = 1
_PERTURBATION = "dual_simplex_cost_perturbation_multiplier"
# A kept LP looks at its deadline after so many steps. To be interrupted would slow down each step.
_STEPS_AT_A_TIME = 10_000


def load(program: Program, columns: Ints | slice = slice(None)) -> highspy.Highs:
    """A quiet HiGHS that holds the program, or only some of its columns."""
    matrix = program.matrix()[:, columns]
    highs = _quiet()
    highs.passModel(
        matrix.shape[1], matrix.shape[0], matrix.nnz, _BY_COLUMN, _MINIMISE, program.constant,
        program.cost[columns], program.lower[columns], program.upper[columns],
        program.row_lower, program.row_upper,
        matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
        program.whole[columns].astype(np.int32),
    )  # fmt: skip
    return highs


def _quiet() -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    return highs


def _tighten(highs: highspy.Highs) -> None:
    highs.setOptionValue("primal_feasibility_tolerance", TOLERANCE)
    highs.setOptionValue("dual_feasibility_tolerance", TOLERANCE)
    highs.setOptionValue("mip_feasibility_tolerance", TOLERANCE)
    highs.setOptionValue("mip_rel_gap", SEARCH_GAP)
    highs.setOptionValue("mip_abs_gap", SEARCH_GAP)


def _run(highs: highspy.Highs, deadline: Deadline) -> None:
    """Run it beside this thread, which keeps reporting, and stops it if that cancels the work."""
    highs.setOptionValue("time_limit", max(deadline.left_s(), LEAST_TIME_S))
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
    highs.setOptionValue("solver", algorithm)
    _tighten(highs)
    _run(highs, deadline)
    return _solution(highs, bool(program.whole.any()))


def _solution(highs: highspy.Highs, has_whole_numbers: bool) -> Solution | None:
    status = highs.getModelStatus()
    solution = highs.getSolution()
    has_searched = has_whole_numbers and status in (_Status.kOptimal, _Status.kTimeLimit)
    if has_searched and solution.value_valid:
        bound = highs.getInfo().mip_dual_bound
        return Solution(_floats(solution.col_value), None, bound, status == _Status.kOptimal)
    if status == _Status.kTimeLimit:
        raise TimeoutError
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return None
    if status != _Status.kOptimal:
        raise SolverError(f"HiGHS stopped without a plan: {highs.modelStatusToString(status)}.")
    return Solution(_floats(solution.col_value), _floats(solution.row_dual))


def _floats(values: list[float]) -> Floats:
    """Quicker than `np.array`, which first looks at each value's type."""
    return np.fromiter(values, float, len(values))


class Editable:
    """An LP that HiGHS keeps, so that it is solved from its last basis after a change.

    Attributes:
        presolves_next: Worth while for a first solve in which many rows are mere bounds.
    """

    def __init__(self, program: Program, columns: Ints, presolves_first: bool) -> None:
        self.presolves_next = presolves_first
        self._highs = load(replace(program, whole=np.zeros_like(program.whole)), columns)
        _tighten(self._highs)
        # Each of these would cost more to set up than the few steps of a solve do.
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_scale_strategy", _NO_SCALING)
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._highs.setOptionValue("simplex_iteration_limit", _STEPS_AT_A_TIME)

    def stop_perturbing(self) -> None:
        """Solve on the true costs from now on, unless a solve drags on.

        HiGHS shakes the costs anew for each solve, so as not to stall on ties. Where thousands of
        them tie, that takes hundreds of steps however small the change was.
        """
        self._highs.setOptionValue(_PERTURBATION, 0.0)

    def set_columns(self, columns: Ints, lower: Floats | float, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower + np.zeros(len(upper)), upper)

    def set_rows(self, rows: Ints, equal_to: Floats) -> None:
        self._highs.changeRowsBounds(len(rows), rows, equal_to, equal_to)  # type: ignore[attr-defined]

    def add_rows(self, equal_to: Floats) -> None:
        """Add equations that have no entries yet."""
        first = np.zeros(len(equal_to), dtype=np.int32)
        self._highs.addRows(len(equal_to), equal_to, equal_to, 0, first, first[:0], equal_to[:0])

    def add_columns(self, upper: Floats, cost: Floats, matrix: sparse.csc_array) -> None:
        self._highs.addCols(
            len(upper), cost, np.zeros(len(upper)), upper,
            matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data,
        )  # fmt: skip

    def remove_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns)

    def _run_copy(self, deadline: Deadline, whole: Ints) -> highspy.Highs:
        """A copy that has been solved afresh, with HiGHS's own presolve."""
        copy = _quiet()
        copy.passModel(self._highs.getLp())
        copy.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
        if not len(whole):
            copy.setOptionValue("simplex_scale_strategy", _NO_SCALING)
            copy.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        _tighten(copy)
        _run(copy, deadline)
        return copy

    def solve(self, deadline: Deadline, whole: Ints) -> Solution | None:
        """As the function `solve`. With columns that must be `whole`, it works on a copy."""
        if len(whole):
            return _solution(self._run_copy(deadline, whole), has_whole_numbers=True)
        if self.presolves_next:
            self.presolves_next = False
            copy = self._run_copy(deadline, whole)
            if copy.getModelStatus() == _Status.kOptimal:
                self._highs.setBasis(copy.getBasis())
            del copy
            memory.give_back()
        while deadline.left_s() > 0:
            self._highs.run()
            status = self._highs.getModelStatus()
            if status not in (_Status.kIterationLimit, _Status.kOptimal, _Status.kInfeasible):
                raise StalledError
            if status != _Status.kIterationLimit:
                return _solution(self._highs, has_whole_numbers=False)
            self._highs.setOptionValue(_PERTURBATION, 1.0)
        raise TimeoutError
