"""How long work reports on its way, and how it is stopped."""

import math
import time
from collections.abc import Callable

# Called with what is going on and the share of the work that is done. It may raise to cancel.
Progress = Callable[[str, float], None]
# While it waits for other threads, work reports this often, which is also how soon it can stop.
REPORT_EVERY_S = 0.2


def quietly(activity: str, share: float) -> None:
    """Report progress to no one."""


class Deadline:
    """A solver's time limit. Each look at it reports progress, which lets the caller cancel.

    Attributes:
        share: How much of the work is done, from 0 to 1. The solver keeps it up to date.
    """

    def __init__(self, limit_s: float | None, progress: Progress) -> None:
        self._ends_at_s = time.perf_counter() + (limit_s or math.inf)
        self._progress = progress
        self.share = 0.0

    def left_s(self) -> float:
        """The time left: negative once it has run out, and infinite if there is no limit."""
        self._progress("Finding the optimum", self.share)
        return self._ends_at_s - time.perf_counter()
