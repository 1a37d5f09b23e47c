"""A control for any setting, made from its declaration and bound to the workspace."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
import streamlit as st

from fleetopt.common import clock
from fleetopt.common.errors import InputError
from fleetopt.common.wording import count
from fleetopt.model.result import Result
from fleetopt.outputs.charts.parts import Chart
from fleetopt.outputs.sentences import METHOD_NAMES
from fleetopt.settings.catalogue import ABOUT, choices, is_number, is_whole, label
from fleetopt.settings.settings import Settings
from fleetopt.ui.text import bullets, plain
from fleetopt.ui.workspace import Workspace

_ZONES = ("timezone", "price_timezone", "log_timezone")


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
    """Show a setting's control. `unset` says what an empty one means, and `place` tells two of them apart."""
    field, value = Settings.model_fields[name], space.value(name)
    optional = field.default is None
    unset = unset or ABOUT[name].unset
    options = options or (list(clock.zone_names().values()) if name in _ZONES else choices(name))

    def store(new: Any) -> None:
        space.values[name] = field.default if new in (None, "") else new

    common = {"label": label(name), "help": plain(str(field.description)), **looks}
    key = f"{place}{name}"
    if field.annotation is bool:
        st.toggle(**common, **bound(key, value, store))
    elif options:
        listed = [*options, value] if value is not None and value not in options else list(options)
        st.selectbox(
            options=listed,
            index=None if optional else 0,
            placeholder=unset,
            accept_new_options=name == "price_unit",
            **common,
            **bound(key, value, store),
        )
    elif is_number(name):
        whole = is_whole(name)
        number = value if value is None else int(value) if whole else float(value)
        common = {
            "step": int(ABOUT[name].step) if whole else float(ABOUT[name].step),
            "format": "%d" if whole else "%g",
        } | common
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


def complaint(error: InputError) -> None:
    st.error(plain(str(error)), icon=":material/error:")


def draw(chart: Chart, description: str) -> None:
    st.vega_lite_chart(spec=chart.spec(), width="stretch", alt=description)


def one_of(results: Mapping[str, Result], title: str) -> Result:
    """Let the user pick a method's result. The best comes first."""
    return results[
        st.selectbox(title, list(results)[::-1], format_func=METHOD_NAMES.__getitem__, width=260)
    ]


def notice_list(notices: Sequence[str]) -> None:
    if notices:
        with st.expander(
            f"{count(len(notices), 'notice')} on what was assumed or repaired",
            icon=":material/info:",
        ):
            st.markdown(bullets(list(notices)))
