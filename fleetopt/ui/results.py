"""The sections of the Plan page."""

import math
from collections.abc import Mapping
from datetime import date, timedelta
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from fleetopt.model import clock
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.settings import Method
from fleetopt.model.shortfall import CAUSES
from fleetopt.model.wording import count, listed
from fleetopt.outputs.charts import plans as charts
from fleetopt.outputs.charts.parts import COLOURS
from fleetopt.outputs.charts.plan_data import Span
from fleetopt.outputs.summary import causes, verdict, when
from fleetopt.outputs.tables import METHOD_NAMES, bill_table, comparison_table, schedule_table, to_csv
from fleetopt.ui.navigation import page
from fleetopt.ui.text import bullets, labelled, plain
from fleetopt.ui.widgets import draw
from fleetopt.ui.workspace import Workspace

Results = Mapping[str, Result]
_VEHICLES_PER_CHART = 15
_ABOUT = {
    "uncontrolled": "Every vehicle charges at once on arrival, whatever the price and the grid connection.",
    "logged": "The charging that the SoC in the log shows. It may buy a different amount of energy.",
    "seqdp": "A heuristic that plans one vehicle after another, under a peak level.",
    "lp": "The cheapest plan there is, with all vehicles planned together.",
}


def cards(methods: list[Method], outcomes: Mapping[Method, Result | str], results: Results) -> None:
    """Cost, saving and peak for each method."""
    rows = {row["method"]: row for row in comparison_table(results).to_dict("records")}
    strip = st.container(horizontal=True)
    for method in methods:
        card = strip.container(border=True, height="stretch", key=f"card_{method}")
        card.html(f'<div style="height:4px;min-width:125px;border-radius:2px;background:{COLOURS[method]}"></div>')
        if method not in results:
            card.metric(METHOD_NAMES[method], "–" if method in outcomes else "…", help=_ABOUT[method])
            card.caption(plain(str(outcomes.get(method, "Planning"))))
            continue
        result, row = results[method], rows[method]
        compared = method != "uncontrolled" and not math.isnan(row["saving_pct"]) and _is_comparable(result, results)
        otherwise = "Baseline" if method == "uncontrolled" else "Not comparable"
        card.metric(
            METHOD_NAMES[method],
            f"{result.total_cost:,.{2 if abs(result.total_cost) < 1000 else 0}f} {result.problem.currency}",
            f"{-row['saving_pct']:+.0f} %" if compared else otherwise,
            delta_arrow="auto" if compared else "off",
            delta_color="inverse" if compared else "off",
            help=_ABOUT[method],
        )
        facts = [
            f"Metered peak **{result.peak_kw:,.1f} kW**",
            f"Highest instant {result.bill.max_power_kw:,.1f} kW",
            f"{result.bill.energy_kwh:,.0f} kWh charged",
        ]
        if result.replay.over_cap_s:
            facts.append(":orange[Overloads the grid]")
        if result.shortfalls:
            facts.append(f":red[{result.shortfall_kwh:,.1f} kWh short]")
        card.markdown("  \n".join(facts))


def _is_comparable(result: Result, results: Results) -> bool:
    """Whether a method does the job that uncontrolled charging does, so that the difference is a saving."""
    if not (baseline := results.get("uncontrolled")):
        return False
    if result.method == "logged":
        return math.isclose(result.bill.energy_kwh, baseline.bill.energy_kwh, rel_tol=0.1)
    return result.shortfall_kwh <= baseline.shortfall_kwh + 0.01


def headline(results: Results) -> None:
    """What the optimal plan saves, and how sure that is."""
    best, sentences = results["lp"], []
    currency = best.problem.currency
    if _is_comparable(best, results):
        saving = results["uncontrolled"].total_cost - best.total_cost
        which = "optimal plan" if best.proven_optimal else "LP's unfinished plan"
        verb = "saves" if saving >= 0 else "keeps to the grid connection, and costs an extra"
        sentences.append(f"The {which} {verb} **{abs(saving):,.2f} {currency}** against uncontrolled charging.")
    if best.cost_without_fleet:
        sentences.append(
            f"Without the fleet the site pays {best.cost_without_fleet:,.2f} {currency}; "
            f"the percentages are of what the fleet adds to that."
        )
    st.markdown(" ".join([*sentences, *map(plain, verdict(best))]))


def shortfall(space: Workspace, result: Result) -> None:
    """Why even the optimal plan falls short, and what cures it."""
    title = f"**Not every need can be met: {result.shortfall_kwh:,.2f} kWh would have to come from elsewhere.**"
    st.warning(f"{title}\n\n{bullets(causes(result))}", icon=":material/battery_alert:")
    if needed_kw := result.needed_grid_kw:
        st.button(
            f"Set the grid connection to {needed_kw:.1f} kW",
            on_click=lambda: space.values.update(grid_kw=needed_kw),
        )
    with st.expander(f"See {count(len(result.shortfalls), 'shortfall')}"):
        rows = [
            (s.vehicle, when(s), round(s.shortfall_kwh, 2), CAUSES[s.cause], labelled(s.cure))
            for s in result.shortfalls
        ]
        st.dataframe(pd.DataFrame(rows, columns=["Vehicle", "Trip", "Missing (kWh)", "Cause", "Cure"]), hide_index=True)
        if result.bottlenecks:
            st.markdown("The connection is full at these times, and these vehicles compete for it:")
            shown = partial(clock.shown, zone_name=result.problem.period.timezone)
            full = [(shown(b.start_s), shown(b.end_s), listed(b.vehicles, 30)) for b in result.bottlenecks]
            st.dataframe(pd.DataFrame(full, columns=["From", "Until", "Vehicles"]), hide_index=True)


def notices(problem: Problem, results: Results) -> None:
    own = [
        f"{METHOD_NAMES[m]}: {n}" for m, result in results.items() for n in result.notices if n not in problem.notices
    ]
    if found := [*problem.notices, *own]:
        with st.expander(f"{count(len(found), 'notice')} on what was assumed or repaired", icon=":material/info:"):
            st.markdown(bullets(found))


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
    first, last = ((day - period.first_day).days for day in days)
    return int(period.day_edges_s[first]), period.end_s if last + 1 == period.days else int(
        period.day_edges_s[last + 1]
    )


def power(problem: Problem, results: Results, span: Span) -> None:
    chart = charts.power(results, span)
    draw(chart, "Site power over time for each method, above the electricity price")
    parts = [
        "Solid: power as the meter averages it",
        "Pale: the highest instant",
        "Line: the billed peak",
        "Triangle: an interval that sets it",
    ]
    parts += ["Dashed: the grid connection"] * len(chart.data["cap"])
    parts += ["Shaded: hours in which the peak is billed"] * bool(len(chart.data["hours"]))
    parts += ["Grey: the base load"] * problem.has_base_load
    st.caption(f"{'. '.join(parts)}. Shift and scroll to zoom. Times in {plain(problem.period.timezone)}.")


def cost(results: Results) -> None:
    has_base_load = next(iter(results.values())).problem.has_base_load
    st.subheader("Cost that the fleet adds" if has_base_load else "Cost", anchor=False)
    draw(charts.costs(results), "Each method's cost, split into energy and peak charge")
    st.page_link(page("tariff"), label="See the bill item by item", icon=":material/receipt_long:")


def _one_of(results: Results) -> Result:
    return results[st.selectbox("Method", list(results)[::-1], format_func=METHOD_NAMES.__getitem__, width=260)]


def invoice(results: Results) -> None:
    """One method's bill, with what the site would pay without the fleet."""
    result = _one_of(results)
    currency, number = result.problem.currency, st.column_config.NumberColumn
    columns: dict[str, Any] = {
        "month": "Month",
        "item": "Item",
        "quantity": number("Quantity", format="%,.2f"),
        "unit": "Unit",
        "unit_price": number(f"{currency} per unit", format="%,.4f"),
        "cost": number(currency, format="%,.2f"),
        "remark": st.column_config.TextColumn("Remark", width="large"),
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
        totals |= {"Without the fleet": result.cost_without_fleet, "The fleet adds": result.fleet_cost}
    strip = st.container(horizontal=True, gap="large")
    for title, amount in totals.items():
        strip.metric(title, f"{amount:,.2f} {currency}", width="content")


def soc(problem: Problem, results: Results, span: Span) -> None:
    st.subheader("State of charge", anchor=False)
    names = problem.fleet.names
    name = st.selectbox("Vehicle", names, width=260, key="vehicle_shown")
    draw(charts.soc(results, names.index(name), span), "The vehicle's state of charge under each method")


def activity(problem: Problem, results: Results, span: Span) -> None:
    st.subheader("Trips and charging", anchor=False)
    names, row = problem.fleet.names, st.container(horizontal=True)
    with row:
        result = _one_of(results)
    groups = [range(len(names))[first:][:_VEHICLES_PER_CHART] for first in range(0, len(names), _VEHICLES_PER_CHART)]
    group = 0
    if len(groups) > 1:
        titles = [f"{names[vehicles[0]]} to {names[vehicles[-1]]}" for vehicles in groups]
        group = titles.index(row.selectbox("Vehicles", titles, width=260))
    draw(charts.activity(result, groups[group], span), "When each vehicle drives and when it charges")


def levels(result: Result) -> None:
    section = st.expander("SeqDP's cost at each peak level", key="levels_open", on_change="rerun")
    if section.open:
        with section:
            months = result.problem.period.months
            month = st.selectbox("Month", months, width=260) if len(months) > 1 else months[0]
            draw(charts.levels(result, month), "SeqDP's cost against the peak level")
            failed = sum(level.cost is None for level in result.levels if level.month == month)
            st.caption(
                "The ring marks the level chosen."
                + f" Not shown: {count(failed, 'level')} with a shortfall." * bool(failed)
            )


def downloads(results: Results) -> None:
    st.subheader("Download", anchor=False)
    strip = st.container(horizontal=True)
    for method, result in reversed(list(results.items())):
        column = strip.container(width=230)
        for what, table in (("schedule", schedule_table), ("bill", bill_table)):
            column.download_button(
                f"{METHOD_NAMES[method]} {what}",
                # Runs on another thread when clicked, so it holds all that it needs.
                partial(lambda make, source: to_csv(make(source)).encode(), table, result),
                f"{what}_{method}.csv",
                "text/csv",
                key=f"download_{what}_{method}",
                on_click="ignore",
                type="primary" if (method, what) == ("lp", "schedule") else "secondary",
                icon=":material/download:",
                width="stretch",
            )
