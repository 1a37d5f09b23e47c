"""Gurobi, the paper's solver. It runs only on request, since being installed does not make it licensed."""

import numpy as np

from fleetopt.common.errors import InputError, SolverError
from fleetopt.common.progress import Deadline
from fleetopt.methods.lp.program import Program, Solution

_INSTEAD = "Set `solver` to auto, which needs no licence and finds the same optimum."


def solve(program: Program, deadline: Deadline) -> Solution | None:
    try:
        import gurobipy
    except ImportError:
        raise InputError(
            f"Gurobi is not installed (pip install gurobipy). {_INSTEAD}", setting="solver"
        ) from None

    known = gurobipy.GRB
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
            model.setParam("TimeLimit", min(max(deadline.left_s(), 1e-3), known.INFINITY))
            model.setParam("FeasibilityTol", 1e-9)
            model.setParam("OptimalityTol", 1e-9)
            model.setParam("IntFeasTol", 1e-9)
            model.setParam("MIPGap", 1e-8)
            kinds = np.where(program.whole, known.INTEGER, known.CONTINUOUS)
            columns = model.addMVar(
                len(program.cost), program.lower, program.upper, program.cost, kinds
            )
            model.ObjCon = program.constant
            senses = np.where(np.isinf(program.row_lower), "<", "=")
            rows = model.addMConstr(program.matrix(), columns, senses, program.row_upper)
            model.optimize()
            if program.whole.any() and model.SolCount:
                return Solution(
                    np.array(columns.X), None, model.ObjBound, model.Status == known.OPTIMAL
                )
            if model.Status == known.TIME_LIMIT:
                raise TimeoutError
            if model.Status in (known.INFEASIBLE, known.INF_OR_UNBD):
                return None
            if model.Status != known.OPTIMAL:
                raise SolverError(f"Gurobi stopped without a plan, with status {model.Status}.")
            return Solution(np.array(columns.X), np.array(rows.Pi))
    except gurobipy.GurobiError as error:
        if error.errno == known.Error.SIZE_LIMIT_EXCEEDED:
            reason = (
                f"This problem has {len(program.cost):,} variables and {len(program.row_upper):,} constraints, "
                "but Gurobi's evaluation licence allows 2,000 of each."
            )
        else:
            reason = f"Gurobi refused to run: {error}."
        raise InputError(f"{reason} {_INSTEAD}", setting="solver") from None
