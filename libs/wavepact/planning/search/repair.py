"""A tabu search that keeps every vertex placed, and breaks as few spacings as possible."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wavepact._jit.compiler import noalloc_kernel
from wavepact._jit.simd import LANES, add_lanes, inlined
from wavepact.planning.partial_plan import PartialPlan
from wavepact.planning.problem import UNPLACED, Plan, Problem
from wavepact.planning.search.tables import (
    NEVER,
    RandomState,
    Table,
    cheapest,
    next_random,
    pick_cheapest,
    random_state_of,
    signed,
)

_BREAK = 6
"""A broken edge costs this, and one more for each channel by which its ends are too near."""
_WEIGHT_LIMIT = 10
"""Above this mean weight, all the weights are scaled down."""


class _Graph(NamedTuple):
    starts: NDArray[np.uint32]
    others: NDArray[np.uint32]
    spacings: NDArray[np.uint32]
    shapes: Table
    """By spacing: what an edge costs on the channels around the other end's."""
    margin: int
    """The columns before the first channel. There are none for plain colouring."""


class _State(NamedTuple):
    plan: Plan
    """Each vertex's column, which is its channel plus the margin. Fixed ones count as unplaced."""
    best: Plan
    movable: NDArray[np.uint32]
    in_conflict: NDArray[np.uint32]
    weight: Table
    """The weight of each edge, which is the same at both of its ends."""
    cost: Table
    """By vertex and column: the weight of the edges that this choice would break."""
    tabu_until: Table
    random_state: RandomState


class Repair:
    """Searches the lowest `width` channels, for a problem of plain spacings without demands.

    With `weighted`, edges that stay broken grow heavier, and are remembered from call to call.
    """

    def __init__(
        self, problem: Problem, width: int, rng: np.random.Generator, weighted: bool
    ) -> None:
        assert problem.spacings is not None
        self._problem, self._width, self._weighted = problem, width, weighted
        starts, others, kinds = problem.conflicts[:3]
        margin = int(problem.spacings.max(initial=1)) - 1
        apart = np.abs(np.arange(_whole_lanes(2 * margin + 1)) - margin)
        depth = np.maximum(np.arange(margin + 2)[:, None] - apart, 0)
        shapes = ((depth > 0) * _BREAK + depth).astype(np.int32)
        self._graph = _Graph(
            starts, others, problem.spacings[kinds].astype(np.uint32), shapes, margin
        )
        columns = _whole_lanes(width + (len(apart) if margin else 0))
        self._barred = np.full((problem.size, columns), NEVER, np.int32)
        self._barred[:, margin : margin + width][PartialPlan(problem).bars[:, :width] == 0] = 0
        movable = np.flatnonzero(~problem.fixed).astype(np.uint32)
        self._state = _State(
            np.full(problem.size, UNPLACED),
            np.full(problem.size, UNPLACED),
            movable,
            movable.copy(),
            np.ones(len(others), np.int32),
            np.zeros_like(self._barred),
            self._barred.copy(),
            random_state_of(rng),
        )

    def mend(self, start: Plan | None, work: int) -> tuple[Plan, int]:
        """Return the best plan met in about `work` table operations, and its broken edges.

        The second result is a count. What `start` leaves out is placed first. If `start` is None,
        the last search goes on.
        """
        problem, state, margin = self._problem, self._state, self._graph.margin
        state.tabu_until[:] = self._barred
        if start is not None:
            kept = (start != UNPLACED) & (start < self._width) & ~problem.fixed
            state.plan[:] = np.where(kept, start + margin, UNPLACED)
        broken = _search(self._graph, state, work, self._weighted)
        return np.where(problem.fixed, problem.home, state.best - margin), broken


def _whole_lanes(count: int) -> int:
    return -(-count // LANES) * LANES


@inlined
def _breaks(graph: _Graph, plan: Plan, edge: int, column: int) -> bool:
    theirs = plan[graph.others[edge]]
    return bool((theirs != UNPLACED) & (abs(theirs - column) < graph.spacings[edge]))


@inlined
def _charge(graph: _Graph, cost: Table, edge: int, column: int, amount: int) -> None:
    """Add to the costs of an edge's other end what this end, on a column, causes there."""
    other, spacing, shapes = graph.others[edge], graph.spacings[edge], graph.shapes
    if graph.margin == 0:
        cost[other, np.uint64(column)] += amount
    else:
        at, origin = other * cost.shape[1] + column - graph.margin, spacing * shapes.shape[1]
        for first in range(0, shapes.shape[1], LANES):
            add_lanes(cost, at + first, shapes, origin + first, amount)


@noalloc_kernel
def _spread(graph: _Graph, state: _State, vertex: int, sign: int) -> int:
    """Add a vertex's edges to the costs, or take them out. Returns the change in broken edges."""
    column, broken = state.plan[vertex], 0
    for edge in range(graph.starts[vertex], graph.starts[vertex + 1]):
        broken += _breaks(graph, state.plan, edge, column)
        _charge(graph, state.cost, edge, column, sign * state.weight[edge])
    return sign * broken


@noalloc_kernel
def _rebuild(graph: _Graph, state: _State) -> int:
    plan, twice, broken = state.plan, 0, 0
    state.cost[:] = 0
    for vertex in state.movable:
        if plan[vertex] != UNPLACED:
            twice += _spread(graph, state, vertex, 1)
    for vertex in state.movable:
        if plan[vertex] == UNPLACED:
            closed = state.tabu_until[vertex]
            plan[vertex] = pick_cheapest(state.cost[vertex], closed, NEVER - 1, state.random_state)
            broken += _spread(graph, state, vertex, 1)
    return twice // 2 + broken


@noalloc_kernel
def _search(graph: _Graph, state: _State, work: int, weighted: bool) -> int:
    plan, best, movable, in_conflict, weight, cost, tabu_until, random_state = state
    starts, width, total = graph.starts, cost.shape[1], weight.sum()
    broken, best_cost = _rebuild(graph, state), NEVER
    for move in range(1, NEVER):
        if broken <= best_cost:
            best_cost = broken
            for vertex in range(len(plan)):
                best[vertex] = plan[vertex]
        if broken == 0 or work <= 0:
            break
        count = 0
        for vertex in movable:
            in_conflict[np.uint64(count)] = vertex
            count += cost[vertex, np.uint64(plan[vertex])] > 0
        least, ties, chosen = NEVER // 2, 0, -1
        for vertex in in_conflict[:count]:
            tabu_until[vertex, plan[vertex]] = move + 1
            loss = cheapest(cost[vertex], tabu_until[vertex], move) - cost[vertex, plan[vertex]]
            if loss <= least:
                ties = ties + 1 if loss == least else 1
                if ties == 1 or next_random(random_state) * ties < 1:
                    least, chosen = loss, signed(vertex)
        work -= len(movable) // 2 + count * (8 + width // 8)
        if least >= 0 and weighted:
            for vertex in in_conflict[:count]:
                for edge in range(starts[vertex], starts[vertex + 1]):
                    if _breaks(graph, plan, edge, plan[vertex]):
                        weight[edge] += 1
                        _charge(graph, cost, edge, plan[vertex], 1)
                work -= starts[vertex + 1] - starts[vertex]
            total += 2 * broken
            if total > _WEIGHT_LIMIT * len(weight):
                for edge in range(len(weight)):
                    weight[edge] = max(1, int(weight[edge] * 0.7))
                total = weight.sum()
                _rebuild(graph, state)
        if chosen >= 0:
            column = pick_cheapest(cost[chosen], tabu_until[chosen], move, random_state)
            tenure = (
                2 + next_random(random_state) * 3
                if weighted
                else 1 + 0.6 * count + next_random(random_state) * 10
            )
            tabu_until[chosen, plan[chosen]] = move + int(tenure)
            broken += _spread(graph, state, chosen, -1)
            plan[chosen] = column
            broken += _spread(graph, state, chosen, 1)
            work -= 8 * (starts[chosen + 1] - starts[chosen])
    return best_cost
