"""Tiered prices in the LP. A rising tier is linear; a falling one takes a whole number."""

from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Ints
from fleetopt.methods.lp.month_energy import MonthEnergy
from fleetopt.methods.lp.program import Program
from fleetopt.methods.slots import Slots
from fleetopt.model.billing.meter import Meter
from fleetopt.model.steps import Steps

# Added to the highest peak, so that a tier just beyond the grid cap is still in the program.
_BEYOND_CAP_KW = 1
# Added to all that can be drawn, so that the bound on it never hides that the grid cap binds.
_BEYOND_CAP_KWH = 1


@dataclass(frozen=True)
class _Amount:
    """A column that tiers apply to, and its range over the plans with the least shortfall.

    The range only settles which tiers are in reach. It is no constraint, so it cannot make a
    program infeasible.
    """

    column: int
    least: float
    most: float


def peak_tiers(program: Program, slots: Slots, meter: Meter, billed: Ints) -> None:
    """Each kW of billed peak beyond a tier's start costs that tier's rise, for each term."""
    rises_per_kw = np.diff(meter.tier_prices_per_kw, axis=0)
    for tier, term in zip(*np.nonzero(rises_per_kw), strict=True):
        peak = _billed_peak(slots, meter, billed, int(term))
        _charge_beyond(program, peak, meter.charge.tiers[tier].from_kw, rises_per_kw[tier, term])


def _billed_peak(slots: Slots, meter: Meter, billed: Ints, term: int) -> _Amount:
    """A term's billed peak lies between the base load's own and that with every charger on."""
    problem = slots.problem
    storage_kw = problem.storage.power_kw if problem.storage else 0
    fleet_kw = np.minimum(slots.room_kw, problem.fleet.charger_kw.sum() + storage_kw)
    all_on_kw = Steps(slots.edges_s, slots.base_kw + fleet_kw)

    def billed_kw(site_kw: Steps) -> float:
        return float(meter.billed_kw(meter.peaks_kw(meter.readings_kw(site_kw)))[term])

    return _Amount(
        column=int(billed[term]),
        least=billed_kw(problem.site.base_kw + Steps.constant(-storage_kw, problem.period)),
        most=billed_kw(all_on_kw) + _BEYOND_CAP_KW,
    )


def energy_tiers(
    program: Program, slots: Slots, fleet: Ints, solar_used: Ints, billed: Ints | None
) -> None:
    """counted energy = base energy + fleet energy - solar used, for each threshold.

    Each kWh of it beyond the threshold costs the rise in price. A rise that differs by the time of
    use is paid on a share of each kWh, which is taken at the month's expected energy.

    Args:
        fleet, solar_used: Columns per slot, in kWh.
        billed: Per month, the column of the billed peak that tiers per kW follow, if any do.
    """
    tiers = slots.problem.energy_tiers
    if not tiers.thresholds:
        return
    piece = tiers.piece_at(slots.start_s)
    month_edges = np.searchsorted(slots.edges_s, slots.problem.period.month_edges_s)
    base_kwh = np.maximum(slots.base_kw, 0) * slots.hours
    months = MonthEnergy.of(slots)
    for threshold in tiers.thresholds:
        month = threshold.month
        slot = np.flatnonzero(threshold.counted[piece])
        counted = _grid_energy(program, base_kwh[slot].sum(), fleet[slot], solar_used[slot])
        is_whole_month = len(slot) == month_edges[month + 1] - month_edges[month]
        least_kwh = months.least_kwh[month] if is_whole_month else program.lower[counted]
        amount = _Amount(counted, least_kwh, min(months.most_kwh[month], program.upper[counted]))

        furthest_kwh = threshold.from_kwh
        if billed is not None and threshold.from_kwh_per_kw:
            peak = _billed_peak(slots, slots.problem.meters[0], billed, month)
            furthest_kwh = threshold.from_kwh_per_kw * peak.most
            amount = _difference(program, amount, peak, threshold.from_kwh_per_kw)

        rise = threshold.rise_per_kwh[piece[slot]]
        mean_rise = float(np.average(rise, weights=slots.hours[slot]))
        _charge_beyond(program, amount, threshold.from_kwh, mean_rise)
        if threshold.spread_per_kwh:
            share, error_kwh = months.share_beyond(threshold, furthest_kwh)
            extra_per_kwh = share * (rise - mean_rise)
            program.cost[fleet[slot]] += extra_per_kwh
            program.cost[solar_used[slot]] -= extra_per_kwh
            # Less the most that the expected share can be wrong by, so that the bound stays true.
            most_error = error_kwh * threshold.spread_per_kwh
            program.constant += float(extra_per_kwh @ base_kwh[slot]) - most_error


def _grid_energy(program: Program, base_kwh: float, fleet: Ints, solar_used: Ints) -> int:
    """grid energy = base energy + fleet energy - solar used, over some slots, as a column."""
    most_kwh = base_kwh + program.upper[fleet].sum() + _BEYOND_CAP_KWH
    total = program.add_columns(np.array([most_kwh]), lower=base_kwh + program.lower[fleet].sum())
    row = np.zeros_like(fleet)
    program.add_rows(
        np.array([base_kwh]),
        (row[:1], total, 1.0),
        (row, fleet, -1.0),
        (row, solar_used, 1.0),
        equal=True,
    )
    return int(total[0])


def _difference(program: Program, amount: _Amount, other: _Amount, factor: float) -> _Amount:
    """difference = amount - factor x other."""
    lower = program.lower[amount.column] - factor * program.upper[other.column]
    upper = program.upper[amount.column] - factor * program.lower[other.column]
    difference = int(program.add_columns(np.array([upper]), lower=lower)[0])
    _add_row(program, 0, {difference: 1, amount.column: -1, other.column: factor}, equal=True)
    return _Amount(
        difference, amount.least - factor * other.most, amount.most - factor * other.least
    )


def _charge_beyond(program: Program, amount: _Amount, start: float, rise: float) -> None:
    """Add rise x max(amount - start, 0) to the cost.

    For a rise: amount - beyond <= start.
    For a fall: beyond = 0 unless the start is reached, and beyond <= amount - start if it is.
    """
    column = amount.column
    if amount.most <= start or program.upper[column] <= start:
        return
    if amount.least >= start:
        program.cost[column] += rise
        program.constant -= rise * start
        return
    beyond = int(program.add_columns(np.array([program.upper[column] - start]), rise)[0])
    if rise >= 0:
        _add_row(program, start, {column: 1, beyond: -1})
        return
    reached = int(program.add_columns(np.ones(1), whole=True)[0])
    lower = program.lower[column]
    _add_row(program, 0, {beyond: 1, reached: start - amount.most})
    _add_row(program, -lower, {beyond: 1, column: -1, reached: start - lower})


def _add_row(
    program: Program, bound: float, factors: dict[int, float], equal: bool = False
) -> None:
    """The sum of factor x column <= bound, or = bound, with the factors given by column."""
    row = np.zeros(len(factors), dtype=np.int64)
    entries = (row, np.array(list(factors)), np.array(list(factors.values()), dtype=float))
    program.add_rows(np.array([bound], dtype=float), entries, equal=equal)
