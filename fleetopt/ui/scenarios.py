"""Pin the current plan under a name, compare the pinned ones, and save them."""

import re
from functools import partial

import streamlit as st

from fleetopt.analysis.sweep import figures_of
from fleetopt.common.wording import kwh_text
from fleetopt.model.result import Result
from fleetopt.outputs.what_if import as_text
from fleetopt.scenario import Pinned, Scenario, side_by_side
from fleetopt.settings.catalogue import ABOUT, label
from fleetopt.ui.progress import awaited
from fleetopt.ui.text import plain
from fleetopt.ui.what_if import FIGURES
from fleetopt.ui.widgets import CHOICE_WIDTH_PX
from fleetopt.ui.workspace import PlanInputs, Workspace

_MOST_PINNED = 12
_LONGEST_NAME = 60
_UNSAFE_IN_FILE_NAME = re.compile(r"[^\w -]")


def show_scenarios(space: Workspace, inputs: PlanInputs) -> None:
    job = space.jobs.start_methods(inputs.problem, inputs.settings)["lp"]
    best = awaited(job, partial(space.jobs.forget, "lp"))
    with st.form("pin", border=False, clear_on_submit=True, width=2 * CHOICE_WIDTH_PX):
        _pin_form(space, inputs, best)
    if best:
        outcome = f"costs **{best.total_cost:,.2f} {best.currency}**"
        if best.shortfalls:
            outcome += f", and falls :red[**{kwh_text(best.shortfall_kwh)} short**]"
        st.markdown(f"The current scenario's optimal plan {outcome}.")
    if space.pinned:
        _pinned(space)
    else:
        st.caption(
            "Pin it, change something in the sidebar, and pin again to compare. "
            "A pin that you do not save is lost with the tab."
        )


def _pin_form(space: Workspace, inputs: PlanInputs, best: Result | None) -> None:
    numbered = (f"Scenario {number}" for number in range(1, _MOST_PINNED + 2))
    unused = next(name for name in numbered if name not in space.pinned)
    typed = st.text_input(
        "Name of the current scenario", max_chars=_LONGEST_NAME, placeholder=unused
    )
    name = typed.strip() or unused
    is_full = len(space.pinned) >= _MOST_PINNED
    if st.form_submit_button("Pin it", icon=":material/keep:", disabled=is_full) and best:
        scenario = Scenario.of(name, inputs.depot, inputs.settings)
        space.pinned[name] = Pinned(scenario, figures_of(best))
        st.rerun()


def _title(name: str) -> str:
    """What to call a figure, a setting or a kind of file."""
    if name in FIGURES:
        return FIGURES[name]
    if name in ABOUT:
        return label(name)
    return name.replace("_", " ").capitalize()


def _pinned(space: Workspace) -> None:
    """The pinned scenarios side by side, and a row of buttons for each."""
    table = side_by_side(list(space.pinned.values())).set_index("scenario").drop(columns="status")
    st.dataframe(table.map(as_text).rename(columns=_title).T, height="content")
    for index, (name, pin) in enumerate(space.pinned.items()):
        with st.container(horizontal=True, vertical_alignment="center", key=f"pinned_{index}"):
            st.markdown(f"**{plain(name)}**", width=220)
            file_name = _UNSAFE_IN_FILE_NAME.sub("_", name) + ".json"
            st.download_button(
                "Save",
                pin.scenario.text,
                file_name,
                key=f"save {index}",
                on_click="ignore",
                icon=":material/download:",
            )
            st.button(
                "Go back to it",
                f"restore {index}",
                on_click=space.open_scenario,
                args=(pin.scenario,),
            )
            st.button(
                "Unpin",
                f"unpin {index}",
                on_click=space.pinned.__delitem__,
                args=(name,),
                type="tertiary",
            )
