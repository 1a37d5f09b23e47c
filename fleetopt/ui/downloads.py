"""The Plan page's downloads."""

from collections.abc import Mapping

import streamlit as st

from fleetopt.api import plan_files
from fleetopt.model.catalogue import in_group
from fleetopt.model.errors import InputError
from fleetopt.model.result import Result
from fleetopt.outputs.exports import for_export
from fleetopt.outputs.files import zipped
from fleetopt.ui.text import bullets
from fleetopt.ui.widgets import complaint, control, one_of
from fleetopt.ui.workspace import Workspace

_OFFERED = {
    "schedule.csv": "Schedule (CSV)",
    "plan.xlsx": "Workbook (Excel)",
    "report.html": "Report (HTML)",
    "ocpp.json": "Charger profiles (OCPP)",
    "plan.zip": "All files (ZIP)",
}
_USUAL_OCPP = "1.6"


def downloads(space: Workspace, results: Mapping[str, Result]) -> None:
    st.subheader("Download", anchor=False)
    result, buttons = one_of(results, "Plan to download"), st.container(horizontal=True)
    with st.expander("Options for the tables and the charger profiles", key="output"), st.container(horizontal=True):
        in_amperes = ("ocpp_phases", "ocpp_volts") if space.value("ocpp_unit") == "A" else ()
        for name in ("table_minutes", "ocpp", "ocpp_unit", "ocpp_periods", *in_amperes):
            with st.container(width=220):
                control(space, name, unset=_USUAL_OCPP)
    chosen = {name: space.value(name) for name in in_group("Output")} | {"tables": True, "report": True}
    try:
        exported = for_export(result, None, **chosen | {"ocpp": chosen["ocpp"] or _USUAL_OCPP})
    except InputError as error:
        complaint(error)
        return
    # A file is made on another thread when its button is clicked, so each maker holds all that it needs.
    files = plan_files(exported)
    makers = files | {"plan.zip": lambda: zipped({name: make() for name, make in files.items()})}
    for name, title in _OFFERED.items():
        buttons.download_button(
            title,
            makers[name],
            name.replace(".", f"_{result.method}."),
            on_click="ignore",
            type="primary" if name == "schedule.csv" else "secondary",
            icon=":material/download:",
        )
    if added := [notice for notice in exported.notices if notice not in result.notices]:
        st.caption(bullets(added))
