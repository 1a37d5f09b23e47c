"""A plan's schedule, bill and shortfalls as tables, and several methods side by side.

Adding 0.0 to a figure turns -0.0, which would be shown with its sign, into 0.0.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fleetopt.common import clock
from fleetopt.common.arrays import Floats, run_starts
from fleetopt.model.billing.bill import Line
from fleetopt.model.result import Result
from fleetopt.model.shortfall import CAUSES
from fleetopt.outputs.sentences import is_comparable, unbought_cost, when, with_labels


def schedule_table(result: Result) -> pd.DataFrame:
    """A row per stretch of constant power, in depot time: the content of `schedule.csv`."""
    problem = result.problem
    schedule = result.schedule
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
    # A running sum over all rows, less what it had reached when the row's stop began.
    before_kwh = np.cumsum(gain_kwh) - gain_kwh
    opens_stop = run_starts(stop)
    before_stop_kwh = before_kwh[opens_stop][np.cumsum(opens_stop) - 1]
    start_kwh = result.replay.arrival_kwh[stop] + before_kwh - before_stop_kwh
    pct_per_kwh = 100 / result.problem.fleet.battery_kwh[result.schedule.vehicle]
    return start_kwh * pct_per_kwh, (start_kwh + gain_kwh) * pct_per_kwh


def bill_table(result: Result) -> pd.DataFrame:
    """The whole site's bill, a row per item and month: the content of `bill.csv`."""
    timezone = result.problem.period.timezone
    rows = [
        (
            line.month,
            line.item,
            line.quantity,
            line.unit,
            line.cost / line.quantity + 0.0 if line.quantity else np.nan,
            line.cost + 0.0,
            _bill_remark(line, timezone),
        )
        for line in result.bill.lines
    ]
    columns = ["month", "item", "quantity", "unit", "unit_price", "cost", "remark"]
    table = pd.DataFrame(rows, columns=columns)
    table.insert(columns.index("remark"), "currency", result.currency)
    return table


def _bill_remark(line: Line, timezone: str) -> str:
    """The line's own remark, after the meter intervals that set it if it is a peak."""
    if not line.set_by:
        return line.remark
    times = ", ".join(
        f"{clock.shown(start_s, timezone)} ({power_kw:,.2f} kW)"
        for start_s, _, power_kw in line.set_by
    )
    return f"Set by {times}. {line.remark}" if line.remark else f"Set by {times}."


def shortfall_table(result: Result) -> pd.DataFrame:
    """A row per shortfall, for people to read."""
    rows = [
        (s.vehicle, when(s), s.shortfall_kwh, CAUSES[s.cause], with_labels(s.cure))
        for s in result.shortfalls
    ]
    return pd.DataFrame(rows, columns=["Vehicle", "Trip", "Missing (kWh)", "Cause", "Cure"])


def comparison_table(results: Mapping[str, Result]) -> pd.DataFrame:
    """A row per method.

    The saving is against uncontrolled charging, and its share is of what the fleet then adds to
    the bill. Charging as logged is compared with its `unbought_cost` added. Another method with
    a different shortfall has no saving.
    """
    baseline = results.get("uncontrolled")
    return pd.DataFrame(
        _comparison_row(method, result, baseline) for method, result in results.items()
    )


def _comparison_row(method: str, result: Result, baseline: Result | None) -> dict[str, object]:
    base_cost = np.nan
    if baseline and (result is baseline or is_comparable(result, baseline)):
        base_cost = baseline.fleet_cost
    unbought = unbought_cost(result, baseline) if baseline else 0.0
    own_cost = result.fleet_cost + unbought
    return {
        "method": method,
        "total_cost": result.total_cost,
        "fleet_cost": result.fleet_cost,
        "energy_cost": result.energy_cost,
        "peak_cost": result.peak_cost,
        "saving": base_cost - own_cost,
        "saving_pct": 100 * (1 - own_cost / base_cost) if base_cost > 0 else np.nan,
        "peak_kw": result.peak_kw,
        "max_power_kw": result.max_power_kw,
        "energy_kwh": result.energy_kwh,
        "shortfall_kwh": result.shortfall_kwh,
        "solve_seconds": result.solve_seconds,
        "away_kwh": result.away_kwh,
        "away_cost": result.away_cost,
        "unbought_cost": unbought,
    }
