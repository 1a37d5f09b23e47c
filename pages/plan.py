"""What do I save, and what should each vehicle do?"""

import streamlit as st

from fleetopt.api import EXAMPLES
from fleetopt.common.wording import listed
from fleetopt.outputs import sentences
from fleetopt.ui import progress, results
from fleetopt.ui.backtest import is_backtest_wanted, show_backtest
from fleetopt.ui.downloads import downloads
from fleetopt.ui.frame import explain, prepare
from fleetopt.ui.navigation import page
from fleetopt.ui.tabs import workspace
from fleetopt.ui.text import plain
from fleetopt.ui.timetables import show_roster
from fleetopt.ui.widgets import notice_list

space = workspace()
inputs, jobs, error = prepare(space)
st.title("Charging plan", anchor=False)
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

with st.container():
    if names := space.inherited():
        starting = " and ".join(f"`{name}` is {space.value(name):g}" for name in names)
        st.info(
            plain(f"{starting}, as in the example. Set your own in the sidebar."),
            icon=":material/tune:",
        )
status = st.empty()
outcomes, done = progress.ready(jobs, status)
results.cards(list(jobs), outcomes, done)
with st.container():
    if "lp" in done:
        results.headline(done)
        if done["lp"].shortfalls:
            results.shortfall(space, done["lp"])
    expected = st.container() if is_backtest_wanted(space, inputs) else None
    show_roster(problem)
    notice_list(sentences.notices(done) if done else problem.notices)
if done:
    st.subheader("Site power", anchor=False)
    span = results.days_shown(problem)
    results.power(problem, done, span)
    results.storage(done, span)
    results.cost(done)
    results.soc(problem, done, span)
    results.activity(problem, done, span)
    results.plugs(done, span)
    downloads(space, done)
    if "seqdp" in done:
        results.levels(done["seqdp"])
progress.follow(jobs, outcomes, status)
if expected and "uncontrolled" in done:
    with expected:
        show_backtest(space, inputs, done["uncontrolled"])
