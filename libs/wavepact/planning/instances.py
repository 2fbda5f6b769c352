"""Benchmark problems: DIMACS `.col` graphs and the FCC's repacking folders."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wavepact._arrays import Ints
from wavepact.formats._benchmarks import read_graph, read_repacking
from wavepact.planning.problem import UNPLACED, Conflicts, Problem, runs_of, spacing_runs

MOST_CELLS = 50_000_000
"""The greatest size of a vertex-by-channel table."""


@dataclass(frozen=True)
class Graph:
    """A DIMACS graph: the demand of each vertex, from 1, and the least spacing on each edge."""

    demands: dict[int, int]
    spacings: dict[tuple[int, int], int]

    @property
    def requests(self) -> list[int]:
        """The vertex of each request. A vertex appears once for each channel that it needs."""
        return [vertex for vertex, demand in self.demands.items() for _ in range(demand)]

    def problem(self) -> Problem:
        """Convert the graph to a `Problem` with enough channels for all, up to `MOST_CELLS`."""
        spacings = {(v, v): 1 for v, demand in self.demands.items() if demand > 1} | self.spacings
        spacings |= {(v, u): spacing for (u, v), spacing in spacings.items()}
        ends, others = np.array(list(spacings), np.int64).reshape(-1, 2).T - 1
        spacing = np.array(list(spacings.values()), np.int64)
        distinct, kinds = np.unique(spacing, return_inverse=True)
        size, demands = len(self.demands), np.array(list(self.demands.values()))
        # With more channels than any vertex's neighbours can bar, every method places everything.
        channels = int(np.bincount(ends, (2 * spacing - 1) * demands[others], size).max()) + 1
        channels = min(channels, MOST_CELLS // max(size, len(distinct)))
        runs = [spacing_runs(each, channels) for each in distinct]
        vertex = np.array(self.requests, np.int64) - 1
        return Problem.abstract(
            Conflicts.of(size, ends, others, kinds, runs, channels),
            np.ones((size, channels), np.bool_),
            vertex,
            home=np.full(len(vertex), UNPLACED),
        )


@dataclass(frozen=True)
class Repacking:
    """An FCC repacking problem."""

    domains: dict[int, list[int]]
    """The channels that each station may use."""
    barred: dict[tuple[int, int, int], list[int]]
    """By station, its channel and a peer's channel: the peers barred from that channel."""
    existing: dict[int, int]
    """Each station's channel in the existing plan, where one is known."""

    @property
    def requests(self) -> list[int]:
        """The station of each request."""
        return list(self.domains)

    def problem(self) -> Problem:
        """Convert the domains and the barred pairs to a `Problem`."""
        rows = {station: row for row, station in enumerate(self.domains)}
        channels = max((c for domain in self.domains.values() for c in domain), default=1)
        allowed = np.zeros((len(rows), channels), np.bool_)
        for station, domain in self.domains.items():
            allowed[rows[station], np.array(domain, np.int64) - 1] = True
        # The table of a pair is one integer, with a bit for each two channels.
        tables: dict[tuple[int, int], int] = defaultdict(int)
        for (station, own, theirs), peers in self.barred.items():
            if station in rows and max(own, theirs) <= channels:
                forth = 1 << (own - 1) * channels + theirs - 1
                back = 1 << (theirs - 1) * channels + own - 1
                for peer in (rows.keys() & peers) - {station}:
                    tables[rows[station], rows[peer]] |= forth
                    tables[rows[peer], rows[station]] |= back
        kind_of = {table: kind for kind, table in enumerate(dict.fromkeys(tables.values()))}
        runs = [runs_of(*np.divmod(_set_bits(table), channels)) for table in kind_of]
        ends, others = np.array(list(tables), np.int64).reshape(-1, 2).T
        kinds = np.array([kind_of[table] for table in tables.values()], np.int64)
        home = np.array([self.existing.get(station, 0) - 1 for station in rows])
        return Problem.abstract(
            Conflicts.of(len(rows), ends, others, kinds, runs, channels),
            allowed,
            np.arange(len(rows)),
            home=np.where(home < channels, home, UNPLACED),
        )


Instance = Graph | Repacking


def is_instance(path: Path | str) -> bool:
    """Tell whether a path names a benchmark problem: a `.col` file or a folder."""
    return Path(path).is_dir() or Path(path).suffix.lower() == ".col"


def read_instance(path: Path | str, *, demands: bool = False) -> Instance:
    """Read a `.col` graph or an FCC folder. With `demands`, a vertex may need several channels."""
    if (path := Path(path)).is_dir():
        return Repacking(*read_repacking(path))
    return Graph(*read_graph(path, demands))


def _set_bits(number: int) -> Ints:
    packed = np.frombuffer(number.to_bytes(number.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))
