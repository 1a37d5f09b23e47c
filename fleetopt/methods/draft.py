"""What a method hands in to be checked and billed."""

from collections.abc import Callable
from dataclasses import dataclass

from fleetopt.common.arrays import Floats
from fleetopt.common.notices import Notice, caution
from fleetopt.common.progress import Progress
from fleetopt.methods.slots import Slots
from fleetopt.model.problem import Problem
from fleetopt.model.result import LevelTried
from fleetopt.model.schedule import Schedule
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
        away_kwh: Per stop, a baseline's charging on the route. A plan's follows from its schedule.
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


Planner = Callable[[Problem, Settings, Progress], Draft]
