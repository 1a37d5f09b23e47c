"""A plan on a regular grid of time, and stop by stop for the depot's staff."""

import numpy as np
import pandas as pd

from fleetopt.common import clock, limits
from fleetopt.common.arrays import Ints, merged, run_starts
from fleetopt.model.result import Result

_HOUR_MINUTES = 60
_DAY_MINUTES = 1440


def table_minutes(result: Result) -> int:
    """The tables' interval: as set, or an hour or a day if the one by vehicle would be too big."""
    problem = result.problem
    wanted = result.settings.table_minutes
    vehicle_minutes = len(problem.fleet) * (problem.period.end_s - problem.period.start_s) / 60
    for minutes in (wanted, max(wanted, _HOUR_MINUTES)):
        if vehicle_minutes / minutes <= limits.TABLE_CELLS:
            return minutes
    return _DAY_MINUTES


def _intervals(result: Result) -> tuple[Ints, pd.DataFrame]:
    """The edges of the intervals, and the columns that give their times."""
    period = result.problem.period
    edges_s = merged(period.ticks_s(table_minutes(result)), np.array([result.problem.from_s]))
    stamps = clock.iso(edges_s, period.timezone)
    return edges_s, pd.DataFrame({"start": stamps[:-1], "end": stamps[1:]})


def _to_follow(result: Result, table: pd.DataFrame, start_s: Ints, end_s: Ints) -> pd.DataFrame:
    """The rows that reach into the time for which the plan is to be followed."""
    if result.problem.site.now_s is None:
        return table
    return table[(end_s > result.problem.from_s) & (start_s < result.until_s)]


def vehicle_power_table(result: Result) -> pd.DataFrame:
    """Each vehicle's mean power in kW over each interval: the content of `vehicle_power.csv`."""
    edges_s, times = _intervals(result)
    names = result.problem.fleet.names
    row, interval, energy_kwh = result.schedule.split(edges_s)
    cell = interval * len(names) + result.schedule.vehicle[row]
    cell_kwh = np.bincount(cell, energy_kwh, minlength=len(times) * len(names))
    power_kw = cell_kwh.reshape(len(times), len(names)) * clock.HOUR_S / np.diff(edges_s)[:, None]
    table = pd.concat([times, pd.DataFrame(power_kw.round(9), columns=list(names))], axis=1)
    return _to_follow(result, table, edges_s[:-1], edges_s[1:]).reset_index(drop=True)


def site_power_table(result: Result) -> pd.DataFrame:
    """Mean powers and the highest instant in each interval: the content of `site_power.csv`."""
    problem = result.problem
    edges_s, times = _intervals(result)
    site_kw = problem.site.power_kw(result.replay.load_kw)
    table = times.assign(
        fleet_kw=result.replay.fleet_kw.means(edges_s),
        base_load_kw=problem.site.with_preconditioning(None).base_kw.means(edges_s),
        site_kw=site_kw.means(edges_s),
        max_power_kw=site_kw.highs(edges_s),
        import_price_per_kwh=problem.import_per_kwh.means(edges_s),
    )
    if precondition_kw := problem.site.precondition_kw:
        table["precondition_kw"] = precondition_kw.means(edges_s)
    if storage_kw := result.schedule.storage_kw:
        table["storage_kw"] = storage_kw.means(edges_s)
    if (forecast_s := problem.forecast_from_s) is not None:
        table["price_is_forecast"] = np.where(edges_s[1:] > forecast_s, "yes", "no")
    return _to_follow(result, table.round(9), edges_s[:-1], edges_s[1:]).reset_index(drop=True)


def storage_table(result: Result) -> pd.DataFrame:
    """The site battery's power, and what it holds as each row ends, for `storage.csv`."""
    power_kw = result.schedule.storage_kw
    storage = result.problem.storage
    assert power_kw
    assert storage
    power_kw = power_kw.cut(np.array([result.problem.from_s]))
    stamps = clock.iso(power_kw.edges_s, result.problem.period.timezone)
    stored_kwh = np.clip(storage.stored_kwh(power_kw), 0, storage.energy_kwh).round(6)
    columns = {"power_kw": power_kw.values, "stored_kwh": stored_kwh + 0.0}
    table = pd.DataFrame({"start": stamps[:-1], "end": stamps[1:]} | columns)
    return table[power_kw.edges_s[1:] > result.problem.from_s].reset_index(drop=True)


def plugs_table(result: Result) -> pd.DataFrame:
    """Who is plugged in when, by charger and then by time: the content of `plugs.csv`."""
    problem = result.problem
    plugs = result.plugs
    if plugs is None:
        return pd.DataFrame(columns=["charger", "vehicle", "plug_in", "plug_out"])
    moved_in, moved_out = plugs.are_moved(problem.stops)
    names = np.array(problem.fleet.names, dtype=object)
    table = pd.DataFrame(
        {
            "charger": plugs.charger + 1,
            "vehicle": names[problem.stops.vehicle[plugs.stop]],
            "plug_in": clock.iso(plugs.plug_in_s, problem.period.timezone),
            "plug_out": clock.iso(plugs.plug_out_s, problem.period.timezone),
            "moved_in": np.where(moved_in, "yes", "no"),
            "moved_out": np.where(moved_out, "yes", "no"),
        }
    )
    return table.iloc[np.lexsort((plugs.plug_in_s, plugs.charger))].reset_index(drop=True)


def stops_table(result: Result) -> pd.DataFrame:
    """A row per stop, in the order of arrival: the content of `stops.csv`."""
    problem = result.problem
    stops = problem.stops
    timezone = problem.period.timezone
    schedule = result.schedule
    row_stop = result.replay.row_stop
    opens_stop = run_starts(row_stop)
    closes_stop = np.roll(opens_stop, -1)
    pct_per_kwh = 100 / problem.fleet.battery_kwh[stops.vehicle]
    energy_kwh = np.bincount(row_stop, schedule.energy_kwh, minlength=len(stops)).astype(float)

    def where_charging(time_s: Ints) -> pd.Series:
        """A time for each stop with charging, as a column that is empty for the others."""
        stamps = pd.Series(clock.iso(time_s, timezone), index=row_stop[opens_stop], dtype="str")
        return stamps.reindex(range(len(stops)))

    table = pd.DataFrame(
        {
            "vehicle": np.array(problem.fleet.names, dtype=object)[stops.vehicle],
            "arrives": clock.iso(stops.start_s, timezone),
            "leaves": clock.iso(stops.end_s, timezone),
            "energy_kwh": energy_kwh.round(9),
            "soc_arrival_pct": (result.replay.arrival_kwh * pct_per_kwh).round(6),
            "soc_target_pct": (result.replay.departure_kwh * pct_per_kwh).round(6),
            "charge_from": where_charging(schedule.start_s[opens_stop]),
            "charge_until": where_charging(schedule.end_s[closes_stop]),
            "starts": np.bincount(row_stop[schedule.starts], minlength=len(stops)),
            "shortfall_kwh": result.replay.shortfall_kwh.round(6),
            "place": problem.stop_places,
            "away_kwh": result.replay.away_kwh.round(9),
        }
    )
    order = np.argsort(stops.start_s, kind="stable")
    listed = (stops.end_s > stops.start_s) | (result.replay.shortfall_kwh > 0)
    listed &= (stops.start_s < result.until_s) | (problem.site.now_s is None)
    return table.iloc[order[listed[order]]].reset_index(drop=True)
