"""A meter's running total: as the series itself, or beside it as a check on its times."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.common.errors import InputError, Question
from fleetopt.common.notices import caution, remark
from fleetopt.common.wording import quoted
from fleetopt.inputs.series.intervals import Intervals
from fleetopt.inputs.tables.columns import Picker, Reading
from fleetopt.inputs.tables.numbers import read_numbers
from fleetopt.inputs.tables.table import Table
from fleetopt.inputs.tables.vocabulary import means
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import IntervalEnd

# Fewer rises than this, with no fall among them, may be chance.
_FEWEST_RISES = 10
_FEWEST_RISES_PER_FALL = 5
# The same where the values are far above their rises.
_FEWEST_UNEVEN_RISES = 5
_FEWEST_EVEN_RISES = 20
# A meter that has run for a while shows far more than it gains in one interval.
_READING_IN_RISES = 20
# After its fall, a total that starts again each day is at most this share of what it was.
_AFTER_RESET = 0.2
# A meter's rises bear out the values beside it if this share agree, to this share of their mean.
_NEARLY_ALL = 0.9
_ROUNDING = 0.03
_FEWEST_COMPARED = 4


class Total(Enum):
    """From when a running total counts."""

    LIFETIME = auto()
    DAILY = auto()


@dataclass(frozen=True)
class _Course:
    """How a column of energies runs, in order of time.

    Attributes:
        climbs: It rises far more often than it falls.
        climbs_long: The same, with too few falls and too many rises for a day's load to do so.
        is_high: Its values are far above its rises.
        is_even: It rises in equal steps, as made-up values do and no meter's.
        restarts_daily: It falls to near zero about once a day.
    """

    rises: int
    falls: int
    climbs: bool
    climbs_long: bool
    is_high: bool
    is_even: bool
    restarts_daily: bool

    @classmethod
    def of(cls, values: Floats, time_s: Ints) -> "_Course":
        steps = np.diff(values)
        rises = steps[steps > 0]
        falls = np.flatnonzero(steps < 0)
        days = float(np.ptp(time_s)) / DAY_S
        starts_again = (values[falls + 1] <= _AFTER_RESET * values[falls]).all()
        once_a_day = max(days - 1, 1) / 2 <= len(falls) <= days + 1
        return cls(
            rises=len(rises),
            falls=len(falls),
            climbs=len(rises) >= _FEWEST_RISES_PER_FALL * max(len(falls), 1),
            climbs_long=len(rises) >= _FEWEST_RISES * (len(falls) + 1) and len(falls) <= days / 2,
            is_high=bool(values[0] > _READING_IN_RISES * np.median(rises)),
            is_even=bool(np.ptp(rises) <= _ROUNDING * rises.mean()),
            restarts_daily=bool(starts_again and once_a_day),
        )


def running_total(
    table: Table,
    header: str,
    values: Floats,
    time_s: Ints,
    setting: str,
    settings: Settings,
    reading: Reading,
) -> Total | None:
    """Which kind of running total a column of energies is, if it is one.

    Args:
        values, time_s: Of the rows that have both, in order of time.
        setting: The one by which the user can say so.
    """
    given = getattr(settings, setting)
    if given == "per-interval":
        return None
    is_read = ~_are_dropouts(values)
    values = values[is_read]
    if not (np.diff(values) > 0).any():
        return Total.LIFETIME if given else None
    course = _Course.of(values, time_s[is_read])
    is_called_daily = means(header, "today") and (course.restarts_daily or not course.falls)
    total = Total.DAILY if is_called_daily or course.restarts_daily else Total.LIFETIME
    is_called_total = means(header, "meter") and len(values) > 2
    if given or (is_called_total and (not course.falls or course.climbs)):
        return total
    fewest_rises = _FEWEST_EVEN_RISES if course.is_even else _FEWEST_UNEVEN_RISES
    never_falls = not course.falls and course.rises >= fewest_rises
    is_surely_total = never_falls or (course.climbs_long and not course.is_even)
    if (is_called_daily and course.climbs) or (is_surely_total and course.is_high):
        return total
    if not (course.climbs_long or (course.climbs and course.restarts_daily)):
        return None

    looks = f"{table.name}: {quoted(header)} keeps rising, so it may be a running total."
    if course.is_even:
        text = f"{looks} It was read as energy per interval. `{setting}` changes that."
        reading.notices.append(caution("energy_may_be_running_total", text))
        return None
    raise Question(
        looks,
        f"Set `{setting}` to running-total or per-interval.",
        setting=setting,
        choices=("running-total", "per-interval"),
        likeliest="running-total",
        excerpt=table.excerpt,
    )


def _are_dropouts(readings: Floats) -> Bools:
    """The zeros written for a meter that was not reached: it goes on from where it was."""
    others = pd.Series(readings).where(readings != 0)
    return np.asarray((readings == 0) & (others.bfill() >= others.ffill()))


def differenced(
    intervals: Intervals, readings: Floats, total: Total, header: str, reading: Reading
) -> tuple[Intervals, Floats]:
    """The intervals between a running total's readings, and what it gained in each.

    Args:
        intervals: Each ends when its reading was taken.
    """
    table = intervals.table
    is_new = np.append(True, np.diff(intervals.end_s) > 0)
    taken = np.flatnonzero(is_new & ~_are_dropouts(readings))
    time_s = intervals.end_s[taken]
    gains = np.diff(readings[taken])
    falls = gains < 0
    if total == Total.DAILY:
        gains = np.where(falls, readings[taken][1:], gains)
        keep = np.ones(len(gains), dtype=np.bool_)
    else:
        # Either reading at a fall may be the wrong one, and so spoil its other neighbour too.
        keep = ~(falls | np.append(falls[1:], False) | np.append(False, falls[:-1]))
    index = intervals.index[taken][1:]
    text = f"{table.name}: {quoted(header)} is a running total, and was read by its rises."
    reading.notices.append(remark("running_total_differenced", text))
    rows = np.arange(len(table))
    what = "left out {} where the running total falls"
    reading.note(table, np.isin(rows, index[~keep]), "meter_falls_left_out", what)
    length_s = np.diff(time_s)
    if total == Total.LIFETIME and len(gains):
        is_gap = (length_s > np.median(length_s) + HOUR_S) & (gains > 0) & keep
        what = "spread the energy of {} evenly over the gap before, which hides any peak in it"
        reading.note(table, np.isin(rows, index[is_gap]), "energy_spread_over_gap", what)
    between = replace(
        intervals,
        index=index[keep],
        start_s=time_s[:-1][keep],
        end_s=time_s[1:][keep],
        offset_s=intervals.offset_s[taken][1:][keep],
    )
    return between, gains[keep]


def by_meter_beside(
    picker: Picker, values: Floats, rows: Ints, time_s: Ints, settings: Settings, reading: Reading
) -> tuple[Floats, IntervalEnd | None]:
    """Check values against a running total in another column, if there is one that fits them.

    Args:
        values: Per row of the table.
        rows, time_s: The rows that have a time, in order, and their instants.

    Returns:
        The values with their blanks filled from the meter's rises, and what a lone time marks if
        the rises show it.
    """
    table = picker.table
    if len(rows) <= _FEWEST_COMPARED:
        return values, None
    is_next = np.diff(time_s) == np.median(np.diff(time_s))
    sides: dict[IntervalEnd, Ints] = {"end": rows[1:], "start": rows[:-1]}
    for header in picker.numeric:
        try:
            rises = np.diff(read_numbers(table, header, settings).values[rows])
        except InputError:
            continue
        rises[~is_next] = np.nan
        factors = {marks: _factor(rises, values[side]) for marks, side in sides.items()}
        fitting = [marks for marks in sides if factors[marks]]
        if not fitting:
            continue
        side = sides[fitting[0]]
        is_filled = np.isnan(values[side]) & (rises >= 0)
        filled = values.copy()
        filled[side[is_filled]] = rises[is_filled] / factors[fitting[0]]
        if is_filled.any():
            which = table.which(np.isnan(values) & ~np.isnan(filled))
            text = f"{table.name}: took empty values from the rise of {quoted(header)} ({which})."
            reading.notices.append(caution("blanks_filled_from_meter", text))
        return filled, fitting[0] if len(fitting) == 1 else None
    return values, None


def _factor(rises: Floats, values: Floats) -> float:
    """What the values are multiplied by to give the rises, as units differ. 0 if nothing does."""
    known = ~np.isnan(rises) & (values > 0)
    if known.sum() < _FEWEST_COMPARED:
        return 0
    factor = float(np.median(rises[known] / values[known]))
    error = np.abs(rises[known] - factor * values[known])
    agrees = error <= _ROUNDING * factor * values[known].mean()
    return factor if factor > 0 and agrees.mean() >= _NEARLY_ALL else 0
