"""The fleet's LP, one function per family of constraints.

The SoC only rises during a stop, so one state per stop is enough. The paper's cumulative SoC rows
would make the matrix quadratic in the length of the period.
"""

from dataclasses import dataclass

import numpy as np

from fleetopt.common import limits
from fleetopt.common.arrays import Ints
from fleetopt.common.clock import HOUR_S
from fleetopt.methods.lp.billing import BillColumns, site_bill
from fleetopt.methods.lp.program import Goal, Program
from fleetopt.methods.needs import Needs
from fleetopt.methods.slots import Slots
from fleetopt.model.stops import Stops


@dataclass(frozen=True, eq=False)
class Formulation:
    """A program whose cost is the bill, with the unknowns that others need to find in it.

    Attributes:
        draw: Per arc, the energy drawn.
        fleet: Per slot, the energy of all vehicles together.
        shortfall: The energy that comes from elsewhere. It is fixed at zero until it is released.
        missing_margin: None where there are no margins.
    """

    slots: Slots
    needs: Needs
    program: Program
    draw: Ints
    fleet: Ints
    bill: BillColumns
    shortfall: Goal
    missing_margin: Goal | None

    def release_shortfall(self) -> None:
        self.program.upper[self.shortfall.columns] = self.needs.demand_kwh


def formulate(slots: Slots, needs: Needs) -> Formulation:
    """The LP on these slots."""
    slots.require_at_most(limits.CHARGING_CHOICES_LP, "a general LP solver")
    problem = slots.problem
    program = Program()
    draw = program.add_columns(slots.arcs.most_kwh)
    reserve, missing = battery_balance(program, slots, needs, draw)
    taper(program, slots, needs, draw, reserve, missing)
    cabinet_limits(program, slots, draw)
    fleet = site_balance(program, slots, draw)
    bill = site_bill(program, slots, fleet)
    shortfall = Goal(missing, problem.stops.efficiency)
    missing_margin = None
    if problem.margin_stops is not None:
        missing_margin = margins(program, slots, needs, problem.margin_stops, draw, reserve)
    return Formulation(slots, needs, program, draw, fleet, bill, shortfall, missing_margin)


def battery_balance(program: Program, slots: Slots, needs: Needs, draw: Ints) -> tuple[Ints, Ints]:
    """reserve before + drawn + drawn on the route + missing - reserve after = demand, per stop.

    Returns the columns of the reserve, and those of the missing energy.
    """
    stop = np.arange(len(needs.demand_kwh))
    stops = slots.problem.stops
    later = stop[~stops.is_first]
    on_route = np.flatnonzero(stops.most_away_kwh)
    away = program.add_columns(stops.most_away_kwh[on_route], slots.problem.away_price_per_kwh)
    reserve = program.add_columns(needs.room_kwh)
    missing = program.add_columns(np.zeros(len(stop)))
    program.add_rows(
        needs.demand_kwh,
        (later, reserve[later - 1], 1.0),
        (slots.arcs.stop.astype(np.int64), draw, 1.0),
        (on_route, away, 1.0),
        (stop, missing, 1.0),
        (stop, reserve, -1.0),
        equal=True,
    )
    return reserve, missing


def taper(
    program: Program, slots: Slots, needs: Needs, draw: Ints, reserve: Ints, missing: Ints
) -> None:
    """drawn <= hours x (taper - its slope x the content as the stop ends), for each arc.

    That is as tight as the stops are short, so they come cut into steps. What is missing after the
    trip is not in the battery then.
    """
    stops = slots.problem.stops
    arc = np.flatnonzero(stops.taper_kw_per_kwh[slots.arcs.stop])
    stop = slots.arcs.stop[arc].astype(np.int64)
    start_s, end_s = slots.times_s(arc)
    hours = (end_s - start_s) / HOUR_S
    slope = stops.taper_kw_per_kwh[stop]
    row = np.arange(len(arc))
    lost_per_kwh = hours * slope * stops.efficiency[stop]
    program.add_rows(
        hours * np.maximum(stops.taper_kw[stop] - slope * needs.least_kwh[stop], 0),
        (row, draw[arc], 1.0),
        (row, reserve[stop], lost_per_kwh),
        (row, missing[stop], -lost_per_kwh),
    )


def cabinet_limits(program: Program, slots: Slots, draw: Ints) -> None:
    """drawn / the power that fills the cabinet, summed <= hours, for each of a cabinet's pieces."""
    if pieces := slots.arcs.pieces:
        arc = pieces.arcs
        # Each row is in kWh, so that the solver's tolerance means the same as in the others.
        most_kwh = pieces.most_kwh
        weight = (most_kwh / pieces.hours)[pieces.of_arc[arc]] / pieces.filled_by_kw[arc]
        program.add_rows(most_kwh, (pieces.of_arc[arc], draw[arc], weight))


def site_balance(program: Program, slots: Slots, draw: Ints) -> Ints:
    """fleet energy = the sum drawn <= headroom x hours, for each slot.

    Returns the columns of the fleet's energy.
    """
    most_kwh = np.minimum(slots.headroom_kw * slots.hours, slots.arcs.slot_most_kwh + 1)
    fleet = program.add_columns(most_kwh)
    program.add_rows(
        np.zeros(len(slots)),
        (slots.arcs.slot_of(np.arange(len(draw))), draw, 1.0),
        (np.arange(len(slots)), fleet, -1.0),
        equal=True,
    )
    return fleet


def margins(
    program: Program, slots: Slots, needs: Needs, wished: Stops, draw: Ints, reserve: Ints
) -> Goal:
    """reserve + lacking >= the energy margin, for each stop that has one.

    The missing margin is what is lacking, plus all that is drawn in the stops that the time margin
    wishes away. No stop lies partly in a time margin: see `methods.margins`.
    """
    stops = slots.problem.stops
    stop = np.flatnonzero(needs.margin_kwh)
    row = np.arange(len(stop))
    lacking = program.add_columns(needs.margin_kwh[stop])
    program.add_rows(-needs.margin_kwh[stop], (row, reserve[stop], -1.0), (row, lacking, -1.0))
    late_arc = np.flatnonzero((wished.end_s < stops.end_s)[slots.arcs.stop])
    return Goal(
        columns=np.append(lacking, draw[late_arc]),
        weights=stops.efficiency[np.append(stop, slots.arcs.stop[late_arc])],
    )
