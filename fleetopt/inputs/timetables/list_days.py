"""Which day each row of a list of blocks belongs to, and when on that day it runs."""

from datetime import timedelta

import numpy as np
import pandas as pd

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Ints
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.model.timetable import Service, rows_by_block, service_day_starts_s

# The hours in which one working day is likeliest to turn into the next.
_NIGHT_S = (2 * HOUR_S, 9 * HOUR_S // 2)
# A pause in those hours counts as this much longer, in the search for the one between two days.
_NIGHT_BONUS_S = 12 * HOUR_S
# Rows with one block's name are two blocks where they pause this long, by day or by night, or
# where a night comes after they have lasted a working day.
_LONGEST_PAUSE_S = 10 * HOUR_S
_LONGEST_PAUSE_AT_NIGHT_S = 4 * HOUR_S
_WORKING_DAY_S = 16 * HOUR_S


def _touches_night(from_s: Ints | int, until_s: Ints | int) -> Bools:
    opens_s, closes_s = _NIGHT_S
    return np.asarray((until_s - opens_s) // DAY_S > (from_s - closes_s) // DAY_S)


def unwrapped(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with clock times, in which a block's trips after midnight are put on the next day."""
    start_s = rows["start_s"].to_numpy()
    end_s = rows["end_s"].to_numpy()
    later_s = np.zeros(len(rows), dtype=np.int64)
    for in_order in rows_by_block(rows, "service"):
        if len(in_order) == 1 or start_s[in_order[-1]] >= DAY_S:
            continue
        # Each trip's pause before it. The first one's follows the last trip, a day earlier.
        since_s = np.append(
            end_s[in_order].max() - DAY_S, np.maximum.accumulate(end_s[in_order])[:-1]
        )
        pause_s = start_s[in_order] - since_s
        opener = np.argmax(pause_s + _NIGHT_BONUS_S * _touches_night(since_s, start_s[in_order]))
        later_s[in_order[:opener]] = DAY_S
    return rows.assign(start_s=start_s + later_s, end_s=end_s + later_s)


def on_own_days(rows: pd.DataFrame, timezone: str) -> tuple[pd.DataFrame, tuple[Service, ...]]:
    """Dated rows with a service for each day. A block's day is that of its first trip."""
    start_wall_s = clock.to_wall(rows["start_s"].to_numpy(), timezone)
    end_wall_s = clock.to_wall(rows["end_s"].to_numpy(), timezone)
    opened_s = start_wall_s.copy()
    for in_order in rows_by_block(rows):
        since_s = end_wall_s[in_order[:-1]]
        until_s = start_wall_s[in_order[1:]]
        pauses = zip(
            in_order,
            in_order[1:],
            until_s - since_s,
            _touches_night(since_s, until_s),
            strict=False,
        )
        for before, row, pause_s, is_night in pauses:
            is_worked_out = start_wall_s[row] - opened_s[before] >= _WORKING_DAY_S
            rests = is_night and (pause_s >= _LONGEST_PAUSE_AT_NIGHT_S or is_worked_out)
            if not rests and pause_s < _LONGEST_PAUSE_S:
                opened_s[row] = opened_s[before]

    days, service = np.unique(opened_s // DAY_S, return_inverse=True)
    zero_s = service_day_starts_s(days, timezone)[service]
    dated = rows.assign(
        service=service, start_s=rows["start_s"] - zero_s, end_s=rows["end_s"] - zero_s
    )
    dates = [clock.EPOCH + timedelta(days=day) for day in days.tolist()]
    return dated, tuple(Service(added=(day,)) for day in dates)
