"""Prices as they look at some time: those that are out, and then a forecast from them."""

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.model.series import Series

_DAYS_BACK = 28
# Each day counts this much of the one after it.
_FADING = 0.95
# A working day says this much about a day of the weekend, and the other way round.
_OTHER_KIND = 0.05
_SATURDAY = 5


def with_forecast(prices: Series, known_until_s: int, until_s: int, timezone: str) -> Series:
    """The prices that begin before one instant, and a forecast from them alone up to another.

    It is the mean of the last days at the same time of day, where like days and late days count
    the most.
    """
    is_out = prices.start_s < known_until_s
    end_s = np.minimum(prices.end_s[is_out], known_until_s)
    known = Series(prices.start_s[is_out], end_s, prices.values[is_out])
    first_s = int(end_s[-1])
    if first_s >= until_s:
        return known
    step_s = min(int(end_s[-1] - known.start_s[-1]), clock.HOUR_S)
    start_s = np.arange(first_s, until_s, step_s)
    return Series(
        np.append(known.start_s, start_s),
        np.append(known.end_s, start_s + step_s),
        np.append(known.values, _like_the_last_days(known, start_s, timezone)),
    )


def _like_the_last_days(known: Series, time_s: Ints, timezone: str) -> Floats:
    """For instants in order, of which the first is where the known prices end."""
    wall_s = clock.to_wall(time_s, timezone)
    time_of_day_s, which = np.unique((wall_s - wall_s[0]) % clock.DAY_S, return_inverse=True)
    days_back = np.arange(1, _DAYS_BACK + 1)[:, None]
    then_wall_s = wall_s[0] + time_of_day_s - days_back * clock.DAY_S
    then_s = clock.from_wall(then_wall_s.ravel(), timezone)[0].reshape(then_wall_s.shape)
    row = np.searchsorted(known.start_s, then_s, side="right") - 1
    is_known = (row >= 0) & (then_s < known.end_s[row])

    is_alike = is_weekend(then_wall_s)[:, which] == is_weekend(wall_s)
    weight = (is_known * _FADING**days_back)[:, which] * np.where(is_alike, 1, _OTHER_KIND)
    total = weight.sum(axis=0)
    weighted = (weight * known.values[row][:, which]).sum(axis=0)
    return np.asarray(
        np.divide(weighted, total, out=np.full(len(time_s), known.mean), where=total > 0)
    )


def is_weekend(wall_s: Ints) -> Bools:
    return (wall_s // clock.DAY_S + clock.EPOCH.weekday()) % 7 >= _SATURDAY
