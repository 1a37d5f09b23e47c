"""Which columns of a table say when, and whether their dates put the day or the month first."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from fleetopt.common.arrays import Ints
from fleetopt.common.clock import DAY_S
from fleetopt.common.errors import InputError
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.stamps import Cells, Look, Stamps, look, split_range
from fleetopt.inputs.tables.table import Table, matches
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.inputs.tables.zones import stated_zone, zone_beside
from fleetopt.settings.types import DateOrder

# A number in a column with any of these is a measurement, however much it looks like a time.
_MEASURED = (
    "energy energy_unit soc distance odometer meter price power duration speed percent rate id"
)


def _look(table: Table, header: str) -> Look:
    """What a column holds. Plain numbers can be times only under a fitting header, or in the first column."""
    sample = table.sample(header)
    if len(sample) and matches(sample, r"^-?[\d]*[.,]?\d*([eE][-+]?\d+)?$").mean() > 0.5:
        named = means(header, "time|date|start|end") or header == next(iter(table.columns))
        if not (named and means(header, "", _MEASURED)):
            return Look(False, False, False, False)
    return look(table, header)


def _with_closing_midnights(stamps: Stamps) -> Stamps:
    """Some files close a day with 00:00 under that day's date. Only the order of the rows shows it."""

    def out_of_order(wall_s: Ints) -> int:
        steps = np.diff(wall_s[stamps.usable])
        return int(min((steps < 0).sum(), (steps > 0).sum()))

    moved_s = stamps.wall_s + DAY_S * (stamps.wall_s % DAY_S == 0)
    is_sorted = out_of_order(moved_s) < min(out_of_order(stamps.wall_s), 1 + len(moved_s) // 1000)
    return replace(stamps, wall_s=moved_s) if is_sorted else stamps


class Timing:
    """A table's start and end. Either may be missing; either may have its date in a column of its own."""

    def __init__(self, picker: Picker, prefix: str = "") -> None:
        self.table = table = picker.table
        self._is_series = bool(prefix)

        seen = cache(partial(_look, table))

        def stamp(header: str) -> bool:
            return seen(header).date and seen(header).time

        def day(header: str) -> bool:
            return seen(header).date and not seen(header).time

        def clock_time(header: str) -> bool:
            return seen(header).time and not seen(header).date

        def pick(role: str, other: str) -> str | None:
            # Start and end go together: UTC, or the plug's times, only if the other side has them too.
            others = [
                header for header in table.columns if means(header, other, role) and stamp(header)
            ]
            both = [
                how
                for how in ("plug", "utc")
                if not others or any(means(header, how) for header in others)
            ]
            rules = [*((f"{role} {how}", f"{other} aside") for how in (*both, "")), (role, other)]
            return picker.pick(prefix + role, rules, stamp) or picker.pick(
                prefix + role,
                [(role, f"{other} duration aside"), (role, f"{other} duration")],
                clock_time,
            )

        self.start, self.end = pick("start", "end"), pick("end", "start")
        # A date stands for its midnight if it says so, or if the other side has both a date and a time.
        beside_stamp = any(header and stamp(header) for header in (self.start, self.end))
        for role, other in (("start", "end"), ("end", "start")):
            if not getattr(self, role) and (
                beside_stamp or not (self.start or self.end) or role == "end"
            ):
                fits = day if beside_stamp else lambda header: seen(header).midnight
                setattr(self, role, picker.pick(prefix + role, [(role, other)], fits))
        if not self.start and not picker.is_chosen(prefix + "start"):
            rules = [
                ("utc", "end aside"),
                ("local", "end aside"),
                ("time|date", "end aside"),
                ("", "end aside"),
                ("", "end"),
            ]
            self.start = picker.pick(prefix + "start", rules, stamp)
        if not self.start and not self.end:
            lengths = "duration part total trip"
            self.start = picker.pick(
                prefix + "start", [("time", lengths), ("", lengths)], clock_time
            )
        self.date = self.end_date = None
        if any(header and not seen(header).date for header in (self.start, self.end)) or not (
            self.start or self.end
        ):
            rules = [("start", "end"), ("date", "end"), ("", "end")]
            self.date = picker.pick(prefix + "date", rules, lambda header: seen(header).date)
            self.end_date = picker.pick("end_date", [("end", "start")], day) if not prefix else None
        self.counts_hours = False
        if prefix and self.date and not (self.start or self.end):
            self.start = picker.pick(
                prefix + "start", [("time", "")], lambda header: seen(header).bare_hours
            )
            self.counts_hours = bool(self.start)
            if not self.start:
                self.end = picker.pick(prefix + "end", [("end", "start")], day)

        texts = {
            role: table.columns[header]
            for role in ("start", "end", "date", "end_date")
            if (header := getattr(self, role))
        }
        if self.start and not self.end and (sides := split_range(texts["start"])):
            texts["start"], texts["end"] = sides
        self._cells = {role: Cells(text) for role, text in texts.items()}

    @property
    def header(self) -> str:
        """The column to name in a message about a row's time."""
        return self.start or self.end or self.date or ""

    @property
    def zone(self) -> str | None:
        """The time zone that the table states: in a time's header, in a column of its own, or above or below it."""
        table = self.table
        header = next((header for header in table.columns if means(header, "zone")), None)
        cells = table.sample(header).unique().to_pylist() if header else []
        around = " ".join([table.title, *next(iter(table.columns.values()))[-3:].to_pylist()])
        return (
            stated_zone(self.header) or stated_zone(self.date or "") or zone_beside(cells, around)
        )

    @property
    def has_end(self) -> bool:
        return "end" in self._cells

    def read(self, order: DateOrder) -> tuple[Stamps | None, Stamps | None]:
        stamps = {role: cells.read(order) for role, cells in self._cells.items()}
        start, end, date = stamps.get("start"), stamps.get("end"), stamps.get("date")
        if date and start:
            start = start.on(date)
        elif date and (end is None or end.has_date.any()):
            start = date
        if end and (end_day := stamps.get("end_date") or date or start):
            alone = ~end.has_date & ("end_date" not in stamps)
            end = end.on(end_day)
            if (
                start
            ):  # An end with no date of its own that lies before the start is on the next day.
                end = replace(
                    end, wall_s=end.wall_s + DAY_S * (alone & (end.wall_s < start.wall_s))
                )
        if date and self._is_series and not self.counts_hours and not (start and end):
            return start and _with_closing_midnights(start), end and _with_closing_midnights(end)
        return start, end

    def days(self, order: DateOrder) -> Stamps:
        """The date column alone."""
        return self._cells["date"].read(order)

    def orders(self, given: DateOrder | None = None) -> list[DateOrder]:
        """The date orders that fit every date which any order fits. Orders that read alike count once.

        An order that the user gives stands alone if it fits, however unusual it is.
        """
        columns = {role: cells for role, cells in self._cells.items() if cells.needs_order}
        if not columns:
            return ["day-first"]
        usual = sorted(set.union(*(cells.orders for cells in columns.values())))
        read = {
            order: [cells.read(order) for cells in columns.values()]
            for order in sorted({*usual, given or "month-first", "month-first"})
        }
        fits = {
            order: np.concatenate([stamps.has_date for stamps in found])
            for order, found in read.items()
        }
        readable = np.logical_or.reduce(list(fits.values()))
        fitting = [order for order in read if (fits[order] == readable).all()]
        if not fitting:
            header = getattr(self, next(iter(columns))) or self.header
            first, second = (
                int((readable & ~fits[order]).argmax()) % len(self.table)
                for order in ("month-first", "day-first")
            )
            raise InputError(
                f"{self.table.cell(header, first)} has the day first, but row {self.table.rows[second]} has the "
                "month first. Write all dates in one order."
            )
        if given in fitting:
            return [given]
        fitting = [order for order in fitting if order in usual] or fitting
        distinct = {
            np.concatenate([stamps.wall_s for stamps in read[order]]).tobytes(): order
            for order in fitting[::-1]
        }
        return sorted(distinct.values())

    @property
    def shows_order(self) -> bool:
        return any(cells.needs_order for cells in self._cells.values())


def settle_order(
    timing: Timing,
    open_orders: list[DateOrder],
    siblings: set[DateOrder],
    given: DateOrder | None,
    setting: str,
    reading: Reading,
) -> DateOrder:
    """The one order that fits; else the user's; else that of the files given with it; else a question."""
    if len(open_orders) == 1:
        order = open_orders[0]
    elif given:
        order = given
    elif len(siblings) == 1 and siblings <= set(open_orders):
        order = next(iter(siblings))
    else:
        raise InputError(
            f"{timing.table.cell(timing.date or timing.header, 0)} could be read {' or '.join(open_orders)}, and "
            f"no other row settles it. Set `{setting}`.",
            setting=setting,
            choices=open_orders,
        )
    if timing.shows_order:
        reading.facts[setting] = order
        if given and given != order:
            reading.notices.append(
                f"{timing.table.name}: the dates fit only {order}, so {given} was not used."
            )
    return order
