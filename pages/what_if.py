"""How big a connection do I need, and what if things change?"""

from functools import partial

import streamlit as st

from fleetopt.ui import invest, scenarios, what_if
from fleetopt.ui.frame import explain, prepare
from fleetopt.ui.tabs import workspace

SECTIONS = {
    "Size": what_if.show_sizing,
    "What to build": invest.show_invest,
    "Sweep": what_if.show_sweep,
    "Scenarios": scenarios.show_scenarios,
    "Stress test": what_if.show_stress,
}

space = workspace()
inputs, _, error = prepare(space)
st.title("What if", anchor=False)
inputs = explain(space, inputs, error)
if inputs.settings.now:
    st.markdown("These questions are about whole days, and the period is “From now on”.")
    st.button("Go back to whole days", on_click=partial(setattr, space, "period", None))
    st.stop()
period = inputs.problem.period
st.caption(f"For the optimal plan, from {period.first_day} to {period.last_day}.")
section = st.segmented_control(
    "Question",
    list(SECTIONS),
    default="Size",
    required=True,
    key="what if",
    label_visibility="collapsed",
    persist_state="session",
)
SECTIONS[section](space, inputs)
