"""A control for any setting, made from its declaration and bound to the workspace."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from fleetopt.common import clock
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, Weight
from fleetopt.common.wording import count
from fleetopt.model.result import Result
from fleetopt.outputs.charts.parts import Chart
from fleetopt.outputs.sentences import METHOD_NAMES
from fleetopt.settings.catalogue import ABOUT, choices, is_number, is_whole, is_zone
from fleetopt.settings.settings import Settings
from fleetopt.ui.text import bullets, plain
from fleetopt.ui.workspace import Workspace

CHOICE_WIDTH_PX = 260
# In the field for a setting that takes several values. Coordinates have a comma of their own.
_BETWEEN_VALUES = "; "


def bound(key: str, value: Any, store: Callable[[Any], object]) -> dict[str, Any]:
    """The arguments that make a widget show a value of ours, and hand each change back."""
    st.session_state[key] = value
    return {"key": key, "on_change": lambda: store(st.session_state[key])}


def control(
    space: Workspace,
    name: str,
    *,
    options: Sequence[Any] = (),
    unset: str | None = None,
    place: str = "",
    **looks: Any,
) -> None:
    """Show the control that suits a setting's type.

    Args:
        options: The values to choose from, in place of those that the setting lists.
        unset: What the control says while it is empty, in place of what is declared.
        place: Tells two controls for one setting on a page apart.
        looks: Further arguments for Streamlit's widget.
    """
    field = Settings.model_fields[name]
    about = ABOUT[name]
    value = space.value(name)
    unset = unset or about.unset
    if not options:
        options = list(clock.zone_names().values()) if is_zone(name) else choices(name)

    def store(new: Any) -> None:
        space.set_value(name, field.default if new in (None, "") else new)

    def store_several(text: str) -> None:
        parts = (part.strip() for part in text.split(_BETWEEN_VALUES.strip()))
        space.set_value(name, tuple(filter(None, parts)))

    common = {"label": about.label, "help": plain(about.description), **looks}
    key = f"{place}{name}"
    if field.annotation is bool:
        st.toggle(**common, **bound(key, value, store))
    elif options:
        listed = [*options, value] if value is not None and value not in options else list(options)
        st.selectbox(
            options=listed,
            index=None if field.default is None else 0,
            placeholder=unset,
            accept_new_options=name == "price_unit",
            **common,
            **bound(key, value, store),
        )
    elif isinstance(field.default, tuple):
        text = _BETWEEN_VALUES.join([value] if isinstance(value, str) else value)
        st.text_input(placeholder=unset, **common, **bound(key, text, store_several))
    elif is_number(name):
        as_number = int if is_whole(name) else float
        number = None if value is None else as_number(value)
        common.setdefault("step", as_number(about.step))
        common.setdefault("format", "%d" if is_whole(name) else "%g")
        st.number_input(value=None, placeholder=unset, **common, **bound(key, number, store))
    else:
        st.text_input(placeholder=unset, **common, **bound(key, value or "", store))


def edited(table: pd.DataFrame, key: str) -> pd.DataFrame:
    """A table with the changes made in the data editor that has this key."""
    changed = table.copy()
    for row, cells in st.session_state[key]["edited_rows"].items():
        for column, value in cells.items():
            changed.loc[int(row), column] = float("nan") if value is None else value
    return changed


def complaint(error: InputError | str) -> None:
    st.error(plain(str(error)), icon=":material/error:")


def draw(chart: Chart, description: str, **options: Any) -> None:
    """Show a chart. The description is for screen readers, and the options are Streamlit's."""
    st.vega_lite_chart(spec=chart.spec(), width="stretch", alt=description, **options)


def folded(space: Workspace, title: str, icon: str | None = None) -> DeltaGenerator | None:
    """A section that stays as the user left it on every page. None while it is closed."""

    def store(is_open: bool) -> None:
        space.unfolded = space.unfolded | {title} if is_open else space.unfolded - {title}

    is_open = title in space.unfolded
    section = st.expander(title, is_open, icon=icon, **bound(f"fold {title}", is_open, store))
    return section if is_open else None


def one_of(results: Mapping[str, Result], title: str) -> Result:
    """Let the user pick a method's result. The best comes first."""
    best_first = list(results)[::-1]
    method = st.selectbox(
        title, best_first, format_func=METHOD_NAMES.__getitem__, width=CHOICE_WIDTH_PX
    )
    return results[method]


def notice_list(notices: Sequence[Notice]) -> None:
    """Show the notices that may change the answer, and fold the others."""
    weighty = [notice for notice in notices if notice.weight is Weight.MAY_CHANGE_THE_ANSWER]
    if weighty:
        title = "**Check before you rely on this**"
        st.info(f"{title}\n\n{bullets(weighty)}", icon=":material/info:")
    if others := [notice for notice in notices if notice not in weighty]:
        title = f"{count(len(others), 'remark')} for your information"
        with st.expander(title, icon=":material/info:"):
            st.markdown(bullets(others))
