"""The checker: replay any schedule against a problem. It shares no code with the methods."""

from dataclasses import dataclass

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Bools, Floats, Ints
from fleetopt.common.compiled import kernel
from fleetopt.common.wording import quoted
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.steps import Steps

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
        over_cap_kw: By how much the fleet passes what the grid cap leaves it.
        faults: The broken rules other than the grid cap, one example of each.
    """

    row_stop: Ints
    arrival_kwh: Floats
    departure_kwh: Floats
    shortfall_kwh: Floats
    missing_margin_kwh: Floats
    fleet_kw: Steps
    over_cap_kw: Steps
    faults: tuple[str, ...]

    @property
    def over_cap_s(self) -> int:
        """For how long the grid cap is passed."""
        return int(np.diff(self.over_cap_kw.edges_s)[self.over_cap_kw.values > 0].sum())


def replay(problem: Problem, schedule: Schedule, *, minimum: bool = True) -> Replay:
    """Follow every battery through the period, and test every limit: the minimum power only with `minimum`."""
    stops = problem.stops
    stop = stops.at(schedule.vehicle, schedule.start_s)
    gain_kwh = np.bincount(stop, schedule.energy_kwh, len(stops)) * stops.efficiency
    arrival_kwh, shortfall_kwh = _follow(
        stops.is_first, stops.initial_kwh, gain_kwh, stops.use_kwh, stops.floor_kwh
    )
    departure_kwh = arrival_kwh + gain_kwh

    at_stop = (
        (stops.vehicle[stop] == schedule.vehicle)
        & (schedule.start_s >= stops.start_s[stop])
        & (schedule.end_s <= stops.end_s[stop])
    )
    sound = (schedule.power_kw >= 0) & (schedule.end_s > schedule.start_s)
    follows = (np.diff(stop, prepend=-1) > 0) | (schedule.start_s >= np.roll(schedule.end_s, 1))
    overfull = (gain_kwh > ENERGY_TOLERANCE_KWH) & (
        departure_kwh > stops.ceiling_kwh + ENERGY_TOLERANCE_KWH
    )
    too_strong = schedule.power_kw > stops.charger_kw[stop] + POWER_TOLERANCE_KW
    # In a row of one second, the charger may turn off part of the way.
    too_weak = (
        schedule.power_kw < problem.fleet.min_charger_kw[schedule.vehicle] - POWER_TOLERANCE_KW
    )
    too_weak &= schedule.end_s - schedule.start_s > 1
    rules = {
        "has a row that is not a stretch of charging": ~sound,
        "charges while it is away": ~at_stop,
        "has rows that overlap or are out of order": ~follows | (np.diff(stop, prepend=-1) < 0),
        "charges in a stop that is too short": too_strong & (stops.charger_kw[stop] == 0),
        "draws more than its charger gives": too_strong & (stops.charger_kw[stop] > 0),
        "is charged above its maximum SoC": overfull[stop],
    }
    rules |= {"draws less than its charger's minimum": too_weak} if minimum else {}
    faults = tuple(
        _fault(problem, schedule, rule, broken) for rule, broken in rules.items() if broken.any()
    )

    fleet_kw = schedule.fleet_kw(problem.period)
    excess_kw = fleet_kw + -problem.site.headroom_kw
    over_cap_kw = Steps(
        excess_kw.edges_s, np.where(excess_kw.values > POWER_TOLERANCE_KW, excess_kw.values, 0)
    )
    shortfall_kwh[shortfall_kwh <= ENERGY_TOLERANCE_KWH] = 0
    return Replay(
        row_stop=stop,
        arrival_kwh=arrival_kwh,
        departure_kwh=departure_kwh,
        shortfall_kwh=shortfall_kwh,
        missing_margin_kwh=_missing_margin_kwh(problem, schedule, stop, departure_kwh),
        fleet_kw=fleet_kw,
        over_cap_kw=over_cap_kw,
        faults=faults,
    )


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


def _fault(problem: Problem, schedule: Schedule, rule: str, broken: Bools) -> str:
    row = int(broken.argmax())
    name = problem.fleet.names[schedule.vehicle[row]]
    return f"{quoted(name)} {rule} at {clock.shown(schedule.start_s[row], problem.period.timezone)}"


@kernel
def _follow(
    is_first: Bools, initial: Floats, gain: Floats, use: Floats, floor: Floats
) -> tuple[Floats, Floats]:
    arrival, shortfall = np.empty(len(use)), np.empty(len(use))
    level = 0.0
    for stop in range(len(use)):
        arrival[stop] = initial[stop] if is_first[stop] else level
        left = arrival[stop] + gain[stop] - use[stop]
        level = max(left, floor[stop])
        shortfall[stop] = level - left
    return arrival, shortfall
