"""A legal plan that is built one request at a time, with the channels that remain to the rest."""

from collections.abc import Iterable

import numpy as np

from wavepact._arrays import Bools, Ints
from wavepact._jit.compiler import kernel
from wavepact.planning.problem import UNPLACED, Conflicts, Plan, Problem
from wavepact.planning.search.tables import Table, mark_products, signed


class PartialPlan:
    """A legal plan under construction, which tracks the channels still open to each vertex."""

    def __init__(self, problem: Problem, start: Plan | None = None) -> None:
        """Place the fixed requests, and then, in order, as much of `start` as is legal."""
        self.problem = problem
        self.plan = problem.empty_plan()
        self.free: Ints = problem.allowed.sum(axis=1)
        """For each vertex, how many channels no neighbour bars."""
        self.waiting = np.bincount(problem.vertex[~problem.fixed], minlength=len(self.free))
        """For each vertex, the number of its unplaced requests."""
        self.bars = (~problem.allowed).astype(np.int32)
        """By vertex and channel: 0 where the choice is allowed and no neighbour bars it."""
        settled = problem.vertex[problem.fixed], problem.home[problem.fixed]
        _count_all(problem.conflicts, self.bars, self.free, *settled)
        if start is not None:
            for request in np.flatnonzero((start != UNPLACED) & ~problem.fixed).tolist():
                if self.open(request)[start[request]]:
                    self.put(request, start[request])

    def open(self, request: int) -> Bools:
        """Return, by channel, whether an unplaced request can take it."""
        vertex, sites = self.problem.vertex[request], self.problem.sites
        bars = self.bars[vertex].copy()
        if self.problem.has_products:
            mark_products(sites, self.plan, vertex, bars, 1)
        return np.asarray(bars == 0)

    def put(self, request: int, channel: int) -> None:
        """Place an unplaced request on a channel, without checking that it is open."""
        self.plan[request] = channel
        self._count(request, 1)

    def lift(self, request: int) -> None:
        """Take a placed request off its channel."""
        self._count(request, -1)
        self.plan[request] = UNPLACED

    def fill(self, requests: Iterable[int]) -> None:
        """Give each request in turn its lowest open channel, if it has one."""
        for request in requests:
            if (channels := self.open(request)).any():
                self.put(request, int(channels.argmax()))

    def removes(self, request: int) -> Ints:
        """Count, by channel, the free channels that this request would take from unplaced ones."""
        vertex = self.problem.vertex[request]
        return np.asarray(_removes(self.problem.conflicts, self.bars, self.waiting, vertex))

    def _count(self, request: int, sign: int) -> None:
        vertex = self.problem.vertex[request]
        self.waiting[vertex] -= sign
        _count(self.problem.conflicts, self.bars, self.free, vertex, self.plan[request], sign)


def rivals(problem: Problem, plan: Plan, request: int) -> Ints:
    """Return two rows: channels, and the placed requests that bar this request from them."""
    vertex = problem.vertex[request]
    return _rivals(problem.conflicts, problem.mirrors, problem.first_request, plan, vertex).T


@kernel
def _count(
    conflicts: Conflicts, bars: Table, free: Ints, vertex: int, channel: int, sign: int
) -> None:
    starts, others, kinds, first_run, low, high = conflicts
    for edge in range(starts[vertex], starts[vertex + 1]):
        other, kind = others[edge], kinds[edge]
        for run in range(first_run[kind, channel], first_run[kind, channel + 1]):
            for barred in range(low[run], high[run]):
                free[other] -= bars[other, barred] == 0
                bars[other, barred] += sign
                free[other] += bars[other, barred] == 0


@kernel
def _count_all(conflicts: Conflicts, bars: Table, free: Ints, vertices: Ints, plan: Plan) -> None:
    for request, vertex in enumerate(vertices):
        _count(conflicts, bars, free, vertex, plan[request], 1)


@kernel
def _removes(conflicts: Conflicts, bars: Table, waiting: Ints, vertex: int) -> Ints:
    starts, others, kinds, first_run, low, high = conflicts
    removed = np.zeros(bars.shape[1], np.int64)
    for edge in range(starts[vertex], starts[vertex + 1]):
        other, kind = others[edge], kinds[edge]
        for channel in range(len(removed) if waiting[other] else 0):
            if bars[vertex, channel] == 0:
                for run in range(first_run[kind, channel], first_run[kind, channel + 1]):
                    for barred in range(low[run], high[run]):
                        removed[channel] += waiting[other] * (bars[other, barred] == 0)
    return removed


@kernel
def _rivals(conflicts: Conflicts, mirrors: Ints, first: Ints, plan: Plan, vertex: int) -> Ints:
    starts, others, kinds, first_run, low, high = conflicts
    found = []
    for edge in range(starts[vertex], starts[vertex + 1]):
        runs = first_run[mirrors[kinds[edge]]]
        for rival in range(first[others[edge]], first[others[edge] + 1]):
            if plan[rival] != UNPLACED:
                for run in range(runs[plan[rival]], runs[plan[rival] + 1]):
                    for channel in range(low[run], high[run]):
                        found.append(signed(channel))
                        found.append(rival)
    return np.array(found, np.int64).reshape(-1, 2)
