"""Charging on the route, which follows from the charging at the depot.

Its price is flat, so only its amount matters. At the first chance, a vehicle takes what the depot
leaves it short of, as far as that leaves room for the depot's later charging. No other rule has
less shortfall, or buys less for the same. A schedule alone therefore gives the whole bill.
"""

from dataclasses import replace

import numpy as np

from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.compiled import kernel
from fleetopt.model.stops import Stops

# Less than this is a solver's rounding, and no reason to charge.
_NOTHING_KWH = 1e-7


def away_beside(stops: Stops, depot_gain_kwh: Floats, wished_kwh: Floats) -> Floats:
    """Per stop, the energy drawn on the route.

    Args:
        depot_gain_kwh: Per stop, what the depot's charging adds to the battery.
        wished_kwh: Per stop, what should be left after the next trip, with any margin.
    """
    if not stops.has_away_chargers:
        return np.zeros(len(stops))
    away_kwh = stops.most_away_kwh * stops.efficiency
    _, gain_kwh = _main_and_extra_kwh(stops, depot_gain_kwh, depot_gain_kwh, away_kwh, wished_kwh)
    return np.where(gain_kwh > _NOTHING_KWH, gain_kwh / stops.efficiency, 0)


def least_and_most_away_kwh(stops: Stops) -> tuple[Floats, Floats]:
    """Per stop, the energy drawn on the route if the depot comes first, and if it comes last."""
    none_kwh = np.zeros(len(stops))
    depot_kwh = stops.charger_kw * stops.hours * stops.efficiency
    away_kwh = stops.most_away_kwh * stops.efficiency
    _, least_kwh = _main_and_extra_kwh(stops, none_kwh, depot_kwh, away_kwh, stops.floor_kwh)
    most_kwh, _ = _main_and_extra_kwh(stops, none_kwh, away_kwh, depot_kwh, stops.floor_kwh)
    return least_kwh / stops.efficiency, most_kwh / stops.efficiency


def with_away_settled(stops: Stops, away_kwh: Floats) -> Stops:
    """The stops as the depot sees them once this much is drawn on the route.

    The trip after a charger takes that much less, and the ceilings before it leave room for it.
    """
    gain_kwh = away_kwh * stops.efficiency
    top_kwh = leaving_room_kwh(stops.is_last, gain_kwh, stops.ceiling_kwh, stops.use_kwh)
    return replace(
        stops,
        use_kwh=stops.use_kwh - gain_kwh,
        ceiling_kwh=top_kwh - gain_kwh,
        most_away_kwh=np.zeros(len(stops)),
    )


def _main_and_extra_kwh(
    stops: Stops, least_kwh: Floats, most_kwh: Floats, extra_kwh: Floats, wished_kwh: Floats
) -> tuple[Floats, Floats]:
    """Per stop, the gains from a main source that gives all it can, and from one that tops it up.

    Args:
        least_kwh, most_kwh: What the main source must give, and can give.
        extra_kwh: What the other can give.
        wished_kwh: What it aims to leave after the next trip.
    """
    top_kwh = leaving_room_kwh(stops.is_last, least_kwh, stops.ceiling_kwh, stops.use_kwh)
    return _top_up(
        stops.is_first, stops.initial_kwh, least_kwh, most_kwh, extra_kwh, top_kwh,
        stops.use_kwh, stops.floor_kwh, wished_kwh,
    )  # fmt: skip


@kernel
def leaving_room_kwh(
    is_last: Bools, gain_kwh: Floats, ceiling_kwh: Floats, use_kwh: Floats
) -> Floats:
    """Per stop, the fullest that a battery can leave and still have room for the later gains."""
    top_kwh = ceiling_kwh.copy()
    for stop in range(len(use_kwh) - 2, -1, -1):
        if not is_last[stop]:
            leaves_room_kwh = use_kwh[stop] + top_kwh[stop + 1] - gain_kwh[stop + 1]
            top_kwh[stop] = min(top_kwh[stop], leaves_room_kwh)
    return top_kwh


@kernel
def _top_up(
    is_first: Bools, initial_kwh: Floats, least_kwh: Floats, most_kwh: Floats, extra_kwh: Floats,
    top_kwh: Floats, use_kwh: Floats, floor_kwh: Floats, wished_kwh: Floats,
) -> tuple[Floats, Floats]:  # fmt: skip
    # Backwards: what a battery must leave with if only the main source charges from then on.
    enough_kwh = np.empty(len(use_kwh))
    later_kwh = 0.0
    for stop in range(len(use_kwh) - 1, -1, -1):
        enough_kwh[stop] = min(use_kwh[stop] + max(wished_kwh[stop], later_kwh), top_kwh[stop])
        later_kwh = -np.inf if is_first[stop] else enough_kwh[stop] - most_kwh[stop]

    main_kwh = np.empty(len(use_kwh))
    taken_kwh = np.empty(len(use_kwh))
    level_kwh = 0.0
    for stop in range(len(use_kwh)):
        if is_first[stop]:
            level_kwh = initial_kwh[stop]
        main_kwh[stop] = max(least_kwh[stop], min(most_kwh[stop], top_kwh[stop] - level_kwh))
        level_kwh += main_kwh[stop]
        taken_kwh[stop] = max(0.0, min(extra_kwh[stop], enough_kwh[stop] - level_kwh))
        level_kwh = max(level_kwh + taken_kwh[stop] - use_kwh[stop], floor_kwh[stop])
    return main_kwh, taken_kwh
