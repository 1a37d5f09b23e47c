"""The section of the What if page on what to build."""

from functools import partial

import streamlit as st

from fleetopt.analysis import invest
from fleetopt.analysis.invest import PURCHASE_PRICES, Investment
from fleetopt.common.errors import InputError
from fleetopt.common.wording import rounded_up
from fleetopt.outputs import invest as outputs
from fleetopt.outputs.charts import what_if as charts
from fleetopt.settings.catalogue import in_group
from fleetopt.settings.declaration import Group
from fleetopt.settings.settings import Settings
from fleetopt.ui.progress import many_plans
from fleetopt.ui.text import bullets, plain
from fleetopt.ui.what_if import offer_files
from fleetopt.ui.widgets import complaint, control, draw
from fleetopt.ui.workspace import PlanInputs, Workspace

_CONTROL_WIDTH_PX = 170


def show_invest(space: Workspace, inputs: PlanInputs) -> None:
    offer = "Empty the grid connection in the sidebar to choose freely."
    if inputs.settings.grid_kw is None:
        offer = "If you have been offered only so many kW, set the grid connection in the sidebar."
    st.caption(plain(f"Enter what things cost to buy, in {inputs.problem.currency}. {offer}"))
    values = _controls(space)
    if values is None:
        return
    if any(values[name] is None for name in PURCHASE_PRICES):
        st.info(
            "Enter the first three prices. The help beside each has a typical figure.",
            icon=":material/edit:",
        )
        return
    # The present battery has no bearing on the sizes, so taking them over does not start anew.
    settings = inputs.settings.changed(**values, storage_kwh=0, storage_kw=None)
    found = many_plans(
        space, "invest", (inputs.files, settings), partial(invest.invest, inputs.depot, settings)
    )
    if not found:
        return
    first, *others = outputs.verdict(found)
    st.markdown(f"**{plain(first)}**")
    st.info(bullets(others), icon=":material/info:")
    st.button("Plan with these sizes", on_click=partial(_take_over, space, found))
    st.dataframe(outputs.choices_shown(found), hide_index=True)
    st.caption("The cost a year includes the purchase. Each payback is against the choice above.")
    st.subheader("The battery that each connection needs", anchor=False)
    draw(charts.battery_curve(found), "The smallest site battery against the grid connection")
    st.caption("Each point has the battery's power beside it. The ring is the cheapest choice.")
    offer_files(outputs.invest_files(found), outputs.other_notices(found))


def _controls(space: Workspace) -> dict[str, float | None] | None:
    """The prices as they are typed. None if one of them is impossible."""
    values = {}
    is_sound = True
    with st.container(horizontal=True):
        for name in in_group(Group.INVEST):
            with st.container(width=_CONTROL_WIDTH_PX):
                control(space, name)
                values[name] = space.value(name)
                try:
                    Settings.of({name: values[name]})
                except InputError as error:
                    complaint(error)
                    is_sound = False
    return values if is_sound else None


def _take_over(space: Workspace, found: Investment) -> None:
    for name in ("grid_kw", "storage_kwh", "storage_kw"):
        space.set_value(name, rounded_up(getattr(found, name)))
    if found.chargers and found.chargers < found.choices["chargers"].iloc[0]:
        space.set_value("chargers", found.chargers)
