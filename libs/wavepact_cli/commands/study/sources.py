"""A conference.zip as the source of an analysis."""

import zipfile
from pathlib import Path
from typing import TYPE_CHECKING

from wavepact.propagation.curves import Curves

if TYPE_CHECKING:
    from wavepact.compatibility.network import Network


def is_bundle(path: Path | str) -> bool:
    """Return whether a file is a conference bundle, and not some other zip file of stations."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "entries.jsonl" in archive.namelist()
    except (zipfile.BadZipFile, OSError):
        return False


def network_of_bundle(
    path: Path | str, number: int | None, curves_file: Path | str | None
) -> "Network":
    """Verify a bundle, and return its network at the close of round `number`, or at its end."""
    from wavepact.analysis.rounds import RoundStations
    from wavepact.audit.archive import Archive
    from wavepact.compatibility.calculator import Calculator

    conference = Archive(path).conference
    stations = RoundStations.of(conference, number)
    return stations.network(Calculator(conference.basis, Curves.load(curves_file)))
