"""The stretch of time that is planned: whole local days, then the tail."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Ints, merged, run_starts

# Every offset from UTC, and so every change of the clock, is a multiple of this.
_OFFSET_STEP_MINUTES = 15


@dataclass(frozen=True)
class Period:
    """Local days from `first_day` to `last_day`, both included, and then a tail until `end_s`.

    However long it is, the tail counts as one more day of the last month.
    """

    timezone: str
    first_day: date
    last_day: date
    end_s: int

    @property
    def days(self) -> int:
        """The number of days, without the tail."""
        return (self.last_day - self.first_day).days + 1

    @cached_property
    def day_edges_s(self) -> Ints:
        """Every midnight up to the closing one, then the end of the tail if there is one."""
        midnights_s = clock.midnights(self.first_day, self.days + 1, self.timezone)
        return merged(midnights_s, np.array([self.end_s]))

    @property
    def start_s(self) -> int:
        return int(self.day_edges_s[0])

    @property
    def close_s(self) -> int:
        """The midnight that closes the last day."""
        return int(self.day_edges_s[self.days])

    @cached_property
    def day_months(self) -> Ints:
        """The month that bills each day, counted from January 1970."""
        day = np.minimum(np.arange(len(self.day_edges_s) - 1), self.days - 1)
        return (np.datetime64(self.first_day) + day).astype("datetime64[M]").astype(np.int64)

    @cached_property
    def month_edges_s(self) -> Ints:
        """The start of each month's part of the period, then the end of the tail."""
        return np.append(self.day_edges_s[:-1][run_starts(self.day_months)], self.end_s)

    @cached_property
    def months(self) -> list[str]:
        """The months, as YYYY-MM."""
        return [str(month) for month in np.unique(self.day_months).astype("datetime64[M]")]

    def day_at(self, time_s: Ints) -> Ints:
        """The index of the day that each instant falls in."""
        return np.searchsorted(self.day_edges_s, time_s, side="right") - 1

    def ticks_s(self, minutes: int) -> Ints:
        """The edges of clock-aligned intervals of this length, over the period and its tail."""
        if minutes not in self._ticks_s:
            step_s = 60 * int(np.gcd(minutes, _OFFSET_STEP_MINUTES))
            grid_s = np.arange(self.start_s, self.end_s, step_s)
            is_tick = clock.to_wall(grid_s, self.timezone) % (60 * minutes) == 0
            self._ticks_s[minutes] = merged(grid_s[is_tick], self.day_edges_s)
        return self._ticks_s[minutes].copy()

    @cached_property
    def _ticks_s(self) -> dict[int, Ints]:
        """By their minutes. They are kept, since it is slow to read the clock."""
        return {}

    def daily_s(self, minutes_of_day: list[int]) -> Ints:
        """Every instant in the period and its tail at which the clock shows one of these times."""
        # One day more for the part of a day at the end, and one for a change of the clock.
        day_count = (self.end_s - self.start_s) // clock.DAY_S + 2
        days = (self.first_day - clock.EPOCH).days + np.arange(day_count)
        times_of_day_s = 60 * np.array(minutes_of_day, dtype=np.int64)
        wall_s = (days[:, None] * clock.DAY_S + times_of_day_s).ravel()
        first_s, last_s, _ = clock.from_wall(wall_s, self.timezone)
        times_s = merged(first_s, last_s)
        return times_s[(times_s >= self.start_s) & (times_s <= self.end_s)]


def closing_midnight_s(last_day: date, timezone: str) -> int:
    """The instant at which a local day ends."""
    return int(clock.midnights(last_day + timedelta(days=1), 1, timezone)[0])


def with_tail(
    timezone: str, first_day: date, last_day: date, last_arrival_s: int, tail_hours: float
) -> Period:
    """The period of these days, with a tail of `tail_hours`.

    Those count from the closing midnight, or from the last arrival rounded up to a whole hour if
    that is later.
    """
    arrival_wall_s = int(clock.to_wall(np.array([last_arrival_s]), timezone)[0])
    to_whole_hour_s = -arrival_wall_s % clock.HOUR_S
    busy_until_s = max(closing_midnight_s(last_day, timezone), last_arrival_s + to_whole_hour_s)
    return Period(timezone, first_day, last_day, busy_until_s + round(tail_hours * clock.HOUR_S))
