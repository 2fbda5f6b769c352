"""A conference.zip as the source of an analysis, and progress on a terminal."""

import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from wavepact.analysis.progress import Progress
from wavepact.propagation.curves import Curves

if TYPE_CHECKING:
    from wavepact.compatibility.network import Network


def is_bundle(path: Path) -> bool:
    """Other zip files may hold stations."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "entries.jsonl" in archive.namelist()
    except (zipfile.BadZipFile, OSError):
        return False


def network_of_bundle(path: Path, number: int | None, curves_file: Path | None) -> "Network":
    from wavepact.analysis.rounds import RoundStations
    from wavepact.audit.archive import Archive
    from wavepact.compatibility.calculator import Calculator

    conference = Archive(path).conference
    stations = RoundStations.of(conference, number)
    return stations.network(Calculator(conference.basis, Curves.load(curves_file)))


@contextmanager
def progress_line() -> Iterator[Progress | None]:
    """On a terminal, one line that is rewritten and in the end erased."""
    if not sys.stderr.isatty():
        yield None
        return

    def show(done: int, total: int) -> None:
        if total > 100:
            print(f"\r{done:,} of {total:,}\x1b[K", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
