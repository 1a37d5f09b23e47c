"""The rows in which the tiers of a peak charge or of an energy fee are edited."""

from functools import partial

import streamlit as st

from fleetopt.ui.tariff_form import Form, Values

_UNITS = {
    "kWh": "kWh a month",
    "kWh daily": "kWh a day",
    "kWh/kW": "kWh per kW of peak",
    "kWh/kW daily": "kWh per kW and day",
}
_COUNTS = {"own": "Energy at this fee's times", "all": "Energy at all times"}
# Where a first tier starts until the user says otherwise. Each further one starts twice as high.
_FIRST_START_KW = 50
_FIRST_START_KWH = 1_000


def peak_tiers(form: Form, charge: Values) -> None:
    """Draw a row per tier of a peak charge, and a button that adds one at the last price."""
    tiers = charge["tiers"]
    number = partial(form.field, st.number_input, step=1.0, format="%g")
    for index, tier in enumerate(tiers):
        with st.container(horizontal=True, border=True, vertical_alignment="bottom"):
            number(f"Tier {index + 2} starts at (kW)", tier, "from_kw")
            price_title = f"Price per kW in tier {index + 2}"
            if isinstance(tier["price_per_kw"], list):
                form.months(price_title, tier, "price_per_kw")
            else:
                number(price_title, tier, "price_per_kw")
            form.button("Remove this tier", tiers.pop, index)
    start_kw = 2 * tiers[-1]["from_kw"] if tiers else _FIRST_START_KW
    last = tiers[-1] if tiers else charge
    form.button(
        "Add a tier of power",
        tiers.append,
        {"from_kw": start_kw, "price_per_kw": last["price_per_kw"]},
    )


def energy_tiers(form: Form, fee: Values) -> None:
    """Draw a row per tier of an energy fee, how they are counted, and a button that adds one."""
    tiers = fee["tiers"]
    number = partial(form.field, st.number_input, format="%g")
    for index, tier in enumerate(tiers):
        with st.container(horizontal=True, border=True, vertical_alignment="bottom"):
            number(f"Tier {index + 2} starts at ({fee['tier_unit']})", tier, "from_kwh", step=100.0)
            number(f"Price per kWh in tier {index + 2}", tier, "price_per_kwh", step=0.01)
            form.button("Remove this tier", partial(_remove_energy_tier, fee), index)
    start_kwh = 2 * tiers[-1]["from_kwh"] if tiers else _FIRST_START_KWH
    last = tiers[-1] if tiers else fee
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if tiers:
            form.choice("Tiers are in", fee, "tier_unit", _UNITS)
            form.choice("Tiers are filled by", fee, "tiers_count", _COUNTS)
        added = {"from_kwh": start_kwh, "price_per_kwh": last["price_per_kwh"]}
        form.button("Add a tier of energy", tiers.append, added)


def _remove_energy_tier(fee: Values, index: int) -> None:
    """With the last tier go the settings for tiers, which would keep the file in format 2."""
    del fee["tiers"][index]
    if not fee["tiers"]:
        del fee["tier_unit"]
        del fee["tiers_count"]
