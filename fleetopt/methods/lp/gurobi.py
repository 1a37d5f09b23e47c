"""Gurobi, the paper's solver. It runs only on request: to be installed is not to be licensed."""

import numpy as np

from fleetopt.common.errors import InputError, SolverError
from fleetopt.common.progress import Deadline
from fleetopt.methods.lp.program import LEAST_TIME_S, SEARCH_GAP, TOLERANCE, Program, Solution

_INSTEAD = "Set `solver` to auto, which needs no licence and finds the same optimum."


def solve(program: Program, deadline: Deadline) -> Solution | None:
    """The optimum, or None if there is no solution. Raises TimeoutError if time runs out first."""
    try:
        import gurobipy
    except ImportError:
        raise InputError(
            f"Gurobi is not installed (pip install gurobipy). {_INSTEAD}", setting="solver"
        ) from None

    grb = gurobipy.GRB
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
            model.setParam("TimeLimit", min(max(deadline.left_s(), LEAST_TIME_S), grb.INFINITY))
            model.setParam("FeasibilityTol", TOLERANCE)
            model.setParam("OptimalityTol", TOLERANCE)
            model.setParam("IntFeasTol", TOLERANCE)
            model.setParam("MIPGap", SEARCH_GAP)
            kinds = np.where(program.whole, grb.INTEGER, grb.CONTINUOUS)
            columns = model.addMVar(
                len(program.cost), program.lower, program.upper, program.cost, kinds
            )
            model.ObjCon = program.constant
            senses = np.where(np.isinf(program.row_lower), "<", "=")
            rows = model.addMConstr(program.matrix(), columns, senses, program.row_upper)
            model.optimize()
            if program.whole.any() and model.SolCount:
                finished = model.Status == grb.OPTIMAL
                return Solution(np.array(columns.X), None, model.ObjBound, finished)
            if model.Status == grb.TIME_LIMIT:
                raise TimeoutError
            if model.Status in (grb.INFEASIBLE, grb.INF_OR_UNBD):
                return None
            if model.Status != grb.OPTIMAL:
                raise SolverError(f"Gurobi stopped without a plan, with status {model.Status}.")
            return Solution(np.array(columns.X), np.array(rows.Pi))
    except gurobipy.GurobiError as error:
        if error.errno == grb.Error.SIZE_LIMIT_EXCEEDED:
            reason = (
                f"This problem has {len(program.cost):,} variables "
                f"and {len(program.row_upper):,} constraints, "
                "but Gurobi's evaluation licence allows 2,000 of each."
            )
        else:
            reason = f"Gurobi refused to run: {error}."
        raise InputError(f"{reason} {_INSTEAD}", setting="solver") from None
