"""A lower bound on each month's peak level, from treating the whole fleet as one battery."""

import numpy as np

from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.compiled import kernel
from fleetopt.methods.envelope import fleet_envelope_kwh
from fleetopt.methods.seqdp.ledger import Ledger
from fleetopt.model.steps import Steps

# These narrow the level down to less than a ten-thousandth of the highest.
_BISECTIONS = 14
# To be this much short is rounding.
_SHORT_KWH = 1e-6


def lowest_levels_kw(ledger: Ledger, highest_kw: float) -> Floats:
    """Per month, a level under which no plan avoids a shortfall, whatever the other months do.

    It is sought between zero and `highest_kw`.
    """
    timeline = ledger.timeline
    most_kwh, least_kwh = fleet_envelope_kwh(ledger.slots, ledger.needs)
    month_edges_s = ledger.problem.period.month_edges_s
    first_slots = np.searchsorted(ledger.slots.edges_s, month_edges_s)
    low_kw = np.zeros(len(first_slots) - 1)
    high_kw = np.full(len(first_slots) - 1, highest_kw)
    for _ in range(_BISECTIONS):
        middle_kw = (low_kw + high_kw) / 2
        budget_kwh, spare_kw = ledger.allowance(Steps(month_edges_s, middle_kw))
        spare_kwh = np.add.reduceat(spare_kw * ledger.pieces.hours, timeline.first_piece[:-1])
        enough = _fits(timeline.budget, budget_kwh, spare_kwh, most_kwh, least_kwh, first_slots)
        low_kw = np.where(enough, low_kw, middle_kw)
        high_kw = np.where(enough, middle_kw, high_kw)
    return low_kw


@kernel
def _fits(
    budget: Ints,
    left_kwh: Floats,
    spare_kwh: Floats,
    most_kwh: Floats,
    least_kwh: Floats,
    first_slots: Ints,
) -> Bools:
    """Per month, whether the fleet's energy can stay between the two curves of its envelope.

    The fleet starts each month on the upper curve, and draws all that it may. That uses up
    `left_kwh`, which is per budget; `budget` and `spare_kwh` are per slot.
    """
    fits = np.ones(len(first_slots) - 1, dtype=np.bool_)
    for month in range(len(fits)):
        drawn_kwh = most_kwh[first_slots[month]]
        for slot in range(first_slots[month], first_slots[month + 1]):
            gain_kwh = min(left_kwh[budget[slot]], spare_kwh[slot], most_kwh[slot + 1] - drawn_kwh)
            left_kwh[budget[slot]] -= gain_kwh
            drawn_kwh += gain_kwh
            fits[month] &= drawn_kwh >= least_kwh[slot + 1] - _SHORT_KWH
    return fits
