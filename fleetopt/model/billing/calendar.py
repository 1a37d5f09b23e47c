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

    A window across midnight counts each hour on its own day. The tail counts as part of the last month.
    """

    months: tuple[Month, ...] = ()
    weekdays: tuple[Weekday, ...] = ()
    hours: tuple[Window, ...] = ()
    holidays: Literal["any", "exclude", "only"] = "any"

    def applies(self, time_s: Ints, period: Period, holidays: Collection[date]) -> Bools:
        inside = np.ones(len(time_s), dtype=np.bool_)
        if self == ALWAYS[0]:
            return inside
        day, second = np.divmod(clock.to_wall(time_s, period.timezone), clock.DAY_S)
        if self.months:
            inside &= np.isin(period.day_months[period.day_at(time_s)] % 12 + 1, self.months)
        if self.weekdays:
            inside &= np.isin(
                (day + clock.EPOCH.weekday()) % 7, [WEEKDAYS.index(name) for name in self.weekdays]
            )
        if self.holidays != "any":
            inside &= np.isin(day, [(holiday - clock.EPOCH).days for holiday in holidays]) == (
                self.holidays == "only"
            )
        in_window = np.full(len(time_s), not self.hours)
        for opens, closes in map(window_minutes, self.hours):
            after, before = second >= 60 * opens, second < 60 * closes
            in_window |= after & before if opens < closes else after | before
        return np.asarray(inside & in_window)


# The times that are in any of these calendars. A file may give one calendar without a list around it.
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
    return np.asarray(
        np.logical_or.reduce([calendar.applies(time_s, period, holidays) for calendar in when])
    )


def changes_s(when: Iterable[Calendar], period: Period) -> Ints:
    """The instants at which any of the calendars may start or stop applying, with the period's own ends."""
    calendars = [calendar for calendar in when if calendar != ALWAYS[0]]
    if not calendars:
        return period.day_edges_s
    minutes = [
        minute
        for calendar in calendars
        for window in calendar.hours
        for minute in window_minutes(window)
    ]
    # Whole hours too: the day changes on one, and so does a window that opens in a doubled or skipped hour.
    return merged(period.daily_s(minutes), period.ticks_s(60))
