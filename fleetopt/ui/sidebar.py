"""The controls that are at hand wherever results are shown."""

from datetime import date, timedelta
from functools import partial
from typing import Any

import streamlit as st

from fleetopt.common.errors import InputError
from fleetopt.common.values import window_minutes
from fleetopt.model.depot import Depot
from fleetopt.settings.catalogue import ABOUT, SIMPLE_PEAK, in_section, label
from fleetopt.settings.declaration import Section
from fleetopt.ui.navigation import page
from fleetopt.ui.saving import save_and_open
from fleetopt.ui.text import plain
from fleetopt.ui.widgets import bound, complaint, control, folded
from fleetopt.ui.workspace import ALL_DAYS, CHOSEN_DAYS, FROM_NOW, Workspace

_DAY_MINUTES = 24 * 60
# How far beyond the log the calendars for the first and the last day reach.
_BEYOND_THE_LOG = timedelta(days=366)
_FOLDED = {
    Section.VEHICLES: ":material/directions_bus:",
    Section.CHARGERS: ":material/ev_station:",
    Section.SITE: ":material/warehouse:",
    Section.BILL: ":material/receipt_long:",
    Section.TIMETABLE: ":material/schedule:",
    Section.GROWTH: ":material/trending_up:",
    Section.METHODS: ":material/science:",
}
_METER_LOOKS: dict[str, Any] = {
    "options": (60, 30, 15, 5, 0),
    "format_func": lambda minutes: str(minutes or "Instantaneous"),
}


def sidebar(space: Workspace, depot: Depot | None, error: InputError | None) -> None:
    """Show the controls, with an error beside the one that it is about.

    The main controls are placed by hand. The folded sections hold what is declared to be in them.
    """

    def error_about(*names: str) -> None:
        # Always a container, so that an error which comes or goes does not shift the controls and
        # close sections.
        with st.container():
            if error and error.setting in names:
                complaint(error)

    def show(name: str, **looks: Any) -> None:
        with st.container(gap="xsmall"):
            control(space, name, **looks)
            _note_own_values(depot, name)
            if error and error.setting == name:
                complaint(error)

    with st.sidebar:
        save_and_open(space)
        with st.container():
            if depot:
                _period(space, depot)
                error_about("from_day", "to_day")
        _soc_limits(space)
        _note_own_values(depot, "soc_min_pct", "soc_max_pct")
        error_about("soc_min_pct", "soc_max_pct")
        show("grid_kw")
        show("charger_kw")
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
            currency = (depot and depot.currency) or space.value("currency") or "EUR"
            st.caption(plain(f"In {currency}, like the prices."))
            _peak_window(space)

        unused = set(SIMPLE_PEAK if tariff else ())
        for section, icon in _FOLDED.items():
            if opened := folded(space, section.value, icon):
                with opened:
                    for name in [name for name in in_section(section) if name not in unused]:
                        show(name, **(_METER_LOOKS if name == "meter_minutes" else {}))
                        if name == "battery_kwh" and space.value("estimate_batteries"):
                            show("estimate_batteries")


def _note_own_values(depot: Depot | None, *names: str) -> None:
    """Say for how many vehicles the vehicles table overrides any of these settings."""
    if not depot:
        return
    rows = [depot.vehicles.get(vehicle, {}) for vehicle in depot.vehicle_names]
    if own := sum(any(name in row for name in names) for row in rows):
        who = "fleets" if depot.timetable else "vehicles"
        st.caption(f"Not for the {own} of {len(rows)} {who} that have their own, on the Data page.")


def _period(space: Workspace, depot: Depot) -> None:
    def name(period: str) -> str:
        if period in (ALL_DAYS, CHOSEN_DAYS, FROM_NOW):
            return period
        return f"{date.fromisoformat(period + '-01'):%B %Y}"

    period = space.chosen_period(depot)
    options = [*depot.trips_per_month(), ALL_DAYS, CHOSEN_DAYS]
    if not depot.log.plugged_in:
        options.append(FROM_NOW)
    st.selectbox(
        "Period",
        options,
        format_func=name,
        help="Of the days that all files cover.",
        **bound("period", period, partial(space.choose_period, depot=depot)),
    )
    if period == CHOSEN_DAYS:
        first, last = depot.log_days
        for setting, day in zip(("from_day", "to_day"), space.days(depot), strict=True):
            st.date_input(
                label(setting),
                min_value=min(first - _BEYOND_THE_LOG, day),
                max_value=max(last + _BEYOND_THE_LOG, day),
                format="YYYY-MM-DD",
                **bound(setting, day, partial(space.set_value, setting)),
            )


def _soc_limits(space: Workspace) -> None:
    names = ("soc_min_pct", "soc_max_pct")
    limits = tuple(int(space.value(name)) for name in names)

    def store(new: tuple[int, int]) -> None:
        # The end that was not moved keeps any decimals that a scenario gave it.
        for name, pct, shown_pct in zip(names, new, limits, strict=True):
            if pct != shown_pct:
                space.set_value(name, pct)

    st.slider(
        "State of charge (SoC) limits (%)",
        0,
        100,
        help="The least state of charge after any trip, and the most that a battery is charged to.",
        **bound("soc_limits", limits, store),
    )


def _time_of_day(minute: int) -> str:
    return f"{minute // 60:02d}:{minute % 60:02d}"


def _peak_window(space: Workspace) -> None:
    opens, closes = map(_time_of_day, window_minutes(space.value("peak_window") or "00:00-24:00"))
    half_hours = [_time_of_day(minute) for minute in range(0, _DAY_MINUTES + 1, 30)]

    def store(opens: str, closes: str) -> None:
        all_day = opens == closes or (opens, closes) == ("00:00", "24:00")
        space.set_value("peak_window", None if all_day else f"{opens}-{closes}")

    left, right = st.columns(2)
    text = plain(ABOUT["peak_window"].description)
    left.selectbox(
        "Peak billed from",
        sorted({*half_hours[:-1], opens}),
        **bound("window_opens", opens, lambda new: store(new, closes)),
    )
    right.selectbox(
        "until",
        sorted({*half_hours[1:], closes}),
        help=text,
        **bound("window_closes", closes, lambda new: store(opens, new)),
    )
