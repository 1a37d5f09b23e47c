"""The controls that are at hand wherever results are shown."""

from datetime import date, timedelta
from typing import Any

import streamlit as st

from fleetopt.common.errors import InputError
from fleetopt.common.values import window_minutes
from fleetopt.model.depot import Depot
from fleetopt.settings.catalogue import SIMPLE_PEAK, in_section, label
from fleetopt.settings.declaration import Section
from fleetopt.settings.settings import Settings
from fleetopt.ui.navigation import page
from fleetopt.ui.text import plain
from fleetopt.ui.widgets import bound, complaint, control
from fleetopt.ui.workspace import ALL_DAYS, CHOSEN_DAYS, Workspace

_HALF_HOURS = [f"{minute // 60:02d}:{minute % 60:02d}" for minute in range(0, 1441, 30)]
_FOLDED = (Section.VEHICLES, Section.GROWTH, Section.SITE, Section.BILL, Section.METHODS)
_METER_LOOKS: dict[str, Any] = {
    "options": (60, 30, 15, 5, 0),
    "format_func": lambda minutes: str(minutes or "Instantaneous"),
}


def sidebar(space: Workspace, depot: Depot | None, error: InputError | None) -> None:
    """Show the controls, with an error beside the one that it is about."""

    def blame(*names: str) -> None:
        # Always a container, so that an error which comes or goes does not shift the controls and close sections.
        with st.container():
            if error and error.setting in names:
                complaint(error)

    def show(name: str, **looks: Any) -> None:
        with st.container(gap="xsmall"):
            control(space, name, **looks)
            overridden(name)
            if error and error.setting == name:
                complaint(error)

    def overridden(*names: str) -> None:
        if depot and (
            own := sum(
                any(name in depot.vehicles.get(v, {}) for name in names) for v in depot.log.names
            )
        ):
            st.caption(
                f"Not for the {own} of {len(depot.log.names)} vehicles that have their own, on the Data page."
            )

    with st.sidebar:
        with st.container():
            if depot:
                _period(space, depot)
                blame("from_day", "to_day")
        _soc_limits(space)
        overridden("soc_min_pct", "soc_max_pct")
        blame("soc_min_pct", "soc_max_pct")
        show("grid_kw")
        show("charger_kw")
        show("battery_kwh")
        if space.value("estimate_batteries"):
            show("estimate_batteries")
        tariff = depot.tariff if depot else None
        if not space.files.prices and not (tariff and tariff.includes_energy):
            show("flat_price")
            show("night_price")
            if space.value("night_price") is not None:
                show("night_window")
        if tariff:
            st.caption(plain(f"Billed by: {tariff.name}"))
            st.page_link(
                page("tariff"),
                label="Change the tariff or its hours",
                icon=":material/receipt_long:",
            )
        else:
            show("peak_price")
            st.caption(
                plain(
                    f"In {(depot and depot.currency) or space.value('currency') or 'EUR'}, like the prices."
                )
            )
            _peak_window(space)
        show("peak_levels")

        for section in _FOLDED:
            if names := [
                name for name in in_section(section) if not (tariff and name in SIMPLE_PEAK)
            ]:
                with st.expander(section.value, key=section.value):
                    for name in names:
                        show(name, **(_METER_LOOKS if name == "meter_minutes" else {}))


def _period(space: Workspace, depot: Depot) -> None:
    def choose(period: str) -> None:
        space.values["from_day"], space.values["to_day"] = space.days(depot)
        space.period = period

    def name(period: str) -> str:
        return (
            period
            if period in (ALL_DAYS, CHOSEN_DAYS)
            else f"{date.fromisoformat(period + '-01'):%B %Y}"
        )

    period = space.chosen_period(depot)
    options = [*depot.trips_per_month(), ALL_DAYS, CHOSEN_DAYS]
    st.selectbox(
        "Period",
        options,
        format_func=name,
        help="Of the days that all files cover.",
        **bound("period", period, choose),
    )
    if period == CHOSEN_DAYS:
        first, last = depot.log_days
        margin = timedelta(days=366)
        for setting, day in zip(("from_day", "to_day"), space.days(depot), strict=True):
            binding = bound(
                setting, day, lambda new, setting=setting: space.values.update({setting: new})
            )  # type: ignore[misc]
            st.date_input(
                label(setting),
                min_value=min(first - margin, day),
                max_value=max(last + margin, day),
                format="YYYY-MM-DD",
                **binding,
            )


def _soc_limits(space: Workspace) -> None:
    names = ("soc_min_pct", "soc_max_pct")
    limits = tuple(int(space.value(name)) for name in names)
    st.slider(
        "SoC limits (%)",
        0,
        100,
        help="The least state of charge after any trip, and the most that a battery is charged to.",
        **bound(
            "soc_limits", limits, lambda new: space.values.update(zip(names, new, strict=True))
        ),
    )


def _peak_window(space: Workspace) -> None:
    opens, closes = (
        f"{minute // 60:02d}:{minute % 60:02d}"
        for minute in window_minutes(space.value("peak_window") or "00:00-24:00")
    )

    def store(opens: str, closes: str) -> None:
        all_day = opens == closes or (opens, closes) == ("00:00", "24:00")
        space.values["peak_window"] = None if all_day else f"{opens}-{closes}"

    left, right = st.columns(2)
    text = plain(str(Settings.model_fields["peak_window"].description))
    left.selectbox(
        "Peak billed from",
        sorted({*_HALF_HOURS[:-1], opens}),
        **bound("window_opens", opens, lambda new: store(new, closes)),
    )
    right.selectbox(
        "until",
        sorted({*_HALF_HOURS[1:], closes}),
        help=text,
        **bound("window_closes", closes, lambda new: store(opens, new)),
    )
