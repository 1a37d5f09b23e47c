"""Trips found in SoC samples.

A trip is a run of falling SoC, and what is gained between trips was charged. A step is the time
from one sample to the next: step `i` leads from sample `i` to sample `i + 1`.
"""

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import count, listed

# A pause this long, or a rise of this many points, ends a trip. Smaller rises are regenerative
# braking.
PAUSE_S = 1_800
CHARGE_PCT = 2.0
# A fall this small with no other sign of driving is the gauge's flicker, or standby loss.
FLICKER_PCT = 1.0
# A battery does not go from this level to empty between two samples: the logger wrote 0 for no
# reading.
DROPOUT_PCT = 20.0
# A logger that is on may miss a sample or two, but not more than this many steps' worth.
_MOST_STEPS_UNLOGGED = 3


def trips_in(samples: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    """A row per trip: that of its first sample, with end_s, soc_start and soc_end filled in.

    Args:
        samples: Has row, vehicle, start_s, soc (in percent), moving and place.
        notices: Gets what was found and what was left out.
    """
    samples = _without_dropouts(samples.sort_values(["vehicle", "start_s"], kind="stable"), notices)
    time_s = samples["start_s"].to_numpy()
    soc_pct = samples["soc"].to_numpy()
    moving = samples["moving"].to_numpy()
    vehicle = pd.factorize(samples["vehicle"])[0]

    fall_pct = -np.diff(soc_pct)
    same_vehicle = np.diff(vehicle) == 0
    logger_off = _logger_off(np.diff(time_s))
    seen_driving = (fall_pct > 0) | (moving[:-1] & moving[1:])
    driving = np.where(logger_off, fall_pct > FLICKER_PCT, seen_driving)
    first, last = _runs(np.flatnonzero(driving & same_vehicle), vehicle, time_s, soc_pct)

    used_pct = soc_pct[first] - soc_pct[last]
    moved = np.cumsum(moving)
    is_trip = (used_pct > FLICKER_PCT) | (moved[last] > moved[first])
    standing = np.where(np.append(same_vehicle & ~driving, False)[last], last + 1, last)
    trips = samples.iloc[first[is_trip]].assign(
        end_s=time_s[last[is_trip]],
        soc_start=soc_pct[first[is_trip]],
        soc_end=soc_pct[last[is_trip]],
        # The last fall of the SoC may be logged on the way, and the next sample where it stands.
        place=samples["place"].to_numpy()[standing[is_trip]],
    )
    text = f"Found {count(len(trips), 'trip')} in {count(len(samples), 'SoC sample')}."
    notices.append(remark("trips_found_in_samples", text))

    lost_pct = np.maximum(used_pct, 0)[~is_trip].sum()
    lost_pct += fall_pct[logger_off & ~driving & (fall_pct > 0) & same_vehicle].sum()
    if lost_pct > 0:
        text = (
            f"Falls of {FLICKER_PCT:g} point or less while parked, {lost_pct:,.1f} points of SoC "
            "in all, count as no trip."
        )
        notices.append(caution("parked_soc_falls_left_out", text))
    return trips


def _without_dropouts(samples: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    soc_pct = samples["soc"]
    last_level_pct = soc_pct.where(soc_pct > 0).groupby(samples["vehicle"].to_numpy()).ffill()
    dropout = (soc_pct == 0) & (last_level_pct >= DROPOUT_PCT)
    if dropout.any():
        text = (
            f"Left out {count(int(dropout.sum()), 'SoC sample')} of 0 straight after a level of "
            f"{DROPOUT_PCT:g} % or more (rows {listed(samples['row'][dropout].tolist())})."
        )
        notices.append(caution("soc_dropouts_left_out", text))
    return samples[~dropout]


def _logger_off(step_s: Ints) -> Bools:
    """Which steps are longer than a pause, and far longer than is usual in this log."""
    usual_s = float(np.median(step_s[step_s > 0])) if (step_s > 0).any() else 0
    return step_s > max(PAUSE_S, _MOST_STEPS_UNLOGGED * usual_s)


def _runs(steps: Ints, vehicle: Ints, time_s: Ints, soc_pct: Floats) -> tuple[Ints, Ints]:
    """The first and last sample of each run of driving steps that no pause or charge breaks."""
    stopped = steps[:-1] + 1
    resumed = steps[1:]
    opens = np.ones(len(steps), dtype=np.bool_)
    opens[1:] = (
        (vehicle[resumed] != vehicle[stopped])
        | (time_s[resumed] - time_s[stopped] >= PAUSE_S)
        | (soc_pct[resumed] - soc_pct[stopped] >= CHARGE_PCT)
    )
    closes = np.roll(opens, -1)
    return steps[opens], steps[closes] + 1
