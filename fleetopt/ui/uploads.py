"""The sections of the Data page: each kind of file, what was made of it, and how to correct it."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import streamlit as st

from fleetopt.common import clock
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import Notice
from fleetopt.common.wording import count, listed
from fleetopt.inputs.series.price_units import UNIT_CHOICES
from fleetopt.inputs.tables.columns import ROLES, Reading
from fleetopt.inputs.vehicles.table import unknown_vehicle_notices
from fleetopt.inputs.work import TimetableRows
from fleetopt.model.fleet import TABLE_COLUMNS
from fleetopt.model.series import Series
from fleetopt.outputs.charts import inputs as charts
from fleetopt.outputs.clean import vehicles_frame, vehicles_table
from fleetopt.outputs.delimited import to_csv
from fleetopt.settings.catalogue import VEHICLE_COLUMNS, label, settings_where
from fleetopt.ui.places import show_log_places
from fleetopt.ui.questions import column_choice, show_error
from fleetopt.ui.text import plain
from fleetopt.ui.timetables import show_timetable, timetable_figures
from fleetopt.ui.widgets import complaint, control, draw, edited, notice_list
from fleetopt.ui.workspace import ROLE_KINDS, Workspace

_TIMES = "2025-06-02T08:00:00+02:00,2025-06-02T09:00:00+02:00"
_TEMPLATE_VEHICLE = {
    "battery_kwh": "300",
    "charger_kw": "50",
    "min_charger_kw": "0",
    "efficiency_pct": "92",
    "soc_min_pct": "20",
    "soc_max_pct": "100",
    "connector_id": "1",
    "charger_id": "CP-01",
}
_VEHICLE_CELLS = ",".join(_TEMPLATE_VEHICLE.get(column, "") for column in TABLE_COLUMNS)
_TEMPLATES = {
    "trips": f"vehicle,start,end,energy_kwh,soc_start_pct,soc_end_pct\nBus 1,{_TIMES},30,100,90\n",
    "vehicles": f"vehicle,{','.join(TABLE_COLUMNS)}\nBus 1,{_VEHICLE_CELLS}\n",
    "prices": f"start,end,price_per_kwh\n{_TIMES},0.12\n",
    "base_load": f"start,end,power_kw\n{_TIMES},35\n",
    "solar": f"start,end,power_kw\n{_TIMES},20\n",
    "metered": f"start,end,power_kw\n{_TIMES},35\n",
    "state": "vehicle,soc_pct\nBus 1,45\n",
    "temperature": "date,temperature_c\n2025-01-15,-4.5\n",
}
_FILES_NAMED = 4
_INTERVALS_NAMED = 3
_LOG_KINDS = {"trips": "trips", "samples": "SoC samples", "charging": "charging records"}


def section(
    space: Workspace,
    kind: str,
    title: str,
    hint: str,
    show: Callable[[Workspace, str], Reading | None],
) -> None:
    """An uploader, and under it what was made of the files or what is in the way.

    Args:
        kind: A field of `Files`.
        hint: The uploader's label.
        show: Draws what the files hold, and returns how they were read if that can be corrected.
    """
    with st.container(border=True, key=f"section_{kind}"):
        st.subheader(title, anchor=False)
        uploader(space, kind, hint)
        reading = None
        try:
            if getattr(space.files, kind) or kind == "vehicles":
                reading = show(space, kind)
        except Question:
            st.info("This waits for the answers at the top of the page.", icon=":material/help:")
        except InputError as error:
            show_error(space, error, f"ask {kind} ")
        if getattr(space.files, kind) and kind in ROLE_KINDS:
            _corrections(space, kind, reading or Reading())


def uploader(space: Workspace, kind: str, hint: str) -> None:
    """A place to drop files of one kind, with those in use and a template."""
    key = f"upload {kind} {space.version}"

    def take() -> None:
        if chosen := st.session_state[key]:
            space.upload(kind, [(file.name, file.getvalue()) for file in chosen])

    st.file_uploader(hint, accept_multiple_files=True, key=key, on_change=take)
    if kind in space.refusals:
        complaint(f"{space.refusals[kind]} Nothing was replaced.")
    row = st.container(horizontal=True, vertical_alignment="center")
    if files := getattr(space.files, kind):
        names = listed([file.name for file in files], _FILES_NAMED)
        row.markdown(f":material/description: {plain(names)}", width="content")
        if kind != "trips":
            row.button(
                "Remove",
                key=f"remove {kind}",
                type="tertiary",
                icon=":material/close:",
                on_click=space.upload,
                args=(kind, []),
            )
    row.download_button(
        "Template", _TEMPLATES[kind], f"{kind}_template.csv", "text/csv", key=f"template {kind}",
        on_click="ignore", type="tertiary", icon=":material/download:",
    )  # fmt: skip


def _corrections(space: Workspace, kind: str, reading: Reading) -> None:
    expander = st.expander("Correct how it was read", key=f"correct {kind}", on_change="rerun")
    if not expander.open:
        return
    with expander:
        st.caption("An empty field shows in grey what was recognised.")
        grid = st.container(horizontal=True)
        for name in settings_where(lambda about: kind in (about.answers, *about.corrects)):
            with grid.container(width=250):
                control(
                    space,
                    name,
                    options=UNIT_CHOICES if name == "price_unit" else (),
                    unset=reading.facts.get(name, "Automatic"),
                    place=f"{kind} ",
                )
        headers = space.headers(kind)
        for role, what in ROLES[ROLE_KINDS[kind]].items() if headers else ():
            recognised = reading.columns.get(role, "None found")
            with grid.container(width=250):
                column_choice(space, role, f"Column of the {what}", headers, recognised, f"{kind} ")


def _recognised(
    kind: str, reading: Reading, notices: Sequence[Notice], figures: dict[str, str]
) -> None:
    """Show a file's main figures, by their titles, and how it was read."""
    strip = st.container(horizontal=True, gap="medium")
    for title, figure in figures.items():
        strip.metric(title, figure, width="content")
    roles = ROLES[ROLE_KINDS[kind]]
    columns = "; ".join(
        f"{roles[role]} from “{header}”" for role, header in reading.columns.items()
    )
    facts = "".join(
        f" {label(name)}: {_LOG_KINDS.get(value, value)}." for name, value in reading.facts.items()
    )
    st.caption(plain(f"Took the {columns}.{facts}" if columns else facts))
    notice_list(notices)


def _days(start_s: int, end_s: int, timezone: str) -> dict[str, str]:
    return {
        "From": f"{clock.local(start_s, timezone):%Y-%m-%d}",
        "To": f"{clock.local(end_s, timezone):%Y-%m-%d}",
    }


def show_log(space: Workspace, kind: str) -> Reading:
    settings = space.reading_settings()
    rows = space.reader.work(space.files.trips, settings)
    if isinstance(rows, TimetableRows):
        _recognised(kind, rows.reading, rows.reading.notices, timetable_figures(rows.timetable))
        if rows.timetable.dates:
            control(space, "repeat")
        show_timetable(space, rows.timetable)
        return rows.reading
    log, repairs = space.reader.log(space.files, settings)
    figures = {
        "Vehicles": f"{len(log.names):,}",
        f"{log.noun.capitalize()}s": f"{len(log):,}",
        "Energy": f"{log.energy_kwh.sum():,.1f} kWh",
        **_days(log.start_s.min(), log.start_s.max(), rows.timezone),
    }
    _recognised(kind, rows.reading, [*rows.reading.notices, *repairs], figures)
    control(space, "repeat")
    show_log_places(space, log)
    draw(charts.daily_energy(log, rows.timezone), "The log's energy per day")
    if charging := charts.logged_charging(log):
        with st.expander("The charging found in the log"):
            draw(charging, "SoC gained against SoC on arrival, for each stop in the log")
    return rows.reading


def show_prices(space: Workspace, kind: str) -> Reading:
    prices = space.reader.prices(space.files.prices, space.reading_settings())
    unit = f"{prices.currency or space.value('currency') or 'EUR'}/kWh"
    _warn_if_apart(space, prices.series)
    return _show_series(kind, prices.series, prices.timezone, prices.reading, unit)


def show_power(space: Workspace, kind: str) -> Reading:
    files = getattr(space.files, kind)
    power = space.reader.power(
        files, "solar" if kind == "solar" else "load", space.reading_settings()
    )
    if not power.is_typical:
        _warn_if_apart(space, power.series)
    return _show_series(kind, power.series, power.timezone, power.reading, "kW")


def show_temperatures(space: Workspace, kind: str) -> Reading:
    settings = space.reading_settings()
    temperatures, reading = space.reader.temperatures(space.files, settings)
    timezone = space.reader.work(space.files.trips, settings).timezone
    time_s = temperatures.time_s
    series = Series(time_s, np.append(time_s[1:], time_s[-1] + 1), temperatures.celsius)
    figures = {
        "Lowest": f"{series.values.min():.1f} °C",
        "Highest": f"{series.values.max():.1f} °C",
    }
    _recognised(kind, reading, reading.notices, figures | _days(time_s[0], time_s[-1], timezone))
    draw(charts.series(series, timezone, "°C"), "The temperature over time")
    return reading


def _show_series(kind: str, series: Series, timezone: str, reading: Reading, unit: str) -> Reading:
    lengths_minutes = np.unique(series.hours * 60)[:_INTERVALS_NAMED]
    minutes = " and ".join(f"{length:g}" for length in lengths_minutes)
    figures = {"Mean": f"{series.mean:,.4g} {unit}", "Interval": f"{minutes} min"}
    figures |= _days(series.start_s[0], series.end_s[-1] - 1, timezone)
    _recognised(kind, reading, reading.notices, figures)
    draw(charts.series(series, timezone, unit), "The values over time")
    return reading


def _warn_if_apart(space: Workspace, series: Series) -> None:
    with suppress(InputError):  # The log's own section tells of its errors.
        rows = space.reader.work(space.files.trips, space.reading_settings())
        if isinstance(rows, TimetableRows) or space.value("repeat"):
            return
        if series.lies_outside(rows.frame["start_s"].min(), rows.frame["end_s"].max()):
            text = "This shares no day with the operation log. `repeat` lays the log over its days."
            st.warning(plain(text), icon=":material/warning:")


def show_vehicles(space: Workspace, kind: str) -> None:
    """The vehicles table, editable. Edits become the vehicles file, as if that was uploaded."""
    settings = space.reading_settings()
    table, reading = space.reader.vehicle_table(space.files.vehicles, settings)
    names = list(table)
    noun = "vehicle"
    estimates_kwh = {}
    # The names come from as far as the log can be read. Its own section tells of its errors.
    with suppress(InputError):
        rows = space.reader.work(space.files.trips, settings)
        if isinstance(rows, TimetableRows):
            names = rows.timetable.known_names(table)
            noun = "row"
        else:
            estimates_kwh = space.reader.estimates(space.files, settings).sizes_kwh
            names = [name for name in rows.frame["vehicle"].unique() if name] or names
            names = list(space.reader.log(space.files, settings)[0].names)
    frame = vehicles_frame(table, dict.fromkeys(names))
    key = f"vehicles {space.version}"

    def take_edits() -> None:
        changed = edited(frame, key)
        # The table's vehicles that are not in the log are not shown, but they are kept.
        if others := [name for name, row in table.items() if name not in names and row]:
            changed = pd.concat([changed, vehicles_frame(table, others)])
        text = to_csv(vehicles_table(changed))
        space.upload("vehicles", [("edited vehicles table", text.encode())], in_place=True)

    notice_list(reading.notices)
    for notice in unknown_vehicle_notices(table, names):
        st.warning(plain(notice), icon=":material/warning:")
    st.caption(
        f"{count(len(frame), noun)}. "
        "An empty cell takes the value for the whole fleet, from the Plan page."
    )
    looks = {"vehicle": st.column_config.TextColumn("Vehicle", disabled=True, pinned=True)}
    looks |= {
        column: st.column_config.NumberColumn(label(column), min_value=0)
        for column in VEHICLE_COLUMNS
    }
    looks["charger_id"] = st.column_config.TextColumn(
        "Charger id", help="What the back end calls the charger. Empty: the vehicle's name."
    )
    looks["cabinet"] = st.column_config.TextColumn(
        "Cabinet", help="Vehicles with the same name here share a cabinet's power."
    )
    looks["estimate"] = st.column_config.NumberColumn("Battery by the log (kWh)", disabled=True)
    shown = frame.assign(estimate=frame["vehicle"].map(estimates_kwh)) if estimates_kwh else frame
    st.data_editor(
        shown, column_config=looks, hide_index=True, placeholder="", key=key, on_change=take_edits
    )
    if estimates_kwh:
        control(space, "estimate_batteries")
