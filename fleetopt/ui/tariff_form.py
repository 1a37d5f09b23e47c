"""Widgets that change a tariff.

Each change is saved as the tariff's file, so an edit takes the same way as an upload.
"""

import calendar
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import streamlit as st
from pydantic import ValidationError

from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tariffs.files import fault, read_tariff, to_toml
from fleetopt.model.billing.tariff import Tariff
from fleetopt.ui.text import plain
from fleetopt.ui.widgets import bound, complaint, edited
from fleetopt.ui.workspace import Workspace

_EDIT = "edit of the tariff"
MONTH_NAMES = dict(enumerate(calendar.month_abbr[1:], 1))
Values = dict[str, Any]


class Form:
    """Works on the tariff as plain `values`, which are checked as a whole after each change."""

    def __init__(self, space: Workspace, tariff: Tariff) -> None:
        self._space = space
        self._tariff = tariff
        self._widgets_drawn = 0
        self.values = tariff.model_dump(mode="json")

    def refusal(self) -> None:
        """Say why the latest change was not taken, if it was not."""
        with st.container():
            if refusal := self._space.refusals.get(_EDIT):
                complaint(f"{refusal} Nothing was changed.")
                st.toast(plain(refusal), icon=":material/error:")  # The field may be far from here.

    def field(
        self,
        widget: Callable[..., object],
        title: str,
        owner: Values,
        name: str,
        *,
        shown: object = None,
        read: Callable[[Any], object] = lambda value: value,
        **looks: Any,
    ) -> None:
        """Show a widget for `owner[name]`.

        Args:
            widget: Streamlit's function, such as `st.number_input`.
            owner: `values`, or a part of them such as one peak charge.
            shown: What the widget holds, if that is not the value itself.
            read: Turns what the widget holds into the value.
            looks: Further arguments for the widget.
        """

        def store(value: object) -> None:
            owner[name] = read(value)
            self._save_values(title)

        value = owner[name] if shown is None else shown
        if looks.get("format") == "%g" and isinstance(value, int):
            value = float(value)  # Or Streamlit would take whole numbers only.
        widget(title, width=230, **looks, **bound(self._key(), value, store))

    def choice(self, title: str, owner: Values, name: str, labels: Mapping[Any, str]) -> None:
        """Offer the keys of `labels` for `owner[name]`."""
        self.field(st.selectbox, title, owner, name, options=list(labels), format_func=labels.get)

    def table(
        self,
        title: str,
        table: pd.DataFrame,
        store: Callable[[pd.DataFrame], object],
        **headers: str,
    ) -> None:
        """Show an editable table of numbers. `store` puts the changed one into `values`."""
        key = self._key()
        table = table.astype(float)

        def take() -> None:
            store(edited(table, key))
            self._save_values(title)

        st.data_editor(
            table, column_config=headers, hide_index=True, width="content", key=key, on_change=take
        )

    def months(self, title: str, owner: Values, name: str) -> None:
        """A row for a value that is a list of twelve from January."""
        row = pd.DataFrame([owner[name]], columns=list(MONTH_NAMES.values()))
        self.table(title, row, lambda table: owner.update({name: table.iloc[0].tolist()}))

    def button(self, title: str, change: Callable[[Any], object], argument: object) -> None:
        """Show a button that calls `change(argument)` to alter `values`."""

        def act() -> None:
            change(argument)
            self._save_values(title)

        st.button(title, key=self._key(), on_click=act)

    def text(self) -> None:
        """Show the whole tariff as TOML to edit."""
        key = self._key()
        st.text_area(
            "TOML",
            self._space.tariff_draft or to_toml(self._tariff),
            height=360,
            key=key,
            on_change=lambda: self._save(st.session_state[key], keep_as_draft=True),
        )

    def _key(self) -> str:
        self._widgets_drawn += 1
        return f"tariff {self._space.version} {self._widgets_drawn}"

    def _save_values(self, title: str) -> None:
        try:
            self._save(to_toml(Tariff.model_validate(self.values)))
        except ValidationError as error:
            self._refuse(InputError(f"“{title}”: {fault(error)[1]}"), None)

    def _save(self, text: str, keep_as_draft: bool = False) -> None:
        try:
            read_tariff(Upload("The tariff", text.encode()))
        except InputError as error:
            self._refuse(error, text if keep_as_draft else None)
        else:
            self._space.upload("tariff", [("edited tariff.toml", text.encode())])

    def _refuse(self, error: InputError, draft: str | None) -> None:
        self._space.refuse(_EDIT, error)
        self._space.tariff_draft = draft
