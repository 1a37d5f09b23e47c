"""Controls for a tariff. Each change is saved as its file, so an edit takes the same way as an upload."""

import calendar
from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from fleetopt.inputs.tariffs.files import read_tariff, to_toml, validated
from fleetopt.inputs.upload import Upload
from fleetopt.model.calendar import WEEKDAYS
from fleetopt.model.errors import InputError
from fleetopt.model.tariff import EnergyFee, PeakCharge, Tariff
from fleetopt.ui.text import plain
from fleetopt.ui.widgets import bound, edited
from fleetopt.ui.workspace import Workspace

EDITED = "edited tariff.toml"
_EDIT = "edit of the tariff"
_HOLIDAYS = {"any": "Like other days", "exclude": "Do not count", "only": "Only they count"}
_VAT = {None: "Not known", True: "Included", False: "Not included"}
_MONTHS = list(calendar.month_abbr)[1:]
Values = dict[str, Any]


class Editor:
    """Works on the tariff as plain values, which are checked as a whole after each change."""

    def __init__(self, space: Workspace, tariff: Tariff) -> None:
        self._space, self._values = space, tariff.model_dump(mode="json")
        self._count = 0

    def show(self) -> None:
        values = self._values
        with st.container():
            if refusal := self._space.refusals.get(_EDIT):
                st.error(plain(f"{refusal} Nothing was changed."), icon=":material/error:")
                st.toast(plain(refusal), icon=":material/error:")  # The field may be far from here.
        for index, charge in enumerate(values["peak_charges"]):
            with st.expander(plain(charge["name"]), icon=":material/bolt:", key=f"charge {index}"):
                self._peak_charge(charge)
                self._button("Remove this charge", values["peak_charges"].pop, index)
        for index, fee in enumerate(values["energy_fees"]):
            with st.expander(plain(fee["name"]), icon=":material/payments:", key=f"fee {index}"):
                with st.container(horizontal=True):
                    self._field(st.text_input, "Name", fee, "name")
                    self._field(st.number_input, "Price per kWh", fee, "price_per_kwh", step=0.01, format="%g")
                self._when(fee["when"])
                self._button("Remove this fee", values["energy_fees"].pop, index)
        with st.expander("Name, currency, VAT and holidays", key="about tariff"), st.container(horizontal=True):
            self._field(st.text_input, "Name of the tariff", values, "name")
            self._field(st.text_input, "Currency of the tariff", values, "currency")
            self._field(st.selectbox, "VAT", values, "vat_included", options=list(_VAT), format_func=_VAT.get)
            self._field(st.number_input, "VAT (%)", values, "vat_pct", value=None, format="%g")
            self._field(
                st.text_input, "Holidays of (such as SE)", values, "holiday_country", read=lambda code: code or None
            )
            self._field(st.toggle, "The fees include the electricity", values, "includes_energy")
        with st.expander("The whole tariff as text", key="tariff text"):
            key = self._key()
            st.text_area(
                "TOML",
                self._space.tariff_draft or to_toml(validated(values, EDITED)),
                height=360,
                key=key,
                on_change=lambda: self._save(st.session_state[key]),
            )
        with st.container(horizontal=True):
            self._button("Add a peak charge", values["peak_charges"].append, PeakCharge().model_dump())
            self._button("Add a fee per kWh", values["energy_fees"].append, EnergyFee(price_per_kwh=0).model_dump())

    def _peak_charge(self, charge: Values) -> None:
        seasonal = isinstance(charge["price_per_kw"], list)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            self._field(st.text_input, "Name", charge, "name")
            if not seasonal:
                self._field(st.number_input, "Price per kW", charge, "price_per_kw", step=1.0, format="%g")
            self._field(
                st.selectbox,
                "One peak for each",
                charge,
                "term",
                options=dict.fromkeys(["month", "year", charge["term"]]),
            )
            self._field(st.number_input, "Meter (min, 0 for instant)", charge, "meter_minutes", step=15)
            self._field(st.number_input, "Highest days averaged", charge, "highest_days", step=1)
            self._field(st.number_input, "Floor (kW)", charge, "floor_kw", step=1.0, format="%g")
            ratchet = charge["ratchet"] or {"share": 0}
            self._field(
                st.number_input,
                "Ratchet (% of earlier peaks)",
                charge,
                "ratchet",
                shown=100.0 * ratchet["share"],
                read=lambda pct: ratchet | {"share": pct / 100} if pct else None,
                step=5.0,
                format="%g",
            )
        price = charge["price_per_kw"]
        self._field(
            st.toggle,
            "The price differs by month",
            charge,
            "price_per_kw",
            shown=seasonal,
            read=lambda on: [price] * 12 if on else max(price),
        )
        if seasonal:
            self._table(
                pd.DataFrame([price], columns=_MONTHS), lambda table: charge.update(price_per_kw=table.iloc[0].tolist())
            )
        if charge["steps"]:
            titles = {"from_kw": "From (kW)", "price": "Price of the step"}
            self._table(
                pd.DataFrame(charge["steps"]), lambda table: charge.update(steps=table.to_dict("records")), titles
            )
        self._when(charge["when"])
        for weight in charge["weights"]:
            self._field(st.number_input, "At these times, power counts times", weight, "factor", step=0.1, format="%g")
            self._when(weight["when"])

    def _when(self, calendars: list[Values]) -> None:
        for times in calendars:
            with st.container(horizontal=True, border=True):
                self._field(
                    st.multiselect,
                    "Months",
                    times,
                    "months",
                    options=range(1, 13),
                    placeholder="All",
                    format_func=lambda month: _MONTHS[month - 1],
                )
                self._field(
                    st.multiselect,
                    "Weekdays",
                    times,
                    "weekdays",
                    options=WEEKDAYS,
                    placeholder="All",
                    format_func=str.capitalize,
                )
                self._field(
                    st.text_input,
                    "Hours",
                    times,
                    "hours",
                    shown=", ".join(times["hours"]),
                    placeholder="All, or such as 06:00-22:00",
                    read=lambda text: [window for window in text.split(",") if window.strip()],
                )
                self._field(
                    st.selectbox,
                    "Public holidays",
                    times,
                    "holidays",
                    options=list(_HOLIDAYS),
                    format_func=_HOLIDAYS.get,
                )

    def _field(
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
        def store(value: object) -> None:
            owner[name] = read(value)
            self._save()

        value = owner[name] if shown is None else shown
        is_decimal = looks.get("format") == "%g" and isinstance(value, int)
        widget(title, width=230, **looks, **bound(self._key(), float(value) if is_decimal else value, store))  # type: ignore[arg-type]

    def _table(
        self, table: pd.DataFrame, store: Callable[[pd.DataFrame], object], titles: dict[str, str] | None = None
    ) -> None:
        key, table = self._key(), table.astype(float)

        def take() -> None:
            store(edited(table, key))
            self._save()

        st.data_editor(table, column_config=titles, hide_index=True, width="content", key=key, on_change=take)

    def _button(self, title: str, change: Callable[[Any], object], argument: object) -> None:
        def act() -> None:
            change(argument)
            self._save()

        st.button(title, key=self._key(), on_click=act)

    def _key(self) -> str:
        self._count += 1
        return f"tariff {self._space.version} {self._count}"

    def _save(self, text: str | None = None) -> None:
        try:
            content = (to_toml(validated(self._values, "The tariff")) if text is None else text).encode()
            read_tariff(Upload("The tariff", content))
        except InputError as error:
            self._space.refuse(_EDIT, error)
            self._space.tariff_draft = text
        else:
            self._space.upload("tariff", [(EDITED, content)])
