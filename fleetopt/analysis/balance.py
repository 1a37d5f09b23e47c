"""The connection that puts back, within the period's days, what those days use.

    sum over time of min(connection - base load, chargers at the depot) >= the trips' energy

A plan starts with full batteries and ends with a tail to refill them in, so over a few days it can
get by on less. A depot that goes on driving cannot.
"""

import numpy as np

from fleetopt.advice.connection import first_kw
from fleetopt.common.arrays import Floats
from fleetopt.common.clock import HOUR_S
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.shortfall import unavoidable_kwh
from fleetopt.model.timetable import WEEK
from fleetopt.settings.settings import Settings


def sustaining_kw(stretches: list[Problem], settings: Settings) -> float:
    """For the hardest of these stretches, with the stress test's mean lateness and extra use.

    A few days can lean on the weekend after them, so they count only if no stretch has a week.
    """
    weeks = [stretch for stretch in stretches if stretch.period.days >= WEEK.days]
    return max(_sustaining_kw(stretch, settings) for stretch in weeks or stretches)


def _sustaining_kw(problem: Problem, settings: Settings) -> float:
    stops = problem.stops
    period = problem.period
    late_s = np.where(stops.is_first, 0, round(60 * settings.late_minutes))
    end_s = np.minimum(stops.end_s, period.close_s)
    start_s = np.minimum(stops.start_s + late_s, end_s)

    def per_vehicle(stop_kwh: Floats) -> Floats:
        return np.asarray(np.bincount(stops.vehicle, stop_kwh, len(problem.fleet)), dtype=float)

    use_kwh = stops.use_kwh * (1 + settings.extra_use_pct / 100)
    use_kwh -= np.where(stops.is_last, 0, unavoidable_kwh(problem))
    drawn_kwh = per_vehicle(use_kwh / stops.efficiency - stops.most_away_kwh)
    chargers_kwh = per_vehicle(stops.charger_kw * (end_s - start_s) / HOUR_S)
    needed_kwh = np.clip(drawn_kwh, 0, chargers_kwh).sum()

    site = problem.site
    at_depot = Schedule(stops.vehicle, start_s, end_s, stops.charger_kw)
    takers_kw = at_depot.fleet_kw(period).cut(site.base_kw.edges_s).cut(period.day_edges_s)
    times_s = takers_kw.edges_s[:-1]
    hours = np.where(times_s < period.close_s, takers_kw.hours, 0)
    most_kw = takers_kw.values + (problem.storage.power_kw if problem.storage else 0)
    base_kw = site.base_kw.at(times_s)
    lower_cap_kw = site.lower_cap_kw.at(times_s) if site.lower_cap_kw else np.inf

    def given_kwh(grid_kw: float) -> float:
        spare_kw = np.minimum(grid_kw, lower_cap_kw) - base_kw
        return float((np.clip(spare_kw, 0, most_kw) * hours).sum())

    enough_kwh = min(needed_kwh, given_kwh(np.inf)) - ENERGY_TOLERANCE_KWH
    never_full_kw = float((base_kw + most_kw).max())
    return first_kw(lambda grid_kw: given_kwh(grid_kw) >= enough_kwh, 0, never_full_kw)
