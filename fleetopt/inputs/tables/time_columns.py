"""Which columns of a table say when, judged by their headers and by what their cells look like."""

from dataclasses import dataclass

from fleetopt.common.clock import DAY_S
from fleetopt.inputs.tables.columns import Picker, Rule
from fleetopt.inputs.tables.stamps import Cells, split_range
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.vocabulary import means

# A number in a column with any of these is a measurement, however much it looks like a time.
_MEASURED = (
    "energy energy_unit soc distance odometer meter price power duration speed percent rate id"
)
# A time of day in a column with any of these is a length of time.
_LENGTHS = "duration part total trip"
_PLAIN_NUMBER = r"^-?[\d]*[.,]?\d*([eE][-+]?\d+)?$"
# Times of day that have no minutes: a spreadsheet's fraction of a day, and "3 pm".
_FRACTION_OR_AM_PM = r"(?i)^0[.,]|m\.?$"
# For a start that no header calls one, best first.
_UNNAMED_START: list[Rule] = [
    ("utc", "end aside"),
    ("local", "end aside"),
    ("time|date", "end aside"),
    ("", "end aside"),
    ("", "end"),
]


@dataclass
class TimeColumns:
    """The headers of a table's times. None where it has no such column.

    Attributes:
        date: For a start or an end that has none of its own.
        end_date: The same for the end alone, in a log.
        counts_hours: Whether the start only numbers the hours of each date.
    """

    start: str | None = None
    end: str | None = None
    date: str | None = None
    end_date: str | None = None
    counts_hours: bool = False


def pick_time_columns(picker: Picker, prefix: str) -> TimeColumns:
    """Take a table's columns of times, from the surest signs to the weakest.

    Args:
        prefix: Before the roles' names, such as "price_" for a series. Empty for a log.
    """
    looks = _Looks(picker.table)
    start = _pick_named(picker, looks, prefix, "start", "end")
    end = _pick_named(picker, looks, prefix, "end", "start")

    # A date stands for its midnight if it says so, or if the other side has both a date and a time.
    beside_stamp = any(header and looks.is_stamp(header) for header in (start, end))
    is_midnight = looks.is_day if beside_stamp else looks.is_midnight
    if not start and (beside_stamp or not end):
        start = picker.pick(prefix + "start", [("start", "end")], is_midnight)
    if not end:
        end = picker.pick(prefix + "end", [("end", "start")], is_midnight)

    if not start and not picker.is_chosen(prefix + "start"):
        start = picker.pick(prefix + "start", _UNNAMED_START, looks.is_stamp)
    if not start and not end:
        rules = [("time", _LENGTHS), ("", _LENGTHS)]
        start = picker.pick(prefix + "start", rules, looks.is_clock_time)

    found = TimeColumns(start, end)
    sides = [header for header in (start, end) if header]
    if not sides or not all(map(looks.has_date, sides)):
        rules = [("start", "end"), ("date", "end"), ("", "end")]
        found.date = picker.pick(prefix + "date", rules, looks.has_date)
        if not prefix:
            found.end_date = picker.pick("end_date", [("end", "start")], looks.is_day)

    # A series with dates alone either numbers each day's hours, or runs from day to day.
    if prefix and found.date and not sides:
        found.start = picker.pick(prefix + "start", [("time", "")], looks.is_bare_hour)
        found.counts_hours = bool(found.start)
        if not found.start:
            found.end = picker.pick(prefix + "end", [("end", "start")], looks.is_day)
    return found


def _pick_named(picker: Picker, looks: "_Looks", prefix: str, side: str, other: str) -> str | None:
    """The column whose header calls it this side ("start" or "end") and not the other."""
    opposite = [
        header
        for header in picker.table.columns
        if means(header, other, side) and looks.is_stamp(header)
    ]
    # Start and end go together: the plug's times, or UTC, come first only if both sides have them.
    rules = [
        (f"{side} {preferred}", f"{other} aside")
        for preferred in ("plug", "utc")
        if not opposite or any(means(header, preferred) for header in opposite)
    ]
    rules += [(side, f"{other} aside"), (side, other)]
    if header := picker.pick(prefix + side, rules, looks.is_stamp):
        return header
    rules = [(side, f"{other} duration aside"), (side, f"{other} duration")]
    return picker.pick(prefix + side, rules, looks.is_clock_time)


@dataclass(frozen=True)
class _Look:
    """What most cells of a column hold.

    Attributes:
        midnight: Dates whose time is always 00:00. That does not count as a `time`.
        bare_hours: Whole hours such as 1 to 24. Nor do those.
    """

    date: bool = False
    time: bool = False
    midnight: bool = False
    bare_hours: bool = False


class _Looks:
    """Tests of a table's columns, by header. A column is looked at once, and only if asked for."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._seen: dict[str, _Look] = {}

    def _of(self, header: str) -> _Look:
        if header not in self._seen:
            self._seen[header] = _look(self._table, header)
        return self._seen[header]

    def has_date(self, header: str) -> bool:
        return self._of(header).date

    def is_stamp(self, header: str) -> bool:
        return self._of(header).date and self._of(header).time

    def is_day(self, header: str) -> bool:
        return self._of(header).date and not self._of(header).time

    def is_clock_time(self, header: str) -> bool:
        return self._of(header).time and not self._of(header).date

    def is_midnight(self, header: str) -> bool:
        return self._of(header).midnight

    def is_bare_hour(self, header: str) -> bool:
        return self._of(header).bare_hours


def _look(table: Table, header: str) -> _Look:
    sample = table.sample(header)
    if not len(sample):
        return _Look()
    # Plain numbers can be times only under a fitting header, or in the first column.
    if matches(sample, _PLAIN_NUMBER).mean() > 0.5:
        may_be_times = means(header, "time|date|start|end") or header == next(iter(table.columns))
        if not may_be_times or not means(header, "", _MEASURED):
            return _Look()

    sides = split_range(sample)
    cells = Cells(sides[0] if sides else sample)
    day_first = cells.read("day-first")
    month_first = cells.read("month-first")
    dated = day_first.has_date | month_first.has_date
    timed = day_first.has_time | month_first.has_time
    if dated.mean() >= 0.5:
        # Spreadsheets give a plain date the time 00:00, and leave out a stamp's time at midnight.
        past_midnight = dated & timed & (day_first.wall_s % DAY_S > 0)
        if past_midnight.any() or (sides and timed.any()):
            return _Look(date=True, time=True)
        return _Look(date=True, midnight=bool(timed.any()))
    if timed.mean() < 0.5:
        return _Look()
    if sides or (cells.has_minutes | matches(sample, _FRACTION_OR_AM_PM)).any():
        return _Look(time=True)
    return _Look(bare_hours=True)
