"""Array types, and helpers for sorted arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Bools = NDArray[np.bool_]

# This many bits of seconds last from 1970 into the 26th century, and leave 29 for an index.
_TIME_BITS = 34


def index_then_time(index: Ints, time_s: Ints) -> Ints:
    """One number per pair, which sorts by a vehicle's or a stop's index and then by time.

    Numpy can search by one key only, and sorts faster by one than by two.
    """
    return (index << _TIME_BITS) + time_s


def merged(*times_s: Ints) -> Ints:
    """The distinct values of all the arrays, in order."""
    values = np.sort(np.concatenate(times_s))
    return values[run_starts(values)]


def run_starts(values: NDArray[Any]) -> Bools:
    """Which elements differ from the one before. The first always does."""
    starts = np.ones(len(values), dtype=np.bool_)
    starts[1:] = values[1:] != values[:-1]
    return starts
