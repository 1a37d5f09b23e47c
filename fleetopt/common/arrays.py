"""Array types, and two helpers for sorted arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Bools = NDArray[np.bool_]


def merged(*times_s: Ints) -> Ints:
    """The distinct values of all the arrays, in order."""
    values = np.sort(np.concatenate(times_s))
    return values[run_starts(values)]


def run_starts(values: NDArray[Any]) -> Bools:
    """Which elements differ from the one before. The first always does."""
    starts = np.ones(len(values), dtype=np.bool_)
    starts[1:] = values[1:] != values[:-1]
    return starts
