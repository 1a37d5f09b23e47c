"""The Plan page's line on the saving to expect, where tomorrow's prices are the last known."""

from functools import partial

import streamlit as st

from fleetopt.analysis.backtest import backtest
from fleetopt.model.result import Result
from fleetopt.outputs import sentences
from fleetopt.ui.progress import awaited
from fleetopt.ui.text import plain
from fleetopt.ui.workspace import PlanInputs, Workspace

_JOB = "backtest"


def is_backtest_wanted(space: Workspace, inputs: PlanInputs) -> bool:
    """Offer it where the prices come from a file. Any others are known in advance."""
    is_wanted = inputs.depot.prices is not None and st.toggle(
        "Show the saving to expect without hindsight",
        help="Plans anew each day at 13:00, on the prices that were out by then.",
    )
    if not is_wanted:
        space.jobs.forget(_JOB)
    return is_wanted


def show_backtest(space: Workspace, inputs: PlanInputs, on_arrival: Result) -> None:
    """It waits for the backtest, so call it once the rest of the page is drawn."""
    work = partial(backtest, inputs.depot, inputs.settings.changed(method="lp"))
    lived = awaited(space.jobs.start(_JOB, inputs.problem, work), partial(space.jobs.forget, _JOB))
    if lived:
        cost = f"Without hindsight, the bill is {lived.total_cost:,.2f} {lived.currency}."
        st.markdown(plain(f"{cost} {sentences.saving(lived, on_arrival)}"))
