"""Pin the current plan under a name, compare the pinned ones, and save or open them."""

import re
from functools import partial

import streamlit as st

from fleetopt.analysis.sweep import figures_of
from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.upload import Upload
from fleetopt.outputs.what_if import as_text
from fleetopt.scenario import Pinned, Scenario, side_by_side
from fleetopt.settings.catalogue import label
from fleetopt.settings.settings import Settings
from fleetopt.ui.progress import awaited
from fleetopt.ui.text import plain
from fleetopt.ui.what_if import FIGURES
from fleetopt.ui.workspace import Posed, Workspace

_MOST_PINNED = 12


def show_scenarios(space: Workspace, posed: Posed) -> None:
    best = awaited(
        space.runs.on(posed.problem, posed.settings)["lp"], partial(space.runs.forget, "lp")
    )
    left, right = st.columns(2)
    with left.form("pin", border=False, clear_on_submit=True):
        unused = next(
            name
            for number in range(1, _MOST_PINNED + 2)
            if (name := f"Scenario {number}") not in space.pinned
        )
        name = (
            st.text_input("Name of the current scenario", max_chars=60, placeholder=unused).strip()
            or unused
        )
        if (
            st.form_submit_button(
                "Pin it", icon=":material/keep:", disabled=len(space.pinned) >= _MOST_PINNED
            )
            and best
        ):
            space.pinned[name] = Pinned(
                Scenario.of(name, posed.depot, posed.settings), figures_of(best)
            )
            st.rerun()
    key = f"upload scenario {space.version}"
    right.file_uploader("Open a saved scenario", key=key, on_change=lambda: _open_file(space, key))
    if "scenario" in space.refusals:
        st.error(
            plain(f"{space.refusals['scenario']} Nothing was changed."), icon=":material/error:"
        )
    if best:
        short = f", and falls :red[**{best.shortfall_kwh:,.1f} kWh short**]" * bool(best.shortfalls)
        st.markdown(
            f"The current scenario's optimal plan costs **{best.total_cost:,.2f} {best.currency}**{short}."
        )
    if not space.pinned:
        st.caption(
            "Pin it, change something in the sidebar, and pin again to compare. Pins last until you close the tab."
        )
        return

    table = side_by_side(list(space.pinned.values())).set_index("scenario").drop(columns="status")
    titles = {
        n: FIGURES.get(n)
        or (label(n) if n in Settings.model_fields else n.replace("_", " ").capitalize())
        for n in table.columns
    }
    st.dataframe(table.map(as_text).rename(columns=titles).T, height="content")
    for index, (name, pin) in enumerate(space.pinned.items()):
        with st.container(horizontal=True, vertical_alignment="center", key=f"pinned_{index}"):
            st.markdown(f"**{plain(name)}**", width=220)
            file_name = re.sub(r"[^\w -]", "_", name) + ".json"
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


def _open_file(space: Workspace, key: str) -> None:
    if file := st.session_state[key]:
        try:
            space.open_scenario(Scenario.read(Upload(file.name, file.getvalue())))
        except InputError as error:
            space.refuse("scenario", error)
