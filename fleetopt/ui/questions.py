"""An error on screen, with the control that answers it where there is one."""

from collections.abc import Sequence

import streamlit as st

from fleetopt.common.errors import InputError
from fleetopt.settings.settings import Settings
from fleetopt.ui.widgets import bound, complaint, control
from fleetopt.ui.workspace import Workspace

NO_COLUMN = "No column"


def ask(space: Workspace, error: InputError, place: str) -> None:
    """Show an error, and a control for the setting that it names.

    Args:
        place: Tells this control from others for the same setting on the page.
    """
    complaint(error)
    setting = error.setting or ""
    with st.container(width=420):
        if setting.startswith("columns."):
            role = setting.removeprefix("columns.")
            column_choice(space, role, "Column", error.choices, "Choose one", place)
        elif setting in Settings.model_fields and setting not in ("from_day", "to_day"):
            control(space, setting, options=error.choices, unset="Your answer", place=place)
        if setting == "estimate_batteries":
            control(space, "battery_kwh", unset="Or one size for all", place=place)


def column_choice(
    space: Workspace, role: str, title: str, headers: Sequence[str], unset: str, place: str
) -> None:
    """Let the user say which of a file's `headers` holds a role, such as "energy".

    `unset` and `place` are as for `control`.
    """
    chosen = dict(space.value("columns"))

    def store(header: str | None) -> None:
        columns = {name: value for name, value in chosen.items() if name != role}
        if header is not None:
            columns[role] = "" if header == NO_COLUMN else header
        space.set_value("columns", columns)

    current = None
    offered = [*headers, NO_COLUMN]
    if role in chosen:
        current = chosen[role] or NO_COLUMN
        offered.append(current)
    options = list(dict.fromkeys(offered))
    st.selectbox(
        title,
        options,
        index=None,
        placeholder=unset,
        **bound(f"{place}column {role}", current, store),
    )
