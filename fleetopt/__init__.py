"""Depot charging planner for electric fleets.

The names below are the public API; all else is internal.
"""

from fleetopt.analysis.invest import Investment
from fleetopt.analysis.recommend import Recommended
from fleetopt.analysis.sizing import Sizing
from fleetopt.analysis.stress import Stress
from fleetopt.analysis.sweep import Sweep
from fleetopt.api import (
    backtest,
    compare,
    example,
    invest,
    open_scenario,
    plan,
    save,
    save_scenario,
    size,
    stress,
    study,
    sweep,
)
from fleetopt.common.errors import InputError, Question, SolverError
from fleetopt.inputs.services.fetching import AreaPrices, fetch_prices
from fleetopt.model.result import Result
from fleetopt.outputs.summary import summary
from fleetopt.outputs.tables import bill_table, comparison_table, schedule_table
from fleetopt.paper.study import Study

__all__ = [
    "AreaPrices",
    "InputError",
    "Investment",
    "Question",
    "Recommended",
    "Result",
    "Sizing",
    "SolverError",
    "Stress",
    "Study",
    "Sweep",
    "backtest",
    "bill_table",
    "compare",
    "comparison_table",
    "example",
    "fetch_prices",
    "invest",
    "open_scenario",
    "plan",
    "save",
    "save_scenario",
    "schedule_table",
    "size",
    "stress",
    "study",
    "summary",
    "sweep",
]
