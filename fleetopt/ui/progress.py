"""Show the results that are ready, and follow the methods that are still at work."""

import time
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import FIRST_COMPLETED, wait
from functools import partial
from typing import Any, TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from fleetopt.analysis.workers import Workers, open_workers
from fleetopt.common.compiled import COMPILING, is_compiling
from fleetopt.common.progress import Progress
from fleetopt.model.result import Result
from fleetopt.outputs.sentences import METHOD_NAMES
from fleetopt.settings.types import Method
from fleetopt.ui.jobs import CANCELLED, Job
from fleetopt.ui.text import plain
from fleetopt.ui.workspace import Workspace

_T = TypeVar("_T")
# Methods that finish within this time are drawn together, which spares the browser a second redraw.
_PATIENCE_S = 0.7


def ready(
    runs: dict[Method, Job[Result]], place: DeltaGenerator
) -> tuple[dict[Method, Result | str], dict[str, Result]]:
    """The outcome of each method that has ended, and the results among them. The others' progress is shown."""
    wait([run.outcome for run in runs.values()], timeout=_PATIENCE_S)
    outcomes = {method: run.outcome.result() for method, run in runs.items() if run.outcome.done()}
    if pending := _pending(runs, outcomes):
        _show(pending, place)
    return outcomes, {
        method: outcome for method, outcome in outcomes.items() if isinstance(outcome, Result)
    }


def follow(
    runs: dict[Method, Job[Result]], shown: Collection[Method], place: DeltaGenerator
) -> None:
    """Show progress until one more method is done, then draw the page again. Moving a control interrupts this."""
    if pending := _pending(runs, shown):
        _deadline(pending, place)
        st.rerun()


def awaited(run: Job[_T], again: Callable[[], None]) -> _T | None:
    """The result of long work, after showing its progress and a way to cancel. None if there is none."""
    with st.container():
        if not wait([run.outcome], timeout=0.2).done:
            place = st.empty()
            st.button("Cancel", on_click=run.cancel, icon=":material/close:")
            _deadline({"": run}, place)
            st.rerun()
        outcome = run.outcome.result()
        if outcome is not None and not isinstance(outcome, str):
            return outcome
        if outcome == CANCELLED:
            st.button("Cancelled. Start again", on_click=again, icon=":material/refresh:")
        else:
            st.error(plain(str(outcome)), icon=":material/error:")
    return None


def many_plans(
    space: Workspace, kind: str, key: object, work: Callable[[Workers], _T]
) -> _T | None:
    """Start work that makes many plans, unless it has been for this key, and await it."""

    def on_threads(progress: Progress) -> _T:
        with open_workers(progress=progress) as runs:
            return work(runs)

    return awaited(space.runs.start(kind, key, on_threads), partial(space.runs.forget, kind))


def _deadline(pending: Mapping[str, Job[Any]], place: DeltaGenerator) -> None:
    while not wait(
        [run.outcome for run in pending.values()], timeout=0.25, return_when=FIRST_COMPLETED
    ).done:
        _show(pending, place)


def _pending(runs: dict[Method, Job[Result]], ended: Collection[Method]) -> dict[str, Job[Result]]:
    return {f"{METHOD_NAMES[method]}: ": run for method, run in runs.items() if method not in ended}


def _show(pending: Mapping[str, Job[Any]], place: DeltaGenerator) -> None:
    whose, run = next(iter(pending.items()))
    text = COMPILING if is_compiling() else whose + run.activity
    place.progress(min(run.share, 1.0), plain(f"{text} ({time.monotonic() - run.started_s:.0f} s)"))
