"""The files of trips, as whichever they are: a log of vehicles, or a timetable."""

from collections.abc import Sequence
from dataclasses import dataclass

from fleetopt.common.errors import InputError
from fleetopt.inputs.logs.rows import LogRows, log_rows_in, log_tables
from fleetopt.inputs.tables.columns import Reading
from fleetopt.inputs.tables.upload import Upload
from fleetopt.inputs.timetables import saved
from fleetopt.inputs.timetables.feed_files import find_feed
from fleetopt.inputs.timetables.gtfs import read_feed
from fleetopt.inputs.timetables.list_columns import is_timetable
from fleetopt.inputs.timetables.lists import read_list
from fleetopt.model.timetable import Timetable
from fleetopt.settings.settings import Settings


@dataclass(frozen=True, eq=False)
class TimetableRows:
    """A timetable with how it was read. The time zone is the depot's."""

    timetable: Timetable
    timezone: str
    reading: Reading


def read_work(files: Sequence[Upload], settings: Settings) -> LogRows | TimetableRows:
    if not files:
        raise InputError("There is no operation log. Give at least one file of trips.")
    reading = Reading()
    if saved.is_saved(files[0]):
        _refuse(settings, "routes", "day_types", source="a scenario, which has made its choice")
        timetable = saved.from_json(files[0])
    elif feed := find_feed(files, settings.encoding):
        _refuse(settings, "day_types", source="a GTFS feed")
        timetable = read_feed(feed, settings, reading)
    else:
        tables = [table for file in files for table in log_tables(file, settings)]
        are_lists = [is_timetable(table, settings) for table in tables]
        if not any(are_lists):
            _refuse(settings, "routes", "day_types", source="a log of vehicles")
            return log_rows_in(tables, settings)
        if not all(are_lists):
            raise InputError(
                f"{tables[are_lists.index(True)].name} is a timetable, but "
                f"{tables[are_lists.index(False)].name} is not. Give one kind at a time."
            )
        timetable = read_list(tables, settings, reading)
    timezone = settings.timezone or timetable.timezone
    reading.facts["timezone"] = timezone
    return TimetableRows(timetable, timezone, reading)


def _refuse(settings: Settings, *names: str, source: str) -> None:
    for name in names:
        if getattr(settings, name):
            raise InputError(f"`{name}` does not apply to {source}. Unset it.", setting=name)
