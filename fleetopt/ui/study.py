"""The Methods page: the paper's study, on the files in use."""

from functools import partial

import streamlit as st

from fleetopt.outputs.files import zipped
from fleetopt.paper.sections import sections, study_files
from fleetopt.paper.study import study
from fleetopt.settings.catalogue import NOT_IN_STUDY
from fleetopt.settings.settings import Settings
from fleetopt.ui.progress import many_plans
from fleetopt.ui.text import plain
from fleetopt.ui.widgets import draw, notice_list
from fleetopt.ui.workspace import PlanInputs, Workspace


def show_study(space: Workspace, inputs: PlanInputs) -> None:
    st.markdown(
        "**SeqDP** plans one vehicle after another under a peak level. **The LP** plans them all "
        "together, and is exact. These are the experiments of the paper that compares them "
        "(Kuvvetli, Sundström, Kharrazi and Frisk, arXiv 2603.20067), run on the files in use."
    )
    st.caption(
        "The sidebar's vehicles, SoC limits and prices apply. Its period, grid connection, "
        "margins, billed hours and methods do not."
    )
    full = st.toggle(
        "Run the full study, which takes a minute or more",
        key="full study",
        persist_state="session",
    )
    values = inputs.settings.model_dump(exclude={*NOT_IN_STUDY, "from_day", "to_day"})
    settings = Settings.of(values | {"peak_price": space.value("peak_price")})
    key = inputs.files, settings, full
    found = many_plans(space, "study", key, partial(study, inputs.depot, settings, quick=not full))
    if not found:
        return
    notice_list(found.notices)
    for section in sections(found):
        st.subheader(section.title, anchor=False)
        st.caption(plain(section.text))
        for chart in section.charts.values():
            draw(chart, f"A chart of: {section.title}")
        if section.table is None:
            continue
        if "Claim" in section.table:  # Long texts, which only a static table wraps.
            st.table(section.table.map(plain), hide_index=True)
        else:
            st.dataframe(section.table, hide_index=True, height="content")
    st.download_button(
        "Tables and charts (ZIP)",
        lambda: zipped(study_files(found)),
        "study.zip",
        on_click="ignore",
        icon=":material/download:",
    )
