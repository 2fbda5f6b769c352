"""Splitting one search among threads. They run in parallel because kernels release the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

T = TypeVar("T")

_MOST_PARTS = 4
"""The most threads for one search. A container may see more cores than it is allowed to use."""
_POOL = ThreadPoolExecutor(_MOST_PARTS - 1, "search")


def cores() -> int:
    """Return the number of processor cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parts(work: Callable[[slice], T], size: int, *, least: int, threads: int) -> list[T]:
    """Run `work` in threads on consecutive slices of `size` items, and return the results in order.

    The items are split only as far as leaves at least `least` in each slice.
    """
    count = max(min(threads, _MOST_PARTS, size // least), 1)
    parts = [slice(*ends) for ends in pairwise(size * n // count for n in range(count + 1))]
    submitted = [(_POOL.submit(work, part), part) for part in parts[1:]]
    results = [work(parts[0])]
    for future, part in submitted:
        # If no thread has begun a part yet, doing it here is quicker than waiting.
        results.append(work(part) if future.cancel() else future.result())
    return results
