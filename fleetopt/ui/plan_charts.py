"""The charts of the Plan page. What is folded away is not drawn until it is opened."""

from datetime import date, timedelta

import streamlit as st

from fleetopt.common.wording import count
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.outputs.charts import overview
from fleetopt.outputs.charts import plans as charts
from fleetopt.outputs.charts.plan_data import MOST_CHARGERS, Span, opening_days
from fleetopt.outputs.power_tables import plugs_table
from fleetopt.outputs.sentences import METHOD_NAMES
from fleetopt.ui.navigation import page
from fleetopt.ui.results import Results
from fleetopt.ui.text import plain, short_times
from fleetopt.ui.widgets import CHOICE_WIDTH_PX, bound, draw, folded, one_of
from fleetopt.ui.workspace import Workspace

_VEHICLES_PER_CHART = 15
_VEHICLE_KEY = "vehicle_shown"
_FLEET_KEY = "fleet_soc"


def typical_day(results: Results) -> None:
    """Power by the hour of the day, beside the load-duration curve."""
    left, right = st.columns([3, 2], gap="medium")
    with left:
        st.subheader("A typical day", anchor=False)
        chart = overview.typical_day(results)
        draw(chart, "Site power by the hour of the day, above the electricity price")
        cap = " Dashed: the grid connection." if len(chart.data["cap"]) else ""
        st.caption(
            "Line: the mean site power in each hour of a day with trips. "
            f"Shaded: from the lowest such day to the highest.{cap}"
        )
    with right:
        st.subheader("Load duration", anchor=False)
        draw(overview.load_duration(results), "Site power, sorted from highest to lowest")
        st.caption("For how much of the time the site draws at least so much.")


def cost(results: Results) -> None:
    """The chart of each method's cost."""
    has_base_load = next(iter(results.values())).problem.site.has_base_load
    st.subheader("Cost that the fleet adds" if has_base_load else "Cost", anchor=False)
    draw(charts.costs(results), "Each method's cost, split into energy and peak charge")
    st.page_link(page("tariff"), label="See the bill item by item", icon=":material/receipt_long:")


def day_by_day(space: Workspace, problem: Problem, results: Results) -> None:
    """All charts over time, for the days that the user picks."""
    st.subheader("Day by day", anchor=False)
    best = list(results.values())[-1]
    span = _days_shown(space, best)
    chart = charts.power({best.method: best}, span)
    draw(chart, "Site power over time, above the electricity price")
    st.caption(plain(f"{charts.power_key(chart, problem)} Shift and scroll to zoom."))
    _storage(results, span)
    _soc(best, results, span)
    _plugs(results, span)
    if section := folded(space, "Site power under each method"):
        with section:
            draw(charts.power(results, span), "Site power over time for each method")
    if section := folded(space, "When each vehicle drives and charges"):
        with section:
            _activity(problem, results, span)


def _days_shown(space: Workspace, best: Result) -> Span:
    """Some days: those that the user picked for this period, or else those that matter most."""
    problem = best.problem
    period = problem.period
    first_day = period.first_day + timedelta(days=problem.first_planned_day)
    if first_day >= period.last_day:
        return problem.from_s, period.end_s
    whole = (first_day, period.last_day)

    def store(days: tuple[date, date]) -> None:
        space.days_shown = {whole: days}

    opening = tuple(period.first_day + timedelta(days=day) for day in opening_days(best))
    days: tuple[date, date] = st.slider(
        "Days shown",
        *whole,
        step=timedelta(days=1),
        format="D MMM YYYY",
        help="At first, the week that sets the peak. In a plan from now, the next days.",
        **bound(f"days {whole}", space.days_shown.get(whole, opening), store),
    )
    first = (days[0] - period.first_day).days
    after_last = (days[1] - period.first_day).days + 1
    # The last day takes the tail with it.
    end_s = period.end_s if after_last == period.days else int(period.day_edges_s[after_last])
    return max(int(period.day_edges_s[first]), problem.from_s), end_s


def _soc(best: Result, results: Results, span: Span) -> None:
    """The whole fleet's state of charge, and one vehicle's on a click."""
    names = best.problem.fleet.names

    def take_click() -> None:
        clicked = st.session_state[_FLEET_KEY].selection.get(overview.CLICKED)
        st.session_state[_VEHICLE_KEY] = clicked[0]["vehicle"] if clicked else None

    st.subheader("State of charge (SoC)", anchor=False)
    description = "The spread of the fleet's state of charge over time"
    draw(overview.fleet_soc(best, span), description, key=_FLEET_KEY, on_select=take_click)
    st.caption(
        f"{METHOD_NAMES[best.method]}. Line: the middle vehicle. Inner band: the middle half of "
        "the fleet. Outer band: all of it. Dots: the tightest trips, red if they fall short. Click "
        "one to see its vehicle."
    )
    if st.session_state.get(_VEHICLE_KEY) not in names:
        st.session_state[_VEHICLE_KEY] = None
    name = st.selectbox(
        "One vehicle", names, placeholder="Choose one", width=CHOICE_WIDTH_PX, key=_VEHICLE_KEY
    )
    if name is None:
        return
    compared = {method: each for method, each in results.items() if method == "uncontrolled"}
    compared[best.method] = best
    draw(charts.soc(compared, names.index(name), span), "The vehicle's state of charge")
    if best.shortfalls:
        st.caption(
            "Where a trip falls short, the line dips under the minimum, and the "
            "missing energy is then added."
        )


def _activity(problem: Problem, results: Results, span: Span) -> None:
    """The chart of when vehicles drive and charge under one method, some vehicles at a time."""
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


def _storage(results: Results, span: Span) -> None:
    """The chart of the site battery in the optimal plan, if there is one."""
    if "lp" in results and results["lp"].schedule.storage_kw:
        st.subheader("Site battery", anchor=False)
        draw(charts.storage(results["lp"], span), "What the site battery holds in the optimal plan")
        st.caption("In the optimal plan, whose site power includes it. The others plan without it.")


def _plugs(results: Results, span: Span) -> None:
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
            table[name] = short_times(table[name])
        titles = {name: name.replace("_", " ").capitalize() for name in table.columns}
        st.dataframe(table.rename(columns=titles), hide_index=True)


def levels(space: Workspace, result: Result) -> None:
    """The chart of SeqDP's cost at each peak level."""
    section = folded(space, "SeqDP's cost at each peak level")
    if not section:
        return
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
