"""The abstract assignment problem: vertices, channels, and choices that exclude each other.

A vertex is a station, or a node of a benchmark graph. A request is its need for one channel: a
station has one, and a node may have several. An edge joins two vertices that restrict each other,
and edges that bar the same pairs of channels are of one kind. A run is a range of consecutive
barred channels.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from wavepact._arrays import Bools, Floats, Ints

Plan: TypeAlias = NDArray[np.int64]
"""The channel of each request, counted from 0, or `UNPLACED`."""

UNPLACED = -1


class Conflicts(NamedTuple):
    """The edges of a problem, and the channels that each kind of edge bars.

    The edges of vertex v are `starts[v]:starts[v + 1]`; each appears at both of its ends. With v on
    channel c, an edge of kind k bars the other end from the channels `low:high` of each run in
    `first_run[k, c]:first_run[k, c + 1]`. Unsigned indices spare the kernels a sign test.
    """

    starts: NDArray[np.uint32]
    others: NDArray[np.uint32]
    kinds: NDArray[np.uint32]
    first_run: NDArray[np.uint32]
    low: NDArray[np.uint32]
    high: NDArray[np.uint32]

    @classmethod
    def of(
        cls, size: int, ends: Ints, others: Ints, kinds: Ints, runs: list[Ints], channels: int
    ) -> Self:
        """Build the tables for `size` vertices from the edges that lead from `ends` to `others`.

        `runs[k]` has the rows channel, low and high of kind k, in order of channel.
        """
        order = np.argsort(ends * len(runs) + kinds, kind="stable")
        first_run = np.zeros((len(runs), channels + 1), np.int64)
        count = 0
        for kind, of_kind in enumerate(runs):
            first_run[kind] = count + np.searchsorted(of_kind[0], np.arange(channels + 1))
            count += of_kind.shape[1]
        _, low, high = np.concatenate([np.zeros((3, 0), np.int64), *runs], axis=1)
        starts = np.searchsorted(ends[order], np.arange(size + 1))
        columns = (starts, others[order], kinds[order], first_run, low, high)
        return cls(*(column.astype(np.uint32) for column in columns))


class IntermodulationGroups(NamedTuple):
    """Groups of FM vertices whose third-order products must miss each other's carriers."""

    first_group: Ints
    """Vertex v is in the groups `groups[first_group[v]:first_group[v + 1]]`."""
    groups: Ints
    first_member: Ints
    members: Ints
    carrier_khz: Ints
    """The carrier of each channel."""
    channel_at: NDArray[np.int16]
    """The channel at each frequency in kHz, or −1 between channels."""

    @classmethod
    def of(cls, size: int, groups: list[list[int]], carrier_khz: Ints) -> Self:
        """Index the groups among `size` vertices. `carrier_khz` need cover only FM channels."""
        sizes = np.array([len(group) for group in groups], np.int64)
        members = np.array([vertex for group in groups for vertex in group], np.int64)
        order = np.argsort(members, kind="stable")
        channel_at = np.full(carrier_khz.max(initial=0) + 1, -1, np.int16)
        channel_at[carrier_khz] = np.arange(len(carrier_khz))
        return cls(
            np.searchsorted(members[order], np.arange(size + 1)),
            np.repeat(np.arange(len(groups)), sizes)[order],
            np.concatenate([[0], np.cumsum(sizes)]),
            members,
            carrier_khz,
            channel_at,
        )

    @classmethod
    def none(cls, size: int) -> Self:
        """Make the tables for `size` vertices that are in no group."""
        return cls.of(size, [], np.zeros(0, np.int64))


def runs_of(own: Ints, theirs: Ints) -> Ints:
    """Compress barred pairs of channels, in any order, into the rows channel, low and high."""
    pairs = np.unique(own.astype(np.int64) << 32 | theirs)
    first, last = pairs[np.diff(pairs, prepend=-2) != 1], pairs[np.diff(pairs, append=-2) != 1]
    return np.array([first >> 32, first & 0xFFFFFFFF, (last & 0xFFFFFFFF) + 1])


def spacing_runs(spacing: int, channels: int) -> Ints:
    """Return the runs that keep two channels at least `spacing` apart."""
    each = np.arange(channels)
    return np.array([each, np.maximum(each - spacing + 1, 0), np.minimum(each + spacing, channels)])


@dataclass(frozen=True, eq=False)
class Problem:
    """A set of requests for one channel each, with the conflicts between them.

    A vertex with several requests has an edge to itself, which spaces them.
    """

    conflicts: Conflicts
    allowed: Bools
    """By vertex and channel: whether the vertex may use it."""
    vertex: Ints
    """The vertex of each request, in rising order."""
    home: Plan
    """The existing plan, from which changes are counted."""
    group: Ints
    """The administration of each request, counted from 0."""
    fixed: Bools
    """For each request, whether it must stay on its `home` channel."""
    sites: IntermodulationGroups

    @classmethod
    def abstract(cls, conflicts: Conflicts, allowed: Bools, vertex: Ints, home: Plan) -> Self:
        """Make a problem with one administration, nothing fixed and no sites."""
        nobody = np.zeros(len(vertex), np.bool_)
        sites = IntermodulationGroups.none(len(allowed))
        return cls(conflicts, allowed, vertex, home, np.zeros_like(vertex), nobody, sites)

    @property
    def size(self) -> int:
        """The number of requests."""
        return len(self.vertex)

    @property
    def channels(self) -> int:
        """The number of channels."""
        return int(self.allowed.shape[1])

    @property
    def has_demands(self) -> bool:
        """Whether any vertex has other than exactly one request."""
        return not np.array_equal(self.vertex, np.arange(len(self.allowed)))

    @property
    def has_products(self) -> bool:
        """Whether any vertices must avoid third-order intermodulation products."""
        return len(self.sites.members) > 0

    @cached_property
    def spacings(self) -> Ints | None:
        """The least spacing for each kind of edge, or None unless all kinds are plain spacings."""
        first_run, low, high = (column.astype(np.int64) for column in self.conflicts[3:])
        if np.any(np.diff(first_run) != 1):
            return None
        runs, channel = first_run[:, :-1], np.arange(self.channels)
        spacing = high[runs[:, :1]]
        plain = low[runs] == np.maximum(channel - spacing + 1, 0)
        plain &= high[runs] == np.minimum(channel + spacing, self.channels)
        return spacing[:, 0] if plain.all() else None

    @cached_property
    def first_request(self) -> Ints:
        """The first request of each vertex, followed by the number of requests."""
        return np.searchsorted(self.vertex, np.arange(len(self.allowed) + 1))

    @cached_property
    def mirrors(self) -> Ints:
        """For each kind of edge, the kind that it has at its other end."""
        starts, others, kinds = self.conflicts[:3]
        samples = np.zeros(len(self.conflicts.first_run), np.int64)
        samples[kinds] = np.arange(len(kinds))
        found = np.zeros_like(samples)
        if len(kinds) == 0:
            return found
        for edge in samples.tolist():
            back = slice(starts[others[edge]], starts[others[edge] + 1])
            end = np.searchsorted(starts, np.uint32(edge), side="right") - 1
            found[kinds[edge]] = kinds[back][others[back] == end][0]
        return found

    @cached_property
    def breadths(self) -> Floats:
        """For each kind of edge, how many channels it bars, on average."""
        first_run, low, high = self.conflicts[3:]
        barred = np.concatenate([[0], np.cumsum(high - low)])
        return np.asarray((barred[first_run[:, -1]] - barred[first_run[:, 0]]) / self.channels)

    @cached_property
    def degrees(self) -> Floats:
        """For each vertex, the sum of its edges' breadths, times the requests at their far ends."""
        starts, others, kinds = self.conflicts[:3]
        demands = np.bincount(self.vertex, minlength=len(self.allowed))
        total = np.concatenate([[0], np.cumsum(self.breadths[kinds] * demands[others])])
        return np.diff(total[starts]).round(6)

    @cached_property
    def components(self) -> Ints:
        """A label for each request. Requests with different labels never affect each other."""
        size, (starts, others) = len(self.allowed), self.conflicts[:2]
        first_member, members = self.sites.first_member, self.sites.members
        ends = np.repeat(np.arange(size), np.diff(starts))
        moves = np.bincount(self.vertex[~self.fixed], minlength=size) > 0
        linked = moves[ends] & moves[others]
        leaders = np.repeat(members[first_member[:-1]], np.diff(first_member))
        links = np.r_[ends[linked], leaders], np.r_[others[linked], members]
        graph = coo_array((np.ones(len(links[0]), np.bool_), links), shape=(size, size))
        return np.asarray(connected_components(graph, directed=False)[1][self.vertex], np.int64)

    def moved(self, plan: Plan) -> Bools:
        """Return for each request whether it had a channel and is not on it in this plan."""
        return np.asarray((self.home != UNPLACED) & (plan != self.home))

    def empty_plan(self) -> Plan:
        """Return a plan in which only the fixed requests are placed."""
        return np.where(self.fixed, self.home, UNPLACED)

    def width_of(self, plan: Plan) -> int:
        """Return the highest channel of any request that may move, counted from 1."""
        return int(plan[~self.fixed].max(initial=UNPLACED)) + 1
