"""Tolls on the hours that the vehicles compete for.

In the paper's SeqDP, the first vehicles fill the cheapest hours even where they gain little by it,
and leave the last ones dear hours, or none. A toll tells each what an hour is worth to the others.

The tolls share out the price of one kW of peak among the hours. They are learnt from SeqDP's own
plans for a few vehicles at a time: an hour's toll rises with the load that it gets, and the others
fall so that the sum stays the same.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.methods.seqdp.horizon import Horizon
from fleetopt.methods.seqdp.ledger import Ledger

# A handful of vehicles compete little, and get a round for each, and so many more.
_MOST_ROUNDS = 12
_EXTRA_ROUNDS = 2
_VEHICLES_A_ROUND = 12
# The first round's step, in mean tolls for each mean load. Later ones are shorter.
_FIRST_STEP = 2
# Each round plans under a level this far above the load of the tolled hours. Under a higher one
# the load would jump from hour to hour, and under a lower one it could not show where to go.
_LEEWAY = 1.5
# The first level, as a multiple of the mean load.
_FIRST_LEVEL = 4


@dataclass(frozen=True, eq=False)
class Tolls:
    """`per_kwh` is per slot. `level_kw` is the peak level that they point to."""

    per_kwh: Floats
    level_kw: float


def learnt_tolls(horizon: Horizon, ledger: Ledger, report: Callable[[], None]) -> Tolls | None:
    """None where a kW has no price of its own, or there is nothing to charge."""
    slots = ledger.slots
    ticks_s = ledger.problem.period.ticks_s(minutes=60)
    slot_hour = np.searchsorted(ticks_s, slots.start_s, side="right") - 1
    piece_hour = np.searchsorted(ticks_s, ledger.pieces.start_s, side="right") - 1
    hours = np.bincount(slot_hour, slots.hours)
    is_planned = (slots.start_s >= horizon.start_s) & (slots.start_s < horizon.end_s)
    weight = np.bincount(slot_hour, ledger.peak_weight * is_planned * slots.hours) / hours
    tolled = np.flatnonzero(weight)
    mean_kw = horizon.need_kwh.sum() / max(slots.hours[is_planned].sum(), 1)
    # The days after the month have a peak of their own, at the same price a day.
    months = (horizon.end_s - horizon.start_s) / (horizon.close_s - horizon.start_s)
    total = months * horizon.price_per_kw(_FIRST_LEVEL * mean_kw)
    if not (len(tolled) and mean_kw > 0 and total > 0):
        return None

    def per_kwh(shares: Floats) -> Floats:
        return np.asarray((np.bincount(tolled, shares, len(hours)) * weight / hours)[slot_hour])

    base_kwh = np.bincount(slot_hour, slots.base_kw * slots.hours)
    price = np.bincount(slot_hour, slots.import_per_kwh * slots.hours) / hours
    shares = _on_simplex(-price[tolled], total)
    level_kw = _FIRST_LEVEL * mean_kw + max(slots.base_kw[is_planned].max(), 0)
    history = []
    random = np.random.default_rng(0)
    rounds = min(len(horizon.order) + _EXTRA_ROUNDS, _MOST_ROUNDS)
    for done in range(rounds):
        report()
        vehicles = random.permutation(horizon.order)[:_VEHICLES_A_ROUND]
        load_kw = horizon.load_like(vehicles, _LEEWAY * level_kw, per_kwh(shares))
        site_kwh = base_kwh + np.bincount(piece_hour, load_kw * ledger.pieces.hours)
        reading_kw = (weight * site_kwh / hours)[tolled]
        level_kw = max((level_kw + float(shares @ reading_kw) / total) / 2, mean_kw)
        step = _FIRST_STEP * total / len(tolled) / mean_kw / np.sqrt(1 + done)
        shares = _on_simplex(shares + step * reading_kw, total)
        history.append(shares)
    # A round's own tolls are rough, so they are averaged, with more weight on the later ones.
    return Tolls(per_kwh(np.average(history, axis=0, weights=1 + np.arange(rounds))), level_kw)


def _on_simplex(values: Floats, total: float) -> Floats:
    """The values less one amount, and no less than zero, so that they add up to `total`."""
    falling = np.sort(values)[::-1]
    amounts = (np.cumsum(falling) - total) / np.arange(1, len(values) + 1)
    return np.asarray(np.maximum(values - amounts[falling > amounts][-1], 0))
