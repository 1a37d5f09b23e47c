"""Dates and times as people write them, parsed into clock readings. `zones` then makes instants of those."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetopt.common import limits
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.inputs.tables.formats.sheet import Text
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.vocabulary import words
from fleetopt.settings.types import DateOrder

_MONTHS = (
    "jan", "feb|fev", "mar|mrz|mrt|maa|mae", "apr|avr", "may|maj|mai|mei", "jun|juin", "jul|juil",
    "aug|aou", "sep", "oct|okt", "nov", "dec|dez|des",
)  # fmt: skip
_OFFSET_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2,
    "eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7,
    "aest": 10, "aedt": 11,
}  # fmt: skip
_DATE = (
    r"(?P<a>\d{1,4}|[a-zà-ÿ]{3,10})(?:st|nd|rd|th|er)?(?P<mark>[-/. ]) ?"
    r"(?P<b>\d{1,2}|[a-zà-ÿ]{3,10})(?:st|nd|rd|th)?[-/., ]+(?P<c>\d{1,4})\.?"
)
_TIME = (
    r"(?P<hour>\d{1,3})(?:[:.hu](?P<minute>\d\d)?(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[ap]\.? ?m\.?)?(?: ?uhr)?"
    r" ?\(?(?P<zone>[a-z]{1,4}|(?:utc|gmt)? ?[-+]\d\d?(?::?\d\d)?)?\)?(?: ?\[.*\]| utc| \(.*\))?"
)
_STAMP = rf"^(?:(?:[a-zà-ÿ]{{2,10}}\.?,? )??{_DATE})?(?:(?:^|t|_|,? (?:kl\.? ?|um |à |at |om |- )?){_TIME})?$"
_COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)(?:[t ]?(\d\d):?(\d\d):?(\d\d)?)?(z|[-+][\d:]+)?$"
# Rarer ways to write a stamp, and how each turns into a usual one.
_REORDERED = {
    r"^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (\d+[-/.]\d+[-/.]\d+)$": r"\2 \1",
    r"^[a-z]{3} ([a-z]{3} \d\d?) (\d\d:.*) (\d{4})$": r"\1 \3 \2",
    r"^(.*:\d\d ?[-+]\d\d:?\d\d) [a-z]{3,4}$": r"\1",
}
_SPREADSHEET_EPOCH_DAYS = 25_569
_FIRST_S, _END_S = (
    np.datetime64(str(year), "s").astype(np.int64)
    for year in (limits.FIRST_YEAR, limits.LAST_YEAR + 1)
)


@dataclass(frozen=True, eq=False)
class Stamps:
    """Per cell, what a clock showed: seconds since 1970, or since midnight where there is no date.

    Attributes:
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
    """A column split into its fields, before it is known which is the day and which the month."""

    def __init__(self, column: Text) -> None:
        text = pc.replace_substring_regex(pc.utf8_lower(column), r"[\s\x{a0}\x{202f}]+", " ")
        text = pc.utf8_ltrim(text, "'")
        for pattern, usual in _REORDERED.items():
            if matches(text[:: len(text) // 300 + 1], pattern).any():
                text = pc.replace_substring_regex(text, pattern, usual)
        if (compact := matches(text, _COMPACT)).any():
            spelled = pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6 \7")
            text = pc.if_else(
                compact, pc.utf8_rtrim(pc.replace_substring(spelled, ": ", " "), " :"), text
            )
        self._number = _numbers(
            pc.if_else(
                matches(text, r"^(\d{5,19}([.,]\d+)?(e\+?\d\d?)?|0[.,]\d{3,}|0[.,]\d)$"), text, ""
            )
        )
        fields = pc.extract_regex(
            pc.if_else(matches(text, _STAMP) & np.isnan(self._number), text, ""), _STAMP
        )

        self._a, self._b, self._c = (_date_field(fields.field(name)) for name in "abc")
        self._year_first = matches(fields.field("a"), r"^\d{3,4}$")
        self._month_first, self._day_first = (
            matches(fields.field(name), r"[a-zà-ÿ]") for name in "ab"
        )
        self._open = (self._a >= 0) & ~(self._year_first | self._month_first | self._day_first)
        self._short_year = ~self._year_first & matches(fields.field("c"), r"^\d\d$")
        self._marks = set(pc.unique(fields.field("mark").filter(self._open)).to_pylist())

        hour, minute, second = (
            _numbers(fields.field(name)) for name in ("hour", "minute", "second")
        )
        self.has_minutes = ~np.isnan(minute)
        minute, second = np.nan_to_num(minute), np.nan_to_num(second)
        morning, afternoon = (matches(fields.field("half"), half) for half in "ap")
        self._offset_s = _offsets(fields.field("zone"))
        self._bad = (
            (minute > 59) | (second > 60) | np.isinf(self._offset_s) | (morning & (hour > 12))
        )
        self._bad |= (self._a >= 0) & (hour > 24)
        hour = np.where(morning | afternoon, hour % 12 + 12 * afternoon, hour)
        self._time_s = np.round(hour * HOUR_S + minute * 60 + second)

    @property
    def orders(self) -> set[DateOrder]:
        """The orders that dates written like these are ever in. Dots go with the day first."""
        if self._marks == {"-"} and self._short_year[self._open].all():
            return {"day-first", "month-first", "year-first"}
        return {"day-first"} if self._marks == {"."} else {"day-first", "month-first"}

    @property
    def needs_order(self) -> bool:
        return bool(self._open.any())

    def read(self, order: DateOrder) -> Stamps:
        year_first = self._year_first | (self._open & self._short_year & (order == "year-first"))
        month_first = self._month_first | (self._open & ~year_first & (order == "month-first"))
        year = np.where(year_first, self._a, self._c)
        year = np.where(self._short_year, year + np.where(year < 90, 2000, 1900), year)
        month = np.where(month_first, self._a, self._b)
        day = np.where(year_first, self._c, np.where(month_first, self._b, self._a))
        months = (year - 1970) * 12 + month - 1
        first, following = (
            (months + i).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
            for i in (0, 1)
        )
        has_date = (
            (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first) & ~self._bad
        )
        has_time = ~np.isnan(self._time_s) & ~self._bad & (has_date | (self._b < 0))
        wall_s = np.where(has_date, (first + day - 1) * DAY_S, 0) + np.nan_to_num(
            self._time_s
        ).astype(np.int64)
        stamps = Stamps(wall_s, np.where(self._bad, np.nan, self._offset_s), has_date, has_time)
        return stamps if np.isnan(self._number).all() else _with_numbers(stamps, self._number)


def _with_numbers(stamps: Stamps, number: Floats) -> Stamps:
    """Fill in the cells that are a number: Unix time, a spreadsheet's day count, or its fraction of a day."""
    unix = number >= 6e8
    unix_s = number / 1000.0 ** np.floor(np.log10(np.fmax(number, 1e8) / 1e8) / 3)
    dated, sheet = (
        (number > 30_000) & (number < 75_000),
        (number < 1) | ((number > 30_000) & (number < 75_000)),
    )
    sheet_s = (number - _SPREADSHEET_EPOCH_DAYS * dated) * DAY_S
    # Five decimals of a day are 0.86 s, which is too coarse to say that a time is a second off the minute.
    if (np.abs(sheet_s - 60 * np.round(sheet_s / 60))[sheet] < 1).all():
        sheet_s = 60 * np.round(sheet_s / 60)
    wall_s = np.round(np.where(unix, unix_s, np.where(sheet, sheet_s, stamps.wall_s))).astype(
        np.int64
    )
    with_fractions = bool((number[sheet] % 1 > 0).any())
    return Stamps(
        wall_s, np.where(unix, 0.0, stamps.offset_s), stamps.has_date | unix | dated,
        stamps.has_time | unix | (sheet & with_fractions),
    )  # fmt: skip


def _numbers(text: Text) -> Floats:
    values: Floats = pc.cast(
        pc.if_else(pc.equal(text, ""), "nan", pc.replace_substring(text, ",", ".")), pa.float64()
    ).to_numpy()
    return np.where(np.isinf(values), np.nan, values)


def _date_field(text: Text) -> Ints:
    """A number, or a month's number from its name. -1 where there is neither."""

    def value(field: str) -> int:
        if field.isascii() and field.isdigit():
            return int(field)
        return next(
            (month for month, names in enumerate(_MONTHS, 1) if re.match(names, words(field))), -1
        )

    return _mapped(text, map(value, pc.unique(text).to_pylist())).astype(np.int64)


def _offsets(text: Text) -> Floats:
    """NaN where a cell has no zone, and infinite where its zone is not understood."""

    def value(zone: str) -> float:
        if found := re.search(r"([-+])(0?\d|1[0-4]):?([0-5]\d)?$", zone):
            return int(f"{found[1]}1") * (int(found[2]) * HOUR_S + int(found[3] or 0) * 60)
        return _OFFSET_HOURS.get(zone, np.inf) * HOUR_S if zone else np.nan

    return _mapped(text, map(value, pc.unique(text).to_pylist()))


def _mapped(text: Text, per_unique: Iterable[float]) -> Floats:
    values: Floats = np.array(list(per_unique), dtype=float)[
        pc.dictionary_encode(text).indices.to_numpy()
    ]
    return values


def split_range(column: Text) -> tuple[Text, Text] | None:
    """The two sides of cells such as "01.01.2024 00:00 - 01.01.2024 01:00" or "23 - 00", if most are such."""
    text = pc.replace_substring_regex(column, r"[\s\x{a0}\x{202f}]+", " ")
    clock = r"\d\d?(?:h(?:\d\d)?|(?:[:.]\d\d){0,2})"
    for pattern in (
        r"^(?P<start>.*\d\d?[:.]\d\d.*?|\d\d?)(?: - | ?[–—] ?| to | bis | till? | tot )(?P<end>.*\d.*)$",
        r"^(?P<start>\d{4}-.*T.*)/(?P<end>\d{4}-.*)$",
        # "00:00-01:00" after a date could be a time with its offset, but then there would be seconds or a T.
        rf"^(?P<start>{clock})-(?P<end>{clock})$",
        r"^(?P<start>[\d./-]{8,10} (?:[Kk]l\.? ?)?\d\d?(?::\d\d)?) ?- ?(?P<end>\d\d?(?::\d\d)?)$",
    ):
        found = matches(text, pattern)
        if found.any() and found.mean() >= 0.5:
            sides = pc.extract_regex(text, pattern).flatten()
            start, end = (pc.fill_null(side, "") for side in sides)
            is_offset = "{8,10}" in pattern and len(pc.unique(end.filter(found))) <= 2
            if (
                not is_offset
                and not (
                    matches(start, r"^\d\d?\.\d\d?\.\d+$") & matches(end, r"^\d\d?:\d\d")
                ).any()
            ):
                return start, end
    return None


@dataclass(frozen=True)
class Look:
    """What most cells of a column hold. With `midnight`, they are dates whose time is always 00:00."""

    date: bool
    time: bool
    midnight: bool
    bare_hours: bool


def look(table: Table, header: str) -> Look:
    sample = table.sample(header)
    if not len(sample):
        return Look(False, False, False, False)
    sides = split_range(sample)
    cells = Cells(sides[0] if sides else sample)
    one, other = cells.read("day-first"), cells.read("month-first")
    dated, timed = one.has_date | other.has_date, one.has_time | other.has_time
    date = dated.mean() >= 0.5
    # Spreadsheets give a plain date the time 00:00, and leave the time out of a stamp at midnight.
    time = bool((timed & (one.wall_s % DAY_S > 0))[dated].any()) if date else timed.mean() >= 0.5
    time |= bool(date and sides and timed.any())
    bare = (
        not date
        and not sides
        and not (cells.has_minutes | matches(sample, r"(?i)^0[.,]|m\.?$")).any()
    )
    return Look(
        bool(date),
        bool(time and not bare),
        bool(date and not time and timed.any()),
        bool(time and bare),
    )
