"""What happens without planning: charging on arrival, and the charging that the log shows."""

from dataclasses import replace

import numpy as np

from fleetopt.common.arrays import Floats
from fleetopt.common.clock import HOUR_S
from fleetopt.common.errors import InputError
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.progress import Progress
from fleetopt.common.wording import count
from fleetopt.methods import abilities
from fleetopt.methods.draft import Draft
from fleetopt.methods.first_come import first_come
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.stops import Stops
from fleetopt.settings.settings import Settings

# Less than these is left by floating-point rounding alone.
_ROUNDING_KW = 1e-6
_ROUNDING_KWH = 1e-9
_ROUNDING_S = 1e-7


def uncontrolled(problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """Every vehicle fills up on arrival, whatever the price and the grid cap."""
    fleet = problem.fleet
    notices: list[Notice] = []
    if weaker := _weaker_chargers(problem, settings):
        text = f"`uncontrolled_kw` is above the charger of {weaker}, which limits it."
        notices.append(caution("uncontrolled_power_limited", text))
    if (fleet.soc_end_pct < fleet.soc_max_pct).any() and not problem.log.plugged_in:
        text = (
            "This fills the batteries at the end, where the plans may stop at a lower target. "
            "The energy that they leave out counts in their saving."
        )
        notices.append(remark("uncontrolled_fills_at_end", text))
    return _on_arrival(problem, settings, "uncontrolled", tuple(notices))


def _on_arrival(
    problem: Problem, settings: Settings, name: str, notices: tuple[Notice, ...]
) -> Draft:
    abilities.BASELINES.require(problem)
    stops = problem.stops
    power_kw = np.minimum(stops.charger_kw, _usual_kw(problem, settings, np.inf))
    if stops.have_taper or stops.precondition_kw.any() or problem.cabinets or problem.pool:
        return replace(first_come(problem, power_kw, name), notices=notices)
    drawn_kwh = stops.charge_on_arrival(power_kw).gain_kwh / stops.efficiency
    away_kwh = np.where(stops.most_away_kwh > 0, drawn_kwh, 0)
    schedule = _from_arrival(stops, drawn_kwh - away_kwh, power_kw)
    return Draft(schedule, name, notices, away_kwh=away_kwh)


def _weaker_chargers(problem: Problem, settings: Settings) -> str:
    """How many chargers are under `uncontrolled_kw`, as in "2 vehicles". Empty if none is."""
    weaker = int((problem.fleet.charger_kw < (settings.uncontrolled_kw or 0)).sum())
    return count(weaker, "vehicle") if weaker else ""


def is_logged(problem: Problem) -> bool:
    """Whether the log shows any charging: the SoC at one trip's end and the next one's start."""
    return not problem.log.plugged_in and not np.isnan(problem.log.soc_gains_pct()).all()


def as_it_happened(problem: Problem, settings: Settings) -> Problem:
    """The problem with the log's own SoC path in place of the limits, which bind only plans."""
    if not is_logged(problem):
        raise InputError(
            "Charging as logged needs the SoC at the start and the end of the trips, "
            "and this log does not have it. Choose another `method`.",
            setting="method",
        )
    stops = problem.stops
    leaves_pct = np.full(len(stops), np.nan)
    leaves_pct[~stops.is_last] = problem.log.soc_start_pct
    arrives_pct = np.full(len(stops), np.nan)
    arrives_pct[~stops.is_first] = problem.log.soc_end_pct
    full_kwh = problem.fleet.battery_kwh[stops.vehicle]
    leaves_kwh = leaves_pct * full_kwh / 100
    arrives_kwh = arrives_pct * full_kwh / 100
    in_depot = (stops.hours > 0) & ~problem.is_away
    on_route = stops.most_away_kwh > 0
    gain_kwh = np.where(in_depot | on_route, np.fmax(leaves_kwh - arrives_kwh, 0), 0)

    # A stop's only SoC holds throughout it. Where it has none, the last known one does.
    arrives_kwh = np.where(np.isnan(arrives_kwh), leaves_kwh, arrives_kwh)
    arrives_kwh = np.where(np.isnan(arrives_kwh) & stops.is_first, stops.initial_kwh, arrives_kwh)
    last_known = np.maximum.accumulate(np.where(np.isnan(arrives_kwh), 0, np.arange(len(stops))))
    arrives_kwh = arrives_kwh[last_known]

    usual_kw = _usual_kw(problem, settings, problem.fleet.charger_kw[stops.vehicle])
    needed_kw = gain_kwh / stops.efficiency / np.maximum(stops.hours, 1 / HOUR_S)
    happened = replace(
        stops,
        charger_kw=np.where(on_route, 0, np.maximum(usual_kw, needed_kw)),
        most_away_kwh=np.where(on_route, gain_kwh / stops.efficiency, 0),
        ceiling_kwh=arrives_kwh + gain_kwh,
        use_kwh=np.where(stops.is_last, 0, arrives_kwh + gain_kwh - np.roll(arrives_kwh, -1)),
        floor_kwh=np.zeros(len(stops)),
        initial_kwh=arrives_kwh[stops.is_first][stops.vehicle],
    )
    notices = problem.notices
    if problem.cabinets or problem.pool:
        text = "Charging as logged is what happened, so it keeps to no cabinet and no `chargers`."
        notices += (caution("logged_shares_nothing", text),)
    happened = _slowed_where_it_can_be(happened, gain_kwh)
    return replace(problem, stops=happened, cabinets=None, pool=None, notices=notices)


def _slowed_where_it_can_be(stops: Stops, gain_kwh: Floats) -> Stops:
    """The stops without taper and preconditioning wherever the log shows more than those allow."""
    free = stops.without_taper().without_preconditioning()
    # Each stop by itself, as if it were a vehicle's first.
    alone = replace(stops, vehicle=np.arange(len(stops)), initial_kwh=stops.ceiling_kwh - gain_kwh)
    is_too_slow = alone.charge_on_arrival(stops.charger_kw).gain_kwh < gain_kwh - _ROUNDING_KWH
    limits = ("taper_kw", "taper_kw_per_kwh", "precondition_from_s", "precondition_kw")
    kept = {
        name: np.where(is_too_slow, getattr(free, name), getattr(stops, name)) for name in limits
    }
    return replace(stops, **kept)


def logged(problem: Problem, settings: Settings, progress: Progress) -> Draft:
    """The SoC gained between trips, charged from arrival. `problem` is from `as_it_happened`."""
    notices = _logged_notices(problem, settings)
    # That problem's chargers already have the power at which each stop is taken to have charged.
    return _on_arrival(problem, settings.changed(uncontrolled_kw=None), "logged", notices)


def _logged_notices(problem: Problem, settings: Settings) -> tuple[Notice, ...]:
    log = problem.log
    fleet = problem.fleet
    assumed = "each charger's full power"
    if settings.uncontrolled_kw:
        assumed = f"{settings.uncontrolled_kw:g} kW"
    notices = [
        remark(
            "logged_energy_differs",
            "This follows the log's own SoC, with no charging before a vehicle's first trip or "
            "after its last. It may therefore buy a different amount of energy than the plans.",
        ),
        caution(
            "logged_power_assumed",
            f"The log does not say how fast it charged. This assumes {assumed} from arrival, "
            "so its peak is no measurement. `uncontrolled_kw` changes that.",
        ),
    ]
    usual_kw = np.maximum(fleet.charger_kw[problem.stops.vehicle], settings.uncontrolled_kw or 0)
    if faster := int((problem.stops.charger_kw > usual_kw + _ROUNDING_KW).sum()):
        text = f"The logged charging had to be faster than the charger in {count(faster, 'stop')}."
        notices.append(caution("logged_faster_than_charger", text))
    has_next_trip = np.diff(log.vehicle, append=-1) == 0
    if unknown := int((np.isnan(log.soc_gains_pct()) & has_next_trip).sum()):
        text = f"The logged charging is unknown, for lack of a SoC, in {count(unknown, 'stop')}."
        notices.append(caution("logged_charging_unknown", text))
    if weaker := _weaker_chargers(problem, settings):
        text = f"`uncontrolled_kw` is above the charger of {weaker}, and is used all the same."
        notices.append(caution("logged_power_above_charger", text))
    if low := int((log.soc_end_pct < fleet.soc_min_pct[log.vehicle]).sum()):
        text = f"The log shows {count(low, 'trip')} ending below the minimum SoC."
        notices.append(remark("logged_below_minimum_soc", text))
    return tuple(notices)


def _usual_kw(problem: Problem, settings: Settings, otherwise_kw: Floats | float) -> Floats:
    """Per stop, the baselines' power, which is never under the charger's minimum."""
    min_kw = problem.fleet.min_charger_kw[problem.stops.vehicle]
    return np.maximum(settings.uncontrolled_kw or otherwise_kw, min_kw)


def _from_arrival(stops: Stops, energy_kwh: Floats, power_kw: Floats) -> Schedule:
    """Full power for whole seconds, then one second for the rest: peak and energy are exact."""
    stop = np.flatnonzero(energy_kwh > 0)
    seconds = energy_kwh[stop] / power_kw[stop] * HOUR_S
    whole_s = np.floor(seconds + _ROUNDING_S).astype(np.int64)
    rest_s = np.where(seconds - whole_s > _ROUNDING_S, seconds - whole_s, 0)
    until_s = stops.start_s[stop] + whole_s
    return Schedule.from_pieces(
        stops,
        np.tile(stop, 2),
        np.append(stops.start_s[stop], until_s),
        np.append(until_s, np.minimum(until_s + 1, stops.end_s[stop])),
        np.append(power_kw[stop], power_kw[stop] * rest_s),
    )
