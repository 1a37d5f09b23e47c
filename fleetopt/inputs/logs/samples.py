"""Trips found in SoC samples: a trip is a run of falling SoC, and what is gained between trips was charged."""

import numpy as np
import pandas as pd

from fleetopt.common.wording import count, listed

# A pause this long, or a rise of this many points, ends a trip. Smaller rises are regenerative braking.
PAUSE_S = 1_800
CHARGE_PCT = 2.0
# A fall this small with no other sign of driving is the gauge's flicker, or standby loss.
FLICKER_PCT = 1.0
# A battery does not go from this level to empty between two samples: the logger wrote 0 for no reading.
DROPOUT_PCT = 20.0


def _without_dropouts(samples: pd.DataFrame, notices: list[str]) -> pd.DataFrame:
    last_pct = (
        samples["soc"].where(samples["soc"] > 0).groupby(samples["vehicle"].to_numpy()).ffill()
    )
    dropout = (samples["soc"] == 0) & (last_pct >= DROPOUT_PCT)
    if dropout.any():
        notices.append(
            f"Left out {count(int(dropout.sum()), 'SoC sample')} of 0 straight after a level of {DROPOUT_PCT:g} % or "
            f"more (rows {listed(samples['row'][dropout].tolist(), 8)})."
        )
    return samples[~dropout]


def trips_in(samples: pd.DataFrame, notices: list[str]) -> pd.DataFrame:
    """From rows with vehicle, start_s, soc and moving, to rows of trips that keep their first sample's row."""
    samples = _without_dropouts(samples.sort_values(["vehicle", "start_s"], kind="stable"), notices)
    time_s, soc = samples["start_s"].to_numpy(), samples["soc"].to_numpy()
    vehicle, moving = pd.factorize(samples["vehicle"])[0], samples["moving"].to_numpy()
    gap_s, fall = np.diff(time_s), -np.diff(soc)
    logger_off = gap_s > max(PAUSE_S, 3 * np.median(gap_s[gap_s > 0]) if (gap_s > 0).any() else 0)
    driving = np.where(logger_off, fall > FLICKER_PCT, (fall > 0) | (moving[:-1] & moving[1:]))
    step = np.flatnonzero(driving & (np.diff(vehicle) == 0))

    opens = np.ones(len(step), dtype=np.bool_)
    later, earlier = step[1:], step[:-1] + 1
    opens[1:] = (
        (vehicle[later] != vehicle[earlier])
        | (time_s[later] - time_s[earlier] >= PAUSE_S)
        | (soc[later] - soc[earlier] >= CHARGE_PCT)
    )
    first, last = step[opens], step[np.roll(opens, -1)] + 1
    moved = np.cumsum(moving)
    real = (soc[first] - soc[last] > FLICKER_PCT) | (moved[last] > moved[first])
    trips = samples.iloc[first[real]].assign(
        end_s=time_s[last[real]], soc_start=soc[first[real]], soc_end=soc[last[real]]
    )

    notices.append(f"Found {count(len(trips), 'trip')} in {count(len(samples), 'SoC sample')}.")
    lost_pct = np.maximum(soc[first] - soc[last], 0)[~real].sum()
    lost_pct += fall[logger_off & ~driving & (fall > 0) & (np.diff(vehicle) == 0)].sum()
    if lost_pct > 0:
        notices.append(
            f"Falls of {FLICKER_PCT:g} point or less while parked, {lost_pct:,.1f} points of SoC in all, count as "
            "no trip."
        )
    return trips
