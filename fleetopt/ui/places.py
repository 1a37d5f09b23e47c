"""The log's places on the Data page, with the depot to tick."""

import numpy as np
import pandas as pd
import streamlit as st

from fleetopt.model.log import Log
from fleetopt.model.places import DEPOT_RADIUS_M, coordinates
from fleetopt.outputs.charts import inputs as charts
from fleetopt.posing.places import hours_by_place
from fleetopt.settings.settings import Settings
from fleetopt.ui.widgets import draw, edited
from fleetopt.ui.workspace import Workspace

_TABLE_WIDTH_PX = 520


def show_places(space: Workspace, log: Log) -> None:
    """A table of the places where the vehicles stand longest, and a plot of any coordinates."""
    hours = hours_by_place(log)
    if not log.places or not hours:
        return
    chosen = Settings.of({"depot": space.value("depot")}).depot
    depots = chosen or (next(iter(hours)),)
    is_depot = np.logical_or.reduce([log.places.called(name) for name in depots])
    ticked = [bool(is_depot[log.places.names.index(name)]) for name in hours]
    table = pd.DataFrame({"depot": ticked, "place": list(hours), "hours": list(hours.values())})
    key = f"places {space.version}"

    def take_ticks() -> None:
        changed = edited(table, key)
        space.set_value("depot", tuple(changed["place"][changed["depot"].astype(bool)]))
        # With no tick left, the table must start afresh to show the depot that is then guessed.
        space.version += 1

    st.markdown("**Where is the depot?** Vehicles charge only at the places that are ticked.")
    looks = {
        "depot": st.column_config.CheckboxColumn("Depot"),
        "place": st.column_config.TextColumn("Place", disabled=True),
        "hours": st.column_config.NumberColumn("Hours there", format="%.0f", disabled=True),
    }
    st.data_editor(
        table,
        column_config=looks,
        hide_index=True,
        width=_TABLE_WIDTH_PX,
        key=key,
        on_change=take_ticks,
    )
    points = table.join(pd.DataFrame(map(coordinates, hours), columns=["latitude", "longitude"]))
    if points["latitude"].notna().any():
        st.caption(
            f"Each place takes in all stops within {DEPOT_RADIUS_M} m. A larger dot is more hours."
        )
        draw(charts.places(points.dropna()), "The places by their coordinates")
