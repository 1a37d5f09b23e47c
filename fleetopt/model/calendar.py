"""When a fee or a peak charge applies: months, weekdays, hours and public holidays."""

import re
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict

from fleetopt.model import clock
from fleetopt.model.arrays import Bools, Ints, merged
from fleetopt.model.period import Period
from fleetopt.model.wording import quoted

MINUTES_PER_DAY = 1_440


class Value(BaseModel):
    """A frozen value that validates itself and refuses unknown names."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def window_minutes(window: str) -> tuple[int, int]:
    """The minutes of the day at which a window such as 22:00-06:00 opens and closes."""
    time = r"\s*(\d{1,2})(?:[:.]([0-5]\d))?\s*"
    if match := re.fullmatch(f"{time}[-–]{time}", window):
        opens, closes = (60 * int(match[i]) + int(match[i + 1] or 0) for i in (1, 3))
        if opens == closes:
            raise ValueError(f"{quoted(window)} opens and closes at the same time; the whole day is 00:00-24:00")
        if opens < MINUTES_PER_DAY and closes <= MINUTES_PER_DAY:
            return opens, closes
    raise ValueError(f"{quoted(window)} is not a window of the day such as 06:00-22:00")


def _tidy_window(window: str) -> str:
    return "-".join(f"{minute // 60:02d}:{minute % 60:02d}" for minute in window_minutes(window))


Window = Annotated[str, AfterValidator(_tidy_window)]


class Calendar(Value):
    """The times of day that count. With no window, all do."""

    hours: tuple[Window, ...] = ()

    def edges_s(self, period: Period) -> Ints:
        """The instants at which the calendar may start or stop applying."""
        if not self.hours:
            return period.day_edges_s
        minutes = [minute for window in self.hours for minute in window_minutes(window)]
        # A window that opens in the doubled or the skipped hour also changes with the clock, on the hour.
        return merged(period.daily_s(minutes), period.ticks_s(60))

    def applies(self, time_s: Ints, period: Period) -> Bools:
        """Whether each instant counts."""
        if not self.hours:
            return np.ones(len(time_s), dtype=np.bool_)
        minute = clock.to_wall(time_s, period.timezone) % clock.DAY_S // 60
        inside = np.zeros(len(time_s), dtype=np.bool_)
        for opens, closes in map(window_minutes, self.hours):
            after, before = minute >= opens, minute < closes
            inside |= after & before if opens < closes else after | before
        return inside
