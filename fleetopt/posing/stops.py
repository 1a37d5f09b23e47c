"""The stops of a log: between its trips, or while its vehicles are plugged in."""

from dataclasses import replace
from typing import Any

import numpy as np

from fleetopt.common.arrays import Ints, run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.model.fleet import Fleet
from fleetopt.model.log import Log
from fleetopt.model.start import Start
from fleetopt.model.stops import NEVER_S, Stops


def between_trips(
    trips: Log, fleet: Fleet, start: Start, until_s: int, min_stop_minutes: float
) -> Stops:
    """The stops before, between and after the trips. Only those at the depot offer charging.

    A vehicle's first and last stop are at the depot, wherever its trips end.

    Args:
        start: When each vehicle's first stop begins, and what it holds then.
        until_s: When every vehicle's last stop ends.
        min_stop_minutes: A shorter stop between two trips offers no charging, unless the log
            shows that it did.
    """
    if (before := start.last_trips) is not None:
        # Those trips say where each first stop is, and whether it is long enough.
        earlier = replace(start, last_trips=None)
        whole = between_trips(before.joined(trips), fleet, earlier, until_s, min_stop_minutes)
        is_over = whole.is_first & np.isin(whole.vehicle, before.vehicle)
        return _from_the_start(whole.take(np.flatnonzero(~is_over)), start)
    vehicles = np.arange(len(fleet))
    first_trip = np.searchsorted(trips.vehicle, vehicles)
    after_last_trip = np.append(first_trip[1:], len(trips))
    vehicle = np.insert(trips.vehicle, first_trip, vehicles)
    start_s = np.insert(trips.end_s, first_trip, start.present_from_s)
    end_s = np.insert(trips.start_s, after_last_trip, until_s)
    is_first = run_starts(vehicle)
    is_last = np.roll(is_first, -1)
    is_long_enough = end_s - start_s >= min_stop_minutes * 60
    is_long_enough |= np.insert(trips.charges_after, first_trip, False)
    can_charge = is_first | is_last | (np.insert(trips.at_depot, first_trip, True) & is_long_enough)
    away_kw = np.where(is_last, 0, np.insert(trips.away_kw, first_trip, 0))
    kwh_per_pct = fleet.battery_kwh[vehicle] / 100
    floor_pct = np.where(is_last, fleet.soc_end_pct[vehicle], fleet.soc_min_pct[vehicle])
    return Stops(
        vehicle=vehicle,
        start_s=start_s,
        end_s=end_s,
        charger_kw=np.where(can_charge, fleet.charger_kw[vehicle], 0.0),
        efficiency=fleet.efficiency_pct[vehicle] / 100,
        ceiling_kwh=fleet.soc_max_pct[vehicle] * kwh_per_pct,
        use_kwh=np.insert(trips.energy_kwh, after_last_trip, 0.0),
        floor_kwh=floor_pct * kwh_per_pct,
        initial_kwh=start.energy_kwh[vehicle],
        most_away_kwh=away_kw * (end_s - start_s) / HOUR_S,
        **_limits_on_power(fleet, vehicle),
    )


def _from_the_start(stops: Stops, start: Start) -> Stops:
    """The stops without what has passed of each vehicle's first."""
    start_s = np.maximum(stops.start_s, start.present_from_s[stops.vehicle])
    share_left = (stops.end_s - start_s) / np.maximum(stops.end_s - stops.start_s, 1)
    return replace(stops, start_s=start_s, most_away_kwh=stops.most_away_kwh * share_left)


def while_plugged_in(records: Log, fleet: Fleet) -> Stops:
    """One stop per charging record.

    The vehicle arrives short of full by the record's energy, and must leave full. So the trip that
    follows a stop is taken to use just what the next record puts back.
    """
    vehicle = records.vehicle
    efficiency = fleet.efficiency_pct[vehicle] / 100
    gain_kwh = records.energy_kwh * efficiency
    full_kwh = (fleet.battery_kwh * fleet.soc_max_pct / 100)[vehicle]
    is_first = run_starts(vehicle)
    next_gain_kwh = np.roll(np.where(is_first, 0.0, gain_kwh), -1)
    return Stops(
        vehicle=vehicle,
        start_s=records.start_s,
        end_s=records.end_s,
        charger_kw=fleet.charger_kw[vehicle],
        efficiency=efficiency,
        ceiling_kwh=full_kwh,
        use_kwh=next_gain_kwh,
        floor_kwh=full_kwh - next_gain_kwh,
        initial_kwh=full_kwh - gain_kwh[is_first][vehicle],
        most_away_kwh=np.zeros(len(records)),
        **_limits_on_power(fleet, vehicle),
    )


def _limits_on_power(fleet: Fleet, vehicle: Ints) -> dict[str, Any]:
    """The stops' taper, and no preconditioning as yet."""
    taper_kw, kw_per_kwh = fleet.taper(fleet.charger_kw)
    return {
        "taper_kw": taper_kw[vehicle],
        "taper_kw_per_kwh": kw_per_kwh[vehicle],
        "precondition_from_s": np.full(len(vehicle), NEVER_S),
        "precondition_kw": np.zeros(len(vehicle)),
    }
