"""Show the results that are ready, and follow the methods that are still at work."""

import time
from collections.abc import Collection
from concurrent.futures import FIRST_COMPLETED, wait

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from fleetopt.model.compiled import COMPILING, is_compiling
from fleetopt.model.result import Result
from fleetopt.model.settings import Method
from fleetopt.outputs.tables import METHOD_NAMES
from fleetopt.ui.runs import Run
from fleetopt.ui.text import plain

# Methods that finish within this time are drawn together, which spares the browser a second redraw.
_PATIENCE_S = 0.7


def ready(runs: dict[Method, Run]) -> tuple[dict[Method, Result | str], dict[str, Result]]:
    """The outcome of each method that has ended, and the results among them."""
    wait([run.outcome for run in runs.values()], timeout=_PATIENCE_S)
    outcomes = {method: run.outcome.result() for method, run in runs.items() if run.outcome.done()}
    return outcomes, {method: outcome for method, outcome in outcomes.items() if isinstance(outcome, Result)}


def follow(runs: dict[Method, Run], shown: Collection[Method], place: DeltaGenerator) -> None:
    """Show progress until one more method is done, then draw the page again. Moving a control interrupts this."""
    pending = {method: run for method, run in runs.items() if method not in shown}
    if not pending:
        return
    while not wait([run.outcome for run in pending.values()], timeout=0.25, return_when=FIRST_COMPLETED).done:
        method, run = next(iter(pending.items()))
        text = COMPILING if is_compiling() else f"{METHOD_NAMES[method]}: {run.activity}"
        place.progress(min(run.share, 1.0), plain(f"{text} ({time.monotonic() - run.started_s:.0f} s)"))
    st.rerun()
