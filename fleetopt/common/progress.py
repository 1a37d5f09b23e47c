"""How long work reports on its way, and how it is stopped."""

import math
import time
from collections.abc import Callable

# Called with what is going on and the share of the work that is done. It may raise to cancel the work.
Progress = Callable[[str, float], None]


def quietly(activity: str, share: float) -> None:
    """Report progress to no one."""


class Deadline:
    """A solver's time limit. Each look at it reports progress, which is the caller's chance to cancel."""

    def __init__(self, limit_s: float | None, progress: Progress) -> None:
        self._deadline, self._progress = time.perf_counter() + (limit_s or math.inf), progress
        self.share = 0.0

    def left_s(self) -> float:
        self._progress("Finding the optimum", self.share)
        return self._deadline - time.perf_counter()
