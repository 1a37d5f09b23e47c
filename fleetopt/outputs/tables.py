"""Results and inputs as tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fleetopt.model import clock
from fleetopt.model.arrays import Floats, run_starts
from fleetopt.model.bill import Line
from fleetopt.model.log import Log
from fleetopt.model.result import Result
from fleetopt.model.series import Series
from fleetopt.model.shortfall import CAUSES
from fleetopt.outputs.sentences import when, with_labels


def schedule_table(result: Result) -> pd.DataFrame:
    """A row per stretch of constant power, in depot time: the content of `schedule.csv`."""
    problem, schedule = result.problem, result.schedule
    soc_start_pct, soc_end_pct = row_socs_pct(result)
    return pd.DataFrame(
        {
            "vehicle": np.array(problem.fleet.names, dtype=object)[schedule.vehicle],
            "start": clock.iso(schedule.start_s, problem.period.timezone),
            "end": clock.iso(schedule.end_s, problem.period.timezone),
            "power_kw": schedule.power_kw,
            "energy_kwh": schedule.energy_kwh.round(9),
            "soc_start_pct": soc_start_pct.round(6) + 0.0,
            "soc_end_pct": soc_end_pct.round(6) + 0.0,
        }
    )


def row_socs_pct(result: Result) -> tuple[Floats, Floats]:
    """The SoC at the start and at the end of each schedule row."""
    stop = result.replay.row_stop
    gain_kwh = result.schedule.energy_kwh * result.problem.stops.efficiency[stop]
    before_kwh = np.cumsum(gain_kwh) - gain_kwh
    opens = run_starts(stop)
    start_kwh = result.replay.arrival_kwh[stop] + before_kwh - before_kwh[opens][np.cumsum(opens) - 1]
    pct_per_kwh = 100 / result.problem.fleet.battery_kwh[result.schedule.vehicle]
    return start_kwh * pct_per_kwh, (start_kwh + gain_kwh) * pct_per_kwh


def bill_table(result: Result) -> pd.DataFrame:
    """The whole site's bill, a row per item and month: the content of `bill.csv`."""
    timezone = result.problem.period.timezone

    def remark(line: Line) -> str:
        times = [f"{clock.shown(start_s, timezone)} ({power_kw:,.2f} kW)" for start_s, _, power_kw in line.set_by]
        return " ".join(filter(None, [f"Set by {', '.join(times)}." if times else "", line.remark]))

    rows = [
        (
            line.month,
            line.item,
            line.quantity,
            line.unit,
            line.cost / line.quantity if line.quantity else np.nan,
            line.cost,
            remark(line),
        )
        for line in result.bill.lines
    ]
    table = pd.DataFrame(rows, columns=["month", "item", "quantity", "unit", "unit_price", "cost", "remark"])
    table.insert(6, "currency", result.problem.currency)
    return table


def shortfall_table(result: Result) -> pd.DataFrame:
    """A row per shortfall, for people to read."""
    rows = [(s.vehicle, when(s), s.shortfall_kwh, CAUSES[s.cause], with_labels(s.cure)) for s in result.shortfalls]
    return pd.DataFrame(rows, columns=["Vehicle", "Trip", "Missing (kWh)", "Cause", "Cure"])


def comparison_table(results: Mapping[str, Result]) -> pd.DataFrame:
    """A row per method. The saving is against uncontrolled charging, as a share of what the fleet adds to the bill."""
    baseline = results["uncontrolled"].fleet_cost if "uncontrolled" in results else np.nan
    return pd.DataFrame(
        {
            "method": method,
            "total_cost": result.total_cost,
            "fleet_cost": result.fleet_cost,
            "energy_cost": result.bill.energy_cost,
            "peak_cost": result.bill.peak_cost,
            "saving": baseline - result.fleet_cost,
            "saving_pct": 100 * (1 - result.fleet_cost / baseline) if baseline > 0 else np.nan,
            "peak_kw": result.peak_kw,
            "max_power_kw": result.bill.max_power_kw,
            "energy_kwh": result.bill.energy_kwh,
            "shortfall_kwh": result.shortfall_kwh,
            "solve_seconds": result.solve_seconds,
        }
        for method, result in results.items()
    )


def log_table(log: Log, timezone: str) -> pd.DataFrame:
    """A log in the clean format. Charging records get column names that say what they are."""
    start, end = ("plug_in", "plug_out") if log.plugged_in else ("start", "end")
    optional = {
        "soc_start_pct": log.soc_start_pct,
        "soc_end_pct": log.soc_end_pct,
        "distance_km": log.distance_km,
    }
    return pd.DataFrame(
        {
            "vehicle": np.array(log.names, dtype=object)[log.vehicle],
            start: clock.iso(log.start_s, timezone),
            end: clock.iso(log.end_s, timezone),
            "energy_kwh": log.energy_kwh,
        }
        | {name: values for name, values in optional.items() if not np.isnan(values).all()}
    )


def series_table(series: Series, column: str, timezone: str) -> pd.DataFrame:
    """Prices or power in the clean format."""
    return pd.DataFrame(
        {
            "start": clock.iso(series.start_s, timezone),
            "end": clock.iso(series.end_s, timezone),
            column: series.values,
        }
    )
