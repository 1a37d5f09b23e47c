"""Dates and times as people write them, parsed into clock readings.

`Cells` splits a column into fields once, and can then read them in any order of day and month.
The module `zones` makes instants of the readings.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common import limits
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.table import SAMPLE_CELLS, matches
from fleetopt.inputs.tables.vocabulary import words
from fleetopt.settings.types import DateOrder

# How each month's name begins, in the languages of the vocabulary.
_MONTHS = (
    "jan", "feb|fev", "mar|mrz|mrt|maa|mae", "apr|avr", "may|maj|mai|mei", "jun|juin", "jul|juil",
    "aug|aou", "sep", "oct|okt", "nov", "dec|dez|des",
)  # fmt: skip
_OFFSET_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1,
    "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3,
    "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
    "aest": 10, "aedt": 11,
}  # fmt: skip
_OFFSET = re.compile(r"(?P<sign>[-+])(?P<hours>0?\d|1[0-4]):?(?P<minutes>[0-5]\d)?$")
_SPACES = r"[\s\x{a0}\x{202f}]+"
_LETTER = r"[a-zà-ÿ]"
# A date's three fields are a, b and c, since any of them may be the day: 2024-06-30, 30.6.24,
# June 30th, 2024.
_DATE = (
    r"(?P<a>\d{1,4}|[a-zà-ÿ]{3,10})(?:st|nd|rd|th|er)?(?P<mark>[-/. ]) ?"
    r"(?P<b>\d{1,2}|[a-zà-ÿ]{3,10})(?:st|nd|rd|th)?[-/., ]+(?P<c>\d{1,4})\.?"
)
# Such as 14:00, 14h00, 2:00:30 pm and 14:00+02:00.
_TIME = (
    r"(?P<hour>\d{1,3})(?:[:.hu](?P<minute>\d\d)?(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[ap]\.? ?m\.?)?(?: ?uhr)?"
    r" ?\(?(?P<zone>[a-z]{1,4}|(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?)?\)?(?: ?\[.*\]| utc| \(.*\))?"
)
# Any word before a date, as in "keskiviikko 18.1.2023" and "mandag den 16. januar 2023".
_WEEKDAY = r"[^\d ]+ (?:den |d\. ?|le |the )?"
_BEFORE_TIME = r"^|t|_|,? (?:kl\.? ?|um |à |at |om |- )?"
# A date, a time or both, such as Sun, 30/06/2024 at 14:00.
_STAMP = rf"^(?:(?:{_WEEKDAY})??{_DATE})?(?:(?:{_BEFORE_TIME}){_TIME})?$"
_DIGITS_TO_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_MOST_SHAPES = 100
# Python's patterns are slow on a long cell, and no stamp is this long.
_LONGEST_STAMP = 120
# Such as 20240630T1400Z, and PVGIS's 20240630:1410.
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[-t :_]?(\d\d):?(\d\d):?(\d\d)?)?(z|[-+][\d:]+)?$"
# Rarer ways to write a stamp, and how each turns into a usual one.
_REORDERED = {
    # 14:00 30/06/2024
    r"^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (\d+[-/.]\d+[-/.]\d+)$": r"\2 \1",
    # Sun Jun 30 14:00:00 2024
    r"^[a-z]{3} ([a-z]{3} \d\d?) (\d\d:.*) (\d{4})$": r"\1 \3 \2",
    # 2024-06-30 (Sun) 14:00
    r"^([\d./-]{8,10}),? [^\d ]{3,} (\d\d?:.*)$": r"\1 \2",
    # 20240630 2:00 pm
    r"^((?:19|20)\d\d)(\d\d)(\d\d)( \d\d?:.*)$": r"\1-\2-\3\4",
    # 2024-06-30 140000
    r"^(\d+[-/.]\d+[-/.]\d+[t _])(\d\d)(\d\d)(\d\d)$": r"\1\2:\3:\4",
    # 2024-06-30 1400
    r"^(\d+[-/.]\d+[-/.]\d+[t _])(\d\d)(\d\d)$": r"\1\2:\3",
    # 2024-06-30 14:00 +0200 CEST
    r"^(.*:\d\d ?[-+]\d\d:?\d\d) [a-z]{3,4}$": r"\1",
}

# A stamp that is one number: Unix time, a spreadsheet's count of days, or a fraction of a day.
_NUMBER = r"^(\d{5,19}([.,]\d+)?(e\+?\d\d?)?|0[.,]\d{3,}|0[.,]\d)$"
_FIRST_UNIX_S = 6e8  # In 1989.
_FIRST_SPREADSHEET_DAY = 30_000  # In 1982.
_LAST_SPREADSHEET_DAY = 75_000  # In 2105.
_SPREADSHEET_EPOCH_DAYS = 25_569  # 1 January 1970.
# A year of two digits is in the 1900s from this one on.
_FIRST_SHORT_YEAR = 90
_FIRST_S = np.datetime64(str(limits.FIRST_YEAR), "s").astype(np.int64)
_END_S = np.datetime64(str(limits.LAST_YEAR + 1), "s").astype(np.int64)

_CLOCK = r"\d\d?(?:h(?:\d\d)?|(?:[:.]\d\d){0,2})"
# "2024-06-30 00:00-01:00", which could also be a time with its offset from UTC.
_RANGE_OR_OFFSET = (
    r"^(?P<start>[\d./-]{8,10} (?:[Kk]l\.? ?)?\d\d?(?::\d\d)?) ?- ?(?P<end>\d\d?(?::\d\d)?)$"
)
# Such as 23:00 to 00:00, 2024-06-30T23:00/2024-07-01T00:00 and 23-24.
_RANGES = (
    r"^(?P<start>.*\d\d?[:.]\d\d.*?|\d\d?)(?: - | ?[–—] ?| to | bis | till? | tot )"
    r"(?P<end>.*\d.*)$",
    r"^(?P<start>\d{4}-.*T.*)/(?P<end>\d{4}-.*)$",
    rf"^(?P<start>{_CLOCK})-(?P<end>{_CLOCK})$",
    _RANGE_OR_OFFSET,
)
_DOTTED_DATE = r"^\d\d?\.\d\d?\.\d+$"
_HOUR_AND_MINUTE = r"^\d\d?:\d\d"
_LEAST_SHARE_OF_RANGES = 0.5


@dataclass(frozen=True, eq=False)
class Stamps:
    """Per cell, what a clock showed.

    Attributes:
        wall_s: Seconds since 1970 on that clock, or since midnight where there is no date.
        offset_s: From UTC, where the cell gives it; else NaN.
    """

    wall_s: Ints
    offset_s: Floats
    has_date: Bools
    has_time: Bools

    @property
    def usable(self) -> Bools:
        """Which cells have a real date, in a year that can be meant."""
        return self.has_date & (self.wall_s >= _FIRST_S) & (self.wall_s < _END_S)

    def on(self, dates: "Stamps") -> "Stamps":
        """The cells that are only a time of day, put on these dates."""
        alone = self.has_time & ~self.has_date
        wall_s = np.where(alone, dates.wall_s // DAY_S * DAY_S + self.wall_s, self.wall_s)
        return replace(self, wall_s=wall_s, has_date=self.has_date | (alone & dates.has_date))


class Cells:
    """A column split into its fields, before it is known which is the day and which the month.

    Attributes:
        has_minutes: Per cell, whether its time gives the minutes.
    """

    def __init__(self, column: Text) -> None:
        text = _in_usual_form(column)
        self._number = _numbers(pc.if_else(matches(text, _NUMBER), text, ""))
        fields = _fields(pc.if_else(np.isnan(self._number), text, ""))

        self._a = _mapped(fields.field("a"), _date_field).astype(np.int64)
        self._b = _mapped(fields.field("b"), _date_field).astype(np.int64)
        self._c = _mapped(fields.field("c"), _date_field).astype(np.int64)
        # A long year or a month's name shows a cell's order. In other cells it is open.
        self._year_first = matches(fields.field("a"), r"^\d{3,4}$")
        self._month_first = matches(fields.field("a"), _LETTER)
        day_first = matches(fields.field("b"), _LETTER)
        self._open = (self._a >= 0) & ~(self._year_first | self._month_first | day_first)
        self._short_year = ~self._year_first & matches(fields.field("c"), r"^\d\d$")
        self._marks = set(pc.unique(fields.field("mark").filter(self._open)).to_pylist())

        hour = _numbers(fields.field("hour"))
        minute = _numbers(fields.field("minute"))
        self.has_minutes = ~np.isnan(minute)
        minute = np.nan_to_num(minute)
        second = np.nan_to_num(_numbers(fields.field("second")))
        morning = matches(fields.field("half"), "a")
        afternoon = matches(fields.field("half"), "p")
        self._offset_s = _mapped(fields.field("zone"), _offset_s)
        self._bad = (minute > 59) | (second > 60) | np.isinf(self._offset_s)
        self._bad |= morning & (hour > 12)
        # With no date, hours past 24 can be a duration, or a time on the next day.
        self._bad |= (self._a >= 0) & (hour > 24)
        hour = np.select([afternoon, morning], [hour % 12 + 12, hour % 12], hour)
        self._time_s = np.round(hour * HOUR_S + minute * 60 + second)

    @property
    def orders(self) -> set[DateOrder]:
        """The orders that dates written like these are ever in. Dots go with the day first."""
        if self._marks == {"-"} and self._short_year[self._open].all():
            return {"day-first", "month-first", "year-first"}
        return {"day-first"} if self._marks == {"."} else {"day-first", "month-first"}

    @property
    def needs_order(self) -> bool:
        """Whether any date, such as 01/02/2024, does not show its own order."""
        return bool(self._open.any())

    def read(self, order: DateOrder) -> Stamps:
        """The clock readings, with this order for the dates that do not show their own."""
        year, month, day = self._year_month_day(order)
        months_since_1970 = (year - 1970) * 12 + month - 1
        first_day = _first_day(months_since_1970)
        days_in_month = _first_day(months_since_1970 + 1) - first_day
        has_date = (month >= 1) & (month <= 12) & (day >= 1) & (day <= days_in_month) & ~self._bad
        # A time beside an impossible date does not pass for a time alone, whose b is -1.
        has_time = ~np.isnan(self._time_s) & ~self._bad & (has_date | (self._b < 0))
        midnight_s = np.where(has_date, (first_day + day - 1) * DAY_S, 0)
        wall_s = midnight_s + np.nan_to_num(self._time_s).astype(np.int64)
        stamps = Stamps(wall_s, np.where(self._bad, np.nan, self._offset_s), has_date, has_time)
        return stamps if np.isnan(self._number).all() else _with_numbers(stamps, self._number)

    def _year_month_day(self, order: DateOrder) -> tuple[Ints, Ints, Ints]:
        year_first = self._year_first
        month_first = self._month_first
        if order == "year-first":
            year_first = year_first | (self._open & self._short_year)
        elif order == "month-first":
            month_first = month_first | self._open
        year = np.where(year_first, self._a, self._c)
        century = np.where(year < _FIRST_SHORT_YEAR, 2000, 1900)
        year = np.where(self._short_year, century + year, year)
        month = np.where(month_first, self._a, self._b)
        day = np.select([year_first, month_first], [self._c, self._b], self._a)
        return year, month, day


def _in_usual_form(column: Text) -> Text:
    """In lower case, with single spaces, and with rare forms rewritten to fit `_STAMP`."""
    text = pc.replace_substring_regex(pc.utf8_lower(column), _SPACES, " ")
    text = pc.utf8_ltrim(text, "'")
    for pattern, usual in _REORDERED.items():
        if matches(text[:: len(text) // SAMPLE_CELLS + 1], pattern).any():
            text = pc.replace_substring_regex(text, pattern, usual)
    compact = matches(text, _COMPACT)
    if compact.any():
        spelled = pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6 \7")
        # Drop the colons of the fields that the cell does not have.
        spelled = pc.utf8_rtrim(pc.replace_substring(spelled, ": ", " "), " :")
        text = pc.if_else(compact, spelled, text)
    return text


def _fields(text: Text) -> Text:
    """Each cell taken apart into the groups of `_STAMP`. They are empty where it does not match.

    Taking cells apart one by one is slow. But cells that differ only in their digits have their
    groups in the same places, and a column has few such shapes.
    """
    shapes = pc.dictionary_encode(_with_zeros_for_digits(text))
    if len(shapes.dictionary) > _MOST_SHAPES:
        return pc.extract_regex(pc.if_else(matches(text, _STAMP), text, ""), _STAMP)
    shape_of_row = shapes.indices.to_numpy()
    order = np.argsort(shape_of_row, kind="stable")
    ends = np.cumsum(np.bincount(shape_of_row))
    pattern = re.compile(_STAMP, re.ASCII)
    parts: dict[str, list[Text]] = {group: [text[:0]] for group in pattern.groupindex}
    for shape, rows in zip(shapes.dictionary.to_pylist(), np.split(order, ends), strict=False):
        cells = text.take(rows)
        found = pattern.match(shape) if len(shape) <= _LONGEST_STAMP else None
        for group, slices in parts.items():
            first, end = found.span(group) if found and found[group] else (0, 0)
            slices.append(pc.utf8_slice_codeunits(cells, first, end))
    back = np.argsort(order, kind="stable")
    columns = [pa.concat_arrays(slices).take(back) for slices in parts.values()]
    return pa.StructArray.from_arrays(columns, names=list(parts))


def _with_zeros_for_digits(text: Text) -> Text:
    _, offsets, content = text.buffers()
    zeros = content.to_pybytes().translate(_DIGITS_TO_ZEROS) if content else b""
    return pa.StringArray.from_buffers(len(text), offsets, pa.py_buffer(zeros), offset=text.offset)


def _first_day(months_since_1970: Ints) -> Ints:
    """Each month's first day, in days since 1970."""
    return months_since_1970.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _with_numbers(stamps: Stamps, number: Floats) -> Stamps:
    """Fill in the cells that are one number, as `_NUMBER` has them. Elsewhere it is NaN."""
    is_unix = number >= _FIRST_UNIX_S
    # In seconds, Unix time has 9 to 11 digits. Each three more are milli-, micro-, nanoseconds.
    thousands = np.floor(np.log10(np.fmax(number, 1e8) / 1e8) / 3)
    unix_s = number / 1000.0**thousands

    is_day_count = (number > _FIRST_SPREADSHEET_DAY) & (number < _LAST_SPREADSHEET_DAY)
    in_days = is_day_count | (number < 1)
    days_s = np.where(is_day_count, number - _SPREADSHEET_EPOCH_DAYS, number) * DAY_S
    # Five decimals of a day are 0.86 s: too coarse to say that a time is a second off the minute.
    whole_minutes_s = 60 * np.round(days_s / 60)
    if (np.abs(days_s - whole_minutes_s)[in_days] < 1).all():
        days_s = whole_minutes_s
    has_fractions = bool((number[in_days] % 1 > 0).any())

    wall_s = np.select([is_unix, in_days], [unix_s, days_s], stamps.wall_s)
    return Stamps(
        wall_s=np.round(wall_s).astype(np.int64),
        offset_s=np.where(is_unix, 0.0, stamps.offset_s),
        has_date=stamps.has_date | is_unix | is_day_count,
        has_time=stamps.has_time | is_unix | (in_days & has_fractions),
    )


def _numbers(text: Text) -> Floats:
    """NaN where a cell is empty, or too large for a float."""
    plain = pc.if_else(pc.equal(text, ""), "nan", pc.replace_substring(text, ",", "."))
    values: Floats = pc.cast(plain, pa.float64()).to_numpy()
    return np.where(np.isinf(values), np.nan, values)


def _date_field(field: str) -> int:
    """A number, or a month's number from its name. -1 if it is neither."""
    if field.isascii() and field.isdigit():
        return int(field)
    for month, names in enumerate(_MONTHS, 1):
        if re.match(names, words(field)):
            return month
    return -1


def _offset_s(zone: str) -> float:
    """NaN if there is no zone, and infinite if it is not understood."""
    if not zone:
        return np.nan
    if found := _OFFSET.search(zone):
        size_s = int(found["hours"]) * HOUR_S + int(found["minutes"] or 0) * 60
        return -size_s if found["sign"] == "-" else size_s
    return _OFFSET_HOURS.get(zone, np.inf) * HOUR_S


def _mapped(text: Text, value_of: Callable[[str], float]) -> Floats:
    """Each cell's value, worked out only once for cells that are the same."""
    encoded = pc.dictionary_encode(text)
    distinct = np.array([value_of(cell) for cell in encoded.dictionary.to_pylist()], dtype=float)
    values: Floats = distinct[encoded.indices.to_numpy()]
    return values


def split_range(column: Text) -> tuple[Text, Text] | None:
    """The starts and the ends, if most cells are ranges such as "30.06.2024 23:00 - 00:00"."""
    text = pc.replace_substring_regex(column, _SPACES, " ")
    for pattern in _RANGES:
        if not matches(text[:: len(text) // SAMPLE_CELLS + 1], pattern).any():
            continue
        found = matches(text, pattern)
        if not found.any() or found.mean() < _LEAST_SHARE_OF_RANGES:
            continue
        start, end = pc.extract_regex(text, pattern).flatten()
        start = pc.fill_null(start, "")
        end = pc.fill_null(end, "")
        # A zone has two offsets at most, for winter and summer.
        if pattern == _RANGE_OR_OFFSET and len(pc.unique(end.filter(found))) <= 2:
            continue
        # "30.06.2024 - 14:00" is one stamp.
        if (matches(start, _DOTTED_DATE) & matches(end, _HOUR_AND_MINUTE)).any():
            continue
        return start, end
    return None
