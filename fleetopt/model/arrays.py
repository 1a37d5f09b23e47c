"""Array types, and the decorator for compiled loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and keep the machine code for later runs.

    Kernels are serial and release the GIL, so that a thread pool can run several: numba's own parallel mode
    can abort the process when two browser tabs enter it at once. Numba notices changes only in a kernel's
    own file, so kernels that call each other share a file.
    """
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache folder is writable.
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))


def step(function: _Function) -> _Function:
    """Compile a named step of a kernel into its caller, which spares the cost of passing arrays."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def merged(*times_s: Ints) -> Ints:
    """The distinct values of all the arrays, in order."""
    values = np.sort(np.concatenate(times_s))
    return values[run_starts(values)]


def run_starts(values: NDArray[Any]) -> Bools:
    """Which elements differ from the one before. The first always does."""
    starts = np.ones(len(values), dtype=np.bool_)
    starts[1:] = values[1:] != values[:-1]
    return starts
