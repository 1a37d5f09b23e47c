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


def index_and_time(pairs: Ints) -> tuple[Ints, Ints]:
    """The inverse of `index_then_time`."""
    return pairs >> _TIME_BITS, pairs & ((1 << _TIME_BITS) - 1)


def dot(left: Floats, right: Floats) -> float:
    """As `left @ right`, which would wake BLAS's threads for longer than the sum takes."""
    return float(np.einsum("i,i", left, right))


def ranges(first: Ints, end: Ints) -> tuple[Ints, Ints]:
    """All the numbers from each `first` up to its `end`: which range each is in, and the number."""
    sizes = np.maximum(end - first, 0)
    which = np.repeat(np.arange(len(first)), sizes)
    numbers = np.repeat(first - np.cumsum(sizes) + sizes, sizes)
    numbers += np.arange(len(which))
    return which, numbers


def merged(*times_s: Ints) -> Ints:
    """The distinct values of all the arrays, in order."""
    # The arrays are mostly in order already, which the stable sort makes use of.
    values = np.sort(np.concatenate(times_s), kind="stable")
    return values[run_starts(values)]


def run_starts(values: NDArray[Any]) -> Bools:
    """Which elements differ from the one before. The first always does."""
    starts = np.empty(len(values), dtype=np.bool_)
    starts[:1] = True
    np.not_equal(values[1:], values[:-1], out=starts[1:])
    return starts
