"""What to build, as files and in a few sentences."""

import math
from dataclasses import fields

import pandas as pd

from fleetopt.analysis.invest import SCALED_TO_A_YEAR, SMART, WITH_BATTERY, Investment
from fleetopt.common.notices import Notice
from fleetopt.common.wording import count, kwh_text, rounded_up
from fleetopt.model.shortfall import SAME_SHORTFALL_KWH
from fleetopt.outputs.delimited import to_csv
from fleetopt.outputs.what_if import json_file

_SIZES = ("grid_kw", "storage_kwh", "storage_kw")
CURVE_TITLES = {
    "grid_kw": "Connection kW",
    "storage_kwh": "Battery kWh",
    "storage_kw": "Battery kW",
}


def invest_files(found: Investment) -> dict[str, str | bytes]:
    """The answer with its choices, the curve, and a page to hand on."""
    from fleetopt.outputs.charts.what_if import (
        battery_curve,
    )  # The charts' library is slow to load.
    from fleetopt.outputs.html import drawn, page

    values = {field.name: getattr(found, field.name) for field in fields(found)}
    values |= {"first_day": found.first_day.isoformat(), "last_day": found.last_day.isoformat()}
    shown = choices_shown(found)
    report = page(
        "invest.html",
        found=found,
        verdict=verdict(found),
        choices=[list(shown.columns), *shown.to_numpy().tolist()],
        curve=drawn(battery_curve(found)),
        notices=other_notices(found),
    )
    return {
        "invest.json": json_file(values, found.notices),
        "battery_curve.csv": to_csv(found.curve),
        "invest.html": report,
    }


def verdict(found: Investment) -> list[str]:
    """What to build, whether a battery pays, and what to know before buying."""
    what = f"a connection of {rounded_up(found.grid_kw):,.1f} kW"
    if found.storage_kwh:
        what += f" with a battery of {rounded_up(found.storage_kwh):,.1f} kWh"
        what += f" and {rounded_up(found.storage_kw):,.1f} kW"
    if found.chargers:
        what += f", and {count(found.chargers, 'charger')}"
    sentences = [
        f"The cheapest is {what}. "
        f"That costs {found.purchase:,.0f} {found.currency} to buy, and "
        f"{found.yearly_cost:,.0f} {found.currency} a year with the bill.",
        _on_the_battery(found),
    ]
    sentences += [notice for notice in found.notices if notice.kind == SCALED_TO_A_YEAR]
    if short_kwh := found.choices["shortfall_kwh"].iloc[-1]:
        sentences.append(
            f"With any connection and battery, the vehicles lack {kwh_text(short_kwh)}. A plan "
            "with these sizes says why."
        )
    sentences.append(
        "The sizes hold for the logged trips, all known in advance, with no margin but those you "
        "set, so run the stress test with them before you buy. Fixed costs of building are left "
        "out."
    )
    return sentences


def other_notices(found: Investment) -> tuple[Notice, ...]:
    """Those that the verdict does not give."""
    return tuple(notice for notice in found.notices if notice.kind != SCALED_TO_A_YEAR)


def _on_the_battery(found: Investment) -> str:
    if not found.storage_kwh:
        return "No site battery pays at these prices."
    by_name = found.choices.drop_duplicates("choice").set_index("choice")
    alone = by_name.loc[SMART]
    saving = alone["yearly_cost"] - found.yearly_cost
    if WITH_BATTERY in by_name.index:
        saving = alone["yearly_cost"] - by_name["yearly_cost"][WITH_BATTERY]
    cured_kwh = alone["shortfall_kwh"] - found.choices["shortfall_kwh"].iloc[-1]
    if cured_kwh > SAME_SHORTFALL_KWH:
        return (
            "The battery is needed, since the lower cap leaves the vehicles "
            f"{kwh_text(cured_kwh)} short without it."
        )
    if saving < 0 and by_name["grid_kw"][SMART] <= (found.offered_kw or math.inf):
        return "The battery does not pay, but the site passes the lower cap without it."
    if saving < 0:
        alone_kw = by_name["grid_kw"][SMART]
        return (
            f"The battery does not pay, but {found.offered_kw:g} kW are not enough without it. "
            f"A connection of {rounded_up(alone_kw):,.1f} kW and no battery would cost "
            f"{-saving:,.0f} {found.currency} a year less."
        )
    return f"The battery saves {saving:,.0f} {found.currency} a year against smart charging alone."


def choices_shown(found: Investment) -> pd.DataFrame:
    """The choices as text for people to read."""
    choices = found.choices
    shown = pd.DataFrame({"Choice": choices["choice"]})
    if found.offered_kw is not None:
        shown.loc[choices["grid_kw"] > found.offered_kw, "Choice"] += " (over the offer)"
    for name in _SIZES:
        shown[CURVE_TITLES[name]] = [f"{rounded_up(size):,.1f}" for size in choices[name]]
    if found.chargers:
        shown["Chargers"] = choices["chargers"].astype(str)
    shown[f"Purchase {found.currency}"] = choices["purchase"].map("{:,.0f}".format)
    shown[f"{found.currency} a year"] = choices["yearly_cost"].map("{:,.0f}".format)
    if choices["shortfall_kwh"].any():
        shown["Shortfall kWh"] = choices["shortfall_kwh"].map("{:,.1f}".format)
    shown["Payback"] = ["", *map(_payback, choices["payback_years"][1:])]
    return shown


def _payback(years: float) -> str:
    if pd.isna(years):
        return "Never"
    return f"{years:,.1f} years" if years else "At once"
