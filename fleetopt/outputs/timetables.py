"""A plan on a regular grid of time, and stop by stop for the depot's staff."""

import numpy as np
import pandas as pd

from fleetopt.common import clock, limits
from fleetopt.common.arrays import Ints, run_starts
from fleetopt.model.result import Result


def table_minutes(result: Result) -> int:
    """The grid's interval: as set, or an hour or a day if the table by vehicle would pass its limit."""
    problem, wanted = result.problem, result.settings.table_minutes
    vehicle_minutes = len(problem.fleet) * (problem.period.end_s - problem.period.start_s) / 60
    fitting = (m for m in (wanted, max(wanted, 60)) if vehicle_minutes / m <= limits.TABLE_CELLS)
    return next(fitting, 1440)


def _intervals(result: Result) -> tuple[Ints, pd.DataFrame]:
    period = result.problem.period
    edges_s = period.ticks_s(table_minutes(result))
    stamps = clock.iso(edges_s, period.timezone)
    return edges_s, pd.DataFrame({"start": stamps[:-1], "end": stamps[1:]})


def vehicle_power_table(result: Result) -> pd.DataFrame:
    """Each vehicle's mean power in kW over each interval: the content of `vehicle_power.csv`."""
    (edges_s, times), names = _intervals(result), result.problem.fleet.names
    row, interval, energy_kwh = result.schedule.split(edges_s)
    cell = interval * len(names) + result.schedule.vehicle[row]
    cell_kwh = np.bincount(cell, energy_kwh, len(times) * len(names)).reshape(
        len(times), len(names)
    )
    power_kw = cell_kwh * clock.HOUR_S / np.diff(edges_s)[:, None]
    return pd.concat([times, pd.DataFrame(power_kw.round(9), columns=list(names))], axis=1)


def site_power_table(result: Result) -> pd.DataFrame:
    """Mean powers and the highest instant in each interval: the content of `site_power.csv`."""
    problem, (edges_s, times) = result.problem, _intervals(result)
    site_kw = problem.site.power_kw(result.replay.fleet_kw)
    return times.assign(
        fleet_kw=result.replay.fleet_kw.means(edges_s),
        base_load_kw=problem.site.base_kw.means(edges_s),
        site_kw=site_kw.means(edges_s),
        max_power_kw=site_kw.highs(edges_s),
        import_price_per_kwh=problem.import_per_kwh.means(edges_s),
    ).round(9)


def stops_table(result: Result) -> pd.DataFrame:
    """A row per stop, in the order of arrival: the content of `stops.csv`."""
    problem, schedule, row_stop = result.problem, result.schedule, result.replay.row_stop
    stops, timezone, opens = problem.stops, problem.period.timezone, run_starts(row_stop)
    pct_per_kwh = 100 / problem.fleet.battery_kwh[stops.vehicle]

    def where_charging(time_s: Ints) -> pd.Series:
        return pd.Series(clock.iso(time_s, timezone), row_stop[opens], dtype="str").reindex(
            range(len(stops))
        )

    table = pd.DataFrame(
        {
            "vehicle": np.array(problem.fleet.names, dtype=object)[stops.vehicle],
            "arrives": clock.iso(stops.start_s, timezone),
            "leaves": clock.iso(stops.end_s, timezone),
            "energy_kwh": np.bincount(row_stop, schedule.energy_kwh, len(stops))
            .astype(float)
            .round(9),
            "soc_arrival_pct": (result.replay.arrival_kwh * pct_per_kwh).round(6),
            "soc_target_pct": (result.replay.departure_kwh * pct_per_kwh).round(6),
            "charge_from": where_charging(schedule.start_s[opens]),
            "charge_until": where_charging(schedule.end_s[np.roll(opens, -1)]),
            "starts": np.bincount(row_stop[schedule.starts], minlength=len(stops)),
            "shortfall_kwh": result.replay.shortfall_kwh.round(6),
        }
    )
    order = np.argsort(stops.start_s, kind="stable")
    listed = (stops.end_s > stops.start_s) | (result.replay.shortfall_kwh > 0)
    return table.iloc[order[listed[order]]].reset_index(drop=True)
