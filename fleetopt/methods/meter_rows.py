"""A meter's readings in terms of slots, as both solvers limit them."""

from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Floats, Ints, run_starts
from fleetopt.methods.slots import Slots
from fleetopt.model.billing.meter import Meter


@dataclass(frozen=True, eq=False)
class MeterRows:
    """One row for each reading that counts: fleet energy + `base_kwh` <= peak x `hours`.

    A meter that averages has a row per interval. An instantaneous one has a row per slot, and the
    layout sees to the instants within it.

    Attributes:
        slot: The slots that count, in order.
        row: For each of those, its row.
        first_slot, interval: Per row, its first slot and its meter interval.
        hours: Per row, its length divided by its weight. An hour that counts half lets twice the
            energy through.
        base_kwh: Per row, the rest of the site's energy, with no more solar power than the
            connection can feed in.
    """

    slot: Ints
    row: Ints
    first_slot: Ints
    interval: Ints
    hours: Floats
    base_kwh: Floats

    @classmethod
    def of(cls, slots: Slots, meter: Meter) -> "MeterRows":
        slot_interval = meter.interval_at(slots.start_s)
        slot = np.flatnonzero(meter.counted[slot_interval])
        opens_row = run_starts(slot if meter.instantaneous else slot_interval[slot])
        row = np.cumsum(opens_row) - 1
        first_slot = slot[opens_row]
        interval = slot_interval[first_slot]
        hours = np.bincount(row, slots.hours[slot]) / meter.weight[interval]
        base_kwh = np.bincount(row, ((slots.base_kw + slots.excess_kw) * slots.hours)[slot])
        return cls(slot, row, first_slot, interval, hours, base_kwh.astype(float))
