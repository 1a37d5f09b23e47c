"""A checked and billed plan."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from fleetopt.common.arrays import run_starts
from fleetopt.common.clock import HOUR_S
from fleetopt.common.notices import Notice
from fleetopt.model.billing.bill import Bill, bill_without_fleet
from fleetopt.model.chargers import Plugs
from fleetopt.model.check import ENERGY_TOLERANCE_KWH, Replay
from fleetopt.model.problem import Problem
from fleetopt.model.schedule import Schedule
from fleetopt.model.shortfall import Shortfall
from fleetopt.model.storage import given_kwh
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import Method

# A plan counts as proven optimal when it is this close to the lower bound, relative to its cost.
OPTIMALITY_TOLERANCE = 1e-6


@dataclass(frozen=True)
class LevelTried:
    """One peak level of SeqDP's search. It has no cost if it gave no plan without shortfall."""

    month: str
    level_kw: float
    cost: float | None
    chosen: bool


@dataclass(frozen=True)
class Bottleneck:
    """A stretch of time in which the grid connection is full, and the vehicles that compete."""

    start_s: int
    end_s: int
    vehicles: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Result:
    """What a method planned, as the checker replayed it and the bill priced it.

    Attributes:
        solver: The LP's solver; for other methods, the method's own name.
        solve_seconds: From the problem to the checked plan.
        lower_bound: No plan with the least shortfall costs less, under the tariff as it is
            billed. It includes the site battery's wear. Only the LP has one.
        grid_worth_per_kw: What the period's bill falls by with a grid connection 1 kW larger.
        needed_grid_kw: Where the grid cap causes a shortfall or a missing margin, the smallest
            connection that causes neither.
        raw_starts: How often a charger turns on in the method's own solution, before calming.
        storage_saving: What the site battery takes off the bill. None without one, or where it
            lessens a shortfall.
        needed_storage_kwh, needed_storage_kw: The smallest site battery with which the present
            connection causes no shortfall, where it does now and one would do.
        hindsight_cost: For a backtest, the optimum's cost with all prices known in advance.
        plugs: Who is plugged in when, where the vehicles share a number of chargers.
        min_charger_cost: What keeping to a minimum charger power adds to the bill, where it adds no
            shortfall.
    """

    problem: Problem
    settings: Settings
    solver: str
    schedule: Schedule
    replay: Replay
    bill: Bill
    shortfalls: tuple[Shortfall, ...]
    notices: tuple[Notice, ...]
    solve_seconds: float
    lower_bound: float | None = None
    grid_worth_per_kw: float | None = None
    needed_grid_kw: float | None = None
    bottlenecks: tuple[Bottleneck, ...] = ()
    levels: tuple[LevelTried, ...] = ()
    raw_starts: int | None = None
    min_charger_cost: float | None = None
    plugs: Plugs | None = None
    storage_saving: float | None = None
    needed_storage_kwh: float | None = None
    needed_storage_kw: float | None = None
    hindsight_cost: float | None = None

    def __post_init__(self) -> None:
        # A solver that was stopped early may have proved nothing, and JSON has no infinity.
        if self.lower_bound == -math.inf:
            object.__setattr__(self, "lower_bound", None)

    @property
    def method(self) -> Method:
        return self.settings.method

    @property
    def until_s(self) -> int:
        """Until when the plan is to be followed: to its end or, from now, until the next plan."""
        problem = self.problem
        if problem.site.now_s is None:
            return problem.period.end_s
        next_plan_s = problem.from_s + round(self.settings.next_plan_hours * HOUR_S)
        return min(next_plan_s, problem.period.end_s)

    @property
    def vehicles(self) -> int:
        return len(self.problem.fleet)

    @property
    def starts(self) -> int:
        """How often a charger turns on."""
        return int(self.schedule.starts.sum())

    @property
    def starts_per_stop(self) -> float:
        """Over the stops in which a vehicle charges."""
        return self.starts / max(int(run_starts(self.replay.row_stop).sum()), 1)

    @property
    def total_cost(self) -> float:
        return self.bill.total_cost

    @property
    def currency(self) -> str:
        return self.problem.currency

    @property
    def energy_cost(self) -> float:
        return self.bill.energy_cost

    @property
    def peak_cost(self) -> float:
        return self.bill.peak_cost

    @property
    def energy_kwh(self) -> float:
        return self.bill.energy_kwh

    @property
    def away_kwh(self) -> float:
        """What is drawn at chargers on the route. `energy_kwh` is the depot's alone."""
        return self.bill.away_kwh

    @property
    def away_cost(self) -> float:
        return self.bill.away_cost

    @property
    def precondition_kwh(self) -> float:
        """What the vehicles draw to heat or cool. It is billed, but is not in `energy_kwh`."""
        power_kw = self.problem.site.precondition_kw
        return float(power_kw.values @ power_kw.hours) if power_kw else 0.0

    @property
    def storage_given_kwh(self) -> float:
        """What the site battery gives out."""
        return given_kwh(self.schedule.storage_kw) if self.schedule.storage_kw else 0.0

    @property
    def wear_cost(self) -> float:
        return self.bill.wear_cost

    @property
    def moves(self) -> int:
        """How often staff take a vehicle to a charger, or from one."""
        return 0 if self.plugs is None else self.plugs.moves(self.problem.stops)

    @property
    def max_power_kw(self) -> float:
        return self.bill.max_power_kw

    @cached_property
    def cost_without_fleet(self) -> float:
        """What the site would pay if no vehicle charged."""
        return bill_without_fleet(self.problem).total_cost

    @property
    def fleet_cost(self) -> float:
        """What the fleet adds to the site's bill."""
        return self.total_cost - self.cost_without_fleet

    @property
    def peak_kw(self) -> float:
        return self.bill.peak_kw

    @property
    def shortfall_kwh(self) -> float:
        return float(self.replay.shortfall_kwh.sum())

    @property
    def missing_margin_kwh(self) -> float:
        """How much the plan lacks of the margins that the batteries and chargers could keep."""
        return float(self.replay.missing_margin_kwh.sum())

    @property
    def status(self) -> Literal["ok", "shortfall"]:
        return "shortfall" if self.shortfalls else "ok"

    @property
    def gap(self) -> float | None:
        """The most by which the cost can be above the optimum. None where that is not known."""
        if self.lower_bound is None or self.problem.left_out:
            return None
        # Under nonconvex tiers, the bound assumes that only the grid cap withholds energy.
        lacking_kwh = self.missing_margin_kwh
        if self.problem.fleet.min_charger_kw.any():
            lacking_kwh += self.shortfall_kwh
        if lacking_kwh > ENERGY_TOLERANCE_KWH and self.problem.energy_tiers.are_nonconvex:
            return None
        return max(0.0, self.bill.cost_with_wear - self.lower_bound)

    @property
    def proven_optimal(self) -> bool:
        tolerance = OPTIMALITY_TOLERANCE * max(1.0, abs(self.total_cost))
        return self.gap is not None and self.gap <= tolerance
