"""Run a measurement in a process of its own, to know its memory and to be able to stop it."""

import multiprocessing
import resource
import sys
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TypeVar

_T = TypeVar("_T")
_SETUP_LIMIT_S = 600
NO_FIGURE = "–"


def peak_mb() -> float:
    """The most memory that this process has held."""
    if sys.platform == "linux":  # There, the usual figure starts from the parent's.
        status = Path("/proc/self/status").read_text()
        peak_kb = status.split("VmHWM:")[1].split()[0]
        return float(peak_kb) / 1e3
    units_per_mb = 1e6 if sys.platform == "darwin" else 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units_per_mb


def isolated(
    steps: Callable[..., Iterator[_T | None]], *arguments: Any, limit_s: float
) -> list[_T]:
    """What `steps(*arguments)` yields after its set-up, which it ends by yielding None.

    Each later step may take `limit_s`. The first that takes longer ends the measurement.
    """
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_send_all, args=(theirs, steps, arguments))
    child.start()
    theirs.close()
    found: list[_T | None] = []
    try:
        while ours.poll(limit_s if found else _SETUP_LIMIT_S):
            found.append(ours.recv())
    except EOFError:
        child.join()
        if child.exitcode:
            raise RuntimeError(f"The measurement of {arguments} failed.") from None
    finally:
        child.kill()
        child.join()
    return [item for item in found if item is not None]


def _send_all(
    pipe: Connection, steps: Callable[..., Iterator[object]], arguments: tuple[Any, ...]
) -> None:
    for item in steps(*arguments):
        pipe.send(item)


def row(cells: Iterable[object]) -> None:
    """Print one row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles: str) -> None:
    row(titles)
    row("---" for _ in titles)
