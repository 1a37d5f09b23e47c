"""When and where a GTFS feed's trips begin and end, from their calls at the stops."""

import numpy as np
import pandas as pd

from fleetopt.common.arrays import Floats, run_starts
from fleetopt.common.clock import DAY_S, HOUR_S
from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import count
from fleetopt.inputs.timetables.feed_files import Feed, positions
from fleetopt.inputs.timetables.feed_lengths import path_lengths_km

_CLOCK_TIME = r"^(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?$"
# A trip that ends this much before it starts has passed midnight, with no 24 added to its hours.
_WRAPPED_S = 12 * HOUR_S
# A city bus's speed along the straight lines between its stops, where a feed shows none.
_USUAL_KMH = 18


def clock_seconds(texts: pd.Series) -> pd.Series:
    parts = texts.str.extract(_CLOCK_TIME).astype(float)
    return parts[0] * HOUR_S + parts[1] * 60 + parts[2].fillna(0)


def with_calls(
    trips: pd.DataFrame, stop_ids: pd.Index, degrees: Floats, feed: Feed, notices: list[Notice]
) -> pd.DataFrame:
    """The trips with more columns, which are NaN where stop_times.txt gives nothing.

    They are start_s, end_s, from_place and to_place; calls, their number; stop_id, one that is not
    among the stops; straight_km from stop to stop; and travelled, in the feed's own unit.
    """
    optional = "arrival_time departure_time shape_dist_traveled"
    calls = feed.frame("stop_times", "trip_id stop_id stop_sequence", optional)
    trip = positions(calls["trip_id"], pd.Index(trips["trip_id"]))
    order = np.lexsort((feed.numbers("stop_times", calls["stop_sequence"]), trip))
    order = order[trip[order] >= 0]
    calls = calls.iloc[order]
    trip = trip[order]
    stop = positions(calls["stop_id"], stop_ids)
    points = np.vstack([degrees, np.full(2, np.nan)])[stop]
    mark = feed.numbers("stop_times", calls["shape_dist_traveled"])
    opens = run_starts(trip)
    closes = np.roll(opens, -1)
    termini = {
        "from_place": stop[opens],
        "to_place": stop[closes],
        "travelled": mark[closes] - mark[opens],
    }
    unknown = pd.Series(calls["stop_id"].to_numpy()[stop < 0], index=trip[stop < 0], dtype=object)
    trips = trips.join(pd.DataFrame(termini, index=trip[opens])).assign(
        straight_km=path_lengths_km(trip, points, len(trips)),
        calls=np.bincount(trip, minlength=len(trips)),
    )
    trips["stop_id"] = unknown[~unknown.index.duplicated()]

    arrives_s = feed.numbers("stop_times", calls["arrival_time"], clock_seconds)
    departs_s = feed.numbers("stop_times", calls["departure_time"], clock_seconds)
    timed = np.flatnonzero(~np.isnan(np.fmin(arrives_s, departs_s)))
    first = timed[run_starts(trip[timed])]
    last = timed[np.roll(run_starts(trip[timed]), -1)]
    start_s = np.fmax(arrives_s, departs_s)[first]
    end_s = np.where(first == last, start_s, np.fmin(arrives_s, departs_s)[last])
    end_s += DAY_S * (end_s < start_s - _WRAPPED_S)
    trips = trips.join(pd.DataFrame({"start_s": start_s, "end_s": end_s}, index=trip[first]))

    # The calls up to each trip's first time, and those from its last on.
    call = np.arange(len(trip))
    bounds = np.full((2, len(trips)), -1)
    bounds[:, trip[first]] = first, last
    head = call <= bounds[0, trip]
    tail = call >= bounds[1, trip]
    head_km = path_lengths_km(trip[head], points[head], len(trips))
    tail_km = path_lengths_km(trip[tail], points[tail], len(trips))
    return _with_untimed_ends(trips, head_km, tail_km, feed, notices)


def _with_untimed_ends(
    trips: pd.DataFrame, head_km: Floats, tail_km: Floats, feed: Feed, notices: list[Notice]
) -> pd.DataFrame:
    """The trips with time for their stops before the first time and after the last.

    GTFS asks for those times, but real feeds leave them out. The estimate never runs into another
    trip of the same block.
    """
    start_s = trips["start_s"]
    end_s = trips["end_s"]
    is_estimated = (head_km + tail_km > 0) & start_s.notna()
    if not is_estimated.any():
        return trips
    timed_km = (trips["straight_km"] - head_km - tail_km)[end_s > start_s].sum()
    timed_s = (end_s - start_s)[end_s > start_s].sum()
    seconds_per_km = timed_s / timed_km if timed_km else HOUR_S / _USUAL_KMH

    in_blocks = trips[trips["block_id"] != ""].sort_values("start_s")
    blocks = in_blocks.groupby(["service_id", "block_id"])
    next_start_s = blocks["start_s"].shift(-1).reindex(trips.index)
    later_s = np.fmin(end_s + np.round(tail_km * seconds_per_km), next_start_s)
    trips = trips.assign(end_s=np.maximum(end_s, later_s))
    in_blocks = trips.loc[in_blocks.index]
    before_s = in_blocks.groupby(["service_id", "block_id"])["end_s"].shift().reindex(trips.index)
    earlier_s = np.fmax(start_s - np.round(head_km * seconds_per_km), before_s)
    text = (
        f"{feed.name} has no time at the first or the last stop of "
        f"{count(int(is_estimated.sum()), 'trip')}. Those were estimated, at "
        f"{HOUR_S / seconds_per_km:.0f} km/h in a straight line."
    )
    notices.append(caution("end_times_estimated", text))
    return trips.assign(start_s=np.minimum(start_s, earlier_s))
