"""How the app and the command line spare their users the compiler.

Until a kernel has been compiled, a small plan runs its source as plain Python, with the same
result. Another process compiles all kernels meanwhile, and goes on after a command has ended. A
large plan would take longer that way than compiling does, so it waits.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

# A plan with more pairs of a vehicle and a day, or more stops, is large.
_MOST_VEHICLE_DAYS = 160
_MOST_STOPS = 400
# A process that began to compile longer ago than this was killed before it could say so.
_LONGEST_COMPILING_S = 300
_LOW_PRIORITY = 10


@dataclass
class _State:
    is_on: bool = False
    is_small: bool = True
    has_asked: bool = False


_state = _State()


def turn_on() -> None:
    """Only a front end does this, since a library should start no processes."""
    _state.is_on = True


def is_on() -> bool:
    return _state.is_on


def expect(vehicle_days: int, stops: int) -> None:
    """Say how large the plan is that comes next. It decides the speed, and never the result."""
    _state.is_small = vehicle_days <= _MOST_VEHICLE_DAYS and stops <= _MOST_STOPS


def is_small() -> bool:
    return _state.is_small


def compile_in_background(cache_folder: str | None) -> None:
    """Start the process that compiles, unless one is at work or its code could not be kept."""
    if _state.has_asked or not cache_folder:
        return
    _state.has_asked = True
    begun = Path(cache_folder, "compiling").absolute()
    with suppress(OSError):
        if not begun.exists() or time.time() - begun.stat().st_mtime > _LONGEST_COMPILING_S:
            begun.touch()
            package = Path(__file__).parents[1]
            nowhere = subprocess.DEVNULL
            process = subprocess.Popen(
                [sys.executable, "-m", "fleetopt.precompile", str(begun)],
                cwd=package.parent, stdin=nowhere, stdout=nowhere, stderr=nowhere,
            )  # fmt: skip
            if hasattr(os, "setpriority"):
                os.setpriority(os.PRIO_PROCESS, process.pid, _LOW_PRIORITY)
