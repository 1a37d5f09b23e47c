"""When a fee or a peak charge applies: months, weekdays, hours and public holidays."""

from collections.abc import Collection, Iterable
from datetime import date
from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Field

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Ints, merged
from fleetopt.common.values import Value, Window, window_minutes
from fleetopt.model.period import Period

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
Month = Annotated[int, Field(ge=1, le=12)]


class Calendar(Value):
    """The times that meet all of these. What is left empty does not narrow anything.

    A window across midnight counts each hour on its own day. The tail counts as part of the last
    month.
    """

    months: tuple[Month, ...] = ()
    weekdays: tuple[Weekday, ...] = ()
    hours: tuple[Window, ...] = ()
    holidays: Literal["any", "exclude", "only"] = "any"

    def applies(self, time_s: Ints, period: Period, holidays: Collection[date]) -> Bools:
        """Whether each instant is in this calendar."""
        inside = np.ones(len(time_s), dtype=np.bool_)
        if self == ALWAYS[0]:
            return inside
        day, second = np.divmod(clock.to_wall(time_s, period.timezone), clock.DAY_S)
        if self.months:
            month = period.day_months[period.day_at(time_s)] % 12 + 1
            inside &= np.isin(month, self.months)
        if self.weekdays:
            weekday = (day + clock.EPOCH.weekday()) % 7
            inside &= np.isin(weekday, [WEEKDAYS.index(name) for name in self.weekdays])
        if self.holidays != "any":
            is_holiday = np.isin(day, [(holiday - clock.EPOCH).days for holiday in holidays])
            inside &= is_holiday if self.holidays == "only" else ~is_holiday
        in_window = np.full(len(time_s), not self.hours)
        for opens, closes in map(window_minutes, self.hours):
            has_opened = second >= 60 * opens
            not_closed = second < 60 * closes
            if opens < closes:
                in_window |= has_opened & not_closed
            else:  # The window lies across midnight.
                in_window |= has_opened | not_closed
        return np.asarray(inside & in_window)


# The times that are in any of these calendars. A file may give a single one without a list.
When = Annotated[
    tuple[Calendar, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, dict | Calendar) else value),
    Field(min_length=1),
]
ALWAYS = (Calendar(),)


def applies(
    when: Iterable[Calendar], time_s: Ints, period: Period, holidays: Collection[date] = ()
) -> Bools:
    """Whether each instant is in any of the calendars."""
    in_each = [calendar.applies(time_s, period, holidays) for calendar in when]
    return np.asarray(np.logical_or.reduce(in_each))


def changes_s(when: Iterable[Calendar], period: Period) -> Ints:
    """The instants at which a calendar may start or stop applying, with the period's own ends."""
    calendars = [calendar for calendar in when if calendar != ALWAYS[0]]
    if not calendars:
        return period.day_edges_s
    minutes = [
        minute
        for calendar in calendars
        for window in calendar.hours
        for minute in window_minutes(window)
    ]
    # Whole hours too: the day changes on one, and so does a window that opens in a doubled or
    # skipped hour.
    return merged(period.daily_s(minutes), period.ticks_s(60))
