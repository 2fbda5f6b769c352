"""For vertices that need many channels each: solve a share of the demands on a ring, and repeat."""

from collections.abc import Iterator

import numpy as np

from wavepact._arrays import Ints
from wavepact.planning.problem import UNPLACED, Conflicts, Plan, Problem, runs_of
from wavepact.planning.search.placement import Placement

_MOST_WASTE = 0.05
"""The share of channels that rounding the demands up may waste."""
_MOST_TRIED = 3


def tile(
    problem: Problem, spacings: Ints, width: int, rng: np.random.Generator, work: int
) -> Iterator[Plan | None]:
    """Seek a plan within the width by repeating one solved on a ring of channels.

    After each step of about `work` table operations, yield such a plan or None.
    """
    demands = np.bincount(problem.vertex, minlength=len(problem.allowed))
    repeats = [
        count
        for count in range(min(demands.max(), width // spacings.max(initial=1)), 1, -1)
        if (-demands % count).sum() <= _MOST_WASTE * demands.sum()
    ][:_MOST_TRIED]
    if not problem.allowed[:, :width].all():
        repeats = []
    searches = {}
    for count in repeats:
        ring = _ring(problem, spacings, -(-demands // count), width // count)
        searches[count] = ring, Placement(ring, ring.empty_plan(), ring.channels, rng, loyal=False)
    while True:
        found = None
        for count, (ring, search) in searches.items():
            if UNPLACED not in (turn := search.advance(work // _MOST_TRIED)):
                laps = turn + ring.channels * np.arange(count)[:, None]
                parts = (
                    np.sort(laps[:, ring.vertex == v], None)[:n] for v, n in enumerate(demands)
                )
                found = np.concatenate(list(parts))
        yield found


def _ring(problem: Problem, spacings: Ints, demands: Ints, channels: int) -> Problem:
    """Make the problem with other demands, on channels of which the last adjoins the first."""
    size, (starts, others, kinds) = len(demands), problem.conflicts[:3]
    runs = []
    for spacing in spacings:
        own, step = np.meshgrid(np.arange(channels), np.arange(1 - spacing, spacing))
        runs.append(runs_of(own.ravel(), (own + step).ravel() % channels))
    ends, vertex = (np.repeat(np.arange(size), counts) for counts in (np.diff(starts), demands))
    conflicts = Conflicts.of(
        size, ends, others.astype(np.int64), kinds.astype(np.int64), runs, channels
    )
    allowed = np.ones((size, channels), np.bool_)
    return Problem.abstract(conflicts, allowed, vertex, np.full(len(vertex), UNPLACED))
