"""What every page with results does first: pose the problem, start the methods, and say what is in the way."""

import streamlit as st

from fleetopt.common.errors import InputError
from fleetopt.model.result import Result
from fleetopt.settings.types import Method
from fleetopt.ui.jobs import Job
from fleetopt.ui.navigation import page
from fleetopt.ui.questions import ask
from fleetopt.ui.sidebar import sidebar
from fleetopt.ui.workspace import Posed, Workspace


def prepare(space: Workspace) -> tuple[Posed | None, dict[Method, Job[Result]], InputError | None]:
    """The last problem that could be posed, the runs on it, and why the controls give no newer one."""
    depot, error = None, None
    try:
        with st.spinner("Reading the files…"):
            depot = space.depot()
            space.pose()
    except InputError as found:
        error = found
    posed = space.last_good
    runs = space.runs.on(posed.problem, posed.settings) if posed else {}
    sidebar(space, depot, error)
    return posed, runs, error


def explain(space: Workspace, posed: Posed | None, error: InputError | None) -> Posed:
    """Show the error, if any. End the page there unless an earlier plan of the same fleet can stand in."""
    with st.container():
        if error:
            ask(space, error, "ask ")
        if posed is None or posed.files.trips != space.files.trips:
            st.page_link(
                page("data"), label="See the files on the Data page", icon=":material/upload_file:"
            )
            st.stop()
        if error:
            st.info(
                "Below is the last plan that worked, without this change.",
                icon=":material/history:",
            )
    return posed
