"""Planning margins: stops that end early, and floors that leave something over after each trip."""

import math
from dataclasses import replace

import numpy as np

from fleetopt.common.arrays import Ints
from fleetopt.common.wording import count
from fleetopt.model.stops import Stops
from fleetopt.settings.settings import Settings

CANNOT_KEEP = "The batteries and chargers cannot keep"


def with_whole_margins(stops: Stops, settings: Settings) -> Stops:
    """The stops with both margins in full, whether or not a plan can keep them."""
    index, restarts = np.arange(len(stops)), (stops.charger_kw > 0) | stops.is_first
    trips_since_charging = index - np.maximum.accumulate(np.where(restarts, index, 0)) + 1
    floor_kwh = stops.floor_kwh + settings.margin_kwh * trips_since_charging * ~stops.is_last
    return replace(_early(stops, round(settings.margin_minutes * 60)), floor_kwh=floor_kwh)


def with_margins(stops: Stops, settings: Settings, notices: list[str]) -> Stops | None:
    """The stops with as much of each margin as the batteries and chargers can keep, the time first.

    None where the settings have no margins.
    """
    if not (settings.margin_minutes or settings.margin_kwh):
        return None
    whole, kept = with_whole_margins(stops, settings), stops
    if settings.margin_minutes:
        most_s = 60 * _minutes_to_spare(stops, math.ceil(settings.margin_minutes))
        kept = replace(kept, end_s=np.maximum(whole.end_s, stops.end_s - most_s))
    if settings.margin_kwh:
        most_left_kwh = kept.charge_on_arrival(kept.charger_kw).left_kwh
        kept = replace(kept, floor_kwh=np.minimum(whole.floor_kwh, most_left_kwh))
    gave_way = {
        "margin_minutes": (kept.end_s > whole.end_s) & (stops.charger_kw > 0),
        "margin_kwh": kept.floor_kwh < whole.floor_kwh - 1e-6,
    }
    notices += [
        f"{CANNOT_KEEP} all of `{name}` for {count(int(at.sum()), 'trip')}. There, the plan keeps as much as it can."
        for name, at in gave_way.items()
        if at.any()
    ]
    return kept


def _early(stops: Stops, by_s: Ints | int) -> Stops:
    return replace(stops, end_s=np.maximum(stops.end_s - by_s * ~stops.is_last, stops.start_s))


def _minutes_to_spare(stops: Stops, most: int) -> Ints:
    """Per stop, how early it can end with no more shortfall.

    All margins grow together, a minute at a time, and each halts where it would be missed. A larger margin thus
    never leaves a stop with less than a smaller one does.
    """
    index, minutes, growing = np.arange(len(stops)), np.zeros(len(stops), np.int64), ~stops.is_last
    least_kwh = stops.charge_on_arrival(stops.charger_kw).shortfall_kwh
    for _ in range(most):
        early = _early(stops, 60 * (minutes + growing))
        levels = early.charge_on_arrival(stops.charger_kw)
        # Time that is lost tells only until the battery is full again.
        fills = levels.gain_kwh < early.charger_kw * early.hours * early.efficiency
        stretch = np.cumsum(stops.is_first | fills)
        missed = np.flatnonzero(levels.shortfall_kwh > least_kwh + 1e-9)
        last_missed = np.full(stretch[-1] + 1, -1)
        last_missed[stretch[missed]] = missed
        growing &= fills | (index > last_missed[stretch])
        minutes += growing
    return minutes
