"""Which columns of a table say when, judged by their headers and by what their cells look like."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.inputs.tables.columns import Picker, Rule
from fleetopt.inputs.tables.evidence import is_constant, is_numbering, whole_numbers
from fleetopt.inputs.tables.stamps import Cells, split_range
from fleetopt.inputs.tables.table import SAMPLE_CELLS, Table, matches, once_per_column
from fleetopt.inputs.tables.vocabulary import means, words

# A number in a column with any of these is a measurement, however much it looks like a time.
_MEASURED = (
    "energy energy_unit soc distance odometer meter price power duration speed percent rate id"
)
# A time of day in a column with any of these is a length of time.
_LENGTHS = "duration part total trip"
_PLAIN_NUMBER = r"^-?[\d]*[.,]?\d*([eE][-+]?\d+)?$"
# Times of day that have no minutes: a spreadsheet's fraction of a day, and "3 pm".
_FRACTION_OR_AM_PM = r"(?i)^0[.,]|m\.?$"
# A column is taken for the end, though no header calls it so, if this share follow their start.
_NEARLY_ALL = 0.9
# A column of times loses to one with this many times as many different cells.
_COARSER = 3
# Five minutes each, on the day that has 25 hours.
_MOST_PARTS_OF_A_DAY = 300
# A timetable's day may run into the next morning, but 41.03 is no time of day.
_LATEST_CLOCK_S = 30 * HOUR_S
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
    looks = Looks(picker.table)
    start = _pick_named(picker, looks, prefix, "start", "end")
    has_duration = not prefix and bool(picker.chosen("duration"))
    if has_duration and not picker.is_chosen("end"):
        end = None
    else:
        end = _pick_named(picker, looks, prefix, "end", "start")
    if start and not end and not prefix and not has_duration:
        end = _pick_unnamed_end(picker, looks, start)

    # A date stands for its midnight if it says so, or if the other side has both a date and a time.
    beside_stamp = any(header and looks.is_stamp(header) for header in (start, end))
    is_midnight = looks.is_day if beside_stamp else looks.is_midnight
    if not start and (beside_stamp or not end):
        start = picker.pick(prefix + "start", [("start", "end")], is_midnight)
    if not end and not has_duration:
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
        numbered = [
            each for each in picker.free if means(each, "time") and looks.is_bare_hour(each)
        ]
        # Beside the hour, there may be the number of the quarter in the day.
        finest = max(
            numbered, key=lambda each: len(picker.table.columns[each].unique()), default=""
        )
        found.start = picker.pick(prefix + "start", [("time", "")], finest.__eq__)
        if not found.start and _repeats(picker.table, found.date):
            found.start = picker.pick(prefix + "start", [("", _MEASURED)], looks.numbers_the_day)
        found.counts_hours = bool(found.start)
        if not found.start:
            found.end = picker.pick(prefix + "end", [("end", "start")], looks.is_day)
    return found


def _repeats(table: Table, header: str) -> bool:
    return len(table.columns[header].unique()) <= len(table) / 2


def _pick_named(picker: Picker, looks: "Looks", prefix: str, side: str, other: str) -> str | None:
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


def _pick_unnamed_end(picker: Picker, looks: "Looks", start: str) -> str | None:
    """The column that is called much like the start and follows it, in a log with no durations."""
    table = picker.table
    if not looks.is_stamp(start) or any(means(header, "duration") for header in table.columns):
        return None
    rows = np.flatnonzero(table.filled(start))[:SAMPLE_CELLS]

    def follows(header: str) -> bool:
        starts = Cells(table.columns[start].take(rows))
        ends = Cells(table.columns[header].take(rows))
        for order in sorted(starts.orders):
            length_s = ends.read(order).wall_s - starts.read(order).wall_s
            if (length_s > 0).mean() >= _NEARLY_ALL:
                return True
        return False

    unnamed = [
        header
        for header in picker.free
        if header in looks.stamps and means(header, "", "start aside utc")
        if len(set(words(header).split()) & set(words(start).split())) > 1 and follows(header)
    ]
    return picker.pick("end", [("", "")], unnamed.__contains__, ask_on_tie=True)


@dataclass(frozen=True)
class _Look:
    """What most cells of a column hold.

    Attributes:
        midnight: Dates whose time is always 00:00. That does not count as a `time`.
        bare_hours: Whole hours such as 1 to 24. Nor do those.
        as_number: Unix time, a spreadsheet's days or 14.30, which any number may look like.
    """

    date: bool = False
    time: bool = False
    midnight: bool = False
    bare_hours: bool = False
    as_number: bool = False


class Looks:
    """Tests of a table's columns, by header. A column is a time only if it has no better rival."""

    def __init__(self, table: Table) -> None:
        self._table = table

    @cached_property
    def _seen(self) -> dict[str, _Look]:
        table = self._table
        seen = {header: _look(table, header) for header in table.columns}
        if any(look.bare_hours and means(header, "time") for header, look in seen.items()):
            # Beside the hours' own numbers, 14.42 is a value and not a time.
            for header, look in seen.items():
                if look.as_number and look.time and not look.date:
                    seen[header] = _Look()
        looking = [header for header, look in seen.items() if look != _Look()]
        sound = [header for header in looking if not _is_weak(table, header, seen[header])]
        coarse = _coarse_stamps(table, seen, sound) + _fixed_stamps(table, seen, sound)
        sound = [header for header in sound if header not in coarse]
        real = [
            header
            for header in sound
            if means(header, "", f"aside {_LENGTHS}")
            or means(header, "start|end", "aside duration")
        ]
        has_date = any(seen[header].date for header in real)
        has_time = any(seen[header].time or seen[header].bare_hours for header in real)
        for header in looking:
            look = seen[header]
            is_weak = header not in sound and (has_time or (has_date and look.as_number))
            is_planned = means(header, "aside") and has_time and not _completes(header, real, sound)
            if look.time and (is_weak or (is_planned and (has_date or not look.date))):
                seen[header] = _Look()
        return seen

    @property
    def stamps(self) -> list[str]:
        """The headers of the columns that have both a date and a time."""
        return [header for header in self._table.columns if self.is_stamp(header)]

    def _of(self, header: str) -> _Look:
        return self._seen[header]

    def numbers_the_day(self, header: str) -> bool:
        """Whether a column counts the hours, or smaller parts, of a day, whatever it is called."""
        numbers = whole_numbers(self._table, header)
        if numbers is None or numbers.max() > _MOST_PARTS_OF_A_DAY:
            return False
        return is_numbering(self._table, header)

    def is_any(self, header: str) -> bool:
        """Whether a column could be read as dates or times at all, if the user chose it."""
        look = _look_at_cells(self._table, header, is_chosen=True)
        is_called_so = means(header, "time|start|end")
        is_time_of_day = (look.time and not look.as_number) or (look != _Look() and is_called_so)
        return look.date or (is_time_of_day and any(map(self.has_date, self._table.columns)))

    def is_written_date(self, header: str) -> bool:
        look = self._of(header)
        return look.date and not look.as_number and means(header, "", "aside")

    def has_date(self, header: str) -> bool:
        return self._of(header).date

    def is_stamp(self, header: str) -> bool:
        return self._of(header).date and self._of(header).time

    def is_day(self, header: str) -> bool:
        return self._of(header).date and not self._of(header).time

    def is_clock_time(self, header: str) -> bool:
        return self._of(header).time and not self._of(header).date

    def is_time_of_day(self, header: str) -> bool:
        return self.is_clock_time(header) or (self.is_bare_hour(header) and means(header, "time"))

    def is_midnight(self, header: str) -> bool:
        return self._of(header).midnight

    def is_bare_hour(self, header: str) -> bool:
        return self._of(header).bare_hours


def _coarse_stamps(table: Table, seen: dict[str, _Look], headers: list[str]) -> list[str]:
    """The stamps, such as a day's time of publishing, that change far less than other times do."""
    timed = [header for header in headers if seen[header].time and means(header, "", _LENGTHS)]
    unnamed = [header for header in timed if seen[header].date and not means(header, "start|end")]
    if len(timed) < 2 or not unnamed:
        return []
    distinct = {header: len(table.columns[header].unique()) for header in timed}
    return [each for each in unnamed if _COARSER * distinct[each] < max(distinct.values())]


def _fixed_stamps(table: Table, seen: dict[str, _Look], headers: list[str]) -> list[str]:
    """The starts and ends that never change, as a report's do, beside others that do."""
    stamps = [header for header in headers if seen[header].time and seen[header].date]
    fixed = [header for header in stamps if is_constant(table, header)]
    varying = [header for header in stamps if header not in fixed and means(header, "", "aside")]
    return [
        header
        for header in fixed
        if any(means(each, "", "end" if means(header, "start") else "start") for each in varying)
    ]


def _completes(planned: str, real: list[str], sound: list[str]) -> bool:
    """Whether a planned time is the only start there is for some end, or the other way round."""
    for side, other in (("start", "end"), ("end", "start")):
        if means(planned, side) and not any(means(header, side) for header in real):
            return any(means(header, other, side) for header in sound)
    return False


def _is_weak(table: Table, header: str, look: _Look) -> bool:
    """Whether a column of times is mostly empty, or says too little to stand against another."""
    if table.is_sparse(header):
        return True
    if look.as_number and not means(header, "time|date|start|end"):
        return True
    # All vehicles may leave at once, but a number or an unnamed time that never changes is no time.
    may_be_constant = (means(header, "start|end") or not look.date) and not look.as_number
    return is_constant(table, header) and not may_be_constant


@once_per_column
def _look(table: Table, header: str) -> _Look:
    return _look_at_cells(table, header, is_chosen=False)


def _look_at_cells(table: Table, header: str, is_chosen: bool) -> _Look:
    sample = table.sample(header)
    if not matches(sample, r"\d").any():
        return _Look()
    # Plain numbers can be times only under a fitting header, or in the first column.
    as_number = bool(matches(sample, _PLAIN_NUMBER).mean() > 0.5)
    if as_number:
        is_called_so = means(header, "date|start|end") or means(header, "time", "part total")
        may_be_times = is_called_so or header == next(iter(table.columns))
        if not (may_be_times or is_chosen) or not means(header, "", _MEASURED):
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
            return _Look(date=True, time=True, as_number=as_number)
        return _Look(date=True, midnight=bool(timed.any()), as_number=as_number)
    if timed.mean() < 0.5:
        return _Look()
    if sides or (cells.has_minutes | matches(sample, _FRACTION_OR_AM_PM)).any():
        is_too_late = as_number and day_first.wall_s.max() > _LATEST_CLOCK_S
        return _Look(time=not is_too_late, as_number=as_number)
    return _Look(bare_hours=True)
