"""How much energy the peaks and the grid cap let into each slot and each meter interval."""

from typing import NamedTuple

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.methods.flow.months import Months
from fleetopt.methods.meter_rows import MeterRows
from fleetopt.methods.slots import Slots
from fleetopt.model.billing.meter import Meter

# A fixed capacity is this much more than can be used, so that it never looks worth raising.
_SLACK_KWH = 1
# Two capacities this close are equal but for rounding.
_TIE_KWH = 1e-11


class _MeterLimits(NamedTuple):
    """Per reading of one meter: energy through `gate` + `base_kwh` <= `peak` x `hours`."""

    gate: Ints
    peak: Ints
    hours: Floats
    base_kwh: Floats


class Gates:
    """One gate per slot, then one per meter interval that holds several slots.

    There is one peak per meter and term.

    Attributes:
        group: Per slot, the gate of its meter interval; -1 if it is alone in it, or is not metered.
        headroom_kwh: Per gate, what the grid cap lets through.
        fixed_kwh: Per gate, a finite capacity that holds whatever the peaks.
        price_per_kw: Per peak.
        lowest_kw, highest_kw: Per peak. Outside these bounds there is nothing to gain.
    """

    def __init__(self, slots: Slots, meters: tuple[Meter, ...]) -> None:
        self.group = _groups(slots, meters)
        gates = max(len(slots), self.group.max() + 1)
        grouped = self.group >= 0
        slot_headroom_kwh = slots.headroom_kw * slots.hours
        self.headroom_kwh = np.append(slot_headroom_kwh, np.full(gates - len(slots), np.inf))
        usable_kwh = slots.arcs.slot_most_kwh + slots.surplus_kw * slots.hours + _SLACK_KWH
        slot_kwh = np.minimum(slot_headroom_kwh, usable_kwh)
        group_kwh = np.bincount(self.group[grouped], slot_kwh[grouped], gates)[len(slots) :]
        self.fixed_kwh: Floats = np.append(slot_kwh, group_kwh + _SLACK_KWH)

        self.price_per_kw: Floats = np.zeros(0)
        self.lowest_kw: Floats = np.zeros(0)
        self.highest_kw: Floats = np.zeros(0)
        self._limits: list[_MeterLimits] = []
        for meter in meters:
            self._add_peaks(slots, meter)

    def _add_peaks(self, slots: Slots, meter: Meter) -> None:
        rows = MeterRows.of(slots, meter)
        gate = rows.first_slot
        if not meter.instantaneous:
            gate = np.where(self.group[gate] < 0, gate, self.group[gate])
        term = meter.term[rows.interval]
        peak = len(self.price_per_kw) + term
        self._limits.append(_MeterLimits(gate, peak, rows.hours, rows.base_kwh))

        lowest_kw = np.full(len(meter.price_per_kw), float(meter.charge.floor_kw))
        np.maximum.at(lowest_kw, term, rows.base_kwh / rows.hours)
        highest_kw = lowest_kw.copy()
        most_kwh = np.bincount(rows.row, self.fixed_kwh[rows.slot]) + rows.base_kwh
        np.maximum.at(highest_kw, term, most_kwh / rows.hours)
        lowest_kw = np.where(meter.price_per_kw > 0, lowest_kw, highest_kw)
        self.price_per_kw = np.append(self.price_per_kw, meter.price_per_kw)
        self.lowest_kw = np.append(self.lowest_kw, lowest_kw)
        self.highest_kw = np.append(self.highest_kw, highest_kw)

    def capacities(self, peaks_kw: Floats) -> tuple[Floats, Ints]:
        """Per gate, its capacity in kWh and the meter that sets it; -1 where no peak does."""
        capacity_kwh = self.fixed_kwh.copy()
        set_by = np.full(len(self.fixed_kwh), -1)
        for meter, (gate, peak, hours, base_kwh) in enumerate(self._limits):
            allowed_kwh = np.maximum(peaks_kw[peak] * hours - base_kwh, 0)
            # In a tie the peak counts, so that the slope at the highest peak says whether a lower
            # one pays.
            tighter = allowed_kwh <= capacity_kwh[gate] + _TIE_KWH
            capacity_kwh[gate[tighter]] = allowed_kwh[tighter]
            set_by[gate[tighter]] = meter
        return capacity_kwh, set_by

    def per_peak(self, per_kwh: Floats, set_by: Ints, months: Months) -> Floats:
        """Turn a worth per kWh at each gate into a worth per kW, by month and peak.

        `set_by` is what `capacities` returned.
        """
        peaks = len(self.price_per_kw)
        per_kw = np.zeros(months.count * peaks)
        for meter, (gate, peak, hours, _) in enumerate(self._limits):
            worth = np.where(set_by[gate] == meter, per_kwh[gate] * hours, 0.0)
            per_kw += np.bincount(months.of_node[gate] * peaks + peak, worth, len(per_kw))
        return per_kw.reshape(months.count, peaks)


def _groups(slots: Slots, meters: tuple[Meter, ...]) -> Ints:
    """Number the meter intervals that hold several slots.

    Meters that count together share their intervals.
    """
    opens_s = slots.start_s.copy()
    for meter in meters:
        if not meter.instantaneous:
            interval = meter.interval_at(slots.start_s)
            opens_s = np.where(meter.counted[interval], meter.edges_s[interval], opens_s)
    continues = opens_s != slots.start_s
    grouped = continues | np.roll(continues, -1)
    return np.where(grouped, len(slots) - 1 + np.cumsum(grouped & ~continues), -1)
