"""What a method hands in to be checked and billed."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fleetopt.common.arrays import Floats, Ints
from fleetopt.common.notices import Notice, caution
from fleetopt.common.progress import Progress
from fleetopt.methods.slots import Slots
from fleetopt.model.chargers import Plugs
from fleetopt.model.problem import Problem
from fleetopt.model.result import LevelTried
from fleetopt.model.schedule import Schedule
from fleetopt.model.stops import Stops
from fleetopt.settings.settings import Settings

TIME_IS_UP = caution(
    "time_limit_reached",
    "The solver stopped at `time_limit_s`. This is the best plan that it had by then.",
)


@dataclass(frozen=True, eq=False)
class Draft:
    """A plan that is not yet checked. The other attributes are as in a `Result`.

    Attributes:
        cap_binds: Whether a larger grid connection might give the LP a better plan.
        slots: The LP's final slots, which are fine enough to show where the connection is full.
        groups: Per stop that the solver saw, its group, where it was the LP on groups.
        peaks_kw: The best peaks, where it was the flow solver.
        away_kwh: Per stop, the charging on the route. None where it follows from the schedule.
    """

    schedule: Schedule
    solver: str
    notices: tuple[Notice, ...] = ()
    lower_bound: float | None = None
    cap_binds: bool = False
    slots: Slots | None = None
    levels: tuple[LevelTried, ...] = ()
    raw_starts: int | None = None
    min_charger_cost: float | None = None
    away_kwh: Floats | None = None
    plugs: Plugs | None = None
    groups: Ints | None = None
    peaks_kw: Floats | None = None

    def guiding(self, problem: Problem) -> Problem:
        """A problem on parts of this one's stops, with hints that only save its solver time."""
        groups = None
        if self.groups is not None and self.slots:
            stops = problem.stops
            groups = self.groups[self.slots.problem.stops.at(stops.vehicle, stops.start_s)]
        return replace(problem, likely_groups=groups, likely_peaks_kw=self.peaks_kw)

    def in_stops(self, parts: Stops, stops: Stops) -> "Draft":
        """A draft for parts of these stops, as one for the whole of them."""
        away_kwh = self.away_kwh
        if away_kwh is not None:
            whole = stops.at(parts.vehicle, parts.start_s)
            away_kwh = np.bincount(whole, away_kwh, len(stops)).astype(float)
        return replace(self, schedule=self.schedule.in_stops(stops), away_kwh=away_kwh)


Planner = Callable[[Problem, Settings, Progress], Draft]
