"""The sections of the Plan page."""

import math
from collections.abc import Mapping
from datetime import date, timedelta
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from fleetopt.common import clock
from fleetopt.common.wording import HALF_CENT, count, kwh_text, listed
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.outputs import sentences
from fleetopt.outputs.charts import plans as charts
from fleetopt.outputs.charts.parts import COLOURS
from fleetopt.outputs.charts.plan_data import MOST_CHARGERS, Span
from fleetopt.outputs.power_tables import plugs_table
from fleetopt.outputs.sentences import METHOD_NAMES
from fleetopt.outputs.tables import bill_table, comparison_table, shortfall_table
from fleetopt.settings.types import Method
from fleetopt.ui.navigation import page
from fleetopt.ui.text import bullets, plain
from fleetopt.ui.widgets import CHOICE_WIDTH_PX, draw, one_of
from fleetopt.ui.workspace import Workspace

Results = Mapping[str, Result]
_VEHICLES_PER_CHART = 15
# Enough for the least that counts as a shortfall.
_SHORTFALL_DECIMALS = 5
_VEHICLES_NAMED = 30
# A card is narrow, so it rounds amounts from this size on to whole units.
_LARGE_AMOUNT = 1000
_ABOUT = {
    "uncontrolled": "Every vehicle charges at once on arrival, whatever the price and the "
    "grid connection.",
    "logged": "The charging that the SoC in the log shows. It may buy a different amount of "
    "energy.",
    "seqdp": "A heuristic that plans one vehicle after another, under a peak level.",
    "lp": "The cheapest plan there is, with all vehicles planned together.",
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
        otherwise = "Baseline" if method == "uncontrolled" else "Not comparable"
        card.metric(
            METHOD_NAMES[method],
            f"{_amount(result.total_cost)} {result.currency}",
            f"{-round(saving_pct):+d} %" if compared else otherwise,
            delta_arrow="auto" if compared else "off",
            delta_color="inverse" if compared else "off",
            help=_ABOUT[method],
        )
        card.markdown("  \n".join(_facts(method, result)))


def _facts(method: Method, result: Result) -> list[str]:
    """The lines of a card, in Markdown."""
    facts = [
        f"Metered peak **{result.peak_kw:,.1f}&nbsp;kW**",
        f"Highest instant {result.max_power_kw:,.1f}&nbsp;kW",
        f"{result.energy_kwh:,.0f} kWh charged",
        f"{result.starts_per_stop:.2f} starts per stop",
    ]
    if result.problem.stops.has_away_chargers:
        facts.insert(3, f"{result.away_kwh:,.0f} kWh more on the route")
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


def headline(results: Results) -> None:
    """What the optimal plan saves, and how sure that is."""
    best = results["lp"]
    baseline = results.get("uncontrolled")
    seqdp = results.get("seqdp")
    saving = ""
    if baseline and (text := sentences.saving(best, baseline)):
        saving = f"**{plain(text)}**"
    findings = sentences.findings(best)
    if (
        seqdp
        and seqdp.total_cost < best.total_cost - HALF_CENT
        and seqdp.shortfall_kwh <= best.shortfall_kwh
    ):
        findings.append("SeqDP's plan is cheaper.")
    st.markdown(" ".join([saving, *map(plain, findings)]))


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


def days_shown(problem: Problem) -> Span:
    """Let the user narrow all time charts to some days, which also draws them in finer detail."""
    period = problem.period
    if period.days == 1:
        return period.start_s, period.end_s
    days: tuple[date, date] = st.slider(
        "Days shown",
        period.first_day,
        period.last_day,
        (period.first_day, period.last_day),
        timedelta(days=1),
        "D MMM YYYY",
        key=f"days {period.first_day} {period.last_day}",
    )
    first = (days[0] - period.first_day).days
    after_last = (days[1] - period.first_day).days + 1
    # The last day takes the tail with it.
    end_s = period.end_s if after_last == period.days else int(period.day_edges_s[after_last])
    return int(period.day_edges_s[first]), end_s


def power(problem: Problem, results: Results, span: Span) -> None:
    """The chart of the site's power under each method."""
    chart = charts.power(results, span)
    draw(chart, "Site power over time for each method, above the electricity price")
    st.caption(plain(f"{charts.power_key(chart, problem)} Shift and scroll to zoom."))


def cost(results: Results) -> None:
    """The chart of each method's cost."""
    has_base_load = next(iter(results.values())).problem.site.has_base_load
    st.subheader("Cost that the fleet adds" if has_base_load else "Cost", anchor=False)
    draw(charts.costs(results), "Each method's cost, split into energy and peak charge")
    st.page_link(page("tariff"), label="See the bill item by item", icon=":material/receipt_long:")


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


def soc(problem: Problem, results: Results, span: Span) -> None:
    """The chart of one vehicle's state of charge under each method."""
    st.subheader("State of charge", anchor=False)
    names = problem.fleet.names
    name = st.selectbox("Vehicle", names, width=CHOICE_WIDTH_PX, key="vehicle_shown")
    draw(
        charts.soc(results, names.index(name), span),
        "The vehicle's state of charge under each method",
    )
    if any(result.shortfalls for result in results.values()):
        st.caption(
            "Where a trip falls short, the line dips under the minimum, and the "
            "missing energy is then added."
        )


def activity(problem: Problem, results: Results, span: Span) -> None:
    """The chart of when vehicles drive and charge under one method, some vehicles at a time."""
    st.subheader("Trips and charging", anchor=False)
    names = problem.fleet.names
    row = st.container(horizontal=True)
    with row:
        result = one_of(results, "Method")
    groups = [
        range(first, min(first + _VEHICLES_PER_CHART, len(names)))
        for first in range(0, len(names), _VEHICLES_PER_CHART)
    ]
    group = 0
    if len(groups) > 1:
        titles = [f"{names[vehicles[0]]} to {names[vehicles[-1]]}" for vehicles in groups]
        group = titles.index(row.selectbox("Vehicles", titles, width=CHOICE_WIDTH_PX))
    draw(
        charts.activity(result, groups[group], span), "When each vehicle drives and when it charges"
    )


def storage(results: Results, span: Span) -> None:
    """The chart of the site battery in the optimal plan, if there is one."""
    if "lp" in results and results["lp"].schedule.storage_kw:
        st.subheader("Site battery", anchor=False)
        draw(charts.storage(results["lp"], span), "What the site battery holds in the optimal plan")
        st.caption("In the optimal plan, whose site power includes it. The others plan without it.")


def plugs(results: Results, span: Span) -> None:
    """Who is plugged in when, as a chart and as a table for the yard."""
    with_plugs = {method: each for method, each in results.items() if each.plugs is not None}
    if not with_plugs:
        return
    st.subheader("Who is plugged in", anchor=False)
    result = one_of(with_plugs, "Plug plan of")
    draw(charts.plugs(result, span), "Which vehicle is at which charger")
    st.caption(
        f"Show fewer days to read the names. The chart has the first {MOST_CHARGERS} chargers at "
        "most, and the table has all."
    )
    with st.expander("The plug plan as a table"):
        table = plugs_table(result)
        for name in ("plug_in", "plug_out"):
            table[name] = (
                table[name].astype("str").str[: len("YYYY-MM-DDTHH:MM")].str.replace("T", " ")
            )
        titles = {name: name.replace("_", " ").capitalize() for name in table.columns}
        st.dataframe(table.rename(columns=titles), hide_index=True)


def levels(result: Result) -> None:
    """The chart of SeqDP's cost at each peak level, drawn only while its section is open."""
    section = st.expander("SeqDP's cost at each peak level", key="levels_open", on_change="rerun")
    if section.open:
        with section:
            months = result.problem.period.months
            month = months[0]
            if len(months) > 1:
                month = st.selectbox("Month", months, width=CHOICE_WIDTH_PX)
            draw(charts.levels(result, month), "SeqDP's cost against the peak level")
            failed = sum(level.cost is None for level in result.levels if level.month == month)
            caption = "The ring marks the level chosen."
            if failed:
                caption += f" Not shown: {count(failed, 'level')} with a shortfall."
            st.caption(caption)
