"""The decorators for compiled loops."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

COMPILING = "Compiling the solvers. This takes up to a minute, on the first start only"
_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and keep the machine code for later runs.

    Kernels are serial and release the GIL, so that a thread pool can run several: numba's own
    parallel mode can abort the process when two browser tabs enter it at once. Numba notices
    changes only in a kernel's own file, so a kernel calls only kernels of that file, and reads only
    its constants.
    """
    # Numba names its cache files after the function, and crashes on an old one that mentions a
    # class which has changed. A checksum in the name gives each version of the source new files.
    source = Path(function.__code__.co_filename).read_bytes()
    function.__qualname__ += f"_{zlib.crc32(source):08x}"
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache folder is writable.
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))


def inner_loop(function: _Function) -> _Function:
    """Compile an inner loop that kernels call and that allocates nothing.

    It goes without numba's reference counting, which costs an atomic operation each time an array
    is named.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "error_model": "numpy"}
    return cast(_Function, numba.njit(**options)(function))


def inlined(function: _Function) -> _Function:
    """Compile a named step of a kernel into its caller, to spare the cost of passing arrays."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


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
