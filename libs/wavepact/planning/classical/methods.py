"""The entry point that runs any of the classical methods on stations."""

from collections.abc import Callable

import numpy as np

from wavepact.planning.classical.colouring import colour, fewest_channels_first, matrix
from wavepact.planning.classical.distances import at_service_edge
from wavepact.planning.classical.fitting import fit
from wavepact.planning.model.assignment_model import AssignmentModel, EnforcedRules
from wavepact.planning.options import Choice, Goal, Method, Order
from wavepact.planning.partial_plan import PartialPlan
from wavepact.planning.problem import UNPLACED, Plan, Problem
from wavepact.planning.search.nuisance import NuisanceState, switch, weigh
from wavepact.planning.search_limit import SearchLimit

_RAISES_DB = range(0, 64, 2)
"""What may be added to the margin when channels run out."""
_MOST_RESTARTS = 100


def classical(scene: AssignmentModel, budget: SearchLimit) -> Plan:
    """Run the classical method that the model's options name.

    For least interference the margin is raised until the channels suffice. For the other goals it
    stays, and the plan holds only what breaks no rule.
    """
    options, soft = scene.options, scene.options.goal is Goal.LEAST_INTERFERENCE
    strict = EnforcedRules(margin_db=options.margin_db)
    if options.method is Method.LATTICE:
        return fit(scene, scene.problem(EnforcedRules() if soft else strict))
    by_distance = options.method is Method.MINIMUM_DISTANCE
    couplings = at_service_edge(scene) if by_distance else None

    def attempt(margin_db: float | None) -> Plan:
        problem = scene.problem(EnforcedRules(margin_db=margin_db), couplings)
        if by_distance:
            return colour(problem, Order.LARGEST_FIRST, Choice.LOWEST, 0, budget)
        if options.method is Method.COLOURING:
            return colour(problem, options.order, options.choice, options.backtrack, budget)
        if options.method is Method.MATRIX:
            return matrix(problem, budget)
        return _lowest_usable_field(scene, problem, 0 if soft else _MOST_RESTARTS, budget)

    if soft:
        return _raised(attempt, options.margin_db, budget)
    plan = attempt(options.margin_db)
    return PartialPlan(scene.problem(strict), plan).plan if by_distance else plan


def _raised(attempt: Callable[[float | None], Plan], margin_db: float, limit: SearchLimit) -> Plan:
    """Bisect for the lowest margin that leaves out about as few as the site rules alone do."""
    best = attempt(None)
    tolerated = np.sum(best == UNPLACED) + len(best) // 100
    low, high = 0, len(_RAISES_DB)
    while low < high and not limit.stopped():
        middle = (low + high) // 2
        plan = attempt(margin_db + _RAISES_DB[middle])
        if np.sum(plan == UNPLACED) <= tolerated:
            best, high = plan, middle
        else:
            low = middle + 1
    return best


def _lowest_usable_field(
    model: AssignmentModel, problem: Problem, restarts: int, limit: SearchLimit
) -> Plan:
    """Give each station in turn the channel with the lowest usable field.

    At each restart, the stations that were blocked go first.
    """
    best, front, costs = problem.empty_plan(), list[int](), np.zeros((problem.channels, 2))
    for _ in range(restarts + 1):
        partial, nuisance = PartialPlan(problem), NuisanceState.of(model)

        def place(
            request: int, partial: PartialPlan = partial, nuisance: NuisanceState = nuisance
        ) -> None:
            if len(channels := np.flatnonzero(partial.open(request))) and not limit.stopped():
                weigh(nuisance, request, costs)
                partial.put(request, channel := int(channels[costs[channels, 0].argmin()]))
                switch(nuisance, request, channel, 1)

        for request in front:
            place(request)
        for request in fewest_channels_first(partial):
            place(request)
        blocked = np.flatnonzero(partial.plan == UNPLACED).tolist()
        if len(blocked) < np.sum(best == UNPLACED):
            best = partial.plan
        limit.steps += 1
        if not blocked or limit.spent():
            break
        front = list(dict.fromkeys([*blocked, *front]))
    return best
