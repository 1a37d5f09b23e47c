"""The decorators for compiled loops. `first_start` says when one runs as plain Python instead."""

import operator
import time
import zlib
from collections.abc import Callable
from functools import cache, update_wrapper
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from fleetopt.common import first_start

COMPILING = "Compiling the solvers for a large plan. This takes up to a minute, and only once"
_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# A kernel that has run as plain Python for as long as so many additions take is quicker to compile.
# A limit in seconds would come too soon on a slow machine, where compiling takes longer too.
_MOST_INTERPRETED_ADDITIONS = 1e9
_TIMED_ADDITIONS = 1_000_000
# What stands in as plain Python for a function that numba cannot give back as such.
_STAND_INS: dict[Any, Callable[..., Any]] = {}
# Kernels make an index unsigned only to spare numba a check. As plain Python, that is slow.
_PLAIN_NUMPY = SimpleNamespace(**vars(np) | {"uint32": operator.index, "uint64": operator.index})


class Kernel:
    """A function that is compiled on first use, and whose machine code is kept for later runs."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # Numba names its cache files after the function, and crashes on an old one that mentions a
        # class which has changed. A checksum in the name gives each version new files.
        source = Path(function.__code__.co_filename).read_bytes()
        function.__qualname__ += f"_{zlib.crc32(source):08x}"
        update_wrapper(self, function)
        self.py_func = function
        self._interpreted_s = 0.0
        try:
            self._compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
            self._compiled = numba.njit(nogil=True, **_OPTIONS)(function)
        self._cache_folder: str | None = self._compiled.stats.cache_path
        KERNELS.append(self)

    @property
    def _numba_type_(self) -> Any:
        """Lets another kernel call this one."""
        return self._compiled._numba_type_

    @property
    def is_ready(self) -> bool:
        """Whether its machine code is loaded or on disk."""
        if self._compiled.signatures:
            return True
        files = f"*.{self.py_func.__qualname__}-*.nbc"
        return self._cache_folder is not None and any(Path(self._cache_folder).glob(files))

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if not first_start.is_on() or self.is_ready:
            return self._compiled(*arguments, **named)
        first_start.compile_in_background(KERNELS[0]._cache_folder)
        longest_s = _MOST_INTERPRETED_ADDITIONS * _addition_s()
        if not first_start.is_small() or self._interpreted_s > longest_s:
            return self._compiled(*arguments, **named)
        started_s = time.thread_time()
        with np.errstate(all="ignore"):
            result = as_plain_python(self)(*arguments, **named)
        self._interpreted_s += time.thread_time() - started_s
        return result


KERNELS: list[Kernel] = []


@cache
def _addition_s() -> float:
    """How long plain Python takes for one addition on this machine."""
    started_s = time.perf_counter()
    sum(range(_TIMED_ADDITIONS))
    return (time.perf_counter() - started_s) / _TIMED_ADDITIONS


def are_all_ready() -> bool:
    return all(each.is_ready for each in KERNELS)


def kernel(function: _Function) -> _Function:
    """Make a function a `Kernel`. It must give the same result as plain Python.

    Kernels are serial and release the GIL, so that a thread pool can run several: numba's own
    parallel mode can abort the process when two browser tabs enter it at once. Numba notices
    changes only in a kernel's own file, so a kernel calls only kernels of that file, and reads only
    its constants.
    """
    return cast(_Function, Kernel(function))


def inner_loop(function: _Function) -> _Function:
    """Compile an inner loop that kernels call and that allocates nothing.

    It goes without numba's reference counting, which costs an atomic operation each time an array
    is named.
    """
    options: dict[str, Any] = _OPTIONS | {
        "_nrt": False,
        "no_cpython_wrapper": True,
        "forceinline": True,
    }
    return cast(_Function, numba.njit(**options)(function))


def inlined(function: _Function) -> _Function:
    """Compile a named step of a kernel into its caller, to spare the cost of passing arrays."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def stands_in_for(compiled: Any) -> Callable[[_Function], _Function]:
    """Mark a function as what plain Python calls in place of a compiled one."""

    def mark(function: _Function) -> _Function:
        _STAND_INS[compiled] = function
        return function

    return mark


@cache
def as_plain_python(compiled: Any) -> Callable[..., Any]:
    """A compiled function's source, with all that it calls as plain Python too."""
    if compiled in _STAND_INS:
        return _STAND_INS[compiled]
    function = compiled.py_func
    names = function.__globals__ | {"np": _PLAIN_NUMPY}
    for name in function.__code__.co_names:
        called = names.get(name)
        if callable(called) and (hasattr(called, "py_func") or called in _STAND_INS):
            names[name] = as_plain_python(called)
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__)


class _Compilations(event.Listener):
    """Counts the compilations that are under way."""

    running = 0

    def on_start(self, _: object) -> None:
        self.running += 1

    def on_end(self, _: object) -> None:
        self.running -= 1


_compilations = _Compilations()
event.register("numba:compile", _compilations)  # type: ignore[no-untyped-call]


def is_compiling() -> bool:
    """Whether a kernel is being compiled, as it is once per install, rather than loaded."""
    return _compilations.running > 0
