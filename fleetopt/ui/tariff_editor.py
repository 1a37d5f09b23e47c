"""The sections in which a tariff is edited."""

from functools import partial

import pandas as pd
import streamlit as st

from fleetopt.model.billing.calendar import WEEKDAYS, Calendar
from fleetopt.model.billing.tariff import EnergyFee, PeakCharge, PeakWeight, Tariff
from fleetopt.ui.tariff_form import MONTH_NAMES, Form, Values
from fleetopt.ui.tariff_tiers import energy_tiers, peak_tiers
from fleetopt.ui.text import plain
from fleetopt.ui.workspace import Workspace

_HOLIDAYS = {"any": "Like other days", "exclude": "Do not count", "only": "Only they count"}
_VAT = {None: "Not known", True: "Included", False: "Not included"}
_NIGHT = Calendar(hours=("22:00-06:00",))
# Each added price step starts twice as high as the last, or here if that starts at 0.
_SECOND_STEP_KW = 10
_HIGHEST_STEP_KW = 1e6


def editor(space: Workspace, tariff: Tariff) -> None:
    """Show a folded section for each charge and fee of a tariff, and for the rest of it."""
    form = Form(space, tariff)
    form.refusal()
    charges = form.values["peak_charges"]
    fees = form.values["energy_fees"]
    for index, charge in enumerate(charges):
        with st.expander(plain(charge["name"]), icon=":material/bolt:", key=f"charge {index}"):
            _peak_charge(form, charge)
            form.button("Remove this charge", charges.pop, index)
    for index, fee in enumerate(fees):
        with st.expander(plain(fee["name"]), icon=":material/payments:", key=f"fee {index}"):
            with st.container(horizontal=True):
                form.field(st.text_input, "Name", fee, "name")
                form.field(
                    st.number_input, "Price per kWh", fee, "price_per_kwh", step=0.01, format="%g"
                )
            energy_tiers(form, fee)
            st.caption("The fee applies at these times:")
            _when(form, fee["when"])
            form.button("Remove this fee", fees.pop, index)
    if form.values["left_out"]:
        with st.expander("What the bill leaves out", key="left out"):
            _left_out(form, form.values["left_out"])
    with (
        st.expander("Name, currency, VAT and holidays", key="about tariff"),
        st.container(horizontal=True),
    ):
        _about(form)
    with st.expander("The whole tariff as text", key="tariff text"):
        form.text()
    with st.container(horizontal=True):
        form.button("Add a peak charge", charges.append, PeakCharge().model_dump())
        form.button("Add a fee per kWh", fees.append, EnergyFee(price_per_kwh=0).model_dump())


def _left_out(form: Form, parts: list[Values]) -> None:
    st.caption("No plan is proven while these matter. Remove one that you added or do not pay.")
    for index, part in enumerate(parts):
        with st.container(horizontal=True, border=True, vertical_alignment="center"):
            st.markdown(plain(part["what"]))
            form.button("Remove from this list", parts.pop, index)


def _about(form: Form) -> None:
    values = form.values
    form.field(st.text_input, "Name of the tariff", values, "name")
    form.field(st.text_input, "Currency of the tariff", values, "currency")
    form.choice("VAT", values, "vat_included", _VAT)
    form.field(st.number_input, "VAT (%)", values, "vat_pct", value=None, format="%g")
    form.field(
        st.text_input,
        "Holidays of (such as SE)",
        values,
        "holiday_country",
        read=lambda code: code or None,
    )
    form.field(st.toggle, "The fees include the electricity", values, "includes_energy")


def _peak_charge(form: Form, charge: Values) -> None:
    price = charge["price_per_kw"]
    ratchet = charge["ratchet"] or {"share": 0}
    seasonal = any(isinstance(tier["price_per_kw"], list) for tier in [charge, *charge["tiers"]])
    number = partial(form.field, st.number_input)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        form.field(st.text_input, "Name", charge, "name")
        if not isinstance(price, list):
            number("Price per kW", charge, "price_per_kw", step=1.0, format="%g")
        terms = dict.fromkeys(["month", "year", charge["term"]])
        form.field(st.selectbox, "One peak for each", charge, "term", options=terms)
        number("Meter (min, 0 for instant)", charge, "meter_minutes", step=15)
        number("Highest days averaged", charge, "highest_days", step=1)
        number("Floor (kW)", charge, "floor_kw", step=1.0, format="%g")
        if not isinstance(ratchet["share"], list):
            number(
                "Ratchet (% of earlier peaks)", charge, "ratchet", step=5.0, format="%g",
                min_value=0.0, max_value=100.0, shown=100.0 * ratchet["share"],
                read=lambda pct: ratchet | {"share": pct / 100} if pct else None,
            )  # fmt: skip
    with st.container(horizontal=True):
        form.field(
            st.toggle, "The price differs by month", charge, "price_per_kw",
            shown=seasonal, read=partial(_by_month, charge),
        )  # fmt: skip
        form.field(st.toggle, "The price is per day", charge, "per_day")
    if isinstance(price, list):
        form.months("Price per kW", charge, "price_per_kw")
    if isinstance(ratchet["share"], list):
        st.caption("Each month is billed at least this share of earlier peaks:")
        form.months("Ratchet", ratchet, "share")
    peak_tiers(form, charge)
    st.caption("Power counts towards the peak at these times:")
    _when(form, charge["when"])
    _weights(form, charge["weights"])
    _steps(form, charge)


def _by_month(charge: Values, differs: bool) -> object:
    """Give the charge and each of its tiers twelve prices, or the highest. Returns its own."""
    for tier in [charge, *charge["tiers"]]:
        price = tier["price_per_kw"]
        prices = price if isinstance(price, list) else [price for _ in MONTH_NAMES]
        tier["price_per_kw"] = prices if differs else max(prices)
    return charge["price_per_kw"]


def _weights(form: Form, weights: list[Values]) -> None:
    for index, weight in enumerate(weights):
        with st.container(border=True):
            form.field(
                st.number_input,
                "At these times, power counts times",
                weight,
                "factor",
                step=0.1,
                format="%g",
            )
            _when(form, weight["when"])
            form.button("Remove this factor", weights.pop, index)
    added = PeakWeight(factor=1, when=(_NIGHT,)).model_dump()
    form.button("Add times when power counts less or more", weights.append, added)


def _steps(form: Form, charge: Values) -> None:
    if steps := charge["steps"]:
        form.table(
            "Price steps",
            pd.DataFrame(steps),
            lambda table: charge.update(steps=table.to_dict("records")),
            from_kw="From (kW)",
            price="Price of the step",
        )
        from_kw = min(2 * steps[-1]["from_kw"], _HIGHEST_STEP_KW) or _SECOND_STEP_KW
        added = steps[-1] | {"from_kw": from_kw}
    else:
        added = {"from_kw": 0, "price": 0}
    with st.container(horizontal=True):
        form.button("Add a price step", steps.append, added)
        if steps:
            form.button("Remove the last step", steps.pop, -1)


def _when(form: Form, calendars: list[Values]) -> None:
    """A row for each set of times at which something applies."""
    several = partial(form.field, st.multiselect, placeholder="All")
    for index, times in enumerate(calendars):
        with st.container(horizontal=True, border=True, vertical_alignment="bottom"):
            several(
                "Months", times, "months", options=list(MONTH_NAMES), format_func=MONTH_NAMES.get
            )
            several("Weekdays", times, "weekdays", options=WEEKDAYS, format_func=str.capitalize)
            form.field(
                st.text_input, "Hours", times, "hours", placeholder="All, or such as 06:00-22:00",
                shown=", ".join(times["hours"]),
                read=lambda text: [part for part in text.split(",") if part.strip()],
            )  # fmt: skip
            form.choice("Public holidays", times, "holidays", _HOLIDAYS)
            if len(calendars) > 1:
                form.button("Remove these times", calendars.pop, index)
    if all(Calendar.model_validate(times) != Calendar() for times in calendars):
        form.button("Add other times", calendars.append, dict(calendars[-1]))
