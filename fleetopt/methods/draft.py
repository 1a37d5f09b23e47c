"""What a method hands in, and how it reports on its way."""

from collections.abc import Callable
from dataclasses import dataclass

from fleetopt.methods.slots import Slots
from fleetopt.model.result import LevelTried
from fleetopt.model.schedule import Schedule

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
