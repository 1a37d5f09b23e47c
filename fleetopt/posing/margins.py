"""Planning margins: stops that end early, and floors that leave something over after each trip.

The time margin is for a vehicle that leaves early, and the energy margin for a trip that takes more
than was logged. Both are first cut down to what the batteries and chargers can keep.
"""

import math
from dataclasses import replace

import numpy as np

from fleetopt.common.arrays import Ints
from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import count
from fleetopt.model.stops import Stops
from fleetopt.settings.settings import Settings

# The kind of the notice that a margin is more than the batteries and chargers can keep.
MARGIN_CUT_DOWN = "margin_cut_down"
# Differences under these are rounding: in a floor, and in a shortfall.
_FLOOR_TOLERANCE_KWH = 1e-6
_SHORTFALL_TOLERANCE_KWH = 1e-9


def with_whole_margins(stops: Stops, settings: Settings) -> Stops:
    """The stops with both margins in full, whether or not a plan can keep them.

    The energy margin is per trip, so it adds up over trips with no charging in between.
    """
    margin_kwh = np.where(stops.is_last, 0, settings.margin_kwh * trips_since_charging(stops))
    early = _ending_early(stops, round(settings.margin_minutes * 60))
    return replace(early, floor_kwh=stops.floor_kwh + margin_kwh)


def trips_since_charging(stops: Stops) -> Ints:
    """Per stop, the trips from the last chance to charge up to and with the one that follows it."""
    index = np.arange(len(stops))
    restarts = (stops.charger_kw > 0) | (stops.most_away_kwh > 0) | stops.is_first
    return index - np.maximum.accumulate(np.where(restarts, index, 0)) + 1


def with_margins(stops: Stops, settings: Settings, notices: list[Notice]) -> Stops | None:
    """The stops with as much of each margin as the batteries and chargers can keep.

    The time margin comes first. None where the settings have no margins.
    """
    if not (settings.margin_minutes or settings.margin_kwh):
        return None
    whole = with_whole_margins(stops, settings)
    kept = stops
    if settings.margin_minutes:
        most_s = 60 * _minutes_to_spare(stops, math.ceil(settings.margin_minutes))
        kept = replace(kept, end_s=np.maximum(whole.end_s, stops.end_s - most_s))
    if settings.margin_kwh:
        most_left_kwh = kept.charge_on_arrival(kept.charger_kw).left_kwh
        kept = replace(kept, floor_kwh=np.minimum(whole.floor_kwh, most_left_kwh))
    cut_down = {
        "margin_minutes": (kept.end_s > whole.end_s) & (stops.charger_kw > 0),
        "margin_kwh": kept.floor_kwh < whole.floor_kwh - _FLOOR_TOLERANCE_KWH,
    }
    for setting, is_cut in cut_down.items():
        if is_cut.any():
            trips = count(int(is_cut.sum()), "trip")
            notices.append(
                caution(
                    MARGIN_CUT_DOWN,
                    f"The batteries and chargers cannot keep all of `{setting}` for {trips}. "
                    "There, the plan keeps as much as it can.",
                )
            )
    return kept


def _ending_early(stops: Stops, by_s: Ints | int) -> Stops:
    """A vehicle's last stop keeps its end, since no trip follows it."""
    end_s = np.where(stops.is_last, stops.end_s, stops.end_s - by_s)
    return replace(stops, end_s=np.maximum(end_s, stops.start_s))


def _minutes_to_spare(stops: Stops, most_minutes: int) -> Ints:
    """Per stop, how early it can end with no more shortfall.

    All margins grow together, a minute at a time, and each halts where it would be missed. A larger
    margin thus never leaves a stop with less than a smaller one does.
    """
    index = np.arange(len(stops))
    minutes = np.zeros(len(stops), np.int64)
    growing = ~stops.is_last
    least_kwh = stops.charge_on_arrival(stops.charger_kw).shortfall_kwh
    for _ in range(most_minutes):
        early = _ending_early(stops, 60 * (minutes + growing))
        levels = early.charge_on_arrival(stops.charger_kw)
        # Time that is lost tells only until the battery is full again.
        most_kwh = early.charger_kw * early.hours + early.most_away_kwh
        fills = levels.gain_kwh < most_kwh * early.efficiency
        fills &= levels.arrival_kwh + levels.gain_kwh >= stops.ceiling_kwh - _FLOOR_TOLERANCE_KWH
        stretch = np.cumsum(stops.is_first | fills)
        missed = np.flatnonzero(levels.shortfall_kwh > least_kwh + _SHORTFALL_TOLERANCE_KWH)
        last_missed = np.full(stretch[-1] + 1, -1)
        last_missed[stretch[missed]] = missed
        growing &= fills | (index > last_missed[stretch])
        minutes += growing
    return minutes
