"""The places on the Data page, with the depot to tick and the chargers on the route to fill in."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
import streamlit as st

from fleetopt.model.log import Log
from fleetopt.model.places import Places
from fleetopt.model.timetable import Timetable
from fleetopt.outputs.charts import inputs as charts
from fleetopt.posing.places import hours_by_place
from fleetopt.posing.timetables.network import build_network, busiest_termini
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import place_and_kw
from fleetopt.ui.widgets import CHOICE_WIDTH_PX, control, draw, edited
from fleetopt.ui.workspace import Workspace

_TABLE_WIDTH_PX = 680


def show_log_places(space: Workspace, log: Log) -> None:
    hours = hours_by_place(log)
    if log.places and hours:
        depots = space.value("depot") or (next(iter(hours)),)
        _show(space, log.places, hours, "Hours there", depots, can_charge=not log.plugged_in)


def show_termini(space: Workspace, timetable: Timetable) -> None:
    trips = busiest_termini(timetable)
    if not trips:
        return
    depots = space.value("depot")
    if not depots and timetable.degrees is None:
        guessed = build_network(timetable, Settings(), []).places
        depots = guessed.names[-1:]
    _show(space, timetable.as_places(), trips, "Trips there", depots, can_charge=True)
    if timetable.degrees is not None:
        with st.container(width=CHOICE_WIDTH_PX):
            control(space, "depot", unset="LAT,LON", place="feed ")


def _show(
    space: Workspace,
    places: Places,
    weights: Mapping[str, float],
    weight_title: str,
    depots: tuple[str, ...],
    *,
    can_charge: bool,
) -> None:
    """A table of some places, and a plot of them if they have coordinates.

    Args:
        weights: The places to list, with how much the vehicles are at each.
        can_charge: Whether there can be chargers on the route.
    """
    index = [places.names.index(name) for name in weights]
    is_depot = np.zeros(len(places.names), dtype=np.bool_)
    for name in depots:
        is_depot |= places.called(name)
    away_kw = np.full(len(places.names), np.nan)
    with suppress(ValueError):  # The plan's own page tells what is wrong with the setting.
        for name, power_kw in map(place_and_kw, space.value("away_chargers")):
            away_kw[places.called(name)] = power_kw
    table = pd.DataFrame(
        {
            "depot": is_depot[index],
            "place": list(weights),
            "weight": list(weights.values()),
            "away_kw": away_kw[index],
        }
    )
    key = f"places {space.version}"

    def take_edits() -> None:
        changed = edited(table, key)
        is_ticked = changed["depot"].astype(bool)
        if not is_ticked.equals(table["depot"]):
            space.set_value("depot", tuple(changed["place"][is_ticked]))
        chargers = changed[(changed["away_kw"] > 0) & ~is_ticked]
        pairs = zip(chargers["place"], chargers["away_kw"], strict=True)
        space.set_value("away_chargers", tuple(f"{name}={kw:g}" for name, kw in pairs))
        # With no tick left, the table must start afresh to show the depot that is then guessed.
        space.version += 1

    text = "**Where is the depot?** Tick the places that have the depot's chargers."
    if can_charge:
        text += " Where a terminus has a charger of its own, enter its power."
    st.markdown(text)
    number = st.column_config.NumberColumn
    looks = {
        "depot": st.column_config.CheckboxColumn("Depot"),
        "place": st.column_config.TextColumn("Place", disabled=True),
        "weight": number(weight_title, format="%.0f", disabled=True),
        "away_kw": number("Charger on the route (kW)", min_value=0, max_value=10_000),
    }
    st.data_editor(
        table if can_charge else table.drop(columns="away_kw"),
        column_config=looks,
        hide_index=True,
        placeholder="",
        width=_TABLE_WIDTH_PX,
        key=key,
        on_change=take_edits,
    )
    if space.value("away_chargers"):
        with st.container(width=CHOICE_WIDTH_PX):
            control(space, "away_price", place="places ")
    points = table.join(pd.DataFrame(places.degrees[index], columns=["latitude", "longitude"]))
    points = points.dropna(subset="latitude")
    if len(points):
        st.caption(f"A larger dot is more {weight_title.lower()}. North is up.")
        draw(charts.places(points, weight_title), "The places by their coordinates")
