"""What do I save, and what should each vehicle do?"""

import streamlit as st

from fleetopt.api import EXAMPLES
from fleetopt.common.wording import listed
from fleetopt.outputs import sentences
from fleetopt.ui import plan_charts, progress, results
from fleetopt.ui.backtest import saving_to_expect
from fleetopt.ui.downloads import downloads
from fleetopt.ui.frame import explain, prepare
from fleetopt.ui.navigation import page
from fleetopt.ui.tabs import workspace
from fleetopt.ui.text import plain
from fleetopt.ui.timetables import show_roster
from fleetopt.ui.tonight import charging_list, starting_point
from fleetopt.ui.widgets import notice_list
from fleetopt.ui.workspace import FROM_NOW

space = workspace()
inputs, jobs, error = prepare(space)
is_for_tonight = space.period == FROM_NOW
st.title("Tonight's plan" if is_for_tonight else "Charging plan", anchor=False)
with st.container():
    if is_for_tonight and inputs:
        starting_point(space, inputs.depot, inputs.problem.fleet.names)
    elif space.example:
        st.markdown(
            "**fleetopt** finds the cheapest way to charge an electric fleet at its depot, so that "
            "every vehicle makes every trip. Change anything in the sidebar, and the plan follows."
        )
inputs = explain(space, inputs, error)
problem = inputs.problem

with st.container(horizontal=True, vertical_alignment="center"):
    if space.example:
        source = f"Synthetic example: {EXAMPLES[space.example].title.lower()}"
    else:
        source = listed([file.name for file in inputs.files.trips], 2)
    st.caption(plain(f"{source}. {sentences.scope(problem)}."), width="content")
    if space.example:
        st.page_link(page("data"), label="Use your own files", icon=":material/upload_file:")
    elif not (inputs.files.prices or problem.tariff.includes_energy):
        price = f"{inputs.settings.flat_price:g} {problem.currency} per kWh"
        st.page_link(
            page("data"),
            label=f"No price file: {price}, from the sidebar",
            icon=":material/upload_file:",
        )
    if not (is_for_tonight or problem.log.plugged_in):
        st.button(
            "Plan tonight",
            on_click=space.choose_period,
            args=(FROM_NOW, inputs.depot),
            type="tertiary",
            icon=":material/bedtime:",
        )

with st.container():
    if names := space.inherited():
        starting = " and ".join(f"`{name}` is {space.value(name):g}" for name in names)
        st.info(
            plain(f"{starting}, as in the example. Set your own in the sidebar."),
            icon=":material/tune:",
        )
status = st.empty()
outcomes, done = progress.ready(jobs, status)
with st.container(gap="xsmall"):
    if "lp" in done:
        results.answer(done)
        if "uncontrolled" in done:
            saving_to_expect(space, inputs, done["uncontrolled"])
        if done["lp"].shortfalls:
            results.shortfall(space, done["lp"])
results.cards(list(jobs), outcomes, done)
with st.container():
    findings = st.empty()
    if "lp" in done:
        results.findings(done, findings)
    show_roster(problem)
    notice_list(sentences.notices(done) if done else problem.notices)
if done and progress.may_draw_charts(outcomes):
    with st.container():
        if not is_for_tonight:
            plan_charts.typical_day(done)
            plan_charts.cost(done)
        elif "lp" in done:
            charging_list(done["lp"])
    plan_charts.day_by_day(space, problem, done)
    if "lp" in done:
        done["lp"] = progress.completed(jobs["lp"], done["lp"])
        results.findings(done, findings)
    downloads(space, done)
    results.details(space, done)
    if "seqdp" in done:
        plan_charts.levels(space, done["seqdp"])
progress.follow(jobs, outcomes, status)
