"""How many chargers would do, what each number of them costs, and the smallest cabinet."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fleetopt.advice.sharing import Fewest, fewest_chargers, most_at_the_depot, smallest_cabinet_kw
from fleetopt.analysis.sweep import FIGURES, figures
from fleetopt.analysis.workers import Failure, Workers
from fleetopt.common.notices import Notice, caution
from fleetopt.model.depot import Depot
from fleetopt.model.problem import Problem
from fleetopt.posing.chargers import pool_of
from fleetopt.posing.problem import build_problem
from fleetopt.settings.settings import Settings

_CURVE_POINTS = 6
# The most that a cabinet can be set to.
_AMPLE_KW = 1e5
# A larger fleet's chargers are counted only on request, since that takes minutes.
_COUNTED_UNASKED_STOPS = 10_000


def fewest(problem: Problem, settings: Settings, workers: Workers) -> Fewest | None:
    """The fewest chargers. None where they cannot be shared, or the fleet is large."""
    is_asked = settings.charger_curve or settings.chargers
    if problem.cabinets or settings.precondition_kw:
        return None
    if len(problem.stops) > _COUNTED_UNASKED_STOPS and not is_asked:
        return None
    pool = pool_of(1, problem.period, settings)
    return fewest_chargers(
        replace(problem, pool=None), pool, lambda _, __: workers.progress("Counting chargers", 0)
    )


def curve(
    depot: Depot, settings: Settings, counts: range, workers: Workers
) -> tuple[pd.DataFrame, list[Notice]]:
    """The plan's figures at some of these numbers of chargers, with no grid cap."""
    spread = np.geomspace(counts[0], counts[-1], _CURVE_POINTS - 1).round().astype(int)
    tried = sorted({*spread.tolist(), *counts[:2]})
    jobs = [(depot, settings, {"chargers": chargers}) for chargers in tried]
    rows = []
    notices = []
    for chargers, found in zip(tried, workers.map("Trying chargers", figures, jobs), strict=True):
        if isinstance(found, Failure):
            text = f"The plan with {chargers} chargers failed: {found.message}"
            notices.append(caution("size_failed", text))
        else:
            rows.append({"chargers": chargers} | found)
    return pd.DataFrame(rows, columns=["chargers", *FIGURES, "moves"]), notices


def counts_to_try(problem: Problem, found: Fewest) -> range:
    return range(found.chargers, max(most_at_the_depot(problem), found.chargers) + 1)


def cabinet_kw(
    depot: Depot, settings: Settings, problem: Problem, workers: Workers
) -> float | None:
    """The smallest cabinet. None where no vehicle is on one, or none would do."""
    fleet = problem.fleet
    if not problem.cabinets:
        if not any(fleet.cabinet) or problem.pool or fleet.min_charger_kw.any():
            return None
        problem = build_problem(depot, settings.changed(cabinet_kw=_AMPLE_KW))
    return smallest_cabinet_kw(problem, lambda _, __: workers.progress("Sizing the cabinets", 0))
