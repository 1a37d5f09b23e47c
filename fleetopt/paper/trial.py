"""One month of one fleet, planned the paper's way."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from fleetopt.methods import abilities
from fleetopt.methods.running import methods_for
from fleetopt.model.check import ENERGY_TOLERANCE_KWH
from fleetopt.model.depot import Depot
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.planning import solve
from fleetopt.posing.problem import build_problem
from fleetopt.settings.settings import Settings

LEVELS = 16
# The paper's chargers, and the power that it assumes for the charging in its logs.
_CHARGER_KW, _LOGGED_KW = 11, 5


@dataclass(frozen=True, eq=False)
class Trial:
    depot: Depot
    settings: Settings

    def changed(self, **values: Any) -> "Trial":
        return Trial(self.depot, self.settings.changed(**values))

    def over(self, days: tuple[date, date]) -> "Trial":
        return self.changed(from_day=days[0], to_day=days[1], month=None)

    @cached_property
    def problem(self) -> Problem:
        problem = build_problem(self.depot, self.settings)
        # The study sets a grid cap of its own, to hold the site to a peak level.
        abilities.STUDY.require(problem.with_grid(np.inf))
        return problem

    def grown(self, vehicles: int, seed: int) -> "Trial":
        """The paper's section 5.2: the busiest vehicle, and shifted and scaled copies of it."""
        planned, log = self.problem.log, self.depot.log
        busiest = planned.names[int(np.bincount(planned.vehicle, planned.energy_kwh).argmax())]
        alone = replace(self.depot, log=log.select(log.vehicle == log.names.index(busiest)))
        return Trial(alone, self.settings.changed(fleet_size=vehicles, seed=seed))

    @cached_property
    def _scale(self) -> float:
        return float(self.problem.fleet.charger_kw.mean()) / _CHARGER_KW

    @cached_property
    def window(self) -> str:
        """Sixteen peak levels, 1 kW apart for the paper's chargers, around the one that SeqDP's own search finds.

        The paper sets its windows by trial. These never see the LP's answer either.
        """
        searched = self.plan("seqdp", peak_levels=None)
        step_kw = max(1, round(self._scale))
        low_kw = max(0, round(searched.peak_kw / step_kw) - LEVELS // 2) * step_kw
        return f"{low_kw}:{low_kw + (LEVELS - 1) * step_kw}:{step_kw}"

    def plan(self, method: str, **values: Any) -> Result:
        if method == "seqdp" and "peak_levels" not in values:
            values["peak_levels"] = self.window
        if method == "logged":
            values["uncontrolled_kw"] = self.settings.uncontrolled_kw or max(
                _LOGGED_KW * self._scale, 0.1
            )
        # A copy, so that no method's time gains from what another has worked out.
        return solve(
            replace(self.problem), self.settings.changed(method=method, **values), advise=False
        )

    def plans(self) -> dict[str, Result]:
        return {method: self.plan(method) for method in methods_for(self.problem)}


def change_pct(result: Result, reference: Result) -> tuple[float, float]:
    """By how much the cost and the peak are above another plan's. NaN where that has none, or delivers more."""
    if (
        reference.method != "logged"
        and result.shortfall_kwh > reference.shortfall_kwh + 100 * ENERGY_TOLERANCE_KWH
    ):
        return np.nan, np.nan
    cost, peak = (
        100 * (own / other - 1) if other > 1e-9 else np.nan
        for own, other in (
            (result.total_cost, reference.total_cost),
            (result.peak_kw, reference.peak_kw),
        )
    )
    return cost, peak


def deviations(result: Result, optimum: Result) -> dict[str, float]:
    return dict(
        zip(("cost_deviation_pct", "peak_deviation_pct"), change_pct(result, optimum), strict=True)
    )
