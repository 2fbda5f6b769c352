"""The messages between a job's runner and its search process."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wavepact.planning import Options, Report
from wavepact.stations import StationTable


@dataclass(frozen=True)
class Task:
    """Everything that a search needs to start, or to resume."""

    options: Options
    basis: bytes
    filed: bytes
    """The stations on file, packed."""
    best_khz: bytes | None = None
    """The best plan of an interrupted search, from `pack_frequencies`."""
    spent_s: float = 0


class SearchProgress(NamedTuple):
    """A running search's time spent, summary and best frequencies so far."""

    spent_s: float
    summary: str
    best_khz: bytes


class SearchOutcome(NamedTuple):
    """The end of a search. Without a plan, the job has failed and the summary says why."""

    summary: str
    planned: bytes | None = None
    report: Report | None = None


def pack_frequencies(stations: StationTable) -> bytes:
    """Encode the stations' frequencies in kHz as little-endian 32-bit integers."""
    return stations.frequency_khz.astype("<i4").tobytes()


def with_frequencies(stations: StationTable, packed_khz: bytes) -> StationTable:
    """Return the stations with the frequencies that `pack_frequencies` encoded."""
    return stations.with_columns(frequency_khz=np.frombuffer(packed_khz, "<i4").astype(np.int64))
