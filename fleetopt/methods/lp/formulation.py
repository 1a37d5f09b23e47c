"""The fleet's LP, one function per family of constraints.

The SoC only rises during a stop, so one state per stop is enough. The paper's cumulative SoC rows would make
the matrix quadratic in the length of the period.
"""

import numpy as np

from fleetopt.methods.allocation import Allocation
from fleetopt.methods.draft import Watch
from fleetopt.methods.lp.program import Backend, Program, Solution
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots
from fleetopt.model import limits
from fleetopt.model.arrays import Floats, Ints
from fleetopt.model.bill import base_energy_cost
from fleetopt.model.errors import SolverError
from fleetopt.model.meter import Meter
from fleetopt.model.tariff import STEP_MARGIN_KW


def allocate(slots: Slots, needs: Needs, watch: Watch, earlier: Allocation | None, backend: Backend) -> Allocation:
    """The cheapest of the plans with the least shortfall. Raises TimeoutError when time is up."""
    slots.require_at_most(limits.CHARGING_CHOICES_LP, "a general LP solver")
    problem = slots.problem
    program = Program(constant=base_energy_cost(problem))
    draw = program.add_columns(slots.arcs.most_kwh)
    missing = battery_balance(program, slots, needs, draw)
    fleet = site_balance(program, slots, draw)
    solar_use(program, slots, fleet)
    for meter in problem.priced_meters:
        peak_charge(program, slots, meter, fleet)

    def solved() -> Solution | None:
        return backend(program, watch)

    solution = solved()
    short = solution is None
    if short:
        # Two solves rather than a penalty price: none is high enough for a stop of seconds on a peak meter.
        cost, weights = program.cost, problem.stops.efficiency
        program.upper[missing] = needs.demand_kwh
        program.cost = np.bincount(missing, weights, len(cost)).astype(float)
        if least := solved():
            program.cost = cost
            least_kwh = least.values[missing] @ weights
            program.add_rows(np.array([least_kwh + 1e-9]), (np.zeros_like(missing), missing, weights))
            solution = solved()
    if solution is None:
        raise SolverError("The solver found no plan, though there always is one.")

    energy_kwh = np.minimum(solution.values[draw], slots.arcs.most_kwh)
    arc = np.flatnonzero(energy_kwh > 0)
    if solution.duals is None:
        return Allocation(arc, energy_kwh[arc], solution.bound, cap_binds=True, finished=solution.finished)
    lower_bound, reduced = program.bound(solution.duals)
    capped = program.upper[fleet] == slots.headroom_kw * slots.hours
    return Allocation(arc, energy_kwh[arc], lower_bound, short or bool((reduced[fleet][capped] < -1e-9).any()))


def battery_balance(program: Program, slots: Slots, needs: Needs, draw: Ints) -> Ints:
    """reserve before + energy drawn + missing - reserve after = demand, for each stop.

    Returns the columns of the missing energy, which start out fixed at zero.
    """
    stop = np.arange(len(needs.demand_kwh))
    later = stop[~slots.problem.stops.is_first]
    reserve = program.add_columns(needs.room_kwh)
    missing = program.add_columns(np.zeros(len(stop)))
    program.add_rows(
        needs.demand_kwh,
        (later, reserve[later - 1], 1.0),
        (slots.arcs.stop.astype(np.int64), draw, 1.0),
        (stop, missing, 1.0),
        (stop, reserve, -1.0),
        equal=True,
    )
    return missing


def site_balance(program: Program, slots: Slots, draw: Ints) -> Ints:
    """fleet energy = the sum drawn <= headroom x hours, for each slot. Returns the fleet energy's columns."""
    most_kwh = np.minimum(slots.headroom_kw * slots.hours, slots.arcs.slot_most_kwh + 1)
    fleet = program.add_columns(most_kwh, slots.import_per_kwh)
    program.add_rows(
        np.zeros(len(slots)),
        (slots.arcs.slot_of(np.arange(len(draw))), draw, 1.0),
        (np.arange(len(slots)), fleet, -1.0),
        equal=True,
    )
    return fleet


def solar_use(program: Program, slots: Slots, fleet: Ints) -> None:
    """solar used <= fleet energy, for each slot with a surplus. It saves the import price less the export price."""
    sunny = np.flatnonzero(slots.surplus_kw)
    saving = slots.import_per_kwh - slots.export_per_kwh
    used = program.add_columns((slots.surplus_kw * slots.hours)[sunny], -saving[sunny])
    row = np.arange(len(sunny))
    program.add_rows(np.zeros(len(sunny)), (row, used, 1.0), (row, fleet[sunny], -1.0))


def peak_charge(program: Program, slots: Slots, meter: Meter, fleet: Ints) -> None:
    """billed peak >= floor and >= the measured peak, at its price, for each term."""
    charge, terms = meter.charge, np.arange(len(meter.month))
    site_kw = slots.base_kw.max(initial=0) + slots.problem.fleet.charger_kw.sum()
    most_kw = np.full(len(terms), max(site_kw * meter.weight.max(), charge.floor_kw) + 1)
    peak = billed = program.add_columns(most_kw, meter.price_per_kw, charge.floor_kw)
    if charge.ratchet:
        peak = program.add_columns(most_kw)
        program.add_rows(np.zeros(len(terms)), (terms, peak, 1.0), (terms, billed, -1.0))
        ratchet(program, meter, peak, billed, charge.ratchet.share)
    if charge.steps:
        price_steps(program, meter, billed, most_kw[0])
    day_peak = peak[meter.day_term] if charge.highest_days == 1 else highest_days(program, meter, peak, most_kw)
    meter_readings(program, slots, meter, fleet, day_peak)


def ratchet(program: Program, meter: Meter, peak: Ints, billed: Ints, share: float) -> None:
    """share x an earlier month's peak <= billed peak, for each month that looks back on it."""
    later, earlier = meter.ratchet_pairs
    row = np.arange(len(later))
    program.add_rows(np.zeros(len(row)), (row, peak[earlier], share), (row, billed[later], -1.0))


def price_steps(program: Program, meter: Meter, billed: Ints, most_kw: float) -> None:
    """One step is chosen, and billed peak <= the top of that step, for each term."""
    steps, terms = meter.charge.steps, np.arange(len(billed))
    tops_kw = np.minimum([*(step.from_kw - STEP_MARGIN_KW for step in steps[1:]), most_kw], most_kw)
    costs = np.outer(meter.share, [step.price for step in steps]).ravel()
    chosen, term = program.add_columns(np.ones(len(costs)), costs, whole=True), np.repeat(terms, len(steps))
    program.add_rows(np.ones(len(terms)), (term, chosen, 1.0), equal=True)
    program.add_rows(np.zeros(len(terms)), (terms, billed, 1.0), (term, chosen, -np.tile(tops_kw, len(terms))))


def meter_readings(program: Program, slots: Slots, meter: Meter, fleet: Ints, day_peak: Ints) -> None:
    """fleet energy + base energy <= the day's peak x hours / weight, for each meter interval that counts.

    For an instantaneous meter this holds for each slot, and the layout sees to the instants within it.
    """
    interval = meter.interval_at(slots.start_s)
    slot = np.flatnonzero(meter.counted[interval])
    _, first, row = np.unique(slot if meter.instantaneous else interval[slot], return_index=True, return_inverse=True)
    program.add_rows(
        -np.bincount(row, (slots.base_kw * slots.hours)[slot]).astype(float),
        (row, fleet[slot], 1.0),
        (
            np.arange(len(first)),
            day_peak[meter.day[interval[slot[first]]]],
            -np.bincount(row, slots.hours[slot] / meter.weight[interval[slot]]),
        ),
    )


def highest_days(program: Program, meter: Meter, peak: Ints, most_kw: Floats) -> Ints:
    """threshold + (each day's excess over it, summed) / N <= peak: the mean of the N highest days.

    Returns the columns of the daily peaks.
    """
    term = meter.day_term
    day, terms = np.arange(len(term)), np.arange(len(peak))
    threshold = program.add_columns(most_kw)
    day_peak, excess = program.add_columns(most_kw[term]), program.add_columns(most_kw[term])
    program.add_rows(np.zeros(len(day)), (day, day_peak, 1.0), (day, threshold[term], -1.0), (day, excess, -1.0))
    program.add_rows(
        np.zeros(len(terms)),
        (terms, threshold, 1.0),
        (term, excess, 1 / meter.days_averaged[term]),
        (terms, peak, -1.0),
    )
    return day_peak
