"""For vertices that need many channels each: fill the band from below, the most urgent first.

A vertex's urgency is a weight times the channels that it still needs, plus a bias. The search
varies those two numbers. So it finds the repeating patterns that single moves rarely build.
"""

from typing import NamedTuple

import numpy as np

from wavepact._arrays import Floats, Ints
from wavepact._jit.compiler import noalloc_kernel
from wavepact.planning.partial_plan import PartialPlan
from wavepact.planning.problem import UNPLACED, Conflicts, Plan, Problem
from wavepact.planning.search.tables import RandomState, Table, next_random, random_state_of, spread


class _State(NamedTuple):
    first: Ints
    """Each vertex's first request, and at the end the number of requests."""
    closed: Table
    bars: Table
    urgency: Floats
    """The weights, then the biases."""
    trial: Floats
    following: Ints
    plan: Plan
    best: Plan
    costs: Floats
    """The costs of `urgency` and of `best`."""
    random_state: RandomState


class BandFiller:
    """A search that fills the band from its lowest channel, and tunes who goes first."""

    def __init__(self, problem: Problem, width: int, rng: np.random.Generator) -> None:
        self._conflicts, size = problem.conflicts, len(problem.allowed)
        closed = PartialPlan(problem).bars[:, : 2 * width].copy()
        urgency = np.array([problem.degrees / problem.degrees.mean(), np.zeros(size)])
        self._state = _State(
            problem.first_request,
            closed,
            closed.copy(),
            urgency,
            urgency.copy(),
            np.zeros(size, np.int64),
            problem.empty_plan(),
            problem.empty_plan(),
            np.full(2, np.inf),
            random_state_of(rng),
        )

    def advance(self, work: int) -> Plan:
        """Search for about `work` more table operations, and return the narrowest plan so far."""
        _search(self._conflicts, self._state, work)
        return self._state.best.copy()


@noalloc_kernel
def _sweep(conflicts: Conflicts, state: _State) -> float:
    """Make the plan of `trial`. It costs its width, and a little for each vertex that ends late."""
    first, closed, bars, _, trial, following, plan = state[:7]
    size, width = bars.shape
    left = len(plan)
    plan[:] = UNPLACED
    for vertex in range(size):
        following[vertex] = first[vertex]
        for channel in range(width):
            bars[vertex, channel] = closed[vertex, channel]
    for channel in range(width):
        while left:
            chosen, most = -1, -np.inf
            for vertex in range(size):
                needed = first[vertex + 1] - following[vertex]
                urgency = trial[0, vertex] * needed + trial[1, vertex]
                if (needed > 0) & (bars[vertex, channel] == 0) & (urgency > most):
                    chosen, most = vertex, urgency
            if chosen < 0:
                break
            plan[following[chosen]] = channel
            following[chosen] += 1
            left -= 1
            spread(conflicts, bars, chosen, channel, 1)
        if left == 0:
            late = 0.0
            for vertex in range(size):
                if first[vertex + 1] > first[vertex]:
                    late += 1 / (1 + channel - plan[first[vertex + 1] - 1])
            return float(channel + late / (size + 1))
    return float(width + left)


@noalloc_kernel
def _search(conflicts: Conflicts, state: _State, work: int) -> None:
    urgency, trial, costs, random_state = (
        state.urgency,
        state.trial,
        state.costs,
        state.random_state,
    )
    size, requests = urgency.shape[1], len(state.plan)
    effort = requests * (2 * size + 4 * len(conflicts.others) // size)
    for _ in range(work // effort + 1):
        for vertex in range(size):
            trial[0, vertex], trial[1, vertex] = urgency[0, vertex], urgency[1, vertex]
        for _ in range(1 + int(next_random(random_state) * 3)):
            vertex, change = (
                int(next_random(random_state) * size),
                (2 * next_random(random_state) - 1) * next_random(random_state),
            )
            if next_random(random_state) < 0.5:
                trial[0, vertex] *= np.exp(change)
            else:
                trial[1, vertex] += change * requests / size
        cost = _sweep(conflicts, state)
        if cost <= costs[0] - 0.002 * cost * np.log(next_random(random_state) + 1e-12):
            costs[0] = cost
            for vertex in range(size):
                urgency[0, vertex], urgency[1, vertex] = trial[0, vertex], trial[1, vertex]
        if cost < costs[1]:
            costs[1] = cost
            for request in range(requests):
                state.best[request] = state.plan[request]
