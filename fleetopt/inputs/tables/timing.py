"""Read a table's starts and ends, and settle whether its dates put the day or the month first."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fleetopt.common.arrays import Bools
from fleetopt.common.clock import DAY_S
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import caution
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.stamps import Cells, Stamps, split_range
from fleetopt.inputs.tables.time_columns import Looks, pick_time_columns
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.tables.zones import stated_zone, zone_beside
from fleetopt.settings.types import DateOrder

# A note on the time zone may stand in this many rows at the foot of the first column.
_FOOTNOTE_ROWS = 3
# A file still counts as sorted with one row in this many out of order.
_ROWS_PER_STRAY = 1000
# A vehicle may stay plugged in over a holiday. A night with day and month swapped lasts a month.
LONGEST_LIKELY_DAYS = 25


class Timing:
    """A table's start and end. Either may be missing, or have its date in a column of its own.

    Args:
        prefix: Before the roles' names, such as "price_" for a series. Empty for a log.

    Attributes:
        start, end, date, counts_hours: As in `TimeColumns`.
    """

    def __init__(self, picker: Picker, prefix: str = "") -> None:
        self.table = picker.table
        self._is_series = bool(prefix)
        found = pick_time_columns(picker, prefix)
        self.start = found.start
        self.end = found.end
        self.date = found.date
        self.counts_hours = found.counts_hours
        self._headers = {
            "start": found.start,
            "end": found.end,
            "date": found.date,
            "end_date": found.end_date,
        }

    @cached_property
    def _cells(self) -> dict[str, Cells]:
        texts = {
            role: self.table.columns[header] for role, header in self._headers.items() if header
        }
        if self.start and not self.end and split_range(self.table.sample(self.start)):
            texts["start"], texts["end"] = split_range(texts["start"]) or (texts["start"], None)
        return {role: Cells(text) for role, text in texts.items() if text is not None}

    @property
    def header(self) -> str:
        """The column to name in a message about a row's time."""
        return self.start or self.end or self.date or ""

    @property
    def zone(self) -> str | None:
        """The time zone that the table states: in a time's header, a column, a title or a note."""
        if in_header := stated_zone(self.header) or stated_zone(self.date or ""):
            return in_header
        table = self.table
        zone_header = next((header for header in table.columns if means(header, "zone")), None)
        cells = table.sample(zone_header).unique().to_pylist() if zone_header else []
        first_column = next(iter(table.columns.values()))
        footnotes = first_column[-_FOOTNOTE_ROWS:].to_pylist()
        return zone_beside(cells, " ".join([table.title, *footnotes]))

    @property
    def has_end(self) -> bool:
        """Whether there are ends, in a column of their own or in ranges such as "00:00 - 01:00"."""
        return "end" in self._cells

    @property
    def shows_order(self) -> bool:
        """Whether any date depends on the order of day and month, so that the order is told."""
        return any(cells.needs_order for cells in self._cells.values())

    def read(self, order: DateOrder) -> tuple[Stamps | None, Stamps | None]:
        """The starts and the ends, put on their dates. None for a side that the table lacks."""
        stamps = {role: cells.read(order) for role, cells in self._cells.items()}
        start = stamps.get("start")
        end = stamps.get("end")
        date = stamps.get("date")
        end_date = stamps.get("end_date")
        if date and start:
            start = start.on(date)
        elif date and (end is None or end.has_date.any()):
            start = date
        if end and (days := end_date or date or start):
            undated = ~end.has_date
            end = end.on(days)
            if start and not end_date:
                # An end with no date of its own that lies before the start is on the next day.
                end = _a_day_later(end, undated & (end.wall_s < start.wall_s))
        if date and self._is_series and not self.counts_hours:
            if start and not end:
                start = _with_closing_midnights(start)
            elif end and not start:
                end = _with_closing_midnights(end)
        return start, end

    def swap_sides(self) -> None:
        """Make the end the start, and the start the end."""
        other = {"start": "end", "end": "start"}
        self._cells = {other.get(role, role): cells for role, cells in self._cells.items()}
        self.start, self.end = self.end, self.start
        self._headers |= {"start": self.start, "end": self.end}

    def days(self, order: DateOrder) -> Stamps:
        """The date column alone."""
        return self._cells["date"].read(order)

    def orders(self, given: DateOrder | None = None) -> list[DateOrder]:
        """The date orders that fit every date which any order fits. Those that agree count once.

        In a log, an order that makes more rows last for weeks than another does is ruled out.

        Args:
            given: The user's order. It stands alone if it fits, however unusual it is.
        """
        columns = {role: cells for role, cells in self._cells.items() if cells.needs_order}
        if not columns:
            return ["day-first"]
        usual = {order for cells in columns.values() for order in cells.orders}
        tried: set[DateOrder] = {*usual, "month-first"}
        if given:
            tried.add(given)
        # Per order, the cells of all those columns, end to end.
        fits: dict[DateOrder, Bools] = {}
        readings: dict[DateOrder, bytes] = {}
        for order in sorted(tried):
            read = [cells.read(order) for cells in columns.values()]
            fits[order] = np.concatenate([stamps.has_date for stamps in read])
            readings[order] = np.concatenate([stamps.wall_s for stamps in read]).tobytes()
        readable = np.logical_or.reduce(list(fits.values()))
        fitting = [order for order in fits if (fits[order] == readable).all()]
        if not fitting:
            header = self._headers[next(iter(columns))] or self.header
            day_first = int((readable & ~fits["month-first"]).argmax()) % len(self.table)
            month_first = int((readable & ~fits["day-first"]).argmax()) % len(self.table)
            raise InputError(
                f"{self.table.cell(header, day_first)} has the day first, but row "
                f"{self.table.rows[month_first]} has the month first. Write all dates in one order."
            )
        if given in fitting:
            return [given]
        if len(fitting) > 1 and self.has_end and not self._is_series:
            faults = {order: self._unlikely_lengths(order) for order in fitting}
            fitting = [order for order in fitting if faults[order] == min(faults.values())]
        fitting = [order for order in fitting if order in usual] or fitting
        distinct: dict[bytes, DateOrder] = {}
        for order in fitting:
            distinct.setdefault(readings[order], order)
        return list(distinct.values())

    def _unlikely_lengths(self, order: DateOrder) -> int:
        """How many rows would last for weeks, forwards or backwards, as a night does if misread."""
        start, end = self.read(order)
        if not start or not end:
            return 0
        length_s = np.abs(end.wall_s - start.wall_s)[start.usable & end.usable]
        return int((length_s > LONGEST_LIKELY_DAYS * DAY_S).sum())


def _a_day_later(stamps: Stamps, chosen: Bools) -> Stamps:
    return replace(stamps, wall_s=np.where(chosen, stamps.wall_s + DAY_S, stamps.wall_s))


def _with_closing_midnights(stamps: Stamps) -> Stamps:
    """Some files close a day with 00:00 under that day's date. Only the rows' order shows it."""

    def out_of_order(reading: Stamps) -> int:
        steps_s = np.diff(reading.wall_s[stamps.usable])
        return int(min((steps_s < 0).sum(), (steps_s > 0).sum()))

    moved = _a_day_later(stamps, stamps.wall_s % DAY_S == 0)
    strays = out_of_order(moved)
    if strays < out_of_order(stamps) and strays <= len(stamps.wall_s) // _ROWS_PER_STRAY:
        return moved
    return stamps


def settle_order(
    timing: Timing,
    open_orders: list[DateOrder],
    siblings: set[DateOrder],
    given: DateOrder | None,
    setting: str,
    reading: Reading,
) -> DateOrder:
    """The one order that fits, else the user's, else that of the other files, else a question.

    Args:
        open_orders: Those that the table's own dates allow.
        siblings: Those that the files given with it have settled on.
        given: The user's order.
        setting: The name of the setting that gives it.
        reading: Is told the order, and whether the user's was overruled.
    """
    if len(open_orders) == 1:
        order = open_orders[0]
    elif given:
        order = given
    elif len(siblings) == 1 and siblings <= set(open_orders):
        order = next(iter(siblings))
    else:
        cell = timing.table.cell(timing.date or timing.header, 0)
        raise Question(
            f"{cell} could be read {' or '.join(open_orders)}, and no other row settles it.",
            f"Set `{setting}`.",
            setting=setting,
            choices=open_orders,
            likeliest=_closest_together(timing, open_orders),
            excerpt=timing.table.excerpt,
        )
    if timing.shows_order:
        reading.facts[setting] = order
        if given and given != order:
            text = f"{timing.table.name}: the dates fit only {order}, so {given} was not used."
            reading.notices.append(caution("date_order_overruled", text))
    return order


def _closest_together(timing: Timing, orders: list[DateOrder]) -> DateOrder | None:
    """The order that puts the rows within the fewest days, if one does."""
    spans_s = {}
    for order in orders:
        sides = [stamps.wall_s[stamps.usable] for stamps in timing.read(order) if stamps]
        wall_s = np.concatenate(sides)
        spans_s[order] = np.ptp(wall_s) if len(wall_s) else 0
    shortest = [order for order in orders if spans_s[order] == min(spans_s.values())]
    return shortest[0] if len(shortest) == 1 else None


def time_question(picker: Picker, role: str) -> InputError:
    """Ask for a column of times, among the free ones that could hold them."""
    looks = Looks(picker.table)
    headers = [header for header in picker.free if looks.is_any(header)]
    is_dated = any(map(looks.has_date, picker.table.columns))
    if not is_dated and any(map(looks.is_time_of_day, picker.table.columns)):
        return InputError(f"{picker.table.name} has times of day, but no column of dates. Add one.")
    stamps = [header for header in headers if looks.is_stamp(header)]
    return picker.question(role, stamps or headers, likeliest=next(iter(stamps), None))
