"""Most requests placed: a tabu search in which every state is a legal plan.

A move places a waiting request where it evicts the least weight. When no move gains, all who wait
grow heavier, so the requests that are hard to place come to push the easy ones aside.
"""

from typing import NamedTuple

import numpy as np

from wavepact._arrays import Ints
from wavepact._jit.compiler import noalloc_kernel
from wavepact.planning.partial_plan import PartialPlan
from wavepact.planning.problem import UNPLACED, Conflicts, IntermodulationGroups, Plan, Problem
from wavepact.planning.search.tables import (
    NEVER,
    RandomState,
    Table,
    cheapest,
    mark_products,
    next_random,
    pick_cheapest,
    random_state_of,
    signed,
    spread,
)

_SAMPLE = 48
"""The most waiting requests that one move looks at."""
_WEIGHT_LIMIT = 300
"""Above this mean weight, all the weights are scaled down."""


class _State(NamedTuple):
    vertex: Ints
    wanted: Ints
    """The requests that have a channel to go to."""
    waiting: Ints
    """Scratch space for the requests that are unplaced, or placed away from their home channel."""
    home: Plan
    plan: Plan
    best: Plan
    priority: Ints
    """How fast a waiting request gains weight, and what placing it is worth."""
    weight: Ints
    home_weight: Ints
    """The further weight of a request while it is on its home channel."""
    evicts: Table
    """By vertex and channel: the weight of the placed requests that stand in the way."""
    tabu_until: Table
    """By vertex and channel: the move at which it opens. The last row is scratch for `_closed`."""
    occupant: Table
    random_state: RandomState


class Placement:
    """A search for the most requests placed on the lowest `width` channels, from a legal plan.

    With `loyal`, it also minimises changes: among plans that place equally many, it prefers the one
    that moves the fewest requests from their home channels.
    """

    def __init__(
        self, problem: Problem, start: Plan, width: int, rng: np.random.Generator, loyal: bool
    ) -> None:
        self._problem = problem
        self._barred = np.where(PartialPlan(problem).bars[:, :width] == 0, 0, NEVER).astype(
            np.int32
        )
        wanted = np.flatnonzero((self._barred == 0).any(axis=1)[problem.vertex] & ~problem.fixed)
        at_home = loyal & (problem.home < width)
        at_home &= self._barred[problem.vertex, problem.home % width] == 0
        plan = np.where(problem.fixed | (start < width), start, UNPLACED)
        self._state = _State(
            problem.vertex,
            wanted,
            wanted.copy(),
            np.where(at_home, problem.home, UNPLACED),
            plan,
            plan.copy(),
            priority=np.ones(problem.size, np.int64),
            weight=np.ones(problem.size, np.int64),
            home_weight=np.ones(problem.size, np.int64),
            evicts=np.zeros_like(self._barred),
            tabu_until=np.pad(self._barred, ((0, 1), (0, 0))),
            occupant=np.zeros_like(self._barred),
            random_state=random_state_of(rng),
        )
        _rebuild(problem.conflicts, self._state)

    @property
    def finished(self) -> bool:
        """Whether every placeable request is placed, and on its home channel where that counts."""
        best, home = (plan[self._state.wanted] for plan in (self._state.best, self._state.home))
        return bool(np.all((best != UNPLACED) & ((home == UNPLACED) | (best == home))))

    def prefer(self, priority: Ints) -> None:
        """Set each request's priority: what placing it is worth, and how fast it gains weight."""
        self._state.priority[:] = priority

    def advance(self, work: int) -> Plan:
        """Search for about `work` more table operations, and return the best plan met in them."""
        problem, state = self._problem, self._state
        _search(problem.conflicts, problem.sites, state, work)
        state.tabu_until[:-1] = self._barred
        if max(state.weight.mean(), state.home_weight.mean()) > _WEIGHT_LIMIT:
            for weights in (state.weight, state.home_weight):
                weights[:] = weights // 4 + 1
            _rebuild(problem.conflicts, state)
        return state.best.copy()


@noalloc_kernel
def _switch(conflicts: Conflicts, state: _State, request: int, channel: int, sign: int) -> None:
    """Put a request on a channel (+1) or take it off (−1)."""
    vertex = state.vertex[request]
    weight = state.weight[request] + state.home_weight[request] * (channel == state.home[request])
    spread(conflicts, state.evicts, vertex, channel, sign * weight)
    state.plan[request] = channel if sign > 0 else UNPLACED
    state.occupant[vertex, channel] = request if sign > 0 else UNPLACED


@noalloc_kernel
def _rebuild(conflicts: Conflicts, state: _State) -> None:
    state.evicts[:] = 0
    state.occupant[:] = UNPLACED
    for request in state.wanted:
        if state.plan[request] != UNPLACED:
            _switch(conflicts, state, request, state.plan[request], 1)


@noalloc_kernel
def _closed(sites: IntermodulationGroups, state: _State, vertex: int) -> int:
    """Return the row of `tabu_until` for a vertex, with third-order products marked as closed.

    No request is evicted to avoid a product.
    """
    if sites.first_group[vertex] == sites.first_group[vertex + 1]:
        return vertex
    tabu_until, spare = state.tabu_until, len(state.tabu_until) - 1
    for channel in range(tabu_until.shape[1]):
        tabu_until[spare, channel] = tabu_until[vertex, channel]
    mark_products(sites, state.plan, vertex, tabu_until[spare], NEVER)
    return spare


@noalloc_kernel
def _choose(
    sites: IntermodulationGroups, state: _State, count: int, move: int, mend: bool
) -> tuple[int, int]:
    """Return the best move's place in `waiting` and its channel, or −1 for none.

    If no move gains, the weights grow.
    """
    first, looked = int(next_random(state.random_state) * count), min(count, _SAMPLE)
    least, ties, chosen, channel = NEVER, 0, -1, UNPLACED
    for step in range(first, first + looked):
        slot = step - count * (step >= count)
        request = state.waiting[slot]
        vertex, home = state.vertex[request], state.home[request]
        evicts, closed = state.evicts[vertex], state.tabu_until[_closed(sites, state, vertex)]
        unplaced = state.plan[request] == UNPLACED
        loss, where = cheapest(evicts, closed, move) if unplaced else NEVER, UNPLACED
        if home != UNPLACED and closed[home] <= move:
            homeward = evicts[home] - state.home_weight[request]
            if homeward < loss:
                loss, where = homeward, home
        if loss < NEVER:
            loss -= state.weight[request] * unplaced
            if loss <= least:
                ties = ties + 1 if loss == least else 1
                if ties == 1 or next_random(state.random_state) * ties < 1:
                    least, chosen, channel = loss, slot, where
    for step in range(first, first + looked * (least >= 0)):
        request = state.waiting[step - count * (step >= count)]
        if state.plan[request] == UNPLACED:
            state.weight[request] += state.priority[request]
        elif mend:
            state.home_weight[request] += state.priority[request]
    if chosen >= 0 and channel == UNPLACED:
        vertex = state.vertex[state.waiting[chosen]]
        closed = state.tabu_until[_closed(sites, state, vertex)]
        channel = pick_cheapest(state.evicts[vertex], closed, move, state.random_state)
    return chosen, channel


@noalloc_kernel
def _search(conflicts: Conflicts, sites: IntermodulationGroups, state: _State, work: int) -> None:
    starts, others, kinds, first_run, low, high = conflicts
    home, plan, waiting, priority = state.home, state.plan, state.waiting, state.priority
    width, count, missing, moved = state.evicts.shape[1], 0, 0, 0
    for request in state.wanted:
        missing += priority[request] * (plan[request] == UNPLACED)
        moved += UNPLACED != home[request] != plan[request]
        if plan[request] == UNPLACED or UNPLACED != home[request] != plan[request]:
            waiting[count] = request
            count += 1
    best_cost = (NEVER, 0)
    for move in range(1, NEVER):
        if (missing, moved) < best_cost:
            best_cost = missing, moved
            for request in range(len(plan)):
                state.best[request] = plan[request]
            work -= len(plan) // 8
        if count == 0 or work <= 0:
            return
        chosen, channel = _choose(sites, state, count, move, missing <= best_cost[0])
        work -= min(count, _SAMPLE) * (8 + width // 8)
        if chosen < 0:
            continue
        request = waiting[chosen]
        vertex = state.vertex[request]
        if plan[request] == UNPLACED:
            missing -= priority[request]
        else:
            _switch(conflicts, state, request, plan[request], -1)
        if home[request] == UNPLACED or home[request] == channel:
            moved -= home[request] == channel
            count -= 1
            waiting[chosen] = waiting[count]
        edge = signed(starts[vertex])
        effort = 4 * (starts[vertex + 1] - edge)
        while state.evicts[vertex, channel] > 0:
            other, kind = others[edge], kinds[edge]
            for run in range(first_run[kind, channel], first_run[kind, channel + 1]):
                for taken in range(signed(low[run]), min(high[run], width)):
                    evicted = signed(state.occupant[other, taken])
                    if evicted != UNPLACED:
                        _switch(conflicts, state, evicted, taken, -1)
                        state.tabu_until[other, taken] = (
                            move + 2 + int(next_random(state.random_state) * 10)
                        )
                        missing += priority[evicted]
                        moved += home[evicted] == taken
                        if home[evicted] == UNPLACED or home[evicted] == taken:
                            waiting[count] = evicted
                            count += 1
                        work -= effort
            edge += 1
        _switch(conflicts, state, request, channel, 1)
        work -= 2 * effort
