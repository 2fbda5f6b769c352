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
    """With `backtrack`, up to that many placed requests may move to admit a blocked one."""
    board = PartialPlan(problem)
    if order is Order.BY_CHANNEL:
        _fill_by_channel(board, budget)
    uses = np.bincount(board.plan[board.plan != UNPLACED], minlength=problem.channels)
    for request in _ordered(board, order):
        if budget.stopped():
            break
        channels = np.flatnonzero(board.open(request))
        if len(channels) == 0:
            if backtrack and not budget.spent():
                _make_room(board, request, backtrack)
            continue
        if choice is Choice.MOST_USED:
            channel = channels[uses[channels].argmax()]
        elif choice is Choice.LEAST_CONSTRAINING:
            channel = channels[board.removes(request)[channels].argmin()]
        else:
            channel = channels[0]
        board.put(request, channel)
        uses[channel] += 1
    return board.plan


def matrix(problem: Problem, budget: SearchLimit) -> Plan:
    """Whoever has the fewest channels left gets the one that takes the fewest from the others."""
    return colour(problem, Order.SATURATION, Choice.LEAST_CONSTRAINING, 0, budget)


def fewest_channels_first(board: PartialPlan) -> Iterator[int]:
    """The unplaced requests, judged anew after each is dealt with. Ties go to the higher degree."""
    requests = _largest_first(board)
    while len(requests):
        # On a large board, ranking a few at a time saves most of the work and changes little.
        free = board.free[board.problem.vertex[requests]]
        batch = np.argsort(free, kind="stable")[: 1 + len(requests) // 2_000]
        yield from requests[batch].tolist()
        requests = np.delete(requests, batch)


def _ordered(board: PartialPlan, order: Order) -> Iterator[int]:
    if order is Order.SATURATION:
        return fewest_channels_first(board)
    if order is Order.SMALLEST_LAST:
        return reversed(_smallest_first(board))
    return map(int, _largest_first(board))


def _largest_first(board: PartialPlan) -> Ints:
    requests = np.flatnonzero(board.plan == UNPLACED)
    return requests[
        np.argsort(-board.problem.degrees[board.problem.vertex[requests]], kind="stable")
    ]


def _smallest_first(board: PartialPlan) -> list[int]:
    """Take away the request of least degree, again and again."""
    problem, removed = board.problem, []
    degrees = problem.degrees.copy()
    gone = np.where(board.plan == UNPLACED, 0, np.inf)
    for _ in range(board.waiting.sum()):
        request = int((degrees[problem.vertex] + gone).argmin())
        gone[request] = np.inf
        removed.append(request)
        _discount(problem, degrees, request)
    return removed


def _fill_by_channel(board: PartialPlan, budget: SearchLimit) -> None:
    """Give channel 1 to all who can share it, by falling degree; recount; go on to channel 2."""
    problem = board.problem
    degrees = problem.degrees.copy()
    for channel in range(problem.channels):
        requests = np.flatnonzero(board.plan == UNPLACED)
        if len(requests) == 0 or budget.stopped():
            return
        requests = requests[board.bars[problem.vertex[requests], channel] == 0]
        ranks = np.argsort(-degrees[problem.vertex[requests]].round(6), kind="stable")
        for request in requests[ranks].tolist():
            if not board.bars[problem.vertex[request], channel] and board.open(request)[channel]:
                board.put(request, channel)
                _discount(problem, degrees, request)


def _discount(problem: Problem, degrees: Floats, request: int) -> None:
    starts, others, kinds = problem.conflicts[:3]
    edges = slice(*starts[problem.vertex[request] :][:2])
    degrees[others[edges]] -= problem.breadths[kinds[edges]]


def _make_room(board: PartialPlan, request: int, most: int) -> None:
    """Admit a request by moving the fewest others to open channels. Otherwise change nothing."""
    barred, rival = rivals(board.problem, board.plan, request)
    counts = np.bincount(barred, minlength=board.problem.channels)
    allowed = np.flatnonzero(board.problem.allowed[board.problem.vertex[request]]).tolist()
    for channel in sorted(allowed, key=counts.__getitem__):
        movers = rival[barred == channel].tolist()
        if len(movers) > most:
            return
        if board.problem.fixed[movers].any():
            continue
        before = board.plan[movers]
        for mover in movers:
            board.lift(mover)
        if board.open(request)[channel]:
            board.put(request, channel)
            board.fill(movers)
            if UNPLACED not in board.plan[movers]:
                return
        for placed in (request, *movers):
            if board.plan[placed] != UNPLACED:
                board.lift(placed)
        for mover, old in zip(movers, before, strict=True):
            board.put(mover, old)
