"""The site's bill in the LP, one function per family of constraints.

A term is a stretch of time, such as a month, for which a peak charge bills one peak. Parameters
named `fleet`, `peak`, `billed` and the like hold columns of the program, and not their values.
"""

from dataclasses import dataclass

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.methods.lp.program import Program
from fleetopt.methods.lp.storage import StorageColumns, site_battery, solar_lost
from fleetopt.methods.lp.tiers import energy_tiers, peak_tiers
from fleetopt.methods.meter_rows import MeterRows
from fleetopt.methods.slots import Slots
from fleetopt.model.billing.bill import base_energy_cost
from fleetopt.model.billing.meter import Meter
from fleetopt.model.billing.tariff import STEP_MARGIN_KW
from fleetopt.model.problem import Problem

# Every column needs a finite bound. A peak's lies this far above what the site can reach.
_OUT_OF_REACH_KW = 1
_DEARER = 1.05


@dataclass(frozen=True, eq=False)
class BillColumns:
    """The unknowns of the bill that other constraints refer to.

    Attributes:
        solar_used: Per slot, the fleet's energy that comes from the solar surplus.
        excess_used: Per slot, the part of that which the connection could not have fed in.
        day_peaks: Per priced meter, the column that bounds each day's readings.
        connection: The size of the grid connection, if that is to be chosen with a battery.
    """

    solar_used: Ints
    excess_used: Ints
    day_peaks: tuple[Ints, ...]
    storage: StorageColumns | None
    connection: Ints

    def battery_kwh(self, values: Floats) -> tuple[Floats, Floats] | None:
        """Per slot, what the site battery draws and gives in a solution."""
        if self.storage is None:
            return None
        return values[self.storage.charged], values[self.storage.given]


@dataclass(frozen=True, eq=False)
class PeakColumns:
    """One peak charge's columns: each term's billed peak, and the bound on each day's readings."""

    billed: Ints
    daily: Ints


def site_bill(program: Program, slots: Slots, fleet: Ints) -> BillColumns:
    """Make the program's cost the site's bill, given the columns of the fleet's energy per slot.

    With a site battery, "fleet energy" stands for the two together in all that follows.
    """
    storage = slots.problem.storage
    battery = site_battery(program, slots, storage, fleet) if storage else None
    if battery:
        fleet = battery.load
    program.constant = base_energy_cost(slots.problem)
    program.cost[fleet] = slots.import_per_kwh
    solar_used = solar_use(program, slots, fleet)
    excess_used = excess_solar_use(program, slots, fleet)
    peaks = [
        peak_charge(program, slots, meter, fleet, excess_used)
        for meter in slots.problem.priced_meters
    ]
    tier_peak = peaks[0].billed if slots.problem.tariff.tiers_follow_peak else None
    energy_tiers(program, slots, fleet, solar_used, tier_peak)
    connection = fleet[:0]
    if peaks and is_connection(slots.problem, slots.problem.priced_meters[-1]):
        connection = peaks[-1].billed
        solar_lost(program, slots, fleet, int(connection[0]))
    return BillColumns(
        solar_used, excess_used, tuple(peak.daily for peak in peaks), battery, connection
    )


def is_connection(problem: Problem, meter: Meter) -> bool:
    """Whether a meter stands for the price of the grid connection."""
    return problem.chooses_connection and meter is problem.meters[-1]


def solar_use(program: Program, slots: Slots, fleet: Ints) -> Ints:
    """solar used <= fleet energy, for each slot. It saves the import less the export price."""
    saving = slots.import_per_kwh - slots.export_per_kwh
    used = program.add_columns(slots.surplus_kw * slots.hours, -saving)
    sunny = np.flatnonzero(slots.surplus_kw)
    row = np.arange(len(sunny))
    program.add_rows(np.zeros(len(row)), (row, used[sunny], 1.0), (row, fleet[sunny], -1.0))
    return used


def excess_solar_use(program: Program, slots: Slots, fleet: Ints) -> Ints:
    """least share x fleet energy <= excess used <= fleet energy, for each slot with an excess.

    The excess is solar power that would be lost, so using it forgoes no export price either. The
    least share is the excess's at the fleet's highest power. It matters at a negative price, where
    the fleet would rather use the power that is being fed in.
    """
    excess_kwh = slots.excess_kw * slots.hours
    used = program.add_columns(excess_kwh, -slots.export_per_kwh)
    most_kwh = np.maximum(slots.most_load_kw, 0) * slots.hours
    program.upper[used[most_kwh == 0]] = 0
    slot = np.flatnonzero((excess_kwh > 0) & (most_kwh > 0))
    least_share = np.minimum(excess_kwh[slot] / most_kwh[slot], 1)
    row = np.arange(len(slot))
    program.add_rows(np.zeros(len(row)), (row, used[slot], 1.0), (row, fleet[slot], -1.0))
    program.add_rows(np.zeros(len(row)), (row, fleet[slot], least_share), (row, used[slot], -1.0))
    return used


def peak_charge(
    program: Program, slots: Slots, meter: Meter, fleet: Ints, excess_used: Ints
) -> PeakColumns:
    """billed peak >= floor and >= the measured peak, at its price, for each term."""
    charge = meter.charge
    terms = np.arange(len(meter.month))
    site_kw = slots.base_kw.max(initial=0) + slots.problem.fleet.charger_kw.sum()
    if slots.problem.storage:
        site_kw += slots.problem.storage.power_kw
    highest_kw = max(site_kw * meter.weight.max(), charge.floor_kw)
    most_kw = np.full(len(terms), highest_kw + _OUT_OF_REACH_KW)
    billed = program.add_columns(most_kw, meter.price_per_kw, charge.floor_kw)
    peak = billed  # Only a ratchet needs the measured peak apart from the billed one.
    if charge.ratchet:
        peak = program.add_columns(most_kw)
        program.add_rows(np.zeros(len(terms)), (terms, peak, 1.0), (terms, billed, -1.0))
        ratchet(program, meter, peak, billed)
    peak_tiers(program, slots, meter, billed)
    if charge.steps:
        price_steps(program, meter, billed, most_kw[0])
    if charge.highest_days == 1:
        day_peak = peak[meter.day_term]
    else:
        day_peak = highest_days(program, meter, peak, most_kw)
    meter_readings(program, slots, meter, fleet, excess_used, day_peak)
    return PeakColumns(billed, day_peak)


def ratchet(program: Program, meter: Meter, peak: Ints, billed: Ints) -> None:
    """share x an earlier month's peak <= billed peak, for each month that looks back on it."""
    later, earlier = meter.ratchet_pairs
    row = np.arange(len(later))
    program.add_rows(
        np.zeros(len(row)),
        (row, peak[earlier], meter.ratchet_share[later]),
        (row, billed[later], -1.0),
    )


def price_steps(program: Program, meter: Meter, billed: Ints, most_kw: float) -> None:
    """billed peak <= the first step's top + the widths of the steps reached, for each term.

    A step is reached only after the one before, so to branch on one parts low peaks from high ones.
    """
    steps = meter.charge.steps
    terms = np.arange(len(billed))
    below_next_kw = [step.from_kw - STEP_MARGIN_KW for step in steps[1:]]
    tops_kw = np.minimum([*below_next_kw, most_kw], most_kw)
    prices = [step.price for step in steps]
    program.constant += prices[0] * float(meter.share.sum())
    costs = np.outer(meter.share, np.diff(prices))
    reached = program.add_columns(np.ones(costs.size), costs.ravel(), whole=True)
    term = np.repeat(terms, len(steps) - 1)
    widths_kw = np.tile(np.diff(tops_kw), len(terms))
    program.add_rows(
        np.full(len(terms), tops_kw[0]), (terms, billed, 1.0), (term, reached, -widths_kw)
    )
    later = reached[np.flatnonzero(np.diff(term) == 0) + 1]
    row = np.arange(len(later))
    program.add_rows(np.zeros(len(row)), (row, later, 1.0), (row, later - 1, -1.0))


def meter_readings(
    program: Program, slots: Slots, meter: Meter, fleet: Ints, excess_used: Ints, day_peak: Ints
) -> None:
    """fleet energy - excess used + base energy <= the day's peak x hours / weight.

    This holds for each of the meter's rows.
    """
    rows = MeterRows.of(slots, meter)
    elastic = []
    if is_connection(slots.problem, meter):
        # A reading may pass it for more than raising it costs, so that any size has a plan.
        price_per_kwh = _DEARER * meter.tier_prices_per_kw.max() / rows.hours
        over = program.add_columns(program.upper[day_peak[0]] * rows.hours, price_per_kwh)
        elastic = [(np.arange(len(over)), over, -1.0)]
    program.add_rows(
        -rows.base_kwh,
        *elastic,
        (rows.row, fleet[rows.slot], 1.0),
        (rows.row, excess_used[rows.slot], -1.0),
        (np.arange(len(rows.hours)), day_peak[meter.day[rows.interval]], -rows.hours),
    )


def highest_days(program: Program, meter: Meter, peak: Ints, most_kw: Floats) -> Ints:
    """threshold + (each day's excess over it, summed) / N <= peak: the mean of the N highest days.

    Returns the columns of the daily peaks.
    """
    term = meter.day_term
    day = np.arange(len(term))
    terms = np.arange(len(peak))
    threshold = program.add_columns(most_kw)
    day_peak = program.add_columns(most_kw[term])
    excess = program.add_columns(most_kw[term])
    program.add_rows(
        np.zeros(len(day)), (day, day_peak, 1.0), (day, threshold[term], -1.0), (day, excess, -1.0)
    )
    program.add_rows(
        np.zeros(len(terms)),
        (terms, threshold, 1.0),
        (term, excess, 1 / meter.days_averaged[term]),
        (terms, peak, -1.0),
    )
    return day_peak
