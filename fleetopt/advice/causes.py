"""Why a plan falls short, and what would cure it.

A shortfall is split by asking what would be left under ever better conditions. What remains with an
unlimited grid is the charger's fault; what remains even with an unlimited charger is the battery's.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from fleetopt.common import clock
from fleetopt.common.arrays import Floats
from fleetopt.common.wording import count, rounded_up
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.problem import Problem
from fleetopt.model.shortfall import Cause, Shortfall, unavoidable_kwh

# Fills any battery within a second.
_UNLIMITED_KW = 1e10


@dataclass(frozen=True)
class Blame:
    """How the avoidable shortfall divides between the grid connection and the method, with each one's cure."""

    grid_share: float
    grid_cure: str
    method_cure: str


def explain(problem: Problem, shortfall_kwh: Floats, blame: Blame) -> tuple[Shortfall, ...]:
    """Split each stop's shortfall by cause."""
    if not shortfall_kwh.any():
        return ()
    stops = problem.stops
    unavoidable = np.minimum(unavoidable_kwh(problem), shortfall_kwh)
    at_any_power = np.minimum(
        _shortfall_at(problem, np.full(len(problem.fleet), _UNLIMITED_KW)), unavoidable
    )
    too_long = np.clip(stops.use_kwh + stops.floor_kwh - stops.ceiling_kwh, 0, at_any_power)
    at_end = stops.is_last & (not problem.log.plugged_in)
    on_trip = ~at_end
    charger_kw = weakest_chargers_kw(problem, to_the_end=problem.log.plugged_in)

    parts: list[tuple[Cause, Floats, Callable[[int], str]]] = [
        (
            "battery",
            too_long,
            lambda stop: (
                f"For this trip alone, {_battery_cure(problem, stop, stops.use_kwh[stop])}"
            ),
        ),
        ("charger", (at_any_power - too_long) * on_trip, lambda stop: _no_stop_cure(problem, stop)),
        (
            "charger",
            (unavoidable - at_any_power) * on_trip,
            lambda stop: (
                f"Raise this vehicle's `charger_kw` to {_up(charger_kw[stops.vehicle[stop]])} kW."
            ),
        ),
        (
            "end_target",
            unavoidable * at_end,
            lambda stop: _end_cure(problem, stop, unavoidable[stop]),
        ),
        (
            "grid_cap",
            (shortfall_kwh - unavoidable) * blame.grid_share,
            lambda stop: blame.grid_cure,
        ),
        (
            "method",
            (shortfall_kwh - unavoidable) * (1 - blame.grid_share),
            lambda stop: blame.method_cure,
        ),
    ]
    found = [
        (stop, Shortfall(*_whose(problem, stop), float(part_kwh[stop]), cause, cure(stop)))
        for cause, part_kwh, cure in parts
        for stop in np.flatnonzero(part_kwh > ENERGY_TOLERANCE_KWH / len(parts)).tolist()
    ]
    return tuple(shortfall for _, shortfall in sorted(found, key=lambda pair: pair[0]))


def _whose(problem: Problem, stop: int) -> tuple[str, datetime | None, datetime | None]:
    stops, timezone = problem.stops, problem.period.timezone
    name = problem.fleet.names[stops.vehicle[stop]]
    if stops.is_last[stop] and not problem.log.plugged_in:
        return name, None, None
    # Each vehicle has one stop more than it has trips.
    row = stop if problem.log.plugged_in else stop - stops.vehicle[stop]
    return (
        name,
        clock.local(problem.log.start_s[row], timezone),
        clock.local(problem.log.end_s[row], timezone),
    )


def _shortfall_at(problem: Problem, charger_kw: Floats) -> Floats:
    stops = problem.stops
    long_enough = (stops.charger_kw > 0) | (problem.fleet.charger_kw[stops.vehicle] == 0)
    return stops.charge_on_arrival(charger_kw[stops.vehicle] * long_enough).shortfall_kwh


def weakest_chargers_kw(problem: Problem, *, to_the_end: bool) -> Floats:
    """Per vehicle, the weakest charger that does as well as any: on its trips, or on the end target too."""
    least_kwh = _shortfall_at(problem, np.full(len(problem.fleet), _UNLIMITED_KW))
    counted = ~problem.stops.is_last | to_the_end
    low, high = np.full(len(problem.fleet), 1e-3), np.full(len(problem.fleet), _UNLIMITED_KW)
    for _ in range(40):
        middle = np.sqrt(low * high)
        extra_kwh = np.bincount(
            problem.stops.vehicle, (_shortfall_at(problem, middle) - least_kwh) * counted
        )
        enough = extra_kwh <= 1e-9
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


def _battery_cure(problem: Problem, stop: int, use_kwh: float) -> str:
    fleet, vehicle = problem.fleet, problem.stops.vehicle[stop]
    usable = (fleet.soc_max_pct[vehicle] - fleet.soc_min_pct[vehicle]) / 100
    left_pct = fleet.soc_max_pct[vehicle] - 100 * use_kwh / fleet.battery_kwh[vehicle]
    how = " in a saved scenario, which keeps each trip's kWh" * problem.log.sized_by_battery
    cures = [f"raise `battery_kwh` to {_up(use_kwh / usable)} kWh{how}"] if usable > 0 else []
    cures += [f"lower `soc_min_pct` to {_down(left_pct)} %"] if left_pct >= 0 else []
    return f"{', or '.join(cures) or 'widen the SoC limits and use a larger battery'}."


def _no_stop_cure(problem: Problem, stop: int) -> str:
    """The cure for a run of trips with no stop to charge in between, where no charger would do."""
    stops = problem.stops
    first = stop
    while not stops.is_first[first] and stops.charger_kw[first] * stops.hours[first] == 0:
        first -= 1
    if stops.hours[first] == 0 and stops.initial_kwh[first] < stops.ceiling_kwh[first]:
        return "There is no time to charge before it. Raise `soc_start_pct`, or start the period a day earlier."
    battery = _battery_cure(problem, stop, stops.use_kwh[first : stop + 1].sum())
    return (
        "The stops before it are under `min_stop_minutes`, so no charger would help unless that is lowered. "
        f"To make {count(stop + 1 - first, 'trip')} in a row on one charge, {battery}"
    )


def _end_cure(problem: Problem, stop: int, missing_kwh: float) -> str:
    stops = problem.stops
    reached_pct = (
        100 * (stops.floor_kwh[stop] - missing_kwh) / problem.fleet.battery_kwh[stops.vehicle[stop]]
    )
    lower = f"ower `soc_end_pct` to {_down(reached_pct)} %."
    if stops.charger_kw[stop] == 0:
        return f"L{lower}"
    return f"Add {_up(missing_kwh / stops.efficiency[stop] / stops.charger_kw[stop])} h to `tail_hours`, or l{lower}"


def _up(value: float) -> str:
    return f"{rounded_up(value):.1f}"


def _down(value: float) -> str:
    return f"{math.floor(round(value * 10, 6)) / 10:.1f}"
