"""Prices or power as a file gives them, and the rules that stretch them over a period."""

from dataclasses import dataclass

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Floats, Ints, merged
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import count, listed
from fleetopt.model.period import Period
from fleetopt.model.steps import Steps

# A longer hole inside the period is refused, since the value before it says too little about it.
LONGEST_FILLED_HOLE_S = clock.HOUR_S
_HOLES_LISTED = 5


@dataclass(frozen=True, eq=False)
class Series:
    """Values over intervals that are in order and do not overlap, but may leave holes."""

    start_s: Ints
    end_s: Ints
    values: Floats

    def __post_init__(self) -> None:
        if not (len(self.values) and np.isfinite(self.values).all()):
            raise InputError("A series needs at least one value, and every value must be a number.")
        if (self.end_s <= self.start_s).any() or (self.start_s[1:] < self.end_s[:-1]).any():
            raise InputError("The intervals of a series must be in order and must not overlap.")

    @property
    def hours(self) -> Floats:
        return (self.end_s - self.start_s) / clock.HOUR_S

    @property
    def mean(self) -> float:
        """The mean over time."""
        return float(np.average(self.values, weights=self.hours))

    def lies_outside(self, start_s: int, end_s: int) -> bool:
        return bool(self.end_s[-1] <= start_s or self.start_s[0] >= end_s)

    def filled(self) -> tuple["Series", Ints]:
        """The series with short holes filled from the value before, and where those holes start."""
        hole_s = self.start_s[1:] - self.end_s[:-1]
        before = np.flatnonzero((hole_s > 0) & (hole_s <= LONGEST_FILLED_HOLE_S))
        series = Series(
            np.insert(self.start_s, before + 1, self.end_s[before]),
            np.insert(self.end_s, before + 1, self.start_s[before + 1]),
            np.insert(self.values, before + 1, self.values[before]),
        )
        return series, self.end_s[before]

    def over(self, period: Period, what: str) -> tuple[Steps, list[Notice]]:
        """The values from the start of the period to the end of its tail, and the repairs made.

        Short holes are filled, and so is an end that is as short of the period's. The last day's
        values stand in for those that the tail lacks. Any other hole is an error.

        Args:
            what: The file's name in messages, such as "price" or "base load".
        """
        series, filled_s = self.filled()
        known = series.clipped(period)
        filled_s = filled_s[(filled_s >= period.start_s) & (filled_s < period.end_s)]
        values = known.values.copy()
        for hole in np.flatnonzero(np.isnan(values) & (known.edges_s[:-1] < period.close_s)):
            start_s, end_s = known.edges_s[hole : hole + 2]
            ends_just_short = (
                hole > 0 and start_s == self.end_s[-1] and end_s - start_s <= LONGEST_FILLED_HOLE_S
            )
            if not ends_just_short:
                raise self._hole_error(what, start_s, end_s, period)
            values[hole] = values[hole - 1]
            filled_s = np.append(filled_s, start_s)
        steps = Steps(known.edges_s, values)

        notices = [filled_notice(what, filled_s, period.timezone)] if len(filled_s) else []
        if np.isnan(values).any():
            missing = clock.shown(known.edges_s[np.isnan(values).argmax()], period.timezone)
            notices.append(
                caution(
                    _kind(what, "tail_repeated"),
                    f"The {what} file has nothing for {missing}, in the tail after the last day. "
                    "The tail repeats the last day's values.",
                )
            )
            steps = _repeat_last_day(steps, period)
        return steps.compact(), notices

    def clipped(self, period: Period) -> Steps:
        """The values over the period, with NaN in the holes."""
        bounds_s = np.array([period.start_s, period.close_s, period.end_s])
        own_edges_s = np.clip(np.append(self.start_s, self.end_s), period.start_s, period.end_s)
        edges_s = merged(own_edges_s, bounds_s)
        row = np.searchsorted(self.start_s, edges_s[:-1], side="right") - 1
        covered = (row >= 0) & (edges_s[:-1] < self.end_s[row])
        return Steps(edges_s, np.where(covered, self.values[row], np.nan))

    def _hole_error(self, what: str, start_s: int, end_s: int, period: Period) -> InputError:
        hole_start = clock.shown(start_s, period.timezone)
        hole_end = clock.shown(end_s, period.timezone)
        first = clock.shown(self.start_s[0], period.timezone)
        last = clock.shown(self.end_s[-1], period.timezone)
        return InputError(
            f"The {what} file has no values from {hole_start} to {hole_end}, inside the period "
            f"{period.first_day} to {period.last_day}. It runs from {first} to {last}. "
            "Add the missing values, or change `from_day` and `to_day`.",
            setting="from_day",
        )


def filled_notice(what: str, filled_s: Ints, timezone: str) -> Notice:
    """Tell of the holes that `Series.filled` closed, which start at `filled_s`."""
    first_few = [clock.shown(time_s, timezone) for time_s in filled_s[:_HOLES_LISTED]]
    times = listed(first_few, _HOLES_LISTED, len(filled_s))
    holes = count(len(filled_s), "hole")
    return caution(
        _kind(what, "hole_filled"),
        f"Filled {holes} of an hour or less in the {what} file from the value before: {times}.",
    )


def _kind(what: str, repair: str) -> str:
    """Each file's repairs have kinds of their own, such as "base_load_hole_filled"."""
    return f"{what.replace(' ', '_')}_{repair}"


def _repeat_last_day(steps: Steps, period: Period) -> Steps:
    """Fill the tail's holes with what held at the same time of day on the last day."""
    last_day_s = period.day_edges_s[period.days - 1]
    changes_s = steps.edges_s[(steps.edges_s >= last_day_s) & (steps.edges_s < period.close_s)]
    minutes = np.unique(clock.to_wall(changes_s, period.timezone) % clock.DAY_S // 60)
    fine = steps.cut(period.daily_s([0, *minutes.tolist()]))
    missing = np.isnan(fine.values)
    time_of_day_s = clock.to_wall(fine.edges_s[:-1][missing], period.timezone) % clock.DAY_S
    last_wall_s = (period.last_day - clock.EPOCH).days * clock.DAY_S + time_of_day_s
    same_time_s, _, _ = clock.from_wall(last_wall_s, period.timezone)
    values = fine.values.copy()
    values[missing] = steps.at(np.minimum(same_time_s, period.close_s - 1))
    return Steps(fine.edges_s, values)


@dataclass(frozen=True, eq=False)
class Temperatures:
    """Readings of the outdoor temperature, in order of time."""

    time_s: Ints
    celsius: Floats
