"""A result as `summary.json`, and in a few sentences."""

from dataclasses import asdict
from typing import Any

from fleetopt.model import clock
from fleetopt.model.result import Result
from fleetopt.model.settings import about, reworded
from fleetopt.model.shortfall import CAUSES, Shortfall

FORMAT_VERSION = 1
SOLVER_NAMES = {"flow": "the flow solver", "highs": "HiGHS", "gurobi": "Gurobi"}


def with_flags(text: str) -> str:
    """A message with its settings called by their command-line flags."""
    return reworded(text, lambda name: about(name, "flag"))


def summary(result: Result) -> dict[str, Any]:
    """The content of `summary.json`."""
    problem, period = result.problem, result.problem.period
    return {
        "format_version": FORMAT_VERSION,
        "status": result.status,
        "method": result.method,
        "solver": result.solver,
        "currency": problem.currency,
        "tariff": problem.tariff.name,
        "total_cost": result.total_cost,
        "energy_cost": result.bill.energy_cost,
        "peak_cost": result.bill.peak_cost,
        "cost_without_fleet": result.cost_without_fleet,
        "energy_kwh": result.bill.energy_kwh,
        "peak_kw": result.peak_kw,
        "max_power_kw": result.bill.max_power_kw,
        "shortfall_kwh": result.shortfall_kwh,
        "solve_seconds": result.solve_seconds,
        "lower_bound": result.lower_bound,
        "proven_optimal": result.proven_optimal,
        "grid_worth_per_kw": result.grid_worth_per_kw,
        "needed_grid_kw": result.needed_grid_kw,
        "over_cap_kw": float(result.replay.over_cap_kw.values.max()),
        "over_cap_hours": result.replay.over_cap_s / clock.HOUR_S,
        "timezone": period.timezone,
        "from": period.first_day.isoformat(),
        "to": period.last_day.isoformat(),
        "end": clock.local(period.end_s, period.timezone).isoformat(),
        "vehicles": len(problem.fleet),
        "trips": len(problem.log),
        "months": [asdict(month) | {"total_cost": month.total_cost} for month in result.bill.months],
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
                "start": clock.local(bottleneck.start_s, period.timezone).isoformat(),
                "end": clock.local(bottleneck.end_s, period.timezone).isoformat(),
                "vehicles": list(bottleneck.vehicles),
            }
            for bottleneck in result.bottlenecks
        ],
        "notices": [with_flags(notice) for notice in result.notices],
    }


def verdict(result: Result) -> list[str]:
    """What is proven about an LP plan, and what more grid would be worth."""
    if result.gap is None:
        return []
    currency, solver = result.problem.currency, SOLVER_NAMES[result.solver]
    among = "with the least shortfall " if result.shortfalls else ""
    if result.proven_optimal:
        sentences = [f"Proven optimal by {solver} in {result.solve_seconds:.2f} s: no plan {among}costs less."]
    else:
        sentences = [f"Not proven optimal: a plan {among}could cost up to {result.gap:,.2f} {currency} less."]
    if result.grid_worth_per_kw is not None:
        worth = f"{result.grid_worth_per_kw:,.2f} {currency}" if result.grid_worth_per_kw >= 0.005 else "nothing"
        sentences.append(f"One more kW of grid connection would save {worth}.")
    return sentences


def causes(result: Result) -> list[str]:
    """A sentence for each cause of shortfall, with the cure for its worst case."""
    sentences = []
    for cause, meaning in CAUSES.items():
        if found := [shortfall for shortfall in result.shortfalls if shortfall.cause == cause]:
            worst = max(found, key=lambda shortfall: shortfall.shortfall_kwh)
            where = "" if cause in ("grid_cap", "method") else f" The worst is {worst.vehicle}, {when(worst)}."
            total_kwh = sum(shortfall.shortfall_kwh for shortfall in found)
            sentences.append(f"{meaning}: {total_kwh:,.2f} kWh missing.{where} {worst.cure}")
    return sentences


def when(shortfall: Shortfall) -> str:
    return f"{shortfall.trip_start:%Y-%m-%d %H:%M}" if shortfall.trip_start else "at the end of the plan"
