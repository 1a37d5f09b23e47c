"""How two plans for one problem compare: by shortfall, then by missing margin, then by cost."""

from dataclasses import dataclass

from fleetopt.model.billing.bill import Bill, bill
from fleetopt.model.check import ENERGY_TOLERANCE_KWH, Replay, replay
from fleetopt.model.problem import Problem
from fleetopt.model.result import OPTIMALITY_TOLERANCE
from fleetopt.model.schedule import Schedule

# Costs that differ by less than this share are the same. Two such steps stay within a proof.
SAME_COST = OPTIMALITY_TOLERANCE / 3


@dataclass(frozen=True, eq=False)
class Priced:
    """A schedule with its replay and its bill."""

    schedule: Schedule
    replay: Replay
    bill: Bill

    @classmethod
    def of(cls, problem: Problem, schedule: Schedule) -> "Priced":
        replayed = replay(problem, schedule)
        return cls(
            schedule,
            replayed,
            bill(problem, replayed.fleet_kw, replayed.away_kwh, schedule.storage_kw),
        )

    @property
    def shortfall_kwh(self) -> float:
        return float(self.replay.shortfall_kwh.sum())

    @property
    def missing_margin_kwh(self) -> float:
        return float(self.replay.missing_margin_kwh.sum())

    def falls_short_of(self, other: "Priced") -> bool:
        return self.shortfall_kwh > other.shortfall_kwh + ENERGY_TOLERANCE_KWH

    def delivers_less_than(self, other: "Priced") -> bool:
        """Whether it has more shortfall or, with the same, more missing margin."""
        if self.falls_short_of(other) or other.falls_short_of(self):
            return self.falls_short_of(other)
        return self.missing_margin_kwh > other.missing_margin_kwh + ENERGY_TOLERANCE_KWH

    def is_as_good_as(self, other: "Priced", extra_cost: float = 0.0) -> bool:
        """Whether it delivers more, or the same for at most this much more money."""
        if self.delivers_less_than(other) or other.delivers_less_than(self):
            return other.delivers_less_than(self)
        cost = other.bill.cost_with_wear
        return self.bill.cost_with_wear <= cost + extra_cost + SAME_COST * max(1.0, abs(cost))
