"""One line of progress on standard error, for a person at a terminal or in a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_FEWEST_STEPS = 100


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Yield a function that rewrites the line. It is erased at the end, and never goes to a log."""
    is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
    width = 0

    def show(text: str) -> None:
        nonlocal width
        if is_watched:
            print(f"\r{text:<{width}}", end="", file=sys.stderr, flush=True)
            width = len(text)

    try:
        yield show
    finally:
        if width:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def progress_line() -> Iterator[Callable[[int, int], None]]:
    """Yield a function that shows the steps done and the steps in all, if there are many."""
    with status_line() as show:

        def count(done: int, total: int) -> None:
            if total > _FEWEST_STEPS:
                show(f"{done:,} of {total:,}")

        yield count
