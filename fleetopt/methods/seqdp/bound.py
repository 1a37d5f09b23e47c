"""A lower bound on each month's peak level, from treating the whole fleet as one battery."""

import numpy as np

from fleetopt.methods.seqdp.horizon import Site
from fleetopt.model.arrays import Bools, Floats, Ints
from fleetopt.model.compiled import kernel
from fleetopt.model.steps import Steps


def lowest_levels_kw(site: Site, highest_kw: float) -> Floats:
    """Per month, a level under which no plan avoids a shortfall, whatever the other months do."""
    stops, needs, slots = site.problem.stops, site.needs, site.slots
    most_kwh, least_kwh = _envelope(
        slots.edges_s, *slots.spans, stops.start_s, stops.end_s, stops.charger_kw, stops.is_first,
        needs.demand_kwh, needs.room_kwh,
    )  # fmt: skip
    month_edges_s = site.problem.period.month_edges_s
    first_slots = np.searchsorted(slots.edges_s, month_edges_s)
    low_kw, high_kw = np.zeros(len(first_slots) - 1), np.full(len(first_slots) - 1, highest_kw)
    for _ in range(14):
        middle_kw = (low_kw + high_kw) / 2
        budget_kwh, spare_kw = site.allowance(Steps(month_edges_s, middle_kw))
        spare_kwh = np.add.reduceat(spare_kw * site.pieces.hours, site.timeline.first_piece[:-1])
        enough = _fits(site.timeline.budget, budget_kwh, spare_kwh, most_kwh, least_kwh, first_slots)
        low_kw, high_kw = np.where(enough, low_kw, middle_kw), np.where(enough, middle_kw, high_kw)
    return low_kw


@kernel
def _envelope(
    edges_s: Ints, first_slot: Ints, end_slot: Ints, start_s: Ints, end_s: Ints, charger_kw: Floats,
    is_first: Bools, demand_kwh: Floats, room_kwh: Floats,
) -> tuple[Floats, Floats]:  # fmt: skip
    """The fleet's energy up to each edge if all charge as early as they can, and if all charge as late."""
    early_kwh, late_kwh = np.zeros(len(edges_s)), np.zeros(len(edges_s))
    held_kwh = 0.0
    for stop in range(len(start_s)):
        held_kwh = 0.0 if is_first[stop] else held_kwh
        for slot in range(first_slot[stop], end_slot[stop]):
            hours = (min(end_s[stop], edges_s[slot + 1]) - max(start_s[stop], edges_s[slot])) / 3600
            gain_kwh = min(charger_kw[stop] * hours, demand_kwh[stop] + room_kwh[stop] - held_kwh)
            early_kwh[slot + 1] += gain_kwh
            held_kwh += gain_kwh
        held_kwh -= demand_kwh[stop]
    owed_kwh = 0.0
    for stop in range(len(start_s) - 1, -1, -1):
        owed_kwh += demand_kwh[stop]
        for slot in range(end_slot[stop] - 1, first_slot[stop] - 1, -1):
            hours = (min(end_s[stop], edges_s[slot + 1]) - max(start_s[stop], edges_s[slot])) / 3600
            gain_kwh = min(charger_kw[stop] * hours, owed_kwh)
            late_kwh[slot + 1] += gain_kwh
            owed_kwh -= gain_kwh
        owed_kwh = 0.0 if is_first[stop] else owed_kwh
    return np.cumsum(early_kwh), np.cumsum(late_kwh)


@kernel
def _fits(
    budget: Ints, left_kwh: Floats, spare_kwh: Floats, most_kwh: Floats, least_kwh: Floats, first_slots: Ints
) -> Bools:
    """Per month, whether the fleet's energy can stay between the two curves."""
    fits = np.ones(len(first_slots) - 1, dtype=np.bool_)
    for month in range(len(fits)):
        drawn_kwh = most_kwh[first_slots[month]]
        for slot in range(first_slots[month], first_slots[month + 1]):
            gain_kwh = min(left_kwh[budget[slot]], spare_kwh[slot], most_kwh[slot + 1] - drawn_kwh)
            left_kwh[budget[slot]] -= gain_kwh
            drawn_kwh += gain_kwh
            fits[month] &= drawn_kwh >= least_kwh[slot + 1] - 1e-6
    return fits
