"""Save the files and the settings as one scenario, and open one."""

import streamlit as st

from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.upload import Upload
from fleetopt.scenario import Scenario
from fleetopt.ui.widgets import complaint
from fleetopt.ui.workspace import Workspace

_NAME = "My depot"
_FILE_NAME = "my_depot.json"


def save_and_open(space: Workspace) -> None:
    """A button for each, and a reminder while there is something to lose."""
    row = st.container(horizontal=True, gap="xsmall")
    with row:
        _save_button(space)
    key = f"upload scenario {space.version}"
    row.popover("Open").file_uploader(
        "A file that you saved here", key=key, on_change=_open_file, args=(space, key)
    )
    with st.container():
        if "scenario" in space.refusals:
            complaint(f"{space.refusals['scenario']} Nothing was changed.")
        if space.is_unsaved:
            st.caption("Not saved. Closing this tab loses your files and settings.")


def _save_button(space: Workspace) -> None:
    try:
        inputs = space.plan_inputs()
    except InputError:
        st.button("Save my work", disabled=True, help="It can be saved once it gives a plan.")
        return

    snapshot = space.snapshot()

    def saved_text() -> str:
        text = Scenario.of(_NAME, inputs.depot, inputs.settings).text()
        space.saved = snapshot
        return text

    # A click that drew the page again could lose the file on its way. `tabs` does that afterwards.
    st.download_button(
        "Save my work",
        saved_text,
        _FILE_NAME,
        key="save_work",
        on_click="ignore",
        type="primary" if space.is_unsaved else "secondary",
        icon=":material/save:",
        help="Your data and settings, as one file on your computer.",
    )


def _open_file(space: Workspace, key: str) -> None:
    if file := st.session_state[key]:
        try:
            space.open_scenario(Scenario.read(Upload(file.name, file.getvalue())))
        except InputError as error:
            space.refuse("scenario", error)
