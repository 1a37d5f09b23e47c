"""The Plan page's downloads."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import streamlit as st

from fleetopt.api import plan_files
from fleetopt.common.errors import InputError
from fleetopt.model.result import Result
from fleetopt.outputs.exports import for_export
from fleetopt.outputs.files import zipped
from fleetopt.settings.catalogue import ABOUT, in_group, in_section, label
from fleetopt.settings.declaration import Group, Section
from fleetopt.ui.text import bullets
from fleetopt.ui.widgets import bound, complaint, control, one_of
from fleetopt.ui.workspace import Workspace

_OFFERED = {
    "schedule.csv": "Schedule (CSV)",
    "plugs.csv": "Plug plan (CSV)",
    "plan.xlsx": "Workbook (Excel)",
    "report.html": "Report (HTML)",
    "ocpp.json": "Charger profiles (OCPP)",
    "plan.zip": "All files (ZIP)",
}
_USUAL_OCPP = "1.6"


def downloads(space: Workspace, results: Mapping[str, Result]) -> None:
    """Offer the files of one method's plan, with the options for them."""
    st.subheader("Download", anchor=False)
    result = one_of(results, "Plan to download")
    buttons = st.container(horizontal=True)
    with st.expander("Options for the tables and the charger profiles", key="output"):
        _options(space, result)
    chosen = {name: space.value(name) for name in in_group(Group.OUTPUT)}
    chosen |= {"tables": True, "report": True}
    try:
        exported = _exported(result, chosen)
    except InputError as error:
        complaint(error)
        return
    # A click makes its file on another thread, so each maker holds all that it needs.
    files = plan_files(exported)
    makers = files | {"plan.zip": lambda: zipped({name: make() for name, make in files.items()})}
    for name, title in _OFFERED.items():
        if name == "plugs.csv" and name not in makers:
            continue
        buttons.download_button(
            title,
            makers.get(name, ""),
            name.replace(".", f"_{result.method}."),
            on_click="ignore",
            type="primary" if name == "schedule.csv" else "secondary",
            icon=":material/download:",
            disabled=name not in makers,
        )
    if added := [notice for notice in exported.notices if notice not in result.notices]:
        st.expander("Before you send the charger profiles").caption(bullets(added))


def _exported(result: Result, chosen: dict[str, Any]) -> Result:
    """The result for export. What stands in the way of the profiles leaves the other files."""
    without_profiles = for_export(result, None, **chosen | {"ocpp": None})
    try:
        return for_export(without_profiles, None, ocpp=chosen["ocpp"] or _USUAL_OCPP)
    except InputError as error:
        complaint(error)
        return without_profiles


def _options(space: Workspace, result: Result) -> None:
    if space.value("ocpp_current") != "DC":
        unused = {"ocpp_dc_volts"}
    elif space.value("ocpp_unit") == "W":
        unused = {"ocpp_phases", "ocpp_volts", "ocpp_dc_volts"}
    else:
        unused = {"ocpp_phases", "ocpp_volts"}
    grid = st.container(horizontal=True)
    for name in [name for name in in_section(Section.DOWNLOADS) if name not in unused]:
        with grid.container(width=220):
            if name == "ocpp_from_day":
                _first_day(space, result)
            else:
                control(space, name, unset=_USUAL_OCPP if name == "ocpp" else None)


def _first_day(space: Workspace, result: Result) -> None:
    name = "ocpp_from_day"
    period = result.problem.period
    chosen = space.value(name)
    # A day that was chosen for another period stays on show, so that it can be put right.
    days = [period.first_day, period.last_day, chosen or period.first_day]
    st.date_input(
        label(name),
        value=None,
        min_value=min(days),
        max_value=max(days),
        format="YYYY-MM-DD",
        help=ABOUT[name].description,
        **bound(name, chosen, partial(space.set_value, name)),
    )
