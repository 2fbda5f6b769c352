"""Where compiled kernels and the unpacked sea mask are kept between runs."""

import fcntl
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path


@cache
def cache_folder() -> Path:
    """Return `WAVEPACT_CACHE`, else the user's cache folder, else a private temporary one.

    A folder that was filled beforehand may be read-only. Nothing fails if it cannot be written.
    """
    if chosen := os.environ.get("WAVEPACT_CACHE"):
        return Path(chosen)
    # Unlike Path.home, this does not raise for a user without a home, as in a container.
    home = os.path.expanduser("~")  # noqa: PTH111
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path(home, ".cache"), "wavepact")
    with suppress(OSError):
        if usual.is_absolute():
            usual.mkdir(parents=True, exist_ok=True)
            if os.access(usual, os.W_OK):
                return usual
    with suppress(OSError):
        spare = Path(tempfile.gettempdir(), f"wavepact-cache-{os.getuid()}")
        spare.mkdir(mode=0o700, exist_ok=True)
        # Kernels are code: take none from a folder that somebody else could have filled.
        found = spare.lstat()
        if found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700:
            return spare
    return usual if usual.is_absolute() else Path(os.devnull)


@contextmanager
def entry_lock(name: str) -> Iterator[None]:
    """Lock a cache entry, so that only one process builds it while the others wait.

    If the lock file cannot be made, the block runs without a lock.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            locks = cache_folder() / "locks"
            locks.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context((locks / name).open("a")), fcntl.LOCK_EX)
        yield
