"""Run compiled kernels side by side."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

_In = TypeVar("_In")
_Out = TypeVar("_Out")
# Shared by all plans in the process. Its tasks never wait for each other, so it cannot deadlock.
_POOL = ThreadPoolExecutor(min(os.cpu_count() or 1, 16), thread_name_prefix="fleetopt")


def in_parallel(function: Callable[[_In], _Out], items: Sequence[_In]) -> list[_Out]:
    """The function of each item, in their order.

    The caller works too, and takes over whatever the pool has not started, so that a long plan in one browser
    tab cannot hold up a short one in another.
    """
    futures = [_POOL.submit(function, item) for item in items[1:]]
    results = {0: function(items[0])} if items else {}
    for index in range(len(items) - 1, 0, -1):
        if futures[index - 1].cancel():
            results[index] = function(items[index])
    return [
        results[index] if index in results else futures[index - 1].result()
        for index in range(len(items))
    ]
