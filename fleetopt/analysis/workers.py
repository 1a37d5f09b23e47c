"""Many runs through one executor: threads here, or the workers of a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from fleetopt.common.errors import InputError, SolverError
from fleetopt.common.progress import REPORT_EVERY_S, Progress, quietly
from fleetopt.common.wording import quoted

_T = TypeVar("_T")
_CONNECT_WITHIN_S = 10


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a run that failed."""

    message: str


@dataclass(frozen=True)
class Workers:
    """Runs jobs side by side, and reports how many are done. `open_workers` gives one."""

    executor: Executor
    progress: Progress

    def map(
        self, activity: str, function: Callable[..., _T], jobs: Sequence[tuple[Any, ...]]
    ) -> list[_T | Failure]:
        """The function of each job's arguments, in the jobs' order.

        Progress is reported under the words `activity`. If the report raises, the jobs not yet
        started are dropped.
        """
        return self.outcomes(activity, [self.executor.submit(function, *job) for job in jobs])

    @contextmanager
    def started(self, function: Callable[..., _T], *arguments: Any) -> Iterator[Future[_T]]:
        """A job that runs while other work goes on. It is dropped if that fails first."""
        future = self.executor.submit(function, *arguments)
        try:
            yield future
        finally:
            future.cancel()

    def outcomes(self, activity: str, futures: list[Future[_T]]) -> list[_T | Failure]:
        """As `map`, for jobs that are started."""
        try:
            waiting = set(futures)
            while waiting:
                done = len(futures) - len(waiting)
                text = f"{activity}: {done} of {len(futures)}" if len(futures) > 1 else activity
                self.progress(text, done / len(futures))
                waiting = wait(waiting, timeout=REPORT_EVERY_S).not_done
        finally:
            for future in futures:
                future.cancel()
        return [_outcome(future) for future in futures]

    def part(self, done: float, size: float) -> "Workers":
        """The same workers, for one part of some longer work.

        Args:
            done, size: The shares of the whole that come before this part, and that it makes up.
        """

        def progress(activity: str, share: float) -> None:
            self.progress(activity, done + share * size)

        return Workers(self.executor, progress)


def _outcome(future: Future[_T]) -> _T | Failure:
    try:
        return future.result()
    except (InputError, SolverError) as error:
        return Failure(str(error))
    except Exception as error:  # Also a worker that died. The other runs still count.
        return Failure(f"The run failed with {type(error).__name__}: {error}")


@contextmanager
def open_workers(scheduler: str | None = None, progress: Progress = quietly) -> Iterator[Workers]:
    """Workers on local threads, or those of the Dask scheduler at an address."""
    if scheduler is None:
        threads = ThreadPoolExecutor(os.cpu_count() or 1)
        try:
            yield Workers(threads, progress)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask: pip install "dask[distributed]".') from None
    try:
        client = Client(scheduler, set_as_default=False, timeout=_CONNECT_WITHIN_S)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {quoted(scheduler)}: {error}") from None
    with client:
        yield Workers(client.get_executor(pure=False), progress)
