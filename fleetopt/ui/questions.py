"""The form that asks all open questions, and an error with the control that puts it right."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import streamlit as st

from fleetopt.common import clock
from fleetopt.common.errors import InputError, Question
from fleetopt.common.wording import count
from fleetopt.inputs.tables.columns import WHAT
from fleetopt.settings.catalogue import ABOUT, is_number, is_zone, label
from fleetopt.settings.questions import COLUMN_PREFIX
from fleetopt.settings.settings import Settings
from fleetopt.ui.text import plain
from fleetopt.ui.widgets import bound, complaint, control
from fleetopt.ui.workspace import Workspace

NO_COLUMN = "No column"
_CONTROL_WIDTH_PX = 420
_MONTH_FIRST_LOCALES = ("en-US", "en-PH")


def open_questions(space: Workspace) -> list[Question]:
    """All that is open, with what the browser knows of the user as the likeliest answers."""
    locale = st.context.locale
    order = locale and ("month-first" if locale in _MONTH_FIRST_LOCALES else "day-first")
    zone = clock.zone_names().get((st.context.timezone or "").lower())
    return space.questions({"timezone": zone, "date_order": order, "price_date_order": order})


def question_form(space: Workspace, questions: Sequence[Question]) -> None:
    """Ask some questions in one form. Nothing is taken for an answer until it is sent."""
    names = [question.setting or "" for question in questions]
    if "estimate_batteries" in names and "battery_kwh" not in names:
        names.append("battery_kwh")
    keys = {name: f"answer {name} {space.version} {' '.join(names)}" for name in names}

    def take() -> None:
        space.answer({name: st.session_state[key] for name, key in keys.items()})

    with st.container(key="questions"), st.form(f"questions {space.version}"):
        st.subheader(f"{count(len(questions), 'question')} before the plan", anchor=False)
        st.caption("Check the answers that are filled in, and give the others.")
        shown = set()
        for question in questions:
            st.markdown(plain(question.matter))
            with st.container(width=_CONTROL_WIDTH_PX):
                _answer(question, keys)
            if (excerpt := question.excerpt) and excerpt.name not in shown:
                shown.add(excerpt.name)
                st.caption(plain(f"The first rows of {excerpt.name}:"))
                st.dataframe(pd.DataFrame(excerpt.columns), hide_index=True)
        st.form_submit_button("Use these answers", type="primary", on_click=take)


def _answer(question: Question, keys: dict[str, str]) -> None:
    """The control for one question, with its likeliest answer in it."""
    name = question.setting or ""
    likeliest: Any = question.likeliest
    if name == "estimate_batteries":
        st.checkbox(label(name), value=bool(likeliest), key=keys[name])
        _number("Or one size for all (kWh)", None, keys["battery_kwh"])
        return
    is_column = name.startswith(COLUMN_PREFIX)
    title = f"Column of the {WHAT[name.removeprefix(COLUMN_PREFIX)]}" if is_column else label(name)
    if not is_column and is_number(name):
        _number(title, likeliest, keys[name])
        st.caption(plain(ABOUT[name].description))
        return
    options = list(question.choices)
    if not options and is_zone(name):
        options = list(clock.zone_names().values())
    st.selectbox(
        title,
        options,
        index=options.index(likeliest) if likeliest in options else None,
        placeholder="Your answer",
        accept_new_options=name == "price_unit",
        key=keys[name],
    )


def _number(title: str, likeliest: float | None, key: str) -> None:
    value = None if likeliest is None else float(likeliest)
    st.number_input(
        title, value=value, min_value=0.0, step=1.0, format="%g", placeholder="Your answer", key=key
    )


def show_error(space: Workspace, error: InputError, place: str) -> None:
    """Show an error, and a control for the setting that it names.

    Args:
        place: Tells this control from others for the same setting on the page.
    """
    complaint(error)
    setting = error.setting or ""
    if setting in Settings.model_fields and setting not in ("from_day", "to_day"):
        with st.container(width=_CONTROL_WIDTH_PX):
            control(space, setting, options=error.choices, unset="Not set", place=place)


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
