"""A plan from now: the time, the SoC and the meter that it starts from, and what to do tonight."""

from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from fleetopt.common import clock
from fleetopt.model.depot import Depot
from fleetopt.model.result import Result
from fleetopt.outputs.clean import state_table
from fleetopt.outputs.delimited import to_csv
from fleetopt.outputs.tables import schedule_table
from fleetopt.settings.catalogue import label
from fleetopt.settings.types import instant_s
from fleetopt.ui.text import short_times
from fleetopt.ui.uploads import uploader
from fleetopt.ui.widgets import bound, control, edited
from fleetopt.ui.workspace import Workspace, present_time

_TABLE_ROWS = 7
_ROW_PX = 33
_YEARS = (datetime(2000, 1, 1), datetime(2099, 12, 31))


def starting_point(space: Workspace, depot: Depot, names: tuple[str, ...]) -> None:
    """The controls for a plan from now.

    Args:
        names: The vehicles of the latest plan.
    """
    left, right = st.container(border=True, key="tonight").columns(2, gap="medium")
    with left:
        _time(space, depot)
        if space.value("storage_kwh"):
            control(space, "storage_soc_pct")
        with st.container(key="section_metered"):
            uploader(space, "metered", "The site's metered load this month (optional)")
    with right:
        _state(space, depot.state or {}, names)
        with st.expander("Or upload the SoC"), st.container(key="section_state"):
            uploader(space, "state", "A table of vehicles and their SoC")
    if not depot.state:
        st.info(
            "Give each vehicle's SoC first. Until then, the plan below takes every battery to be "
            "at its minimum, and may fall short for that alone.",
            icon=":material/edit:",
        )


def _time(space: Workspace, depot: Depot) -> None:
    def store(new: datetime) -> None:
        space.plan_from(f"{new:%Y-%m-%d %H:%M}", depot)

    zone = depot.timezone
    now = clock.local(instant_s(space.values["now"], zone), zone).replace(tzinfo=None)
    row = st.container(horizontal=True, vertical_alignment="bottom")
    row.datetime_input(
        f"{label('now')} ({zone})",
        min_value=_YEARS[0],
        max_value=_YEARS[1],
        format="YYYY-MM-DD",
        required=True,
        **bound("now", now, store),
    )
    row.button("Right now", on_click=lambda: space.plan_from(present_time(zone), depot))
    if depot.own_days and depot.own_days[1] < date.today():
        st.caption(f"The trips end on {depot.own_days[1]}. For later days, they are repeated.")


def _state(space: Workspace, state: dict[str, float], names: tuple[str, ...]) -> None:
    """A table to type into. It becomes the state's file, as if that was uploaded."""
    frame = pd.DataFrame({"vehicle": names, "soc_pct": [state.get(name, np.nan) for name in names]})
    key = f"state {space.version} {hash(names)}"

    def take_edits() -> None:
        typed = edited(frame, key)
        changed = state | dict(zip(typed["vehicle"], typed["soc_pct"], strict=True))
        text = to_csv(state_table(changed))
        space.upload("state", [("typed SoC", text.encode())], in_place=True)

    looks = {
        "vehicle": st.column_config.TextColumn("Vehicle", disabled=True),
        "soc_pct": st.column_config.NumberColumn(
            "SoC now (%)", min_value=0, max_value=100, help="Or on return, if the vehicle is out."
        ),
    }
    # Outside a form, the new plan after each cell would swallow the next keys that are typed.
    with st.form("typed SoC", border=False):
        st.data_editor(
            frame,
            column_config=looks,
            hide_index=True,
            placeholder="Type it here",
            height=_ROW_PX * (min(len(names), _TABLE_ROWS) + 1) + 3,
            key=key,
        )
        st.form_submit_button("Plan with this SoC", on_click=take_edits, type="primary")


def charging_list(result: Result) -> None:
    """Who charges when and how fast, until the next plan."""
    st.subheader("What to charge", anchor=False)
    if not result.problem.has_margins:
        st.caption(
            "The plan has no margin, so a trip that takes more than expected can fall short. Set "
            "one under “Margins and growth” in the sidebar. The What if page recommends how much."
        )
    rows = _followed_rows(result)
    rows = rows.assign(start=short_times(rows["start"]), end=short_times(rows["end"]))
    number = st.column_config.NumberColumn
    looks: dict[str, Any] = {
        "vehicle": "Vehicle",
        "start": "From",
        "end": "Until",
        "power_kw": number("Power (kW)", format="%.1f"),
        "energy_kwh": number("Energy (kWh)", format="%.1f"),
        "soc_end_pct": number("SoC after (%)", format="%.0f"),
    }
    st.dataframe(rows[list(looks)], column_config=looks, hide_index=True)


def _followed_rows(result: Result) -> pd.DataFrame:
    """The schedule's rows in the order of time, cut off at the next plan."""
    schedule = result.schedule
    end_s = np.minimum(schedule.end_s, result.until_s)
    share = (end_s - schedule.start_s) / (schedule.end_s - schedule.start_s)
    rows = schedule_table(result)
    rows["end"] = clock.iso(end_s, result.problem.period.timezone)
    rows["energy_kwh"] *= share
    rows["soc_end_pct"] -= (1 - share) * (rows["soc_end_pct"] - rows["soc_start_pct"])
    by_time = np.argsort(schedule.start_s, kind="stable")
    return rows.iloc[by_time[share[by_time] > 0]]
