"""The checker: replay any schedule against a problem.

It walks the batteries with a loop of its own, on purpose, so that a slip in the methods' walk is
not repeated here. It is not independent of them otherwise. It reads the same problem, so it cannot
see a fault in the stops or the limits, and the methods also call it to judge their own drafts. The
wholly separate implementation is `tests/oracle.py`.
"""

from dataclasses import dataclass

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.compiled import kernel
from fleetopt.common.wording import quoted
from fleetopt.model import charger_rules
from fleetopt.model.away import away_beside
from fleetopt.model.chargers import Plugs
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.steps import Steps
from fleetopt.model.stops import Stops

# A limit that is passed by less than this is kept: solvers round, and so does the exported file.
POWER_TOLERANCE_KW = 1e-6
ENERGY_TOLERANCE_KWH = 1e-5


@dataclass(frozen=True, eq=False)
class Replay:
    """What happens when a schedule is followed. Energies are on the battery's side.

    Attributes:
        row_stop: Per schedule row, the stop that it lies in.
        arrival_kwh: Per stop, the battery's content on arrival.
        departure_kwh: Per stop, its content on leaving.
        shortfall_kwh: Per stop, what had to be added after the next trip, or at the end.
        missing_margin_kwh: Per stop, what is charged later than the time margin wishes, plus what
            the energy margin lacks after the next trip.
        away_kwh: Per stop, what is drawn from a charger on the route, on the grid's side.
        fleet_kw: The power of all vehicles at the depot together.
        load_kw: That and the site battery's.
        over_cap_kw: By how much the load passes what the grid cap leaves it.
        faults: The broken rules other than the grid cap, one example of each.
    """

    row_stop: Ints
    arrival_kwh: Floats
    departure_kwh: Floats
    shortfall_kwh: Floats
    missing_margin_kwh: Floats
    away_kwh: Floats
    fleet_kw: Steps
    load_kw: Steps
    over_cap_kw: Steps
    faults: tuple[str, ...]

    @property
    def over_cap_s(self) -> int:
        """For how long the grid cap is passed."""
        return int(np.diff(self.over_cap_kw.edges_s)[self.over_cap_kw.values > 0].sum())


def replay(
    problem: Problem, schedule: Schedule, away_kwh: Floats | None = None, *, minimum: bool = True
) -> Replay:
    """Follow every battery through the period, and test every limit.

    Args:
        away_kwh: Per stop, what is drawn on the route. None takes just what the schedule lacks.
        minimum: Whether to test the chargers' minimum power too.
    """
    stops = problem.stops
    stop = stops.at(schedule.vehicle, schedule.start_s)
    gain_kwh = np.bincount(stop, schedule.energy_kwh, len(stops)) * stops.efficiency
    if away_kwh is None:
        away_kwh = away_beside(stops, gain_kwh, (problem.margin_stops or stops).floor_kwh)
    gain_kwh = gain_kwh + away_kwh * stops.efficiency
    arrival_kwh, shortfall_kwh = _follow(
        stops.is_first, stops.initial_kwh, gain_kwh, stops.use_kwh, stops.floor_kwh
    )
    shortfall_kwh[shortfall_kwh <= ENERGY_TOLERANCE_KWH] = 0
    departure_kwh = arrival_kwh + gain_kwh

    broken = _broken_rules(problem, schedule, stop, gain_kwh, departure_kwh)
    if minimum:
        broken["draws less than its charger's minimum"] = _under_minimum(problem, schedule)
    lowest_kwh = arrival_kwh - ENERGY_TOLERANCE_KWH
    broken |= charger_rules.broken_by_the_vehicle(
        stops, schedule, stop, lowest_kwh, POWER_TOLERANCE_KW
    )
    if problem.cabinets:
        broken |= charger_rules.broken_at_cabinets(problem.cabinets, schedule, POWER_TOLERANCE_KW)
    faults = _faults(problem, schedule.vehicle, schedule.start_s, broken)
    on_the_route = _broken_on_the_route(stops, away_kwh, departure_kwh)
    faults += _faults(problem, stops.vehicle, stops.start_s, on_the_route)

    fleet_kw = schedule.fleet_kw(problem.period)
    load_kw = fleet_kw
    if schedule.storage_kw:
        load_kw += schedule.storage_kw
        faults += _storage_faults(problem, schedule.storage_kw, fleet_kw)
    excess_kw = load_kw + -problem.room_kw
    is_over = excess_kw.values > POWER_TOLERANCE_KW
    over_cap_kw = Steps(excess_kw.edges_s, np.where(is_over, excess_kw.values, 0))
    return Replay(
        row_stop=stop,
        arrival_kwh=arrival_kwh,
        departure_kwh=departure_kwh,
        shortfall_kwh=shortfall_kwh,
        missing_margin_kwh=_missing_margin_kwh(problem, schedule, stop, departure_kwh),
        away_kwh=away_kwh,
        fleet_kw=fleet_kw,
        load_kw=load_kw,
        over_cap_kw=over_cap_kw,
        faults=faults,
    )


def _storage_faults(problem: Problem, power_kw: Steps, fleet_kw: Steps) -> tuple[str, ...]:
    if problem.storage is None:
        return ("it uses a site battery that is not there",)
    tolerances = (POWER_TOLERANCE_KW, ENERGY_TOLERANCE_KWH)
    broken = problem.storage.broken_rules(power_kw, fleet_kw + problem.site.base_kw, tolerances)
    if power_kw.values[problem.site.is_past(power_kw.edges_s[:-1])].any():
        broken.append("works before the plan begins")
    return tuple(f"the site battery {rule}" for rule in broken)


def plug_faults(problem: Problem, schedule: Schedule, plugs: Plugs | None) -> tuple[str, ...]:
    """The rules of shared chargers that a schedule and its plug plan break."""
    if problem.pool is None:
        return ()
    if plugs is None:
        return ("it does not say who is plugged in",)
    stops = problem.stops
    row_stop = stops.at(schedule.vehicle, schedule.start_s)
    unplugged = charger_rules.unplugged_rows(stops, plugs, schedule, row_stop)
    by_rows = {"charges while it is not plugged in": unplugged}
    by_plugs = charger_rules.broken_by_plugs(stops, problem.pool, plugs)
    return (
        *_faults(problem, schedule.vehicle, schedule.start_s, by_rows),
        *_faults(problem, stops.vehicle[plugs.stop], plugs.plug_in_s, by_plugs),
    )


def _broken_rules(
    problem: Problem, schedule: Schedule, row_stop: Ints, gain_kwh: Floats, departure_kwh: Floats
) -> dict[str, Bools]:
    """Which rows break each rule. A key completes a sentence that starts with a vehicle's name."""
    stops = problem.stops
    is_sound = (schedule.power_kw >= 0) & (schedule.end_s > schedule.start_s)
    at_stop = (
        (stops.vehicle[row_stop] == schedule.vehicle)
        & (schedule.start_s >= stops.start_s[row_stop])
        & (schedule.end_s <= stops.end_s[row_stop])
    )
    stops_ahead = np.diff(row_stop, prepend=-1)
    after_row_before = schedule.start_s >= np.roll(schedule.end_s, 1)
    in_order = (stops_ahead > 0) | ((stops_ahead == 0) & after_row_before)
    charger_kw = stops.charger_kw[row_stop]
    too_strong = schedule.power_kw > charger_kw + POWER_TOLERANCE_KW
    # A battery may start the period above its ceiling, as long as it is not charged there.
    is_charged = gain_kwh > ENERGY_TOLERANCE_KWH
    overfull = is_charged & (departure_kwh > stops.ceiling_kwh + ENERGY_TOLERANCE_KWH)
    return {
        "has a row that is not a stretch of charging": ~is_sound,
        "charges while it is away": ~at_stop,
        "has rows that overlap or are out of order": ~in_order,
        "charges in a stop that is too short": too_strong & (charger_kw == 0),
        "draws more than its charger gives": too_strong & (charger_kw > 0),
        "is charged above its maximum SoC": overfull[row_stop],
    }


def _broken_on_the_route(stops: Stops, away_kwh: Floats, departure_kwh: Floats) -> dict[str, Bools]:
    """Which stops break each rule."""
    too_much = (away_kwh < 0) | (away_kwh > stops.most_away_kwh + ENERGY_TOLERANCE_KWH)
    is_charged = away_kwh > ENERGY_TOLERANCE_KWH
    overfull = is_charged & (departure_kwh > stops.ceiling_kwh + ENERGY_TOLERANCE_KWH)
    return {
        "draws more on the route than a charger there gives": too_much,
        "is charged above its maximum SoC on the route": overfull,
    }


def _under_minimum(problem: Problem, schedule: Schedule) -> Bools:
    least_kw = problem.fleet.min_charger_kw[schedule.vehicle]
    # In a row of one second, the charger may turn off part of the way.
    is_steady = schedule.end_s - schedule.start_s > 1
    return is_steady & (schedule.power_kw < least_kw - POWER_TOLERANCE_KW)


def _missing_margin_kwh(
    problem: Problem, schedule: Schedule, row_stop: Ints, departure_kwh: Floats
) -> Floats:
    stops = problem.stops
    wished = problem.margin_stops
    if wished is None:
        return np.zeros(len(stops))
    late_s = np.maximum(schedule.end_s - np.maximum(schedule.start_s, wished.end_s[row_stop]), 0)
    late_kwh = np.bincount(row_stop, schedule.power_kw * late_s / clock.HOUR_S, len(stops))
    left_kwh = np.maximum(departure_kwh - stops.use_kwh, stops.floor_kwh)
    missing_kwh = late_kwh * stops.efficiency + np.maximum(wished.floor_kwh - left_kwh, 0)
    return np.where(missing_kwh > ENERGY_TOLERANCE_KWH, missing_kwh, 0)


def _faults(
    problem: Problem, vehicle: Ints, start_s: Ints, broken: dict[str, Bools]
) -> tuple[str, ...]:
    """The first of the rows that breaks each rule, in words."""
    faults = []
    for rule, breaks in broken.items():
        if breaks.any():
            row = int(breaks.argmax())
            name = problem.fleet.names[vehicle[row]]
            when = clock.shown(start_s[row], problem.period.timezone)
            faults.append(f"{quoted(name)} {rule} at {when}")
    return tuple(faults)


@kernel
def _follow(
    is_first: Bools, initial_kwh: Floats, gain_kwh: Floats, use_kwh: Floats, floor_kwh: Floats
) -> tuple[Floats, Floats]:
    """Per stop, the content on arrival and the shortfall, which is made up after each trip."""
    arrival_kwh = np.empty(len(use_kwh))
    shortfall_kwh = np.empty(len(use_kwh))
    level_kwh = 0.0
    for stop in range(len(use_kwh)):
        arrival_kwh[stop] = initial_kwh[stop] if is_first[stop] else level_kwh
        left_kwh = arrival_kwh[stop] + gain_kwh[stop] - use_kwh[stop]
        level_kwh = max(left_kwh, floor_kwh[stop])
        shortfall_kwh[stop] = level_kwh - left_kwh
    return arrival_kwh, shortfall_kwh
