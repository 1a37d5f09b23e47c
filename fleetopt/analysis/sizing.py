"""How large a grid connection to order, and the least in chargers and batteries that would do."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fleetopt.advice.causes import weakest_chargers_kw
from fleetopt.advice.connection import covering_next_trips, smallest_grid
from fleetopt.analysis.sweep import FIGURES, figures
from fleetopt.analysis.workers import Failure, Workers
from fleetopt.common.arrays import Bools, Floats
from fleetopt.common.errors import SolverError
from fleetopt.common.wording import HALF_CENT, count, rounded_up
from fleetopt.model.depot import Depot
from fleetopt.model.problem import Problem
from fleetopt.planning import solve
from fleetopt.posing.margins import with_whole_margins
from fleetopt.posing.problem import build_problem
from fleetopt.settings.settings import Settings

_CURVE_POINTS = 10
_THREE_PHASE_VOLTS = 400


@dataclass(frozen=True, eq=False)
class Sizing:
    """Sizes are rounded up to 0.1.

    Attributes:
        min_grid_kw: The smallest connection that adds no shortfall to what batteries and chargers cause alone.
        enough_grid_kw: Past this, a larger one saves under a cent, or a millionth of the bill.
        uncontrolled_grid_kw: What charging on arrival would need.
        smallest_charger_kw, smallest_battery_kwh: The one size that does for every vehicle, with no grid cap and
            all else as it is. `vehicles` has each one's own. None where no battery would do.
        curve: The optimal plan at each connection size tried.
        next_trips_grid_kw: The smallest connection that also covers the logged trips in the tail.
    """

    min_grid_kw: float
    enough_grid_kw: float
    uncontrolled_grid_kw: float
    smallest_charger_kw: float
    smallest_battery_kwh: float | None
    unavoidable_shortfall_kwh: float
    uncontrolled_cost: float
    currency: str
    curve: pd.DataFrame
    vehicles: pd.DataFrame
    notices: tuple[str, ...]
    next_trips_grid_kw: float | None = None


def amperes(power_kw: float) -> float:
    """The current per phase at 400 V and a power factor of 1."""
    return rounded_up(power_kw * 1000 / (math.sqrt(3) * _THREE_PHASE_VOLTS))


def size(depot: Depot, settings: Settings, runs: Workers) -> Sizing:
    settings = settings.changed(grid_kw=None, method="lp", time_limit_s=None, calm_cost_pct=0)
    problem = build_problem(depot, settings)

    def finding(_: str, share: float) -> None:
        runs.progress("Finding the smallest connection", share)

    smallest = smallest_grid(problem, settings, finding)
    min_kw = smallest.grid_kw
    next_trips_kw, next_trips_notices = covering_next_trips(problem, settings, finding, min_kw)
    uncapped = solve(problem, settings, runs.progress)
    uncontrolled = solve(problem, settings.changed(method="uncontrolled"))
    notices = [*uncapped.notices, *next_trips_notices]
    if smallest.bound_kw < min_kw:
        notices.append(
            f"With `min_charger_kw`, this depot is too large to be sized exactly. A plan was found at {min_kw:,.1f} "
            f"kW. Less may be enough, but not less than {smallest.bound_kw:,.1f} kW."
        )
    rows: dict[float, dict[str, Any]] = {}

    def plan_at(activity: str, sizes_kw: list[float]) -> None:
        new_kw = sorted({round(float(kw), 1) for kw in sizes_kw} - rows.keys())
        for kw, outcome in zip(
            new_kw,
            runs.map(activity, figures, [(depot, settings, {"grid_kw": kw}) for kw in new_kw]),
            strict=True,
        ):
            if isinstance(outcome, Failure):
                notices.append(f"The plan at {kw:g} kW failed: {outcome.message}")
            else:
                rows[kw] = outcome

    # The cost only falls as the connection grows, so the point where it stops can be closed in on.
    good_enough = uncapped.total_cost + max(HALF_CENT, 1e-6 * abs(uncapped.total_cost))
    # The connection carries power both ways.
    used_kw = float(np.abs(problem.site.power_kw(uncapped.replay.fleet_kw).values).max())
    low_kw = min_kw - 0.1
    enough_kw = max(rounded_up(used_kw), min_kw)
    while enough_kw - low_kw > 0.15:
        thirds_kw = (
            np.clip(np.linspace(low_kw, enough_kw, 4)[1:3].round(1), low_kw + 0.1, enough_kw - 0.1)
            .round(1)
            .tolist()
        )
        plan_at("Finding where more buys nothing", thirds_kw)
        if not rows.keys() & set(thirds_kw):
            raise SolverError(notices[-1])
        enough_kw = min([enough_kw, *(kw for kw in rows if rows[kw]["total_cost"] <= good_enough)])
        low_kw = max([low_kw, *(kw for kw in rows if kw < enough_kw)])
    plan_at(
        "Drawing the cost curve",
        [*np.geomspace(min_kw + 0.1, enough_kw + 0.1, _CURVE_POINTS) - 0.1, 1.15 * enough_kw + 0.1],
    )

    weakest_kw = weakest_chargers_kw(problem.with_margins_as_rules(), to_the_end=True)
    chargers_kw = np.maximum(weakest_kw, problem.fleet.min_charger_kw)
    batteries_kwh = _smallest_batteries_kwh(problem, settings)
    notices += _battery_notices(problem, settings, batteries_kwh)
    own = {
        "smallest_charger_kw": list(map(rounded_up, chargers_kw)),
        "smallest_battery_kwh": list(map(rounded_up, batteries_kwh)),
    }
    return Sizing(
        min_grid_kw=min_kw,
        enough_grid_kw=enough_kw,
        uncontrolled_grid_kw=rounded_up(uncontrolled.max_power_kw),
        smallest_charger_kw=rounded_up(chargers_kw.max()),
        smallest_battery_kwh=None
        if np.isnan(batteries_kwh).any()
        else rounded_up(batteries_kwh.max()),
        unavoidable_shortfall_kwh=uncapped.shortfall_kwh,
        uncontrolled_cost=uncontrolled.total_cost,
        currency=problem.currency,
        curve=pd.DataFrame(
            [{"grid_kw": kw} | rows[kw] for kw in sorted(rows)], columns=["grid_kw", *FIGURES]
        ),
        vehicles=pd.DataFrame({"vehicle": problem.fleet.names} | own),
        notices=tuple(notices),
        next_trips_grid_kw=next_trips_kw,
    )


def _shortfall_with(problem: Problem, settings: Settings, battery_kwh: Floats) -> Floats:
    """Per stop, the least shortfall with these batteries and the whole margins."""
    stops = problem.stops
    scale = (battery_kwh / problem.fleet.battery_kwh)[stops.vehicle]
    levels = {
        name: getattr(stops, name) * scale for name in ("ceiling_kwh", "floor_kwh", "initial_kwh")
    }
    return (
        with_whole_margins(replace(stops, **levels), settings)
        .charge_on_arrival(stops.charger_kw)
        .shortfall_kwh
    )


def _battery_notices(problem: Problem, settings: Settings, batteries_kwh: Floats) -> list[str]:
    if problem.log.plugged_in:
        return ["Charging records say nothing of the trips, so they give no battery size."]
    missed = _shortfall_with(problem, settings, batteries_kwh)[problem.stops.is_last] > 0.01
    draining = (
        f"With its smallest battery, the end target is missed for {count(int(missed.sum()), 'vehicle')}. Such a "
        "battery may last only because the period ends, and a longer one may need a larger battery or charger."
    )
    return [draining] if missed.any() else []


def _smallest_batteries_kwh(problem: Problem, settings: Settings) -> Floats:
    """Per vehicle, the smallest battery that ends no trip under the minimum, by bisection. NaN if none does."""
    stops, fleet = problem.stops, problem.fleet

    def is_enough(battery_kwh: Floats) -> Bools:
        return (
            np.bincount(
                stops.vehicle, _shortfall_with(problem, settings, battery_kwh) * ~stops.is_last
            )
            <= 1e-9
        )

    # A battery that starts under its minimum can also be too large to fill in time, so climb from below.
    low, high = np.zeros(len(fleet)), np.full(len(fleet), np.nan)
    for battery_kwh in () if problem.log.plugged_in else np.geomspace(0.1, 1e5, 60):
        enough = is_enough(np.full(len(fleet), battery_kwh))
        high = np.where(np.isnan(high) & enough, battery_kwh, high)
        low = np.where(np.isnan(high), battery_kwh, low)
    for _ in range(40):
        middle = (low + high) / 2
        enough = is_enough(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high
