"""A list of blocks or a table of duties as a timetable.

Its own columns are taken first. The rest is a log of trips, and is read as one: on a made-up date,
if the rows have only clock times.
"""

import calendar
import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common.arrays import Bools, Ints
from fleetopt.common.clock import DAY_S
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import caution, remark
from fleetopt.common.wording import listed, quoted
from fleetopt.inputs.logs.energy import filled_energies_kwh
from fleetopt.inputs.logs.row_notices import note_rows
from fleetopt.inputs.logs.rows import log_rows_in
from fleetopt.inputs.logs.vehicles import MOST_OVERLAPPING
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.numbers import read_numbers
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.timetables import list_columns, list_layouts
from fleetopt.inputs.timetables.day_types import EVERY_DAY, day_type, weekdays_by_name
from fleetopt.inputs.timetables.list_days import on_own_days, unwrapped
from fleetopt.inputs.timetables.routes import chosen_routes
from fleetopt.inputs.vehicles.table import names_in
from fleetopt.model.timetable import TRIP_COLUMNS, Service, Timetable, day_number, require_few_trips
from fleetopt.settings.settings import Settings

_MADE_UP_DAY = date(2001, 1, 1)
# The headers of the columns that are added for the reader of logs.
_DATE = "(date)"
_KEY = "(block)"
_NAME = "day type (its name)"
_LABELS = ("block", "route", "fleet", "vehicle", "days", "start_place", "garage")
_SAME_IN_A_BLOCK = ("block", "fleet", "vehicle", "days", "count", "garage")
_SEASON = re.compile(r"(?i)s[ou]mm[ae]r|zomer|[vw]inter|s[ck]h?oo?l|schul|ferie|vakantie|holiday")
_STANDING = r"(?i)^(idle|idling|layover|wait|stand|pause|wende|wacht|stilstand)"
_SAME_IN_A_REPEAT = [*_LABELS, "start_s", "end_s", "place", "distance"]


def read_list(tables: list[Table], settings: Settings, reading: Reading) -> Timetable:
    parts = [_rows(table, settings, reading) for table in _with_names_as_days(tables)]
    if len({zone is None for _, zone in parts}) > 1:
        raise InputError(
            "Some of the timetables have dates, and some not. Give one kind at a time."
        )
    rows = pd.concat([own for own, _ in parts], ignore_index=True)
    for names in (["block"], ["fleet"], ["vehicle"], ["garage"], ["start_place", "place"]):
        rows[names] = _in_one_spelling(rows[names])
    is_named = rows["block"] + rows["vehicle"] != ""
    repeated = (rows.duplicated(_SAME_IN_A_REPEAT) & is_named).to_numpy()
    what = "Dropped {} repeating another exactly"
    note_rows(reading.notices, rows, repeated, "repeated_log_rows_dropped", what)
    rows = rows[~repeated]
    if settings.routes:
        rows = _on_routes(rows, settings, tables[0].name)
    _require_one_depot(rows, tables[0].name)
    rows = _with_energies(rows.reset_index(drop=True), settings, reading)
    names_vehicles = _names_vehicles(rows)
    rows = _with_blocks(rows, names_vehicles, reading)

    if timezone := parts[0][1]:
        rows, services = on_own_days(rows, timezone)
    else:
        timezone = settings.log_timezone or settings.timezone
        rows, services = _by_day_type(rows, tables[0].name, settings, reading)
        rows = unwrapped(rows)
    if not timezone:
        matter = "The timetable does not say which time zone its times are in."
        how = "Set `timezone` to the depot's, such as Europe/Stockholm."
        raise Question(matter, how, setting="timezone", trial="UTC", excerpt=tables[0].excerpt)
    rows, places = _with_places(rows)
    trips = rows[list(TRIP_COLUMNS)].astype(TRIP_COLUMNS).reset_index(drop=True)
    return Timetable(trips, services, places, timezone, names_vehicles=names_vehicles)


def _rows(table: Table, settings: Settings, reading: Reading) -> tuple[pd.DataFrame, str | None]:
    """A `LogRows.frame` with `_LABELS`, count and kwh_per_km; and its time zone, if it is dated."""
    table = list_layouts.in_plain_layout(table, settings)
    picker = Picker(table, settings, reading)
    list_columns.pick_own_columns(picker)
    own = dict(picker.taken)
    if "block" in own:
        headers = [own[role] for role in _SAME_IN_A_BLOCK if role in own]
        table = list_layouts.filled_down(table, own["block"], headers)
    labels = {role: _labels(table, own.get(role)) for role in _LABELS}
    # A planned SoC holds for another battery than the one that is tried.
    socs = [header for header in picker.free if means(header, "soc")]
    rest = list_layouts.without(table, [*own.values(), *socs])
    is_dated = list_columns.is_dated(rest)

    key = pc.binary_join_element_wise(
        "key", *(labels[role] for role in ("block", "vehicle", "days")), " "
    )
    added = (
        {_KEY: key} if is_dated else {_KEY: key, _DATE: pa.repeat(str(_MADE_UP_DAY), len(table))}
    )
    chosen = {role: header for role, header in settings.columns.items() if role not in own}
    changes: dict[str, object] = {"columns": chosen | {"vehicle": _KEY}, "log_kind": "trips"}
    if not is_dated:
        changes["columns"] = chosen | {"vehicle": _KEY, "date": _DATE}
        changes |= {"timezone": "UTC", "log_timezone": "UTC"}
    as_log = log_rows_in([replace(rest, columns=rest.columns | added)], settings.changed(**changes))
    reading.notices += as_log.reading.notices
    found = as_log.reading.columns.items()
    reading.columns |= {role: header for role, header in found if header not in added}
    hidden = ("log_kind",) if is_dated else ("log_kind", "timezone", "log_timezone")
    reading.facts |= {
        name: fact for name, fact in as_log.reading.facts.items() if name not in hidden
    }

    # A footer's text is no fault, so numbers are read from the rows that are used.
    is_used = np.isin(table.rows, as_log.frame["row"])
    used = table.select(is_used)
    rows = as_log.frame.assign(
        **{role: pd.array(texts.filter(is_used), dtype="str") for role, texts in labels.items()},
        count=_counts(used, own["count"], settings) if "count" in own else 0,
        kwh_per_km=np.nan,
    )
    # Standing still uses its energy at once, and leaves the time free for charging.
    is_standing = (rows["distance"] == 0).to_numpy() | _says_standing(used)
    is_standing &= ((rows["place"] == rows["start_place"]) & (rows["place"] != "")).to_numpy()
    rows["end_s"] = rows["end_s"].mask(is_standing, rows["start_s"])
    if header := own.get("consumption"):
        rows["kwh_per_km"] = list_columns.consumptions_kwh_per_km(used, header, settings)
    if is_dated:
        return rows, as_log.timezone
    zero_s = day_number(_MADE_UP_DAY) * DAY_S
    return rows.assign(start_s=rows["start_s"] - zero_s, end_s=rows["end_s"] - zero_s), None


def _with_names_as_days(tables: list[Table]) -> list[Table]:
    """Sheets or files that are named for day types or seasons get those as a column."""
    names = [table.stem for table in tables]
    if len(set(names)) < 2 or not any(
        day_type(name, by_number=False) or _SEASON.search(name) for name in names
    ):
        return tables
    return [
        table
        if list_columns.says_its_days(table)
        else replace(table, columns=table.columns | {_NAME: pa.repeat(table.stem, len(table))})
        for table in tables
    ]


def _says_standing(table: Table) -> Bools:
    found = np.zeros(len(table), dtype=np.bool_)
    for header, column in table.columns.items():
        if means(header, "kind|activity"):
            found |= matches(column, _STANDING)
    return found


def _on_routes(rows: pd.DataFrame, settings: Settings, file: str) -> pd.DataFrame:
    """The chosen routes' rows, and all else that their blocks drive."""
    is_on = chosen_routes(rows["route"], rows["route"], settings.routes, file)
    blocks = rows.assign(is_on=is_on).groupby(["block", "vehicle", "days"])["is_on"]
    is_named = rows["block"] + rows["vehicle"] != ""
    return rows[is_on | (blocks.transform("any") & is_named)]


def _require_one_depot(rows: pd.DataFrame, file: str) -> None:
    garages = [quoted(name) for name in rows["garage"].unique() if name]
    if len(garages) > 1:
        raise InputError(
            f"{file} has the blocks of several depots: {listed(garages)}. A plan is for one, so "
            "keep only its rows, or its `routes`. If they share one grid connection, set `columns` "
            "to garage=.",
            setting="columns",
        )


def _labels(table: Table, header: str | None) -> Text:
    if not header:
        return pa.repeat("", len(table))
    return pc.if_else(table.filled(header), names_in(table.columns[header]), "")


def _in_one_spelling(names: pd.DataFrame) -> pd.DataFrame:
    """Names that differ only in their case, as they are most often spelled."""
    spellings = pd.Series(names.to_numpy().ravel()).value_counts().index
    usual = {name.casefold(): name for name in reversed(spellings)}
    spelling = {name: usual[name.casefold()] for name in spellings}
    return pd.DataFrame({name: column.map(spelling) for name, column in names.items()})


def _counts(table: Table, header: str, settings: Settings) -> Ints:
    counts = read_numbers(table, header, settings).values
    is_whole = (counts >= 1) & (counts == np.floor(counts))
    if not is_whole.all():
        raise InputError(
            f"{table.cell(header, int(is_whole.argmin()))} is no number of vehicles, from 1 up."
        )
    require_few_trips(counts.sum())
    return counts.astype(np.int64)


def _with_energies(rows: pd.DataFrame, settings: Settings, reading: Reading) -> pd.DataFrame:
    """The rows with their km, and with an energy of NaN where it is to come from those."""
    unknown = np.full(len(rows), np.nan)
    plain = rows.assign(soc_start=unknown, soc_end=unknown, soc_used=unknown)
    by_distance = rows["energy_kwh"].isna() & rows["distance"].notna()
    # At one kWh per km, the energy is the distance, with its unit asked for and checked.
    filled = filled_energies_kwh(plain, False, {}, settings.changed(kwh_per_km=1), reading.notices)
    return rows.assign(
        distance_km=np.where(by_distance, filled, rows["distance"] * rows["km_per_unit"]),
        energy_kwh=np.where(by_distance, np.nan, filled),
    )


def _names_vehicles(rows: pd.DataFrame) -> bool:
    """Whether each row has its own vehicle. A name that is out twice at once is a type of them."""
    in_order = rows.sort_values("start_s")
    back_s = in_order.groupby(["vehicle", "days"])["end_s"].shift()
    is_twice_out = in_order["start_s"] < back_s
    return bool((rows["vehicle"] != "").all() and is_twice_out.mean() <= MOST_OVERLAPPING)


def _with_blocks(rows: pd.DataFrame, names_vehicles: bool, reading: Reading) -> pd.DataFrame:
    """The rows, once for each of their vehicles, with their fleets and blocks filled in."""
    if names_vehicles:
        return rows.assign(fleet=rows["vehicle"], block=rows["vehicle"])
    if list_layouts.ends_at_the_depot(reading.columns.get("end", "")):
        piece = rows.groupby(["block", "days"]).cumcount() + 1
        is_later = (piece > 1) & (rows["block"] != "") & (rows["place"] == "")
        rows["block"] = rows["block"].mask(
            is_later, rows["block"] + ", piece " + piece.astype("str")
        )
    can_be_chained = (rows["place"] != "") & (rows["start_place"] != "") & (rows["count"] == 0)
    own_block = "row " + rows["row"].astype("str")
    if rows["file"].nunique() > 1:
        own_block = rows["file"] + " " + own_block
    rows = rows.assign(
        fleet=rows["fleet"].where(rows["fleet"] != "", rows["vehicle"]).replace("", "Vehicle"),
        block=rows["block"].where((rows["block"] != "") | can_be_chained, own_block),
    )
    copies = rows.loc[rows.index.repeat(rows["count"].clip(lower=1))]
    number = (copies.groupby(level=0).cumcount() + 1).astype("str")
    block = copies["block"].where(copies["count"] <= 1, copies["block"] + ", vehicle " + number)
    return copies.assign(block=block).reset_index(drop=True)


def _by_day_type(
    rows: pd.DataFrame, file: str, settings: Settings, reading: Reading
) -> tuple[pd.DataFrame, tuple[Service, ...]]:
    """The rows with the service of each, and the services."""
    header = reading.columns.get("days")
    if not header:
        text = (
            f"{file} has no dates and no column of days, so its trips are driven every day. Add a "
            'column "days", with cells such as Mon-Fri.'
        )
        reading.notices.append(caution("driven_every_day", text))
        return rows.assign(service=0), (Service(weekdays=tuple(EVERY_DAY)),)
    where = f"{file}, column {quoted(header)}"
    if (is_empty := rows["days"] == "").any():
        raise InputError(
            f"{where}: row {rows['row'][is_empty].iloc[0]} has no days, such as Mon-Fri."
        )
    service, names = pd.factorize(rows["days"])
    by_number = list_columns.counts_weekdays(header)
    weekdays = weekdays_by_name(list(names), settings.day_types, where, by_number=by_number)
    if not any(weekdays.values()):
        raise InputError(f"{where}: no day type runs on any weekday.", setting="day_types")
    read_as = [f"{quoted(name)} {_spelled(days)}" for name, days in weekdays.items()]
    text = f"The day types run so: {listed(read_as)}. Public holidays count as their weekday."
    reading.notices.append(remark("day_types_read", text))
    services = tuple(Service(weekdays=tuple(sorted(weekdays[name]))) for name in names)
    return rows.assign(service=service), services


def _spelled(weekdays: frozenset[int]) -> str:
    return " ".join(calendar.day_abbr[day] for day in sorted(weekdays)) or "never"


def _with_places(rows: pd.DataFrame) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """The rows with their places as indices, and the places. A trip ends where the next starts."""
    rows = rows.sort_values("start_s", kind="stable")
    blocks = rows.groupby(["service", "block", "fleet"])
    in_block = rows["block"] != ""
    start = rows["start_place"]
    end = rows["place"]
    start = start.mask(in_block & (start == ""), blocks["place"].shift(1, fill_value=""))
    end = end.mask(in_block & (end == ""), blocks["start_place"].shift(-1, fill_value=""))
    place, names = pd.factorize(pd.concat([start, end]), sort=True)
    return rows.assign(from_place=place[: len(rows)], to_place=place[len(rows) :]), tuple(names)
