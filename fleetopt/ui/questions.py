"""An error on screen, with the control that answers it where there is one."""

from collections.abc import Sequence

import streamlit as st

from fleetopt.common.errors import InputError
from fleetopt.settings.settings import Settings
from fleetopt.ui.widgets import bound, complaint, control
from fleetopt.ui.workspace import Workspace

NO_COLUMN = "No column"


def ask(space: Workspace, error: InputError, place: str) -> None:
    complaint(error)
    setting = error.setting or ""
    with st.container(width=420):
        if setting.startswith("columns."):
            column_choice(
                space,
                setting.removeprefix("columns."),
                "Column",
                error.choices,
                "Choose one",
                place,
            )
        elif setting in Settings.model_fields and setting not in ("from_day", "to_day"):
            control(space, setting, options=error.choices, unset="Your answer", place=place)
        if setting == "estimate_batteries":
            control(space, "battery_kwh", unset="Or one size for all", place=place)


def column_choice(
    space: Workspace, role: str, title: str, headers: Sequence[str], unset: str, place: str
) -> None:
    chosen = dict(space.value("columns"))

    def store(header: str | None) -> None:
        others = {name: value for name, value in chosen.items() if name != role}
        space.values["columns"] = (
            others if header is None else others | {role: "" if header == NO_COLUMN else header}
        )

    current = None if role not in chosen else chosen[role] or NO_COLUMN
    options = list(dict.fromkeys([*headers, NO_COLUMN, *filter(None, [current])]))
    st.selectbox(
        title,
        options,
        index=None,
        placeholder=unset,
        **bound(f"{place}column {role}", current, store),
    )
