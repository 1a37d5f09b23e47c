"""Show the results that are ready, and follow the methods that are still at work."""

import time
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import FIRST_COMPLETED, wait
from functools import partial
from typing import Any, TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from fleetopt.analysis.workers import Workers, open_workers
from fleetopt.common.compiled import COMPILING, are_all_ready, is_compiling
from fleetopt.common.progress import Progress
from fleetopt.model.result import Result
from fleetopt.outputs.sentences import METHOD_NAMES
from fleetopt.settings.types import Method
from fleetopt.ui.jobs import CANCELLED, Job
from fleetopt.ui.text import plain
from fleetopt.ui.widgets import complaint
from fleetopt.ui.workspace import Workspace

_T = TypeVar("_T")
# Methods that end within this time are drawn together, which spares the browser a second redraw.
_PATIENCE_S = 0.7
# Work that ends within this time shows no progress bar.
_QUIET_S = 0.2
_REFRESH_S = 0.25


def ready(
    jobs: dict[Method, Job[Result]], place: DeltaGenerator
) -> tuple[dict[Method, Result | str], dict[str, Result]]:
    """The outcome of each method that has ended, and the results among them.

    The progress of the others is shown in `place`.
    """
    wait([job.first_look for job in jobs.values()], timeout=_PATIENCE_S)
    outcomes = {
        method: (job.outcome if job.outcome.done() else job.first_look).result()
        for method, job in jobs.items()
        if job.first_look.done()
    }
    if pending := _pending(jobs, outcomes):
        _show(pending, place)
    results: dict[str, Result] = {
        method: outcome for method, outcome in outcomes.items() if isinstance(outcome, Result)
    }
    return outcomes, results


def may_draw_charts(ended: Collection[Method]) -> bool:
    """As plain Python, the optimal plan would share a core with the charts, so it goes first."""
    return "lp" in ended or are_all_ready()


def completed(job: Job[Result], shown: Result) -> Result:
    """Wait for what a result that is shown still lacks. Moving a control interrupts this."""
    place = st.empty()
    while not wait([job.outcome], timeout=_REFRESH_S).done:
        _show({"": job}, place)
    place.empty()
    outcome = job.outcome.result()
    return outcome if isinstance(outcome, Result) else shown


def follow(
    jobs: dict[Method, Job[Result]], shown: Collection[Method], place: DeltaGenerator
) -> None:
    """Show progress until a method that is not yet `shown` ends, then draw the page again.

    Moving a control interrupts this.
    """
    if pending := _pending(jobs, shown):
        _show_until_one_ends(pending, place)
        st.rerun()


def awaited(job: Job[_T], again: Callable[[], None]) -> _T | None:
    """The result of a job, or None, after showing its progress and a way to cancel.

    Args:
        again: Called if the user wants a cancelled job to start again.
    """
    with st.container():
        if not wait([job.outcome], timeout=_QUIET_S).done:
            place = st.empty()
            st.button("Cancel", on_click=job.cancel, icon=":material/close:")
            _show_until_one_ends({"": job}, place)
            st.rerun()
        outcome = job.outcome.result()
        if outcome is not None and not isinstance(outcome, str):
            return outcome
        if outcome == CANCELLED:
            st.button("Cancelled. Start again", on_click=again, icon=":material/refresh:")
        else:
            complaint(str(outcome))
    return None


def many_plans(
    space: Workspace, kind: str, key: object, work: Callable[[Workers], _T]
) -> _T | None:
    """Start work that makes many plans, unless it has been for this key, and await it."""

    def on_threads(progress: Progress) -> _T:
        with open_workers(progress=progress) as workers:
            return work(workers)

    return awaited(space.jobs.start(kind, key, on_threads), partial(space.jobs.forget, kind))


def _show_until_one_ends(pending: Mapping[str, Job[Any]], place: DeltaGenerator) -> None:
    outcomes = [job.first_look for job in pending.values()]
    while not wait(outcomes, timeout=_REFRESH_S, return_when=FIRST_COMPLETED).done:
        _show(pending, place)


def _pending(jobs: dict[Method, Job[Result]], ended: Collection[Method]) -> dict[str, Job[Result]]:
    """The jobs of the other methods, each by the words that go before its progress."""
    return {f"{METHOD_NAMES[method]}: ": job for method, job in jobs.items() if method not in ended}


def _show(pending: Mapping[str, Job[Any]], place: DeltaGenerator) -> None:
    whose, job = next(iter(pending.items()))
    text = COMPILING if is_compiling() else whose + job.activity
    place.progress(min(job.share, 1.0), plain(f"{text} ({time.monotonic() - job.started_s:.0f} s)"))
