"""Assign channels in a benchmark problem, and check the plan."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wavepact.errors import InputError
from wavepact.planning.blockers import explain
from wavepact.planning.checker import check_graph, check_repacking
from wavepact.planning.instances import Graph, Instance
from wavepact.planning.options import Goal, Options
from wavepact.planning.problem import UNPLACED
from wavepact.planning.results import Blocked, Bound
from wavepact.planning.search_limit import Listener, SearchLimit
from wavepact.planning.solve import solve


@dataclass(frozen=True)
class Solution:
    """The checked plan of a benchmark problem."""

    goal: Goal
    rows: list[tuple[int, int | None]]
    """For each request: its vertex or station, and its channel, counted from 1."""
    changed: int
    blocked: tuple[Blocked, ...]
    bound: Bound | None

    @property
    def channels(self) -> list[int]:
        """The channel of each request that was placed, counted from 1."""
        return [channel for _, channel in self.rows if channel is not None]


def solve_instance(
    instance: Instance,
    options: Options,
    *,
    highest_channel: int | None = None,
    listener: Listener | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Solution:
    """Assign channels in a benchmark problem, and check the plan.

    Unless the options name a goal, a graph without a highest channel gets the narrowest band, and
    otherwise the most requests are placed.

    Args:
        instance: A graph or an FCC problem, from `read_instance`.
        options: The goal, the method and the time limit.
        highest_channel: The highest channel that may be used, counted from 1.
        listener: Called with the fraction of the limit used, the best plan so far and a summary.
        should_stop: Called often. Once it returns True, the search ends with its best plan.

    Raises:
        InputError: The goal or the method needs real stations.
        CheckFailed: The plan did not pass the independent check.
    """
    is_open = isinstance(instance, Graph) and highest_channel is None
    goal = options.goal or (Goal.NARROWEST_BAND if is_open else Goal.MOST_PLACED)
    if goal is Goal.LEAST_INTERFERENCE:
        raise InputError(
            "least interference needs stations; accepted goals for this input are most-placed, "
            "narrowest-band and fewest-changes"
        )
    options = options.model_copy(update={"goal": goal})
    limit, problem = SearchLimit(options, should_stop, listener), instance.problem()
    if highest_channel is not None:
        problem = replace(
            problem, allowed=problem.allowed & (np.arange(problem.channels) < highest_channel)
        )
    plan, bound = solve(problem, options, None, limit)

    channels = [channel + 1 if channel != UNPLACED else None for channel in plan.tolist()]
    rows = list(zip(instance.requests, channels, strict=True))
    if isinstance(instance, Graph):
        check_graph(instance.demands, instance.spacings, rows)
    else:
        check_repacking(instance.domains, instance.barred, rows)
    names, left_out = list(map(str, instance.requests)), np.flatnonzero(plan == UNPLACED)
    blocked = explain({"spacing": problem}, plan, left_out, names, lambda c: f"channel {c + 1}")
    changed = int(np.sum(problem.moved(plan) & (plan != UNPLACED)))
    return Solution(goal, rows, changed, blocked, bound)
