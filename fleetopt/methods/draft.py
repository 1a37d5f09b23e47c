"""What a method hands in, and how it reports on its way."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from fleetopt.methods.slots import Slots
from fleetopt.model.problem import Problem
from fleetopt.model.result import LevelTried
from fleetopt.model.schedule import Schedule
from fleetopt.model.settings import Settings

# Called with what is going on and the share of the work that is done. It may raise to cancel the work.
Progress = Callable[[str, float], None]


def quietly(activity: str, share: float) -> None:
    """Report progress to no one."""


@dataclass(frozen=True, eq=False)
class Draft:
    """A plan that is not yet checked.

    Attributes:
        cap_binds: Whether a larger grid connection might give the LP a better plan.
        slots: The LP's final slots, which are fine enough to show where the grid connection is full.
    """

    schedule: Schedule
    solver: str
    notices: tuple[str, ...] = ()
    lower_bound: float | None = None
    cap_binds: bool = False
    slots: Slots | None = None
    levels: tuple[LevelTried, ...] = ()
    raw_starts: int | None = None
    min_charger_cost: float | None = None


Planner = Callable[[Problem, Settings, Progress], Draft]


class Watch:
    """A solver's time limit. Each look at it reports progress, which is the caller's chance to cancel."""

    def __init__(self, limit_s: float | None, progress: Progress) -> None:
        self._deadline, self._progress = time.perf_counter() + (limit_s or math.inf), progress
        self.share = 0.0

    def left_s(self) -> float:
        self._progress("Finding the optimum", self.share)
        return self._deadline - time.perf_counter()
