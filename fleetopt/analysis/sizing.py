"""How large a grid connection to order, and the least in chargers and batteries that would do."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetopt.advice.batteries import smallest_batteries_kwh
from fleetopt.advice.causes import weakest_chargers_kw
from fleetopt.advice.connection import Smallest, covering_next_trips, is_searched, smallest_grid
from fleetopt.analysis import charger_sizing
from fleetopt.analysis.recommend import Recommended, recommend
from fleetopt.analysis.sweep import FIGURES, figures
from fleetopt.analysis.workers import Failure, Workers
from fleetopt.common.errors import SolverError
from fleetopt.common.notices import Notice, caution
from fleetopt.common.wording import HALF_CENT, rounded_up
from fleetopt.model.depot import Depot
from fleetopt.model.problem import Problem
from fleetopt.model.result import OPTIMALITY_TOLERANCE, Result
from fleetopt.planning import solve
from fleetopt.posing.now import require_whole_days
from fleetopt.posing.problem import build_problem
from fleetopt.settings.settings import Settings

_THREE_PHASE_VOLTS = 400
# Connections are sized in steps of this.
_STEP_KW = 0.1
_CURVE_POINTS = 10
# The cost curve goes on to this many times the size past which more buys nothing.
_CURVE_REACH = 1.15
# Costs from a search are alike within this share, and so are sizes within so many times that.
_SEARCHED_SHARE = 0.003
_SEARCHED_STEPS = 10


@dataclass(frozen=True, eq=False)
class Sizing:
    """Sizes are rounded up to 0.1.

    Attributes:
        recommended: The connection to order, which passes the stress test in the hardest stretch
            of the data. None for charging records.
        min_grid_kw: The smallest connection that adds no shortfall to what batteries and chargers
            cause alone, if nothing goes wrong.
        enough_grid_kw: Past this, a larger one saves under a cent, or a millionth of the bill.
            Where plans come from a search, it is 0.3 % of the bill.
        uncontrolled_grid_kw: What charging on arrival would need.
        smallest_charger_kw, smallest_battery_kwh: The one size that does for every vehicle, with no
            grid cap and all else as it is. `vehicles` has each one's own. None where no battery
            would do.
        curve: The optimal plan at each connection size tried.
        next_trips_grid_kw: The smallest connection that also covers the logged trips in the tail.
        min_chargers: The fewest shared chargers with which a plan for every trip was found, with no
            grid cap. None with cabinets or preconditioning, and for a large fleet unless asked.
        min_chargers_bound: Fewer than this are proven not to do.
        smallest_cabinet_kw: With no grid cap. None where no vehicle is on a cabinet.
        chargers_curve: The plan at some numbers of chargers, if they are shared or it is asked for.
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
    notices: tuple[Notice, ...]
    next_trips_grid_kw: float | None = None
    min_chargers: int | None = None
    min_chargers_bound: int | None = None
    smallest_cabinet_kw: float | None = None
    chargers_curve: pd.DataFrame | None = None
    recommended: Recommended | None = None


def amperes(power_kw: float) -> float:
    """The current per phase at 400 V and a power factor of 1."""
    return rounded_up(power_kw * 1000 / (math.sqrt(3) * _THREE_PHASE_VOLTS))


def size(depot: Depot, settings: Settings, workers: Workers) -> Sizing:
    """The sizes for the optimal plan, whatever the settings' grid connection and method."""
    require_whole_days(settings, "Sizing")
    settings = settings.changed(grid_kw=None, method="lp", time_limit_s=None, calm_cost_pct=0)
    problem = build_problem(depot, settings)

    def finding(_: str, share: float) -> None:
        workers.progress("Finding the smallest connection", share)

    smallest = smallest_grid(problem, settings, finding)
    min_kw = smallest.grid_kw
    next_trips_kw, next_trips_notices = covering_next_trips(problem, settings, finding, min_kw)
    uncapped = solve(problem, settings, workers.progress)
    uncontrolled = solve(problem, settings.changed(method="uncontrolled"))

    curve = _CostCurve(depot, settings, workers)
    enough_kw = _enough_kw(curve, min_kw, uncapped)
    # Shifted by a step, since a scale of ratios cannot start at zero.
    spread_kw = np.geomspace(min_kw + _STEP_KW, enough_kw + _STEP_KW, _CURVE_POINTS) - _STEP_KW
    curve.add("Drawing the cost curve", [*spread_kw, _CURVE_REACH * enough_kw + _STEP_KW])

    weakest_kw = weakest_chargers_kw(problem.with_margins_as_rules(), to_the_end=True)
    least_charger_kw = np.maximum(problem.fleet.min_charger_kw, settings.precondition_kw)
    chargers_kw = np.maximum(weakest_kw, least_charger_kw)
    batteries_kwh, battery_notices = smallest_batteries_kwh(problem, settings)
    battery_kwh = None if np.isnan(batteries_kwh).any() else rounded_up(batteries_kwh.max())
    vehicles = {
        "vehicle": problem.fleet.names,
        "smallest_charger_kw": [rounded_up(own_kw) for own_kw in chargers_kw],
        "smallest_battery_kwh": [rounded_up(own_kwh) for own_kwh in batteries_kwh],
    }
    fewest = charger_sizing.fewest(problem, settings, workers)
    chargers_curve = None
    curve_notices: list[Notice] = []
    if fewest and (settings.chargers or settings.charger_curve):
        counts = charger_sizing.counts_to_try(problem, fewest)
        chargers_curve, curve_notices = charger_sizing.curve(depot, settings, counts, workers)
    stretch_notices: list[Notice] = []
    least_kw = next_trips_kw or min_kw
    recommended = recommend(depot, settings, problem, least_kw, workers, stretch_notices)
    return Sizing(
        recommended=recommended,
        min_grid_kw=min_kw,
        enough_grid_kw=enough_kw,
        uncontrolled_grid_kw=rounded_up(uncontrolled.max_power_kw),
        smallest_charger_kw=rounded_up(chargers_kw.max()),
        smallest_battery_kwh=battery_kwh,
        unavoidable_shortfall_kwh=uncapped.shortfall_kwh,
        uncontrolled_cost=uncontrolled.total_cost,
        currency=problem.currency,
        curve=curve.table(),
        vehicles=pd.DataFrame(vehicles),
        notices=(
            *uncapped.notices,
            *next_trips_notices,
            *_inexact(problem, smallest),
            *_leaning_on_the_route(curve, min_kw, uncapped),
            *_rising_cost(curve, enough_kw, uncapped),
            *curve.failures.values(),
            *battery_notices,
            *curve_notices,
            *stretch_notices,
        ),
        next_trips_grid_kw=next_trips_kw,
        min_chargers=fewest.chargers if fewest else None,
        min_chargers_bound=fewest.bound if fewest else None,
        smallest_cabinet_kw=charger_sizing.cabinet_kw(depot, settings, problem, workers),
        chargers_curve=chargers_curve,
    )


def _inexact(problem: Problem, smallest: Smallest) -> tuple[Notice, ...]:
    if smallest.bound_kw >= smallest.grid_kw:
        return ()
    why = "With `min_charger_kw`, this depot is too large to be sized exactly."
    if is_searched(problem):
        why = "With these chargers, plans come from a search."
    text = (
        f"{why} A plan was found at "
        f"{smallest.grid_kw:,.1f} kW. Less may be enough, but not less than "
        f"{smallest.bound_kw:,.1f} kW."
    )
    return (caution("size_not_exact", text),)


def _leaning_on_the_route(
    curve: "_CostCurve", min_kw: float, uncapped: Result
) -> tuple[Notice, ...]:
    away_kwh = curve.figures.get(min_kw, {}).get("away_kwh", 0)
    if not round(away_kwh):
        return ()
    text = (
        f"At the smallest connection, {away_kwh:,.0f} kWh are charged on the route, against "
        f"{uncapped.away_kwh:,.0f} kWh with no limit at the depot."
    )
    return (caution("size_leans_on_route", text),)


def _rising_cost(curve: "_CostCurve", enough_kw: float, uncapped: Result) -> tuple[Notice, ...]:
    least_cost = curve.figures.get(enough_kw, {}).get("total_cost", uncapped.total_cost)
    if not _pays_to_feed_in(uncapped.problem) or uncapped.total_cost < least_cost + HALF_CENT:
        return ()
    text = (
        f"Past {enough_kw:,.1f} kW the bill rises again, since a larger connection feeds in more "
        "solar power at negative prices. The plan never turns solar power down of its own accord."
    )
    return (caution("cost_rises_with_connection", text),)


class _CostCurve:
    """The optimal plan's figures at each connection tried, or why that plan failed."""

    def __init__(self, depot: Depot, settings: Settings, workers: Workers) -> None:
        self._depot = depot
        self._settings = settings
        self._workers = workers
        self.figures: dict[float, dict[str, Any]] = {}
        self.failures: dict[float, Notice] = {}

    def add(self, activity: str, sizes_kw: list[float]) -> None:
        new_kw = sorted({round(float(size_kw), 1) for size_kw in sizes_kw} - self.figures.keys())
        jobs = [(self._depot, self._settings, {"grid_kw": size_kw}) for size_kw in new_kw]
        outcomes = self._workers.map(activity, figures, jobs)
        for size_kw, outcome in zip(new_kw, outcomes, strict=True):
            if isinstance(outcome, Failure):
                text = f"The plan at {size_kw:g} kW failed: {outcome.message}"
                self.failures[size_kw] = caution("size_failed", text)
            else:
                self.figures[size_kw] = outcome

    def table(self) -> pd.DataFrame:
        rows = [{"grid_kw": size_kw} | self.figures[size_kw] for size_kw in sorted(self.figures)]
        return pd.DataFrame(rows, columns=["grid_kw", *FIGURES])


def _enough_kw(curve: _CostCurve, min_kw: float, uncapped: Result) -> float:
    """The smallest size at which the cost is as low as it gets, closed in on from both sides."""
    # The connection carries power both ways.
    site_kw = uncapped.problem.site.power_kw(uncapped.replay.load_kw)
    never_full_kw = max(rounded_up(float(np.abs(site_kw.values).max())), min_kw)
    activity = "Finding where more buys nothing"
    can_rise = _pays_to_feed_in(uncapped.problem)
    if can_rise:
        curve.add(activity, np.linspace(min_kw, never_full_kw, _CURVE_POINTS).tolist())
    share = _SEARCHED_SHARE if is_searched(uncapped.problem) else OPTIMALITY_TOLERANCE
    while True:
        costs = {size_kw: found["total_cost"] for size_kw, found in curve.figures.items()}
        costs[never_full_kw] = uncapped.total_cost
        least_cost = min(costs.values()) if can_rise else uncapped.total_cost
        good_enough = least_cost + max(HALF_CENT, share * abs(least_cost))
        enough_kw = min(size_kw for size_kw, cost in costs.items() if cost <= good_enough)

        below_kw = max((kw for kw in costs if kw < enough_kw), default=min_kw - _STEP_KW)
        sizes_kw = _thirds_kw(below_kw, enough_kw)
        if can_rise:
            above_kw = min((kw for kw in costs if kw > enough_kw), default=enough_kw)
            sizes_kw += _thirds_kw(enough_kw, above_kw)
        if not sizes_kw or enough_kw - below_kw < _SEARCHED_STEPS * share * enough_kw:
            return enough_kw
        curve.add(activity, sizes_kw)
        if not curve.figures.keys() & set(sizes_kw):
            raise SolverError(curve.failures[max(sizes_kw)])


def _thirds_kw(low_kw: float, high_kw: float) -> list[float]:
    """The sizes a third and two thirds of the way between two others, if any lie between them."""
    if round((high_kw - low_kw) / _STEP_KW) <= 1:
        return []
    thirds_kw = np.linspace(low_kw, high_kw, 4)[1:3].round(1)
    return [float(kw) for kw in np.clip(thirds_kw, low_kw + _STEP_KW, high_kw - _STEP_KW).round(1)]


def _pays_to_feed_in(problem: Problem) -> bool:
    """Whether there is power to spare at a negative price, so that more grid can cost more."""
    base_kw = problem.site.base_kw.cut(problem.export_per_kwh.edges_s)
    price = problem.export_per_kwh.at(base_kw.edges_s[:-1])
    return bool(((base_kw.values < 0) & (price < 0)).any())
