"""An operation log's files as one frame of rows, before anything is assumed about the vehicles."""

from dataclasses import dataclass

import pandas as pd

from fleetopt.common.clock import DAY_S, HOUR_S, to_wall
from fleetopt.common.errors import Excerpt, InputError, Question
from fleetopt.common.notices import caution
from fleetopt.inputs.logs.columns import LogKind, recognise
from fleetopt.inputs.logs.headings import with_vehicle_column
from fleetopt.inputs.logs.row_notices import note_rows
from fleetopt.inputs.logs.samples import trips_in
from fleetopt.inputs.logs.table_rows import table_rows
from fleetopt.inputs.logs.times import read_times
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.lone_rows import LONE, lone_rows
from fleetopt.inputs.tables.table import Table, tables
from fleetopt.inputs.tables.time_parts import with_usual_times
from fleetopt.inputs.tables.timing import LONGEST_LIKELY_DAYS, Timing, settle_order
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.tables.zones import zone_from_offsets
from fleetopt.settings.settings import Settings

# If more than this share of the rows have another zone's offset, they are not just trips abroad.
_MOST_FOREIGN_OFFSETS = 0.9
# The time of day at which a vehicle is most likely to be at the depot.
_DEAD_OF_NIGHT_S = 3 * HOUR_S
# If more than this share of the rows last through it, they may well be charging records.
_MOST_OVERNIGHT = 0.5


@dataclass(frozen=True, eq=False)
class LogRows:
    """The usable rows of all files.

    Attributes:
        frame: Has file, row, vehicle, named (whether the file named the vehicle), start_s, end_s,
            energy_kwh, soc_start, soc_end, soc_used (all three in percent), distance (in the
            file's unit), km_per_unit, place, is_start_place (whether that is where the trip starts)
            and charges_after. A number that the file does not give is NaN. Until SoC
            samples become trips, there are also soc, and offset_s, the start's offset from UTC.
        timezone: The depot's, as set or as the offsets in the log suggest.
        excerpt: The first rows of the first file.
    """

    frame: pd.DataFrame
    kind: LogKind
    timezone: str
    reading: Reading
    excerpt: Excerpt


def log_rows_in(found: list[Table], settings: Settings) -> LogRows:
    """Read tables that are all of one kind. SoC samples come back as the trips found in them."""
    reading = Reading()
    kind, frame = _joined_rows(found, settings, reading)
    reading.facts["log_kind"] = kind
    if not settings.keep_lone_rows:
        frame = _without_lone_rows(frame, reading)
    _note_long_rows(frame, reading)

    timezone = settings.timezone or _zone_of(frame, reading)
    if _has_foreign_offsets(frame, timezone):
        text = f"The log's offsets from UTC are not those of {timezone}. Check `timezone`."
        reading.notices.append(caution("log_offsets_of_other_zone", text))
    if kind == "trips" and not settings.log_kind and _mostly_overnight(frame, timezone):
        text = (
            "Most rows last through the night, as charging does, but nothing else says that they "
            "are not trips. If they are charging records, set `log_kind` to charging."
        )
        reading.notices.append(caution("trips_mostly_overnight", text))
    if kind == "samples":
        frame = trips_in(frame.dropna(subset="soc"), reading.notices)
        if frame.empty:
            raise InputError(
                f"The SoC never falls in {found[0].name}, so it shows no trip to plan for."
            )
    reading.facts["timezone"] = timezone
    return LogRows(frame, kind, timezone, reading, found[0].excerpt)


def log_tables(file: Upload, settings: Settings) -> list[Table]:
    """A file's tables, with their times in usual forms and their headings as a column."""
    chosen = set(settings.columns.values())
    found = [with_usual_times(with_vehicle_column(each), chosen) for each in tables(file, settings)]
    for table in found:
        table.require_year()
    return found


def _joined_rows(
    found: list[Table], settings: Settings, reading: Reading
) -> tuple[LogKind, pd.DataFrame]:
    """The rows of all tables, and the one kind of log that they are.

    All tables are looked at before any is read, as one may settle the date order of the others: a
    30/06 in one file says that 01/07 in the next is in July.
    """
    pickers = [Picker(table, settings, reading) for table in found]
    timings = [Timing(picker) for picker in pickers]
    kinds = [
        recognise(picker, timing, settings) for picker, timing in zip(pickers, timings, strict=True)
    ]
    open_orders = [timing.orders(settings.date_order) for timing in timings]
    settled = {
        orders[0]
        for orders, timing in zip(open_orders, timings, strict=True)
        if len(orders) == 1 and timing.shows_order
    }

    frames = []
    file_of_kind: dict[LogKind, str] = {}
    for picker, timing, kind, orders in zip(pickers, timings, kinds, open_orders, strict=True):
        reading.notices += picker.table.notices
        order = settle_order(timing, orders, settled, settings.date_order, "date_order", reading)
        times = read_times(picker, timing, kind, order, settings, reading)
        frames.append(table_rows(picker, times, settings, reading))
        file_of_kind[times.kind] = picker.table.name
    if len(file_of_kind) > 1:
        mixed = " and ".join(f"{name} holds {kind}" for kind, name in file_of_kind.items())
        raise InputError(f"The files are of different kinds: {mixed}. Give one kind at a time.")
    return next(iter(file_of_kind)), pd.concat(frames, ignore_index=True)


def _without_lone_rows(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """Set aside the rows that start, or end, years from the rest."""
    lone = lone_rows(frame["start_s"].to_numpy()) | lone_rows(frame["end_s"].to_numpy())
    energy_kwh = frame["energy_kwh"][lone].sum()
    holding = f" with {energy_kwh:,.1f} kWh," if energy_kwh else ""
    what = f"Set aside {{}}{holding} {LONE}"
    note_rows(reading.notices, frame, lone, "lone_log_rows_set_aside", what)
    return frame[~lone].reset_index(drop=True)


def _note_long_rows(frame: pd.DataFrame, reading: Reading) -> None:
    is_long = (frame["end_s"] - frame["start_s"]).to_numpy() > LONGEST_LIKELY_DAYS * DAY_S
    what = (
        f"Kept {{}} lasting over {LONGEST_LIKELY_DAYS} days. Check the dates: the export may have "
        "swapped day and month in some"
    )
    note_rows(reading.notices, frame, is_long, "log_rows_last_weeks", what)


def _zone_of(frame: pd.DataFrame, reading: Reading) -> str:
    zone = zone_from_offsets(frame["start_s"].to_numpy(), frame["offset_s"].to_numpy())
    zone = zone or reading.facts.get("log_timezone")
    if zone is None:
        matter = "The log's offsets from UTC fit no one time zone."
        raise Question(matter, "Set `timezone` to the depot's.", setting="timezone", trial="UTC")
    text = (
        f"`timezone` is not set, so days and meter intervals follow {zone}, which fits the log's "
        "times."
    )
    reading.notices.append(caution("timezone_taken_from_log", text))
    return zone


def _has_foreign_offsets(frame: pd.DataFrame, timezone: str) -> bool:
    """Whether nearly all rows give an offset from UTC that is neither 0 nor the depot's."""
    start_s = frame["start_s"].to_numpy()
    offset_s = frame["offset_s"].fillna(0).to_numpy()
    foreign = (offset_s != 0) & (offset_s != to_wall(start_s, timezone) - start_s)
    return bool(foreign.mean() > _MOST_FOREIGN_OFFSETS)


def _mostly_overnight(frame: pd.DataFrame, timezone: str) -> bool:
    """Whether most rows span the dead of night, with no distance or SoC to show them as trips."""
    if frame[["distance", "soc_end", "soc_used"]].notna().any(axis=None):
        return False
    start_day = (to_wall(frame["start_s"].to_numpy(), timezone) - _DEAD_OF_NIGHT_S) // DAY_S
    end_day = (to_wall(frame["end_s"].to_numpy(), timezone) - _DEAD_OF_NIGHT_S) // DAY_S
    return bool((end_day > start_day).mean() > _MOST_OVERNIGHT)
