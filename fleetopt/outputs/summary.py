"""A result as `summary.json`."""

from dataclasses import asdict
from typing import Any

from fleetopt.common import clock
from fleetopt.model.result import Result
from fleetopt.model.timetable import Roster
from fleetopt.outputs.sentences import with_flags

FORMAT_VERSION = 1


def summary(result: Result) -> dict[str, Any]:
    """The content of `summary.json`."""
    problem = result.problem
    period = problem.period
    now_s = problem.site.now_s

    def stamp(time_s: int | None) -> str | None:
        return None if time_s is None else clock.local(time_s, period.timezone).isoformat()

    return {
        "format_version": FORMAT_VERSION,
        "status": result.status,
        "method": result.method,
        "solver": result.solver,
        "currency": problem.currency,
        "tariff": problem.tariff.name,
        "total_cost": result.total_cost,
        "energy_cost": result.energy_cost,
        "peak_cost": result.peak_cost,
        "hindsight_cost": result.hindsight_cost,
        "cost_without_fleet": result.cost_without_fleet,
        "energy_kwh": result.energy_kwh,
        "away_kwh": result.away_kwh,
        "away_cost": result.away_cost,
        "precondition_kwh": result.precondition_kwh,
        "chargers": problem.pool and problem.pool.chargers,
        "moves": result.moves,
        "storage_given_kwh": result.storage_given_kwh,
        "storage_saving": result.storage_saving,
        "wear_cost": result.wear_cost,
        "peak_kw": result.peak_kw,
        "max_power_kw": result.max_power_kw,
        "shortfall_kwh": result.shortfall_kwh,
        "solve_seconds": result.solve_seconds,
        "lower_bound": result.lower_bound,
        "proven_optimal": result.proven_optimal,
        "grid_worth_per_kw": result.grid_worth_per_kw,
        "needed_grid_kw": result.needed_grid_kw,
        "needed_storage_kwh": result.needed_storage_kwh,
        "needed_storage_kw": result.needed_storage_kw,
        "starts": result.starts,
        "starts_per_stop": result.starts_per_stop,
        "raw_starts": result.raw_starts,
        "min_charger_cost": result.min_charger_cost,
        "over_cap_kw": float(result.replay.over_cap_kw.values.max()),
        "over_cap_hours": result.replay.over_cap_s / clock.HOUR_S,
        "timezone": period.timezone,
        "from": period.first_day.isoformat(),
        "to": period.last_day.isoformat(),
        "tail_end": stamp(period.end_s),
        "now": stamp(now_s),
        "next_plan_at": stamp(None if now_s is None else result.until_s),
        "forecast_from": stamp(problem.forecast_from_s),
        "vehicles": len(problem.fleet),
        "trips": len(problem.log),
        "months": [
            asdict(month) | {"total_cost": month.total_cost} for month in result.bill.months
        ],
        "shortfalls": [
            {
                "vehicle": shortfall.vehicle,
                "trip_start": shortfall.trip_start and shortfall.trip_start.isoformat(),
                "trip_end": shortfall.trip_end and shortfall.trip_end.isoformat(),
                "shortfall_kwh": shortfall.shortfall_kwh,
                "cause": shortfall.cause,
                "cure": with_flags(shortfall.cure),
            }
            for shortfall in result.shortfalls
        ],
        "bottlenecks": [
            {
                "start": stamp(bottleneck.start_s),
                "end": stamp(bottleneck.end_s),
                "vehicles": list(bottleneck.vehicles),
            }
            for bottleneck in result.bottlenecks
        ],
        "missing_margin_kwh": result.missing_margin_kwh,
        "timetable": problem.roster and _roster(problem.roster),
        "notices": [with_flags(notice) for notice in result.notices],
    }


def _roster(roster: Roster) -> dict[str, Any]:
    too_long = [
        {"block": each.block, "day": each.day.isoformat(), "battery_kwh": each.battery_kwh}
        for each in roster.too_long
    ]
    return asdict(roster) | {"too_long": too_long}
