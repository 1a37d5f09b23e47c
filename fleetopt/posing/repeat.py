"""A dated log laid over other days: its one day on each, or its weeks weekday for weekday."""

import calendar

import numpy as np

from fleetopt.common import clock, limits
from fleetopt.common.arrays import Bools, Ints
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import count, listed
from fleetopt.model.log import Log
from fleetopt.model.timetable import DAY, WEEK, Days, day_number

# A log of a year or more comes round in whole years of 52 weeks, so that winter meets winter.
_YEAR_DAYS = 364
# A departure after midnight and before this closes the day before.
_DAWN_S = 4 * clock.HOUR_S


def source_days(days: Ints, logged: Days) -> Ints:
    """For each day, the logged day that stands in for it. Days are counted from 1970.

    Where the log's last week is not whole, the week before fills it. A log of under a week lacks
    some weekdays, and those get a day that is not in the log.
    """
    first, last = map(day_number, logged)
    length = last - first + 1
    if length == 1:
        return np.full(len(days), first)
    cycle = length // _YEAR_DAYS * _YEAR_DAYS or -(-length // WEEK.days) * WEEK.days
    source = first + (days - first) % cycle
    source = np.where(source > last, source - WEEK.days, source)
    return np.where((days >= first) & (days <= last), days, source)


def repeat_notices(logged: Days) -> list[Notice]:
    first, last = logged
    if first == last:
        text = f"The day {first} is repeated on every day of the period, weekends too."
        return [caution("day_repeated", text)]
    text = f"The days from {first} to {last} are repeated over the period, weekday for weekday."
    notices = [remark("weeks_repeated", text)]
    lacking = [first + days * DAY for days in range((last - first).days + 1, WEEK.days)]
    if lacking:
        weekdays = listed([calendar.day_name[day.weekday()] for day in lacking])
        text = f"Nothing is driven on these weekdays, which the log lacks: {weekdays}."
        notices.append(caution("weekdays_not_in_log", text))
    return notices


def repeated(log: Log, days: Ints, timezone: str, notices: list[Notice]) -> tuple[Log, Bools]:
    """The log laid over some days, at the same times on the clock.

    Returns:
        The new log, and which of its rows belong to the last of the days.
    """
    start_wall_s = clock.to_wall(log.start_s, timezone)
    row_day = start_wall_s // clock.DAY_S
    if np.ptp(start_wall_s) < clock.DAY_S and _runs_through_the_night(start_wall_s):
        row_day[:] = row_day.min()
    logged = (clock.EPOCH + int(row_day.min()) * DAY, clock.EPOCH + int(row_day.max()) * DAY)
    notices += repeat_notices(logged)

    by_day = np.argsort(row_day, kind="stable")
    source = source_days(days, logged)
    first = np.searchsorted(row_day[by_day], source)
    end = np.searchsorted(row_day[by_day], source, side="right")
    require_few_rows(int((end - first).sum()))
    row = np.concatenate([by_day[low:high] for low, high in zip(first, end, strict=True)])
    day = np.repeat(days, end - first)
    shift_s = (day - row_day[row]) * clock.DAY_S
    start_s = clock.from_wall(start_wall_s[row] + shift_s, timezone)[0]
    start_s = np.where(shift_s == 0, log.start_s[row], start_s)
    end_s = start_s + (log.end_s - log.start_s)[row]

    order = np.lexsort((start_s, log.vehicle[row]))
    row = row[order]
    start_s = start_s[order]
    end_s = _without_overlaps(log.vehicle[row], start_s, end_s[order], log.noun, notices)
    return log.take(row, start_s=start_s, end_s=end_s), day[order] == days[-1]


def _runs_through_the_night(start_wall_s: Ints) -> bool:
    """Whether rows within 24 hours are one day: it ends before dawn, or rests longest after."""
    pauses_s = np.diff(np.sort(start_wall_s), append=start_wall_s.min() + clock.DAY_S)
    is_before_dawn = start_wall_s.max() % clock.DAY_S < _DAWN_S
    return bool(is_before_dawn or pauses_s.argmax() == len(pauses_s) - 1)


def require_few_rows(rows: int) -> None:
    if rows > limits.ROWS:
        raise InputError(
            f"The period would hold {rows:,} trips; the limit is {limits.ROWS:,}. Plan a shorter "
            "one with `from_day` and `to_day`.",
            setting="from_day",
        )


def _without_overlaps(
    vehicle: Ints, start_s: Ints, end_s: Ints, noun: str, notices: list[Notice]
) -> Ints:
    """The ends, with none after the same vehicle's next start."""
    next_start_s = np.roll(start_s, -1)
    overlaps = (np.diff(vehicle, append=-1) == 0) & (end_s > next_start_s)
    if overlaps.any():
        text = (
            f"Where the repeats meet or the clock changes, {count(int(overlaps.sum()), noun)} "
            "would run into the next. They end earlier, with the same energy."
        )
        notices.append(caution("repeats_overlap", text))
    return np.where(overlaps, next_start_s, end_s)
