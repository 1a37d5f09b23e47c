"""What happens without planning: charging on arrival, and the charging that the log shows."""

from dataclasses import replace

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.progress import Progress
from fleetopt.common.wording import count
from fleetopt.methods import abilities
from fleetopt.methods.draft import Draft
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.stops import Stops
from fleetopt.settings.settings import Settings


def uncontrolled(problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """Every vehicle fills up on arrival, whatever the price and the grid cap."""
    fleet, notices = problem.fleet, []
    if weaker := _weaker_chargers(problem, settings):
        notices.append(f"`uncontrolled_kw` is above the charger of {weaker}, which limits it.")
    if (fleet.soc_end_pct < fleet.soc_max_pct).any() and not problem.log.plugged_in:
        notices.append(
            "This fills the batteries at the end, where the plans may stop at a lower target. The energy that they "
            "leave out counts in their saving."
        )
    return Draft(_on_arrival(problem, settings), "uncontrolled", tuple(notices))


def _on_arrival(problem: Problem, settings: Settings) -> Schedule:
    abilities.BASELINES.require(problem)
    stops = problem.stops
    power_kw = np.minimum(stops.charger_kw, _usual_kw(problem, settings, np.inf))
    gain_kwh = stops.charge_on_arrival(power_kw).gain_kwh
    return _from_arrival(stops, gain_kwh / stops.efficiency, power_kw)


def _weaker_chargers(problem: Problem, settings: Settings) -> str:
    weaker = int((problem.fleet.charger_kw < (settings.uncontrolled_kw or 0)).sum())
    return count(weaker, "vehicle") if weaker else ""


def is_logged(problem: Problem) -> bool:
    """Whether the log shows any charging: the SoC at one trip's end and at the next one's start."""
    return not problem.log.plugged_in and not np.isnan(problem.log.soc_gains_pct()).all()


def as_it_happened(problem: Problem, settings: Settings) -> Problem:
    """The problem with the log's own SoC path in place of the limits, which a record is not held to."""
    if not is_logged(problem):
        raise InputError(
            "Charging as logged needs the SoC at the start and the end of the trips, and this log does not "
            "have it. Choose another `method`.",
            setting="method",
        )
    log, stops = problem.log, problem.stops
    full_kwh = problem.fleet.battery_kwh[stops.vehicle]
    leaves_kwh, arrives_kwh = np.full((2, len(stops)), np.nan)
    leaves_kwh[~stops.is_last], arrives_kwh[~stops.is_first] = log.soc_start_pct, log.soc_end_pct
    leaves_kwh, arrives_kwh = leaves_kwh * full_kwh / 100, arrives_kwh * full_kwh / 100
    gain_kwh = np.where(stops.hours > 0, np.fmax(leaves_kwh - arrives_kwh, 0), 0)

    # Where a stop has one SoC only, it holds throughout. Where it has none, the last known one does.
    arrives_kwh = np.where(np.isnan(arrives_kwh), leaves_kwh, arrives_kwh)
    arrives_kwh = np.where(np.isnan(arrives_kwh) & stops.is_first, stops.initial_kwh, arrives_kwh)
    arrives_kwh = arrives_kwh[
        np.maximum.accumulate(np.where(np.isnan(arrives_kwh), 0, np.arange(len(stops))))
    ]
    usual_kw = _usual_kw(problem, settings, problem.fleet.charger_kw[stops.vehicle])
    happened = replace(
        stops,
        charger_kw=np.maximum(
            usual_kw, gain_kwh / stops.efficiency / np.maximum(stops.hours, 1 / HOUR_S)
        ),
        ceiling_kwh=arrives_kwh + gain_kwh,
        use_kwh=np.where(stops.is_last, 0, arrives_kwh + gain_kwh - np.roll(arrives_kwh, -1)),
        floor_kwh=np.zeros(len(stops)),
        initial_kwh=arrives_kwh[stops.is_first][stops.vehicle],
    )
    return replace(problem, stops=happened)


def logged(problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """The SoC gained between two trips, charged from arrival. Takes the problem from `as_it_happened`."""
    log, fleet = problem.log, problem.fleet
    usual_kw = np.maximum(fleet.charger_kw[problem.stops.vehicle], settings.uncontrolled_kw or 0)
    facts = {
        "had to be faster than the charger": problem.stops.charger_kw > usual_kw + 1e-6,
        "is unknown, for lack of a SoC,": np.isnan(log.soc_gains_pct())
        & (np.diff(log.vehicle, append=-1) == 0),
    }
    notices = [
        "This follows the log's own SoC, with no charging before a vehicle's first trip or after its last. "
        "It may therefore buy a different amount of energy than the plans.",
        "The log does not say how fast it charged. This assumes "
        + (
            f"{settings.uncontrolled_kw:g} kW"
            if settings.uncontrolled_kw
            else "each charger's full power"
        )
        + " from arrival, so its peak is no measurement. `uncontrolled_kw` changes that.",
        *(
            f"The logged charging {fact} in {count(int(at.sum()), 'stop')}."
            for fact, at in facts.items()
            if at.any()
        ),
    ]
    if weaker := _weaker_chargers(problem, settings):
        notices.append(
            f"`uncontrolled_kw` is above the charger of {weaker}, and is used all the same."
        )
    if low := int((log.soc_end_pct < fleet.soc_min_pct[log.vehicle]).sum()):
        notices.append(f"The log shows {count(low, 'trip')} ending below the minimum SoC.")
    return Draft(
        _on_arrival(problem, settings.changed(uncontrolled_kw=None)), "logged", tuple(notices)
    )


def _usual_kw(problem: Problem, settings: Settings, otherwise_kw: Floats | float) -> Floats:
    """Per stop, the baselines' power, which is never under the charger's minimum."""
    return np.maximum(
        settings.uncontrolled_kw or otherwise_kw,
        problem.fleet.min_charger_kw[problem.stops.vehicle],
    )


def _from_arrival(stops: Stops, energy_kwh: Floats, power_kw: Floats) -> Schedule:
    """Full power for whole seconds, then one second for what is left, so that both peak and energy are exact."""
    stop = np.flatnonzero(energy_kwh > 0)
    seconds = energy_kwh[stop] / power_kw[stop] * HOUR_S
    whole_s = np.floor(seconds + 1e-7).astype(np.int64)
    until_s = stops.start_s[stop] + whole_s
    return Schedule.from_pieces(
        stops,
        np.tile(stop, 2),
        np.append(stops.start_s[stop], until_s),
        np.append(until_s, np.minimum(until_s + 1, stops.end_s[stop])),
        np.append(
            power_kw[stop],
            power_kw[stop] * np.where(seconds - whole_s > 1e-7, seconds - whole_s, 0),
        ),
    )
