"""Graph colouring and the allowed-channel matrix: each request is placed once, in some order."""

from collections.abc import Iterator

import numpy as np

from wavepact._arrays import Floats, Ints
from wavepact.planning.options import Choice, Order
from wavepact.planning.partial_plan import PartialPlan, rivals
from wavepact.planning.problem import UNPLACED, Plan, Problem
from wavepact.planning.search_limit import SearchLimit


def colour(
    problem: Problem, order: Order, choice: Choice, backtrack: int, budget: SearchLimit
) -> Plan:
    """Place the requests one at a time, in the given order and by the given choice of channel.

    Up to `backtrack` placed requests may move to admit a blocked one.
    """
    partial = PartialPlan(problem)
    if order is Order.BY_CHANNEL:
        _fill_by_channel(partial, budget)
    uses = np.bincount(partial.plan[partial.plan != UNPLACED], minlength=problem.channels)
    for request in _ordered(partial, order):
        if budget.stopped():
            break
        channels = np.flatnonzero(partial.open(request))
        if len(channels) == 0:
            if backtrack and not budget.spent():
                _make_room(partial, request, backtrack)
            continue
        if choice is Choice.MOST_USED:
            channel = channels[uses[channels].argmax()]
        elif choice is Choice.LEAST_CONSTRAINING:
            channel = channels[partial.removes(request)[channels].argmin()]
        else:
            channel = channels[0]
        partial.put(request, channel)
        uses[channel] += 1
    return partial.plan


def matrix(problem: Problem, budget: SearchLimit) -> Plan:
    """Place the requests by the allowed-channel matrix.

    The request with the fewest channels left gets the one that takes the fewest from the others.
    """
    return colour(problem, Order.SATURATION, Choice.LEAST_CONSTRAINING, 0, budget)


def fewest_channels_first(board: PartialPlan) -> Iterator[int]:
    """Yield the unplaced requests of a partial plan, the one with the fewest channels first.

    They are ranked again as the caller places them. Ties go to the higher degree.
    """
    requests = _largest_first(board)
    while len(requests):
        # In a large problem, ranking a few at a time saves most of the work and changes little.
        free = board.free[board.problem.vertex[requests]]
        batch = np.argsort(free, kind="stable")[: 1 + len(requests) // 2_000]
        yield from requests[batch].tolist()
        requests = np.delete(requests, batch)


def _ordered(partial: PartialPlan, order: Order) -> Iterator[int]:
    if order is Order.SATURATION:
        return fewest_channels_first(partial)
    if order is Order.SMALLEST_LAST:
        return reversed(_smallest_first(partial))
    return map(int, _largest_first(partial))


def _largest_first(partial: PartialPlan) -> Ints:
    requests = np.flatnonzero(partial.plan == UNPLACED)
    return requests[
        np.argsort(-partial.problem.degrees[partial.problem.vertex[requests]], kind="stable")
    ]


def _smallest_first(partial: PartialPlan) -> list[int]:
    """Order the unplaced requests by repeatedly removing the one of least degree."""
    problem, removed = partial.problem, []
    degrees = problem.degrees.copy()
    gone = np.where(partial.plan == UNPLACED, 0, np.inf)
    for _ in range(partial.waiting.sum()):
        request = int((degrees[problem.vertex] + gone).argmin())
        gone[request] = np.inf
        removed.append(request)
        _discount(problem, degrees, request)
    return removed


def _fill_by_channel(partial: PartialPlan, limit: SearchLimit) -> None:
    """Give channel 1 to all who can share it, by falling degree; recount; go on to channel 2."""
    problem = partial.problem
    degrees = problem.degrees.copy()
    for channel in range(problem.channels):
        requests = np.flatnonzero(partial.plan == UNPLACED)
        if len(requests) == 0 or limit.stopped():
            return
        requests = requests[partial.bars[problem.vertex[requests], channel] == 0]
        ranks = np.argsort(-degrees[problem.vertex[requests]].round(6), kind="stable")
        for request in requests[ranks].tolist():
            if (
                not partial.bars[problem.vertex[request], channel]
                and partial.open(request)[channel]
            ):
                partial.put(request, channel)
                _discount(problem, degrees, request)


def _discount(problem: Problem, degrees: Floats, request: int) -> None:
    starts, others, kinds = problem.conflicts[:3]
    edges = slice(*starts[problem.vertex[request] :][:2])
    degrees[others[edges]] -= problem.breadths[kinds[edges]]


def _make_room(partial: PartialPlan, request: int, most: int) -> None:
    """Admit a request by moving the fewest others to open channels. Otherwise change nothing."""
    barred, rival = rivals(partial.problem, partial.plan, request)
    counts = np.bincount(barred, minlength=partial.problem.channels)
    allowed = np.flatnonzero(partial.problem.allowed[partial.problem.vertex[request]]).tolist()
    for channel in sorted(allowed, key=counts.__getitem__):
        movers = rival[barred == channel].tolist()
        if len(movers) > most:
            return
        if partial.problem.fixed[movers].any():
            continue
        before = partial.plan[movers]
        for mover in movers:
            partial.lift(mover)
        if partial.open(request)[channel]:
            partial.put(request, channel)
            partial.fill(movers)
            if UNPLACED not in partial.plan[movers]:
                return
        for placed in (request, *movers):
            if partial.plan[placed] != UNPLACED:
                partial.lift(placed)
        for mover, old in zip(movers, before, strict=True):
            partial.put(mover, old)
