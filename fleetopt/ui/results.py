"""Plans in words and figures: the answer, a card for each method, shortfalls and the bill."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from fleetopt.common import clock
from fleetopt.common.wording import HALF_CENT, count, kwh_text, listed
from fleetopt.model.result import Result
from fleetopt.outputs import sentences
from fleetopt.outputs.charts.parts import COLOURS
from fleetopt.outputs.sentences import METHOD_NAMES
from fleetopt.outputs.tables import bill_table, comparison_table, shortfall_table
from fleetopt.settings.types import Method
from fleetopt.ui.text import bullets, plain
from fleetopt.ui.widgets import folded, one_of
from fleetopt.ui.workspace import Workspace

Results = Mapping[str, Result]
# Enough for the least that counts as a shortfall.
_SHORTFALL_DECIMALS = 5
_VEHICLES_NAMED = 30
# A card is narrow, so it rounds amounts from this size on to whole units.
_LARGE_AMOUNT = 1000
_ABOUT = {
    "uncontrolled": "Every vehicle charges at once on arrival, whatever the price and the "
    "grid connection.",
    "logged": "The charging that the state of charge in the log shows.",
    "seqdp": "Sequential dynamic programming: a quick rule that plans one vehicle after another.",
    "lp": "The cheapest plan there is. A linear program plans all vehicles together.",
}
_DETAILS = {
    "Cost": "{0.total_cost:,.2f} {0.currency}",
    "Of that, energy": "{0.energy_cost:,.2f}",
    "Of that, peak charge": "{0.peak_cost:,.2f}",
    "Metered peak": "{0.peak_kw:,.1f} kW",
    "Highest instant": "{0.max_power_kw:,.1f} kW",
    "Charged at the depot": "{0.energy_kwh:,.0f} kWh",
    "Charger starts per stop": "{0.starts_per_stop:.2f}",
    "Planned in": "{0.solve_seconds:.2f} s",
}


def cards(methods: list[Method], outcomes: Mapping[Method, Result | str], results: Results) -> None:
    """A card for each method, with its cost, saving and peak, or with why it has none yet."""
    rows = {row["method"]: row for row in comparison_table(results).to_dict("records")}
    strip = st.container(horizontal=True)
    for method in methods:
        card = strip.container(border=True, height="stretch", key=f"card_{method}")
        stripe = f"height:4px;min-width:125px;border-radius:2px;background:{COLOURS[method]}"
        card.html(f'<div style="{stripe}"></div>')
        if method not in results:
            card.metric(
                METHOD_NAMES[method], "–" if method in outcomes else "…", help=_ABOUT[method]
            )
            card.caption(plain(str(outcomes.get(method, "Planning"))))
            continue
        result = results[method]
        saving_pct = rows[method]["saving_pct"]
        compared = method != "uncontrolled" and not math.isnan(saving_pct)
        differs = compared and round(saving_pct) != 0
        otherwise = "Baseline" if method == "uncontrolled" else "Not comparable"
        otherwise = "About the same" if compared else otherwise
        card.metric(
            METHOD_NAMES[method],
            f"{_amount(result.total_cost)} {result.currency}",
            f"{-round(saving_pct):+d} %" if differs else otherwise,
            delta_arrow="auto" if differs else "off",
            delta_color="inverse" if differs else "off",
            help=_ABOUT[method],
        )
        card.markdown("  \n".join(_facts(method, result)))
        if method == "logged" and compared:
            card.caption(plain(sentences.unbought(result, results["uncontrolled"])))
        if method == "uncontrolled" and (power_kw := result.settings.uncontrolled_kw):
            card.caption(f"On arrival, at {power_kw:g} kW.")


def _facts(method: Method, result: Result) -> list[str]:
    """The lines of a card, in Markdown."""
    facts = [f"Peak **{result.peak_kw:,.1f}&nbsp;kW**"]
    if result.cost_without_fleet:
        facts.insert(0, f"The fleet adds **{_amount(result.fleet_cost)}**")
    gap_may_matter = result.gap is None or result.gap >= HALF_CENT
    if method == "lp" and not result.proven_optimal and gap_may_matter:
        facts.append(":orange[Not proven optimal]")
    if result.replay.over_cap_s:
        facts.append(":orange[Overloads the grid]")
    if result.shortfalls:
        facts.append(f":red[{kwh_text(result.shortfall_kwh)} short]")
    return facts


def _amount(cost: float) -> str:
    decimals = 2 if abs(cost) < _LARGE_AMOUNT else 0
    return f"{cost:z,.{decimals}f}"


def answer(results: Results) -> None:
    """In one sentence, what the optimal plan saves, or else what it costs."""
    best = results["lp"]
    saving = sentences.saving(best, results["uncontrolled"]) if "uncontrolled" in results else ""
    text = saving or f"The plan costs {best.total_cost:,.2f} {best.currency}."
    if best.problem.site.now_s is not None:
        text = f"{sentences.until_the_next_plan(best)} Up to {best.problem.period.last_day}: {text}"
    first, stop, rest = text.partition(". ")
    st.subheader(plain(first + stop), anchor=False)
    if rest:
        st.markdown(plain(rest))


def findings(results: Results, place: DeltaGenerator) -> None:
    """What else to know of the optimal plan."""
    best = results["lp"]
    seqdp = results.get("seqdp")
    found = sentences.findings(best, brief=True)
    if (
        seqdp
        and seqdp.total_cost < best.total_cost - HALF_CENT
        and seqdp.shortfall_kwh <= best.shortfall_kwh
    ):
        found.append("SeqDP's plan is cheaper.")
    place.markdown(" ".join(map(plain, found)))


def details(space: Workspace, results: Results) -> None:
    """All figures of every method, folded."""
    if section := folded(space, "All figures", icon=":material/table:"):
        columns = {
            METHOD_NAMES[method]: [text.format(result) for text in _DETAILS.values()]
            for method, result in results.items()
        }
        section.dataframe(pd.DataFrame(columns, index=list(_DETAILS)), height="content")
        section.caption(
            "The metered peak is what the tariff bills, mostly an hour's mean. The highest instant "
            "is what the grid connection has to carry."
        )


def shortfall(space: Workspace, result: Result) -> None:
    """Why even the optimal plan falls short, and what cures it."""
    title = (
        f"**Not every need can be met: {kwh_text(result.shortfall_kwh, 2)} would have to come from "
        "elsewhere.**"
    )
    st.warning(f"{title}\n\n{bullets(sentences.causes(result))}", icon=":material/battery_alert:")
    if needed_kw := result.needed_grid_kw:
        st.button(
            f"Set the grid connection to {needed_kw:.1f} kW",
            on_click=partial(space.set_value, "grid_kw", needed_kw),
        )
    if needed_kwh := result.needed_storage_kwh:

        def add_battery() -> None:
            space.set_value("storage_kwh", needed_kwh)
            space.set_value("storage_kw", result.needed_storage_kw)

        st.button(f"Plan with a site battery of {needed_kwh:,.1f} kWh", on_click=add_battery)
    with st.expander(f"See {count(len(result.shortfalls), 'shortfall')}"):
        st.dataframe(shortfall_table(result).round(_SHORTFALL_DECIMALS), hide_index=True)
        if result.bottlenecks:
            st.markdown("The connection is full at these times, and these vehicles compete for it:")
            shown = partial(clock.shown, zone_name=result.problem.period.timezone)
            rows = [
                (shown(full.start_s), shown(full.end_s), listed(full.vehicles, _VEHICLES_NAMED))
                for full in result.bottlenecks
            ]
            st.dataframe(pd.DataFrame(rows, columns=["From", "Until", "Vehicles"]), hide_index=True)


def invoice(results: Results) -> None:
    """One method's bill, with what the site would pay without the fleet."""
    result = one_of(results, "Method")
    currency = result.currency
    number = st.column_config.NumberColumn
    columns: dict[str, Any] = {
        "month": "Month",
        "item": "Item",
        "quantity": number("Quantity", format="%,.2f"),
        "unit": "Unit",
        "unit_price": number(f"{currency} per unit", format="%,.4f"),
        "cost": number(currency, format="%,.2f"),
        "remark": "Remark",
    }
    st.dataframe(
        bill_table(result),
        column_config=columns,
        column_order=["item", "cost", "quantity", "unit", "unit_price", "month", "remark"],
        hide_index=True,
        placeholder="",
    )
    totals = {"Total": result.total_cost}
    if result.cost_without_fleet:
        totals |= {
            "Without the fleet": result.cost_without_fleet,
            "The fleet adds": result.fleet_cost,
        }
    strip = st.container(horizontal=True, gap="large")
    for title, amount in totals.items():
        strip.metric(title, f"{amount:,.2f} {currency}", width="content")
