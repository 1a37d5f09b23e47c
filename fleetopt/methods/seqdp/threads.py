"""Run compiled kernels side by side."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_In = TypeVar("_In")
_Out = TypeVar("_Out")
_MOST_THREADS = 16
# Shared by all plans in the process. Its tasks never wait for each other, so it cannot deadlock.
_POOL = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS), thread_name_prefix="fleetopt")


def in_parallel(function: Callable[[_In], _Out], items: Sequence[_In]) -> list[_Out]:
    """The function of each item, in their order.

    The caller works too, and takes over whatever the pool has not started, so that a long plan in
    one browser tab cannot hold up a short one in another.
    """
    if not items:
        return []
    futures = {index: _POOL.submit(function, items[index]) for index in range(1, len(items))}
    results = {0: function(items[0])}
    for index in reversed(futures):
        if futures[index].cancel():
            results[index] = function(items[index])
    for index, future in futures.items():
        if index not in results:
            results[index] = future.result()
    return [results[index] for index in range(len(items))]
