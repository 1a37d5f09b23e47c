"""The smallest battery with which each vehicle makes its trips, with no grid cap."""

from dataclasses import replace

import numpy as np

from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.notices import Notice, caution, remark
from fleetopt.common.wording import count
from fleetopt.model.problem import Problem
from fleetopt.posing.margins import with_whole_margins
from fleetopt.settings.settings import Settings

# The sizes that are tried first, from below. The step that is found is then halved this often.
_LADDER_KWH = np.geomspace(0.1, 1e5, 60)
_HALVINGS = 40
_NOTHING_KWH = 1e-9
# An end target that is missed by less is not worth a notice.
_NOTABLE_KWH = 0.01


def smallest_batteries_kwh(problem: Problem, settings: Settings) -> tuple[Floats, list[Notice]]:
    """Per vehicle, the smallest battery that keeps the minimum SoC and the whole margins.

    It is NaN where none does. The end target does not count, but a notice says if it is missed.
    """
    stops = problem.stops
    vehicles = len(problem.fleet)
    too_small_kwh = np.zeros(vehicles)
    enough_kwh = np.full(vehicles, np.nan)
    if problem.log.plugged_in:
        text = "Charging records say nothing of the trips, so they give no battery size."
        return enough_kwh, [remark("no_battery_size", text)]

    def is_enough(battery_kwh: Floats) -> Bools:
        shortfall_kwh = _shortfall_with(problem, settings, battery_kwh)
        on_trips_kwh = np.where(stops.is_last, 0, shortfall_kwh)
        return np.bincount(stops.vehicle, on_trips_kwh) <= _NOTHING_KWH

    # A battery that starts under its minimum can also be too large to fill in time, so climb.
    for battery_kwh in _LADDER_KWH:
        is_first_found = np.isnan(enough_kwh) & is_enough(np.full(vehicles, battery_kwh))
        enough_kwh = np.where(is_first_found, battery_kwh, enough_kwh)
        too_small_kwh = np.where(np.isnan(enough_kwh), battery_kwh, too_small_kwh)
    for _ in range(_HALVINGS):
        middle_kwh = (too_small_kwh + enough_kwh) / 2
        works = is_enough(middle_kwh)
        too_small_kwh = np.where(works, too_small_kwh, middle_kwh)
        enough_kwh = np.where(works, middle_kwh, enough_kwh)

    missed = _shortfall_with(problem, settings, enough_kwh)[stops.is_last] > _NOTABLE_KWH
    if not missed.any():
        return enough_kwh, []
    text = (
        "With its smallest battery, the end target is missed for "
        f"{count(int(missed.sum()), 'vehicle')}. Such a battery may last only because the period "
        "ends, and a longer one may need a larger battery or charger."
    )
    return enough_kwh, [caution("battery_runs_down", text)]


def _shortfall_with(problem: Problem, settings: Settings, battery_kwh: Floats) -> Floats:
    """Per stop, the least shortfall with these batteries and the whole margins."""
    stops = problem.stops
    scale = (battery_kwh / problem.fleet.battery_kwh)[stops.vehicle]
    scaled = replace(
        stops,
        ceiling_kwh=stops.ceiling_kwh * scale,
        floor_kwh=stops.floor_kwh * scale,
        initial_kwh=stops.initial_kwh * scale,
        taper_kw_per_kwh=stops.taper_kw_per_kwh / scale,
    )
    return with_whole_margins(scaled, settings).charge_on_arrival(stops.charger_kw).shortfall_kwh
