"""The methods run in the background, each on its own thread, so that a slow one never holds up a fast one."""

import logging
import threading
import time
from concurrent.futures import Future

from fleetopt.methods.planning import methods_for, solve
from fleetopt.model.errors import InputError, SolverError
from fleetopt.model.problem import Problem
from fleetopt.model.result import Result
from fleetopt.model.settings import Method, Settings


class _SupersededError(Exception):
    """The controls have moved on, and no one will look at this plan."""


class Run:
    """One method on one problem. `outcome` gets the result, or the message that stands in for it."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.outcome: Future[Result | str] = Future()
        self.activity, self.share = "Planning", 0.0
        self.started_s, self.superseded = time.monotonic(), False
        threading.Thread(target=self._work, args=(problem, settings), daemon=True).start()

    def _work(self, problem: Problem, settings: Settings) -> None:
        try:
            self.outcome.set_result(solve(problem, settings, self._report))
        except (InputError, SolverError, _SupersededError) as error:
            self.outcome.set_result(str(error))
        except Exception:
            logging.getLogger(__name__).exception("The %s method failed", settings.method)
            self.outcome.set_result("It failed through a fault in fleetopt. The terminal has the details.")

    def _report(self, activity: str, share: float) -> None:
        if self.superseded:
            raise _SupersededError
        self.activity, self.share = activity, share


class Runs:
    """One user's runs on the latest problem."""

    def __init__(self) -> None:
        self._problem: Problem | None = None
        self._runs: dict[Method, Run] = {}

    def on(self, problem: Problem, settings: Settings) -> dict[Method, Run]:
        """Start every method, unless they have been started on this very problem."""
        if problem is not self._problem:
            for run in self._runs.values():
                run.superseded = True
            runs = {method: Run(problem, settings.changed(method=method)) for method in methods_for(problem)}
            self._problem, self._runs = problem, runs
        return self._runs
