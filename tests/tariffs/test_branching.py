"""Branching over plain LPs finds what the solver's own search does."""

import numpy as np
import pytest

from fleetopt.common.progress import Deadline, quietly
from fleetopt.methods.lp import highs
from fleetopt.methods.lp.branching import MOST_WHOLE_NUMBERS, branched
from fleetopt.methods.lp.program import Program


@pytest.mark.parametrize("seed", range(40))
def test_a_random_knapsack(seed):
    rng = np.random.default_rng(seed)
    program = Program(constant=3)
    whole = program.add_columns(
        np.full(MOST_WHOLE_NUMBERS, 2.0), -rng.random(MOST_WHOLE_NUMBERS), whole=True
    )
    columns = np.append(whole, program.add_columns(np.ones(2), -rng.random(2)))
    program.add_rows(
        np.array([2.0]), (np.zeros_like(columns), columns, 0.2 + rng.random(len(columns)))
    )
    watch = Deadline(None, quietly)
    found = branched(highs.solve, program, watch)
    assert found.bound == pytest.approx(highs.solve(program, watch).bound)
    assert found.bound == pytest.approx(program.cost @ found.values + 3)
    assert found.values[whole] == pytest.approx(found.values[whole].round())


def test_a_program_that_only_fractions_satisfy_has_no_solution():
    program = Program()
    column = program.add_columns(np.ones(1), whole=True)
    program.add_rows(np.ones(1), (np.zeros_like(column), column, 2.0), equal=True)
    assert branched(highs.solve, program, Deadline(None, quietly)) is None
