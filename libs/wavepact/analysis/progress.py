"""Progress reports of a long analysis. The callback can stop it by raising an exception."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

T = TypeVar("T")

Progress: TypeAlias = Callable[[int, int], None]
"""Called with the steps done and the steps in all. An analysis may have several such stages."""

_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def reporting_to(progress: Progress | None) -> Iterator[None]:
    """Send the progress of the analyses inside a `with` block to a callback, or nowhere if None."""
    token = _progress.set(progress)
    try:
        yield
    finally:
        _progress.reset(token)


def with_progress(steps: Iterable[T], total: int) -> Iterator[T]:
    """Yield the steps, and report before each how many of `total` are done."""
    progress = _progress.get()
    for done, step in enumerate(steps):
        if progress:
            progress(done, total)
        yield step
