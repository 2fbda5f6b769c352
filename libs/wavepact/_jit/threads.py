"""Sharing one search among the cores. Kernels release the interpreter's lock."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

T = TypeVar("T")

_MOST_PARTS = 4
"""A container may see many more cores than it is allowed to use."""
_HELPERS = ThreadPoolExecutor(_MOST_PARTS - 1, "search")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parts(work: Callable[[slice], T], size: int, *, least: int, threads: int) -> list[T]:
    """The results for consecutive parts of `size` items, each of at least `least`."""
    count = max(min(threads, _MOST_PARTS, size // least), 1)
    parts = [slice(*ends) for ends in pairwise(size * n // count for n in range(count + 1))]
    others = [(_HELPERS.submit(work, part), part) for part in parts[1:]]
    # A part that no helper has begun yet is quicker done here than waited for.
    return [work(parts[0]), *(work(p) if other.cancel() else other.result() for other, p in others)]
