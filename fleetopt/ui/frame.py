"""What every page with results does first: start the methods, and say what is in the way."""

import streamlit as st

from fleetopt.common.errors import InputError, Question
from fleetopt.model.result import Result
from fleetopt.settings.types import Method
from fleetopt.ui.jobs import Job
from fleetopt.ui.navigation import page
from fleetopt.ui.questions import open_questions, question_form, show_error
from fleetopt.ui.sidebar import sidebar
from fleetopt.ui.workspace import PlanInputs, Workspace


def prepare(
    space: Workspace,
) -> tuple[PlanInputs | None, dict[Method, Job[Result]], InputError | None]:
    """Start the methods on the problem as the controls stand, and draw the sidebar.

    Returns:
        The last inputs that gave a problem, each method's job for it, and the error for which the
        controls give no newer one.
    """
    depot = None
    error = None
    try:
        with st.spinner("Reading the files…"):
            depot = space.depot()
            space.plan_inputs()
    except InputError as found:
        error = found
    inputs = space.last_good
    jobs = space.jobs.start_methods(inputs.problem, inputs.settings) if inputs else {}
    sidebar(space, depot, None if isinstance(error, Question) else error)
    return inputs, jobs, error


def explain(space: Workspace, inputs: PlanInputs | None, error: InputError | None) -> PlanInputs:
    """Show the error, if any, and end the page unless an earlier plan of the fleet can stand in."""
    with st.container():
        if isinstance(error, Question):
            question_form(space, open_questions(space) or error.parts)
        elif error:
            show_error(space, error, "ask ")
        if inputs is None or inputs.files.trips != space.files.trips:
            st.page_link(
                page("data"), label="See the files on the Data page", icon=":material/upload_file:"
            )
            st.stop()
        if error:
            st.info(
                "Below is the last plan that worked, without this change.",
                icon=":material/history:",
            )
    return inputs
