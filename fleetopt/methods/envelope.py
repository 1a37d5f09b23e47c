"""The most and the least energy that a fleet can have drawn by each time."""

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.compiled import kernel
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots

# Not imported, since numba would not notice a change in another file.
_HOUR_S = 3600


def fleet_envelope_kwh(slots: Slots, needs: Needs) -> tuple[Floats, Floats]:
    """The fleet's energy up to each slot edge if all charge at the earliest, and the latest."""
    stops = slots.problem.stops
    return _envelope(
        slots.edges_s, *slots.spans, stops.start_s, stops.end_s, stops.charger_kw,
        stops.is_first, needs.demand_kwh, needs.room_kwh, stops.most_away_kwh,
    )  # fmt: skip


@kernel
def _envelope(
    edges_s: Ints, first_slot: Ints, end_slot: Ints, start_s: Ints, end_s: Ints,
    charger_kw: Floats, is_first: Bools, demand_kwh: Floats, room_kwh: Floats, away_kwh: Floats,
) -> tuple[Floats, Floats]:  # fmt: skip
    # Forwards in time, each vehicle fills up as soon as it can.
    early_kwh = np.zeros(len(edges_s))
    held_kwh = 0.0
    for stop in range(len(start_s)):
        if is_first[stop]:
            held_kwh = 0.0
        for slot in range(first_slot[stop], end_slot[stop]):
            present_s = min(end_s[stop], edges_s[slot + 1]) - max(start_s[stop], edges_s[slot])
            most_kwh = charger_kw[stop] * (present_s / _HOUR_S)
            gain_kwh = min(most_kwh, demand_kwh[stop] + room_kwh[stop] - held_kwh)
            early_kwh[slot + 1] += gain_kwh
            held_kwh += gain_kwh
        # What the depot could not give came from the route.
        held_kwh = max(held_kwh - demand_kwh[stop], 0.0)

    # Backwards in time, each demand is met as late as it can be, and on the route if it can be.
    late_kwh = np.zeros(len(edges_s))
    owed_kwh = 0.0
    for stop in range(len(start_s) - 1, -1, -1):
        owed_kwh = max(owed_kwh + demand_kwh[stop] - away_kwh[stop], 0.0)
        for slot in range(end_slot[stop] - 1, first_slot[stop] - 1, -1):
            present_s = min(end_s[stop], edges_s[slot + 1]) - max(start_s[stop], edges_s[slot])
            most_kwh = charger_kw[stop] * (present_s / _HOUR_S)
            gain_kwh = min(most_kwh, owed_kwh)
            late_kwh[slot + 1] += gain_kwh
            owed_kwh -= gain_kwh
        if is_first[stop]:
            owed_kwh = 0.0
    return np.cumsum(early_kwh), np.cumsum(late_kwh)
