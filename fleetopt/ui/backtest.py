"""The Plan page's line on the saving to expect, where tomorrow's prices are the last known."""

import time
from functools import partial

import streamlit as st

from fleetopt.analysis.backtest import backtest, refusal
from fleetopt.common.progress import REPORT_EVERY_S, Progress
from fleetopt.common.wording import kwh_text
from fleetopt.model.result import Result
from fleetopt.outputs.sentences import is_comparable
from fleetopt.ui.jobs import BACKTEST, Job
from fleetopt.ui.text import plain
from fleetopt.ui.workspace import PlanInputs, Workspace

# A backtest plans the rest of the period on each day. Past this many vehicles times days squared,
# which is a month of 200 vehicles, it waits to be asked for.
_MOST_UNASKED = 200_000
# It waits so long first, to leave the processor to the page and to a slider that is still moving.
_HEAD_START_S = 1.5
_POLL_S = 1.5
_LEFT_ALONE_S = 180
_HOW = (
    "The saving above knows the whole period's prices. This one is from a new plan each day at "
    "13:00, on the prices that were out by then and a forecast for the rest."
)
Lived = tuple[Result, Result | None]


def saving_to_expect(space: Workspace, inputs: PlanInputs, on_arrival: Result) -> None:
    """Start the backtest, and fill in its line when it ends. Nothing else waits for it."""
    problem = inputs.problem
    settings = inputs.settings.changed(method="lp")
    if inputs.depot.prices is None or problem.tariff.includes_energy or settings.now:
        return
    if refusal(problem, settings):
        st.caption("That is with all prices known in advance. Day by day, expect somewhat less.")
        return
    is_large = len(problem.fleet) * problem.period.days**2 > _MOST_UNASKED
    if is_large and not st.toggle("Work out the saving to expect without hindsight"):
        space.jobs.forget(BACKTEST)
        return
    job = space.jobs.start(BACKTEST, problem, partial(_lived, inputs))
    if job.outcome.done():
        _show(job, on_arrival)
    else:
        st.fragment(_follow, run_every=_POLL_S)(job, on_arrival)


def _lived(inputs: PlanInputs, progress: Progress) -> Lived:
    """The backtest with all trips known and, for a log, with only the day's own."""
    for _ in range(round(_HEAD_START_S / REPORT_EVERY_S)):
        progress("Waiting", 0)
        time.sleep(REPORT_EVERY_S)
    depot = inputs.depot
    settings = inputs.settings.changed(method="lp")
    known = backtest(depot, settings, progress)
    if depot.timetable or depot.repeats or depot.log.plugged_in:
        return known, None
    return known, backtest(depot, settings.changed(trips_known_days=0), progress)


def _follow(job: Job[Lived], on_arrival: Result) -> None:
    """Show the line without drawing the page again, which would lose a click on a download.

    Only that ends the polling, so it is done once the page has long been left alone.
    """
    if job.outcome.done() and time.monotonic() > job.started_s + _LEFT_ALONE_S:
        st.rerun()
    _show(job, on_arrival)


def _show(job: Job[Lived], on_arrival: Result) -> None:
    if not job.outcome.done():
        st.markdown(":gray[That is with hindsight. Working out the saving to expect day by day…]")
    elif isinstance(outcome := job.outcome.result(), str):
        st.caption(plain(f"The saving without hindsight could not be worked out. {outcome}"))
    else:
        st.markdown(plain(_line(*outcome, on_arrival)), help=_HOW)


def _line(known: Result, guessed: Result | None, on_arrival: Result) -> str:
    text = f"Without hindsight, expect {_outcome(known, on_arrival)}."
    if guessed:
        text += f" If each day's trips are known only that day, {_outcome(guessed, on_arrival)}."
    return text


def _outcome(lived: Result, on_arrival: Result) -> str:
    if not is_comparable(lived, on_arrival):
        bill = f"{lived.total_cost:,.2f} {lived.currency}"
        return f"a bill of {bill}, with {kwh_text(lived.shortfall_kwh)} short"
    saved = on_arrival.total_cost - lived.total_cost
    amount = f"{abs(saved):,.2f} {lived.currency}"
    if on_arrival.fleet_cost > 0:
        amount += f" ({100 * abs(saved) / on_arrival.fleet_cost:.0f} %)"
    return f"a saving of {amount}" if saved >= 0 else f"a loss of {amount}"
