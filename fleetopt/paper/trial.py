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

SMART_METHODS = ("seqdp", "lp")
# How many peak levels the paper's SeqDP tries.
LEVELS = 16
# The paper's chargers, and the power that it assumes for the charging in its logs.
_CHARGER_KW = 11
_LOGGED_KW = 5
# Keeps the baseline's power valid however small the chargers are.
_LEAST_LOGGED_KW = 0.1
# Two plans deliver the same if their shortfalls are this close, summed over many trips.
_SAME_SHORTFALL_KWH = 100 * ENERGY_TOLERANCE_KWH
# A cost or a peak up to this is none, and nothing can be a percentage of it.
_NEXT_TO_NOTHING = 1e-9


@dataclass(frozen=True, eq=False)
class Trial:
    """What an experiment runs on. It keeps its problem and its window once they are worked out."""

    depot: Depot
    settings: Settings

    def changed(self, **values: Any) -> "Trial":
        """The trial with these settings changed."""
        return Trial(self.depot, self.settings.changed(**values))

    def over(self, days: tuple[date, date]) -> "Trial":
        """The trial from the first of these days to the last."""
        return self.changed(from_day=days[0], to_day=days[1], month=None)

    @cached_property
    def problem(self) -> Problem:
        problem = build_problem(self.depot, self.settings)
        # The grid cap is not asked about: the study sets one itself, to hold a peak level.
        abilities.STUDY.require(problem.with_grid(np.inf))
        return problem

    def grown(self, vehicles: int, seed: int) -> "Trial":
        """The paper's section 5.2: the busiest vehicle, and shifted and scaled copies of it."""
        planned = self.problem.log
        log = self.depot.log
        busiest = planned.names[int(np.bincount(planned.vehicle, planned.energy_kwh).argmax())]
        alone = replace(self.depot, log=log.select(log.vehicle == log.names.index(busiest)))
        return Trial(alone, self.settings.changed(fleet_size=vehicles, seed=seed))

    @cached_property
    def _charger_scale(self) -> float:
        """The fleet's mean charger, as a multiple of the paper's."""
        return float(self.problem.fleet.charger_kw.mean()) / _CHARGER_KW

    @cached_property
    def window(self) -> str:
        """SeqDP's peak levels, as "low:high:step" in kW, around the one that its own search finds.

        They are 1 kW apart for the paper's chargers. The paper finds its range of levels by trial.
        Here a search by SeqDP finds it, so the LP's answer gives SeqDP no help.
        """
        searched = self.plan("seqdp", peak_levels=None)
        step_kw = max(1, round(self._charger_scale))
        low_kw = max(0, round(searched.peak_kw / step_kw) - LEVELS // 2) * step_kw
        all_chargers_kw = self.problem.fleet.charger_kw.sum()
        while True:
            high_kw = low_kw + (LEVELS - 1) * step_kw
            window = f"{low_kw}:{high_kw}:{step_kw}"
            # A search that may reorder has tolls too, and can find a level out of reach without.
            if not self.settings.reorder or high_kw >= all_chargers_kw or self._has_a_level(window):
                return window
            low_kw += LEVELS // 2 * step_kw

    def _has_a_level(self, window: str) -> bool:
        """Whether every vehicle gets what it needs at one of these levels."""
        levels = self.plan("seqdp", peak_levels=window).levels
        return any(level.cost is not None for level in levels)

    def plan(self, method: str, **values: Any) -> Result:
        """A method's plan. `values` are settings of the method: the problem stays the same."""
        if method == "seqdp" and "peak_levels" not in values:
            values["peak_levels"] = self.window
        if method == "logged":
            logged_kw = max(_LOGGED_KW * self._charger_scale, _LEAST_LOGGED_KW)
            values["uncontrolled_kw"] = self.settings.uncontrolled_kw or logged_kw
        # A copy, so that no method's time gains from what another has worked out.
        problem = replace(self.problem)
        return solve(problem, self.settings.changed(method=method, **values), advise=False)

    def plans(self) -> dict[str, Result]:
        """The plan of every method that the log allows."""
        return {method: self.plan(method) for method in methods_for(self.problem)}


def change_pct(result: Result, reference: Result) -> tuple[float, float]:
    """By how much the cost and the peak are above another plan's.

    NaN where the other's is zero. Also NaN if the other delivers more, which would be unfair,
    except for charging as logged.
    """
    delivers_less = result.shortfall_kwh > reference.shortfall_kwh + _SAME_SHORTFALL_KWH
    if delivers_less and reference.method != "logged":
        return np.nan, np.nan
    cost_pct = _above_pct(result.total_cost, reference.total_cost)
    peak_pct = _above_pct(result.peak_kw, reference.peak_kw)
    return cost_pct, peak_pct


def _above_pct(value: float, reference: float) -> float:
    return 100 * (value / reference - 1) if reference > _NEXT_TO_NOTHING else np.nan


def deviations(result: Result, optimum: Result) -> dict[str, float]:
    """`change_pct` against the optimum, as cells of a row."""
    cost_pct, peak_pct = change_pct(result, optimum)
    return {"cost_deviation_pct": cost_pct, "peak_deviation_pct": peak_pct}
