"""Work in the background, each job on its own thread, so that a slow one holds up no other."""

import logging
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any, Generic, TypeVar

from fleetopt.common.compiled import are_all_ready
from fleetopt.common.errors import InputError, SolverError
from fleetopt.common.progress import REPORT_EVERY_S, Progress
from fleetopt.methods.running import methods_for
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.planning import solve
from fleetopt.settings.settings import Settings
from fleetopt.settings.types import Method

_T = TypeVar("_T")
CANCELLED = "Cancelled."
BACKTEST = "backtest"


class _CancelledError(Exception):
    """No one will look at this work."""


class Job(Generic[_T]):
    """Work on a thread of its own.

    Attributes:
        outcome: Gets its result, or a message that says why there is none.
        first_look: Gets the same, unless the work has given it a result that is nearly complete.
    """

    def __init__(
        self, work: Callable[[Progress], _T], first_look: Future[Any] | None = None
    ) -> None:
        self.outcome: Future[_T | str] = Future()
        self.first_look: Future[_T | str] = first_look or Future()
        self.outcome.add_done_callback(self._share)
        self.activity = "Planning"
        self.share = 0.0
        self.started_s = time.monotonic()
        self._cancelled = False
        threading.Thread(target=self._do, args=(work,), daemon=True).start()

    def cancel(self) -> None:
        """Stop the work when it next reports its progress."""
        self._cancelled = True

    def _share(self, outcome: Future[_T | str]) -> None:
        if not self.first_look.done():
            self.first_look.set_result(outcome.result())

    def _do(self, work: Callable[[Progress], _T]) -> None:
        try:
            self.outcome.set_result(work(self._report))
        except (InputError, SolverError, _CancelledError) as error:
            self.outcome.set_result(str(error))
        except Exception:
            logging.getLogger(__name__).exception("Background work failed")
            self.outcome.set_result(
                "It failed through a fault in fleetopt. The terminal has the details."
            )

    def _report(self, activity: str, share: float) -> None:
        if self._cancelled:
            raise _CancelledError(CANCELLED)
        self.activity = activity
        self.share = share


def _after(first: Job[Any], work: Callable[[Progress], _T], progress: Progress) -> _T:
    while not wait([first.outcome], timeout=REPORT_EVERY_S).done:
        progress("Waiting for the optimal plan", 0)
    return work(progress)


def _cancel_all(latest: dict[str, tuple[object, Job[Any]]]) -> None:
    for _, job in latest.values():
        job.cancel()


class Jobs:
    """One user's latest job of each kind."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[object, Job[Any]]] = {}
        # Work for a tab that is gone is of no use.
        weakref.finalize(self, _cancel_all, self._latest)

    def start(
        self,
        kind: str,
        key: object,
        work: Callable[[Progress], _T],
        first_look: Future[Any] | None = None,
    ) -> Job[_T]:
        """Start the work in place of the last of its kind, unless that was for the same key."""
        if kind not in self._latest or self._latest[kind][0] != key:
            self.forget(kind)
            self._latest[kind] = key, Job(work, first_look)
        return self._latest[kind][1]

    def forget(self, kind: str) -> None:
        """Cancel the latest job of a kind, so that `start` begins it anew."""
        if latest := self._latest.pop(kind, None):
            latest[1].cancel()

    def start_methods(self, problem: Problem, settings: Settings) -> dict[Method, Job[Result]]:
        """Each method's job for a problem, started unless it has been already."""
        if BACKTEST in self._latest and self._latest[BACKTEST][0] is not problem:
            self.forget(BACKTEST)
        jobs: dict[Method, Job[Result]] = {}
        for method in reversed(methods_for(problem)):
            first_look: Future[Result] = Future()
            own = settings.changed(method=method)
            work = partial(solve, problem, own, preview=first_look.set_result)
            if method == "seqdp" and not are_all_ready():
                # As plain Python they would share one core, so the optimal plan goes first.
                work = partial(_after, jobs["lp"], work)
            jobs[method] = self.start(method, problem, work, first_look)
        return dict(reversed(jobs.items()))
