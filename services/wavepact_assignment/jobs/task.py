"""What a search is given, and what it gives back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wavepact.planning import Options, Report
from wavepact.stations import StationTable


@dataclass(frozen=True)
class Task:
    options: Options
    basis: bytes
    filed: bytes
    """The stations, packed."""
    best_khz: bytes | None = None
    spent_s: float = 0


class SearchProgress(NamedTuple):
    spent_s: float
    summary: str
    best_khz: bytes


class SearchOutcome(NamedTuple):
    """Without a plan, the job has failed and the summary says why."""

    summary: str
    planned: bytes | None = None
    report: Report | None = None


def pack_frequencies(stations: StationTable) -> bytes:
    return stations.frequency_khz.astype("<i4").tobytes()


def with_frequencies(stations: StationTable, packed_khz: bytes) -> StationTable:
    return stations.with_columns(frequency_khz=np.frombuffer(packed_khz, "<i4").astype(np.int64))
