"""Why a plan falls short, and what would cure it.

A shortfall is split by asking what would be left under ever better conditions. What remains with an
unlimited grid is the charger's fault, or its taper's or the preconditioning's. What remains even
with an unlimited charger is the battery's, or that of stops too short to charge in.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import NamedTuple

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Floats
from fleetopt.common.wording import count, rounded_up
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.problem import Problem
from fleetopt.model.shortfall import Cause, Shortfall, unavoidable_kwh

# Fills any battery within a second.
_UNLIMITED_KW = 1e10
# The search for a charger's size starts from one watt, and bisects on a logarithmic scale. So many
# rounds leave ten correct digits.
_WEAKEST_KW = 1e-3
_SEARCH_ROUNDS = 40
# A shortfall that is larger by no more than this is the same but for rounding.
_SAME_SHORTFALL_KWH = 1e-9


class Part(NamedTuple):
    """One cause, with its energy per stop, and its cure at a given stop."""

    cause: Cause
    shortfall_kwh: Floats
    cure: Callable[[int], str]


def explain(
    problem: Problem, shortfall_kwh: Floats, avoidable: list[Part]
) -> tuple[Shortfall, ...]:
    """Split the shortfall, which is given per stop, by cause. The parts are in the stops' order.

    Args:
        avoidable: The parts of what the batteries and chargers would not cause alone.
    """
    if not shortfall_kwh.any():
        return ()
    stops = problem.stops
    at_end = problem.has_end_target
    at_any_grid_kwh = np.minimum(unavoidable_kwh(problem), shortfall_kwh)
    end_kwh = np.where(at_end, at_any_grid_kwh, 0)
    on_trips_kwh = at_any_grid_kwh - end_kwh
    unheated = problem.held_to(stops.without_preconditioning())
    unheated_kwh = np.minimum(unavoidable_kwh(unheated), on_trips_kwh)
    ideal = problem.held_to(unheated.stops.without_taper())
    ideal_kwh = np.minimum(unavoidable_kwh(ideal), unheated_kwh)
    at_any_power_kwh = np.minimum(_shortfall_at_any_power(problem), ideal_kwh)
    too_long_kwh = np.clip(stops.use_kwh + stops.floor_kwh - stops.ceiling_kwh, 0, at_any_power_kwh)
    needed_kw = weakest_chargers_kw(problem, to_the_end=problem.log.plugged_in)[stops.vehicle]

    def stronger(otherwise: str = "") -> Callable[[int], str]:
        return lambda stop: (
            f"Raise this vehicle's `charger_kw` to {_up(needed_kw[stop])} kW{otherwise}."
        )

    parts = [
        Part("battery", too_long_kwh, partial(_long_trip_cure, problem)),
        Part("charger", at_any_power_kwh - too_long_kwh, partial(_no_stop_cure, problem)),
        Part("charger", ideal_kwh - at_any_power_kwh, stronger()),
        Part("taper", unheated_kwh - ideal_kwh, stronger(", or use a larger battery")),
        Part(
            "preconditioning", on_trips_kwh - unheated_kwh, stronger(", or lower `precondition_kw`")
        ),
        Part("end_target", end_kwh, lambda stop: _end_cure(problem, stop, end_kwh[stop])),
        *avoidable,
    ]
    # A shortfall that the checker counts has at least one part above this.
    least_kwh = ENERGY_TOLERANCE_KWH / len(parts)
    found = []
    for stop in np.flatnonzero(shortfall_kwh).tolist():
        for cause, part_kwh, cure in parts:
            if part_kwh[stop] > least_kwh:
                name = problem.fleet.names[stops.vehicle[stop]]
                start, end = (None, None) if at_end[stop] else _trip_times(problem, stop)
                found.append(Shortfall(name, start, end, float(part_kwh[stop]), cause, cure(stop)))
    return tuple(found)


def _trip_times(problem: Problem, stop: int) -> tuple[datetime, datetime]:
    """The start and end of the trip that follows a stop, or of the stop's charging record."""
    log = problem.log
    timezone = problem.period.timezone
    # Each vehicle has one stop more than it has trips.
    row = stop if log.plugged_in else stop - problem.stops.vehicle[stop]
    return clock.local(log.start_s[row], timezone), clock.local(log.end_s[row], timezone)


def _shortfall_at(problem: Problem, charger_kw: Floats) -> Floats:
    """Per stop, the shortfall with these chargers, given per vehicle, and an unlimited grid."""
    stops = problem.stops
    long_enough = (stops.charger_kw > 0) | (problem.fleet.charger_kw[stops.vehicle] == 0)
    power_kw = np.where(long_enough, charger_kw[stops.vehicle], 0)
    taper_kw, kw_per_kwh = problem.fleet.taper(charger_kw)
    stops = replace(
        stops, taper_kw=taper_kw[stops.vehicle], taper_kw_per_kwh=kw_per_kwh[stops.vehicle]
    )
    return stops.charge_on_arrival(power_kw).shortfall_kwh


def _shortfall_at_any_power(problem: Problem) -> Floats:
    return _shortfall_at(problem, np.full(len(problem.fleet), _UNLIMITED_KW))


def weakest_chargers_kw(problem: Problem, *, to_the_end: bool) -> Floats:
    """Per vehicle, the weakest charger that does as well as any.

    Args:
        to_the_end: Whether it must do so on the end target too, and not only on the trips.
    """
    least_kwh = _shortfall_at_any_power(problem)
    counted = ~problem.stops.is_last | to_the_end
    low_kw = np.full(len(problem.fleet), _WEAKEST_KW)
    high_kw = np.full(len(problem.fleet), _UNLIMITED_KW)
    for _ in range(_SEARCH_ROUNDS):
        middle_kw = np.sqrt(low_kw * high_kw)
        extra_kwh = np.where(counted, _shortfall_at(problem, middle_kw) - least_kwh, 0)
        enough = np.bincount(problem.stops.vehicle, extra_kwh) <= _SAME_SHORTFALL_KWH
        low_kw = np.where(enough, low_kw, middle_kw)
        high_kw = np.where(enough, middle_kw, high_kw)
    return high_kw


def _long_trip_cure(problem: Problem, stop: int) -> str:
    return f"For this trip alone, {_battery_cure(problem, stop, problem.stops.use_kwh[stop])}"


def _battery_cure(problem: Problem, stop: int, use_kwh: float) -> str:
    """The end of a sentence on how the battery could give `use_kwh` on one charge."""
    fleet = problem.fleet
    vehicle = problem.stops.vehicle[stop]
    usable_share = (fleet.soc_max_pct[vehicle] - fleet.soc_min_pct[vehicle]) / 100
    left_pct = fleet.soc_max_pct[vehicle] - 100 * use_kwh / fleet.battery_kwh[vehicle]
    cures = []
    if usable_share > 0:
        larger = f"raise `battery_kwh` to {_up(use_kwh / usable_share)} kWh"
        if problem.log.sized_by_battery:
            larger += " in a saved scenario, which keeps each trip's kWh"
        cures.append(larger)
    if left_pct >= 0:
        cures.append(f"lower `soc_min_pct` to {down_to_a_tenth(left_pct)} %")
    if not cures:
        return "widen the SoC limits and use a larger battery."
    return ", or ".join(cures) + "."


def _no_stop_cure(problem: Problem, stop: int) -> str:
    """The cure for a run of trips with no stop to charge in, where no charger would do."""
    stops = problem.stops
    first = stop
    while not stops.is_first[first] and stops.charger_kw[first] * stops.hours[first] == 0:
        first -= 1
    if stops.hours[first] == 0 and stops.initial_kwh[first] < stops.ceiling_kwh[first]:
        return (
            "There is no time to charge before it. Raise `soc_start_pct`, or start the period a "
            "day earlier."
        )
    battery = _battery_cure(problem, stop, stops.use_kwh[first : stop + 1].sum())
    trips = count(stop + 1 - first, "trip")
    if stops.most_away_kwh[first + 1 : stop + 1].any():
        return (
            "The vehicle does not stop at the depot before it, and gets too little on the route. "
            "Add power or a place to `away_chargers`, or use a larger battery."
        )
    if problem.is_away[first + 1 : stop + 1].any():
        return (
            "The vehicle does not stop at the depot before it, so no charger there would help, "
            "though one on the route might: see `away_chargers`. "
            f"To make {trips} in a row on one charge, {battery}"
        )
    return (
        "The stops before it are under `min_stop_minutes`, so no charger would help unless that is "
        f"lowered. To make {trips} in a row on one charge, {battery}"
    )


def _end_cure(problem: Problem, stop: int, missing_kwh: float) -> str:
    stops = problem.stops
    battery_kwh = problem.fleet.battery_kwh[stops.vehicle[stop]]
    reached_pct = down_to_a_tenth(100 * (stops.floor_kwh[stop] - missing_kwh) / battery_kwh)
    if stops.charger_kw[stop] == 0:
        return f"Lower `soc_end_pct` to {reached_pct} %."
    last_kw = stops.taper_kw[stop] - stops.taper_kw_per_kwh[stop] * stops.floor_kwh[stop]
    hours = _up(missing_kwh / stops.efficiency[stop] / min(stops.charger_kw[stop], last_kw))
    return f"Add {hours} h to `tail_hours`, or lower `soc_end_pct` to {reached_pct} %."


def _up(value: float) -> str:
    return f"{rounded_up(value):.1f}"


def down_to_a_tenth(value: float) -> str:
    """Rounded down to 0.1, though not for the sake of a solver's last digits."""
    return f"{math.floor(round(value * 10, 6)) / 10:.1f}"
