"""On the Data page: what a timetable takes to drive, and a table to type a fleet into."""

from contextlib import suppress

import pandas as pd
import streamlit as st

from fleetopt.common.errors import InputError
from fleetopt.model.problem import Problem
from fleetopt.model.timetable import Timetable
from fleetopt.outputs.delimited import to_csv
from fleetopt.posing.timetables.rostering import vehicles_needed
from fleetopt.ui.navigation import page
from fleetopt.ui.places import show_termini
from fleetopt.ui.text import plain
from fleetopt.ui.widgets import CHOICE_WIDTH_PX, complaint, control
from fleetopt.ui.workspace import TYPED_FLEET, Workspace

_CLOCK_TIME = r"^\s*\d{1,2}[:.]\d\d\s*$"
_FIRST_DUTY = {
    "fleet": "Van",
    "vehicles": 12,
    "days": "Monday to Friday",
    "start": "07:00",
    "end": "16:30",
    "distance_km": 140.0,
    "kwh_per_km": 0.3,
}
_NEEDED = {
    "vehicles": "number of vehicles",
    "days": "days",
    "start": "time out",
    "end": "time back",
    "distance_km": "km",
}


def timetable_figures(timetable: Timetable) -> dict[str, str]:
    """A timetable's main figures, by their titles."""
    trips = timetable.trips
    figures = {"Trips listed": f"{len(trips):,}"}
    if routes := trips["route"][trips["route"] != ""].nunique():
        figures["Routes"] = f"{routes:,}"
    if dates := timetable.dates:
        figures |= {"From": str(dates[0]), "To": str(dates[1])}
    return figures


def show_timetable(space: Workspace, timetable: Timetable) -> None:
    if timetable.trips[["energy_kwh", "kwh_per_km"]].isna().all(axis=1).any():
        with st.container(width=CHOICE_WIDTH_PX):
            unset = "Not set" if timetable.degrees is None else "That of a 12 m bus"
            control(space, "kwh_per_km", unset=unset, place="timetable ")
    show_termini(space, timetable)
    with suppress(InputError):  # The form above, or the Plan page, says what is in the way.
        show_roster(space.plan_inputs().problem)


def show_roster(problem: Problem) -> None:
    """The vehicles that a timetable takes, and the blocks that none of them can drive."""
    roster = problem.roster
    if not roster:
        return
    st.markdown(plain(vehicles_needed(roster)))
    if roster.too_long:
        rows = [(each.block, each.day, each.battery_kwh) for each in roster.too_long]
        with st.expander(f"Blocks that no battery of this size can do: {len(rows):,}"):
            titles = ["Block", "Hardest day", "Battery that it takes (kWh)"]
            st.dataframe(pd.DataFrame(rows, columns=titles), hide_index=True)
            st.caption(plain("`cut_blocks`, in the sidebar, changes vehicles within such a block."))


def type_a_fleet(space: Workspace) -> None:
    """A small table of duties. It becomes the timetable's file, as if that was uploaded."""
    with st.expander("No file? Type your fleet in", icon=":material/edit:", key="typing"):
        st.caption(
            "A row is one duty, which so many vehicles drive. Rows with the same name share their "
            "vehicles. A time back before the time out is on the next day."
        )
        column = st.column_config
        looks = {
            "fleet": column.TextColumn("Name"),
            "vehicles": column.NumberColumn("Vehicles", min_value=1, step=1, default=1),
            "days": column.TextColumn("Days", help="Such as Mon-Fri, Sat and Sun, or daily."),
            "start": column.TextColumn("Out", validate=_CLOCK_TIME),
            "end": column.TextColumn("Back", validate=_CLOCK_TIME),
            "distance_km": column.NumberColumn("km", min_value=0),
            "kwh_per_km": column.NumberColumn("kWh/km", min_value=0, step=0.01),
        }
        with st.form("duties", border=False):
            duties = st.data_editor(
                pd.DataFrame([_FIRST_DUTY]) if space.duties is None else space.duties,
                column_config=looks,
                num_rows="dynamic",
                hide_index=True,
                placeholder="",
                key=f"duties {space.version}",
            )
            is_sent = st.form_submit_button("Use this fleet", type="primary")
        if is_sent:
            _take(space, duties)
        if [file.name for file in space.files.trips] == [TYPED_FLEET]:
            row = st.container(horizontal=True, vertical_alignment="center")
            row.page_link(page("plan"), label="See its plan", icon=":material/ev_station:")
            row.download_button(
                "Save as a timetable file", space.files.trips[0].content, TYPED_FLEET, "text/csv",
                on_click="ignore", type="tertiary", icon=":material/download:",
            )  # fmt: skip


def _take(space: Workspace, duties: pd.DataFrame) -> None:
    duties = duties.replace("", None).dropna(how="all", subset=duties.columns.drop("vehicles"))
    duties = duties.reset_index(drop=True)
    if duties.empty:
        complaint("Fill in at least one row.")
        return
    for name, what in _NEEDED.items():
        if duties[name].isna().any():
            complaint(f"Row {duties[name].isna().argmax() + 1} has no {what}. Fill it in.")
            return
    space.take_duties(duties, to_csv(duties))
    st.rerun()
