"""Tiered prices in the LP. A rising tier is linear, and a falling one takes a whole-number unknown."""

from dataclasses import dataclass

import numpy as np

from fleetopt.methods.envelope import fleet_envelope_kwh
from fleetopt.methods.lp.program import Program
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots
from fleetopt.model.arrays import Floats, Ints
from fleetopt.model.energy_tiers import Threshold
from fleetopt.model.meter import Meter

_ONE_ROW = np.zeros(1, dtype=np.int64)


def peak_tiers(program: Program, meter: Meter, billed: Ints) -> None:
    """Each kW of billed peak beyond a tier's start costs that tier's rise, for each term."""
    rises_per_kw = np.diff(meter.tier_prices_per_kw, axis=0)
    for tier, term in zip(*np.nonzero(rises_per_kw), strict=True):
        _beyond(program, int(billed[term]), meter.charge.tiers[tier].from_kw, rises_per_kw[tier, term])


def energy_tiers(program: Program, slots: Slots, fleet: Ints, solar_used: Ints, billed: Ints | None) -> None:
    """counted energy = base energy + fleet energy - solar used, for each threshold.

    Each kWh of it beyond the threshold costs the rise in price.

    Args:
        fleet, solar_used: Columns per slot, in kWh.
        billed: Per month, the column of the billed peak that tiers per kW follow, if any do.
    """
    tiers = slots.problem.energy_tiers
    piece = tiers.piece_at(slots.start_s)
    base_kwh = np.maximum(slots.base_kw, 0) * slots.hours
    months = _Months.of(slots) if tiers.differ_by_time else None
    for threshold in tiers.thresholds:
        slot = np.flatnonzero(threshold.counted[piece])
        row = np.zeros_like(slot)
        least_kwh = base_kwh[slot].sum()
        # One kWh more than can be drawn, so that this bound never hides that the grid cap binds.
        most_kwh = least_kwh + program.upper[fleet[slot]].sum() + 1
        counted = program.add_columns(np.array([most_kwh]), lower=least_kwh)
        program.add_rows(
            np.array([least_kwh]),
            (_ONE_ROW, counted, 1.0),
            (row, fleet[slot], -1.0),
            (row, solar_used[slot], 1.0),
            equal=True,
        )

        amount = int(counted[0])
        furthest_kwh = threshold.from_kwh
        if billed is not None and threshold.from_kwh_per_kw:
            peak = int(billed[threshold.month])
            furthest_kwh = threshold.from_kwh_per_kw * program.upper[peak]
            amount = _less(program, amount, peak, threshold.from_kwh_per_kw)

        rise = threshold.rise_per_kwh[piece[slot]]
        mean_rise = float(np.average(rise, weights=slots.hours[slot]))
        _beyond(program, amount, threshold.from_kwh, mean_rise)
        if months and threshold.spread_per_kwh:
            share, error_kwh = months.share_beyond(threshold, furthest_kwh)
            extra_per_kwh = share * (rise - mean_rise)
            program.cost[fleet[slot]] += extra_per_kwh
            program.cost[solar_used[slot]] -= extra_per_kwh
            # Less the most that the expected share can be wrong by, so that the bound stays true.
            program.constant += float(extra_per_kwh @ base_kwh[slot]) - error_kwh * threshold.spread_per_kwh


def _less(program: Program, column: int, other: int, factor: float) -> int:
    """difference = column - factor x other. Returns the difference's column."""
    lower = program.lower[column] - factor * program.upper[other]
    upper = program.upper[column] - factor * program.lower[other]
    difference = int(program.add_columns(np.array([upper]), lower=lower)[0])
    _add_row(program, 0, {difference: 1, column: -1, other: factor}, equal=True)
    return difference


def _beyond(program: Program, amount: int, start: float, rise: float) -> None:
    """Add rise x max(amount - start, 0) to the cost.

    For a rise: amount - beyond <= start.
    For a fall: beyond = 0 unless the start is reached, and beyond <= amount - start if it is.
    """
    most = program.upper[amount] - start
    least = program.lower[amount] - start
    if most <= 0:
        return
    if least >= 0:
        program.cost[amount] += rise
        program.constant -= rise * start
        return
    beyond = int(program.add_columns(np.array([most]), rise)[0])
    if rise >= 0:
        _add_row(program, start, {amount: 1, beyond: -1})
        return
    reached = int(program.add_columns(np.ones(1), whole=True)[0])
    _add_row(program, 0, {beyond: 1, reached: -most})
    _add_row(program, -program.lower[amount], {beyond: 1, amount: -1, reached: -least})


def _add_row(program: Program, bound: float, factors: dict[int, float], equal: bool = False) -> None:
    row = np.zeros(len(factors), dtype=np.int64)
    entries = (row, np.array(list(factors)), np.array(list(factors.values()), dtype=float))
    program.add_rows(np.array([bound], dtype=float), entries, equal=equal)


@dataclass(frozen=True, eq=False)
class _Months:
    """Per month, the site's energy from the grid in the plans with no avoidable shortfall.

    A rise that differs by the time of use is paid on a share of each kWh, and that share depends on
    the month's energy. The LP takes it at the expected energy. That is exact where the energy is
    the same in every plan: for one month with no solar surplus that ends with full batteries.
    """

    least_kwh: Floats
    expected_kwh: Floats
    most_kwh: Floats

    @classmethod
    def of(cls, slots: Slots) -> "_Months":
        edge = np.searchsorted(slots.edges_s, slots.problem.period.month_edges_s)
        early_kwh, late_kwh = fleet_envelope_kwh(slots, Needs.of(slots.problem))
        base_kwh = np.add.reduceat(np.maximum(slots.base_kw, 0) * slots.hours, edge[:-1])
        solar_kwh = np.add.reduceat(np.minimum(slots.surplus_kw * slots.hours, slots.arcs.slot_most_kwh), edge[:-1])
        return cls(
            least_kwh=base_kwh + np.maximum(late_kwh[edge[1:]] - early_kwh[edge[:-1]] - solar_kwh, 0),
            expected_kwh=base_kwh + np.maximum(np.diff(late_kwh[edge]) - solar_kwh, 0),
            most_kwh=base_kwh + early_kwh[edge[1:]] - late_kwh[edge[:-1]],
        )

    def share_beyond(self, threshold: Threshold, furthest_kwh: float) -> tuple[float, float]:
        """The expected share beyond a threshold, and the most kWh that it can misplace.

        `furthest_kwh` is where the threshold lies at the highest peak.
        """
        expected_kwh = self.expected_kwh[threshold.month]
        share = 1 - furthest_kwh / expected_kwh if expected_kwh > furthest_kwh else 0.0
        # The error is piecewise linear, so it is largest at an end of the range or at a threshold.
        starts_kwh = np.array([threshold.from_kwh, furthest_kwh])
        totals_kwh = np.clip([0, *starts_kwh, np.inf], self.least_kwh[threshold.month], self.most_kwh[threshold.month])
        beyond_kwh = np.maximum(totals_kwh - starts_kwh[:, None], 0)
        return float(share), float(np.abs(beyond_kwh - share * totals_kwh).max())
