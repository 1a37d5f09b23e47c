"""Did it understand my files?"""

import streamlit as st

from fleetopt.api import EXAMPLES
from fleetopt.ui import uploads
from fleetopt.ui.fetching import fetch_by_area
from fleetopt.ui.navigation import page
from fleetopt.ui.questions import open_questions, question_form
from fleetopt.ui.saving import save_and_open
from fleetopt.ui.tabs import workspace
from fleetopt.ui.timetables import type_a_fleet

space = workspace()
with st.sidebar:
    save_and_open(space)
st.title("Data", anchor=False)
st.markdown(
    "Drop in the files as you have them: CSV, Excel, Parquet, JSON, XML or a zip of them. "
    "They stay in this app's memory until some minutes after you close the tab."
)
with st.container(horizontal=True, vertical_alignment="center"):
    st.page_link(page("plan"), label="See the plan", icon=":material/ev_station:")
    for name, example in EXAMPLES.items():
        st.button(f"Example: {example.title.lower()}", on_click=space.load_example, args=(name,))
    if (own := space.own_work) and own.files != space.files:
        st.button(
            "Back to your earlier files",
            on_click=space.go_back,
            args=(own,),
            icon=":material/undo:",
        )
    if (last := space.last_good) and last.files != space.files and not space.example:
        st.button(
            "Back to the files of the last plan",
            on_click=space.go_back,
            args=(last,),
            icon=":material/undo:",
        )

with st.spinner("Reading the files…"):
    with st.container():
        if questions := open_questions(space):
            question_form(space, questions)
    type_a_fleet(space)
    uploads.section(
        space,
        "trips",
        "Operation log or timetable",
        "Trips, SoC samples or charging records; or a GTFS feed, or a list of blocks",
        uploads.show_log,
    )
    uploads.section(
        space,
        "prices",
        "Electricity prices",
        "Spot prices. Without them, set a flat or a day and night price on the Plan page",
        uploads.show_prices,
    )
    fetch_by_area(space)
    uploads.section(
        space,
        "vehicles",
        "Vehicles",
        "Each vehicle's own battery, charger and limits (optional)",
        uploads.show_vehicles,
    )
    uploads.section(
        space,
        "base_load",
        "Base load",
        "The rest of the site's load behind the same meter (optional)",
        uploads.show_power,
    )
    uploads.section(
        space, "solar", "Solar", "Solar power behind the same meter (optional)", uploads.show_power
    )
    uploads.section(
        space,
        "temperature",
        "Temperature",
        "The outdoor temperature over time, for trips that have only a distance (optional)",
        uploads.show_temperatures,
    )
