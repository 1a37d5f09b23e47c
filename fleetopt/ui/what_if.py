"""The sections of the What if page that make many plans."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from fleetopt.analysis import sizing, stress, sweep
from fleetopt.analysis.recommend import Recommended
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice
from fleetopt.outputs import what_if as outputs
from fleetopt.outputs.charts import what_if as charts
from fleetopt.settings.catalogue import ABOUT, SWEEPABLE, in_section, label
from fleetopt.settings.declaration import Section
from fleetopt.ui.progress import many_plans
from fleetopt.ui.text import bullets, plain, short_times
from fleetopt.ui.widgets import CHOICE_WIDTH_PX, complaint, control, draw, notice_list
from fleetopt.ui.workspace import PlanInputs, Workspace

FIGURES = {
    "total_cost": "Total cost",
    "shortfall_kwh": "Shortfall (kWh)",
    "peak_kw": "Metered peak (kW)",
    "max_power_kw": "Highest instant (kW)",
    "energy_cost": "Energy cost",
    "peak_cost": "Peak cost",
    "fleet_cost": "Cost that the fleet adds",
    "energy_kwh": "Charged (kWh)",
    "away_kwh": "Charged on the route (kWh)",
    "away_cost": "Cost on the route",
    "vehicles": "Vehicles",
}
# The grid connections that a sweep suggests, as shares of the present one.
_GRID_SHARES = (0.25, 0.5, 0.75, 1, 1.5)
# A column of numbers is as wide as its title.
_LETTER_PX = 7
_PADDING_PX = 24


def offer_files(files: Mapping[str, str | bytes], notices: tuple[Notice, ...]) -> None:
    with st.container(horizontal=True):
        for name, content in files.items():
            st.download_button(name, content, name, on_click="ignore", icon=":material/download:")
    notice_list(notices)


def _table(frame: pd.DataFrame, titles: Mapping[str, str]) -> None:
    """Show the columns that `titles` names, with decimals only in those that have any."""
    numbers = frame.select_dtypes(float).columns
    looks: dict[str, Any] = {}
    for name, title in titles.items():
        if name in numbers:
            is_whole = (frame[name].dropna() % 1 == 0).all()
            looks[name] = st.column_config.NumberColumn(
                title,
                format="%,d" if is_whole else "%,.2f",
                width=_LETTER_PX * len(title) + _PADDING_PX,
            )
        else:
            looks[name] = st.column_config.Column(title)
    st.dataframe(frame[list(titles)], column_config=looks, hide_index=True, placeholder="–")


def show_sizing(space: Workspace, inputs: PlanInputs) -> None:
    # The present connection has no bearing on the sizes, so changing it does not start over.
    key = inputs.files, inputs.settings.changed(grid_kw=None)
    found = many_plans(space, "size", key, partial(sizing.size, inputs.depot, inputs.settings))
    if not found:
        return
    advice, *grounds = outputs.recommendation(found)
    st.subheader(plain(advice), anchor=False)
    for warning in outputs.beyond_any_connection(found):
        st.warning(plain(warning), icon=":material/warning:")
    st.markdown(" ".join(map(plain, grounds)))
    if found.recommended and found.recommended.grid_kw:
        st.button(
            f"Plan with {found.recommended.grid_kw:,.1f} kW and these margins",
            type="primary",
            on_click=partial(_adopt, space, found.recommended),
        )
    with st.container(horizontal=True):
        for title, figure, remark in outputs.sizing_figures(found):
            with st.container(border=True, width=172):
                st.metric(title, figure, remark, delta_color="off", delta_arrow="off")
    st.caption(" ".join(map(plain, outputs.sizing_caveats(found))))
    if found.min_grid_kw:
        draw(charts.cost_curve(found), "The optimal cost against the size of the grid connection")
        st.caption(
            "The optimal cost on the chosen days, with the margins that are set now. "
            f"Uncontrolled charging costs {found.uncontrolled_cost:,.2f} {found.currency}."
        )
    else:
        st.caption("The site needs nothing from the grid in this period.")
    with st.expander("What goes wrong in the stress test"):
        _stress_controls(space)
    with st.expander("The smallest charger and battery for each vehicle"):
        _table(
            found.vehicles,
            {
                "vehicle": "Vehicle",
                "smallest_charger_kw": "Charger (kW)",
                "smallest_battery_kwh": "Battery (kWh)",
            },
        )
    if not (inputs.settings.chargers or inputs.problem.cabinets or inputs.settings.precondition_kw):
        control(space, "charger_curve")
    if found.chargers_curve is not None:
        chart = charts.chargers_curve(found.chargers_curve, found.currency)
        draw(chart, "The cost against the number of chargers")
        st.caption(
            "A red cross marks a plan with a shortfall, if only of the SoC wanted at the end. "
            "It buys less energy, so its cost is not comparable."
        )
    offer_files(outputs.sizing_files(found), found.notices)


def _adopt(space: Workspace, found: Recommended) -> None:
    for name in ("grid_kw", "margin_kwh", "margin_minutes"):
        space.set_value(name, getattr(found, name))


def _stress_controls(space: Workspace) -> None:
    names = in_section(Section.STRESS_TEST)
    for column, name in zip(st.columns(len(names)), names, strict=True):
        with column:
            control(space, name)


def show_sweep(space: Workspace, inputs: PlanInputs) -> None:
    texts = _sweep_controls(inputs)
    try:
        vary = {name: sweep.values_in(name, text) for name, text in texts.items()}
    except InputError as error:
        complaint(error)
        return
    if not all(vary.values()):
        st.info(
            "Enter the values to try: a list with commas, or lowest:highest:step.",
            icon=":material/edit:",
        )
        return
    work = partial(sweep.sweep, inputs.depot, inputs.settings, vary)
    found = many_plans(space, "sweep", (inputs, vary), work)
    if not found:
        return
    figure = st.selectbox(
        "Show", list(FIGURES), format_func=FIGURES.__getitem__, width=CHOICE_WIDTH_PX
    )
    title = FIGURES[figure]
    if figure.endswith("cost"):
        title += f" ({found.currency})"
    draw(charts.sweep(found, figure, title), "The chosen figure for each plan of the sweep")
    st.caption(
        "A red cross marks a plan with a shortfall. "
        "It buys less energy, so its cost is not comparable."
    )
    for notice in found.notices:
        if notice.kind == sweep.RUNS_FAILED:
            st.warning(plain(notice), icon=":material/warning:")
    _table(found.table, {name: label(name) for name in found.varied} | FIGURES)
    offer_files(outputs.sweep_files(found), found.notices)


def _sweep_controls(inputs: PlanInputs) -> dict[str, str]:
    """Let the user pick one or two settings. Returns the values for each, as they were typed."""
    left, right = st.columns(2)
    texts = {}
    for column, title, index in (
        (left, "Vary", SWEEPABLE.index("fleet_size")),
        (right, "And also", None),
    ):
        name = column.selectbox(
            title,
            SWEEPABLE,
            index=index,
            format_func=label,
            key=f"sweep {title}",
            placeholder="Nothing else",
            persist_state="session",
        )
        if name:
            texts[name] = column.text_input(
                f"Values of {label(name)}",
                _suggested_values(name, inputs),
                key=f"sweep {title} {name}",
                persist_state="session",
                placeholder="Such as 11, 22, 50 or 20:80:10",
            )
    return texts


def _suggested_values(name: str, inputs: PlanInputs) -> str:
    if name == "fleet_size":  # Up to three times the fleet, in steps of half of it.
        vehicles = len(inputs.problem.fleet)
        return f"{vehicles}:{3 * vehicles}:{max(vehicles // 2, 1)}"
    if name == "grid_kw" and (grid_kw := inputs.settings.grid_kw):
        return ", ".join(f"{grid_kw * share:g}" for share in _GRID_SHARES)
    return ABOUT[name].sweep_example


def show_stress(space: Workspace, inputs: PlanInputs) -> None:
    st.caption(
        "The optimal plan knows the future. Here it meets late arrivals and thirstier trips, and "
        "catches up. It pays for a higher peak only where a trip needs that."
    )
    _stress_controls(space)
    work = partial(stress.stress, inputs.depot, inputs.settings)
    found = many_plans(space, "stress", inputs, work)
    if not found:
        return
    st.markdown(bullets(outputs.stress_verdict(found)))
    st.subheader("What margins cost and buy", anchor=False)
    failures = {"failed_runs_pct": "Runs that fail (%)", "failed_trips_pct": "Trips that fail (%)"}
    costs = {
        "planned_cost": f"Planned ({found.currency})",
        "cost_p50": "Median bill",
        "cost_p95": "95th percentile",
    }
    if found.margins["planned_shortfall_kwh"].any():
        failures = {"planned_shortfall_kwh": "Short as planned (kWh)"} | failures
    if found.margins["missing_margin_kwh"].any():
        failures = {"missing_margin_kwh": "Margin missing (kWh)"} | failures
    _table(
        found.margins,
        {"margin_kwh": "Margin (kWh)", "margin_minutes": "Margin (min)"} | failures | costs,
    )
    st.caption(
        "The first row is the plan as set. "
        "Set your own margins under “Margins and growth” in the sidebar."
    )
    st.subheader("The spread of the bill", anchor=False)
    draw(charts.bills(found), "How many runs had each bill")
    st.caption("Dashed: the planned bill.")
    if len(found.fragile):
        st.subheader("Fragile trips", anchor=False)
        trips = found.fragile.assign(start=short_times(found.fragile["start"]))
        _table(
            trips,
            {
                "vehicle": "Vehicle",
                "start": "Departs",
                "failed_runs_pct": "Fails in runs (%)",
                "worst_shortfall_kwh": "Worst shortfall (kWh)",
            },
        )
    offer_files(outputs.stress_files(found), found.notices)
