"""The goals under which no rule may be broken, for stations and benchmark problems alike."""

from collections.abc import Callable

import numpy as np

from wavepact._arrays import Ints
from wavepact.errors import InputError
from wavepact.planning.classical.colouring import colour, matrix
from wavepact.planning.options import Choice, Goal, Method, Options, Order
from wavepact.planning.partial_plan import PartialPlan
from wavepact.planning.problem import UNPLACED, Plan, Problem
from wavepact.planning.results import Bound
from wavepact.planning.search.narrowing import WORK, narrow
from wavepact.planning.search.placement import Placement
from wavepact.planning.search_limit import SearchLimit

_MOST_PRIORITY = 16


def solve(
    problem: Problem, options: Options, start: Plan | None, budget: SearchLimit
) -> tuple[Plan, Bound | None]:
    """Solve a problem by the optimiser, CP-SAT, colouring or the matrix method.

    These need no geography. Return the plan, with a bound if CP-SAT found one.
    """
    if options.method is Method.COLOURING:
        return colour(problem, options.order, options.choice, options.backtrack, budget), None
    if options.method is Method.MATRIX:
        return matrix(problem, budget), None
    if options.method not in (Method.OPTIMISER, Method.EXACT):
        raise InputError(
            f"the method {options.method} needs stations; accepted for this input are "
            "optimiser, exact, colouring and matrix"
        )
    prove = _prover() if options.prove or options.method is Method.EXACT else None
    plan = _first_plan(problem, options, start, budget)
    if options.method is Method.OPTIMISER:
        plan = _optimise(problem, options, plan, budget)
    return prove(problem, options, plan, budget) if prove else (plan, None)


def _prover() -> Callable[[Problem, Options, Plan, SearchLimit], tuple[Plan, Bound | None]]:
    try:
        from wavepact.planning.exact import prove
    except ModuleNotFoundError as error:
        raise InputError("exact solving needs OR-Tools: install wavepact[exact]") from error
    return prove


def _first_plan(problem: Problem, options: Options, start: Plan | None, limit: SearchLimit) -> Plan:
    if start is None and options.goal is Goal.NARROWEST_BAND:
        return colour(problem, Order.SATURATION, Choice.LOWEST, 0, limit)
    partial = PartialPlan(problem, problem.home if start is None else start)
    waiting = np.flatnonzero(partial.plan == UNPLACED)
    partial.fill(waiting[np.argsort(partial.free[problem.vertex[waiting]], kind="stable")].tolist())
    return partial.plan


def _optimise(problem: Problem, options: Options, plan: Plan, limit: SearchLimit) -> Plan:
    rng = np.random.default_rng(options.seed)
    if UNPLACED in plan or options.goal is Goal.FEWEST_CHANGES:
        plan = _place(problem, options, plan, rng, limit)
    if options.goal is Goal.NARROWEST_BAND and UNPLACED not in plan and not problem.fixed.all():
        plan = narrow(problem, plan, rng, options.threads, limit)
    return plan


def _place(
    problem: Problem, options: Options, best: Plan, rng: np.random.Generator, limit: SearchLimit
) -> Plan:
    minimise_changes = options.goal is Goal.FEWEST_CHANGES
    search = Placement(problem, best, problem.channels, rng, minimise_changes)
    sizes = np.bincount(problem.group[~problem.fixed], minlength=problem.group.max() + 1)
    priority = np.ones(len(sizes))

    def costs(plan: Plan) -> Ints:
        # Leaving one request out costs more than moving all the others.
        left_out = np.where(plan == UNPLACED, problem.size + 1, 0)
        return left_out + problem.moved(plan) if minimise_changes else left_out

    def shortfalls(plan: Plan) -> Ints:
        """By administration: how many more it needs placed for its fair share."""
        placed = np.bincount(problem.group[(plan != UNPLACED) & ~problem.fixed], None, len(sizes))
        due = (options.fairness * sizes * placed.sum() / max(sizes.sum(), 1)).astype(np.int64)
        return np.asarray(np.maximum(due - placed, 0))

    while not search.finished and not limit.spent():
        found = search.advance(WORK + 4 * problem.allowed.size)
        limit.steps += 1
        # Parts that do not touch each keep their own best.
        gains = np.bincount(problem.components, costs(best) - costs(found))
        merged = np.where(gains[problem.components] >= 0, found, best)
        best = min(
            merged, found, best, key=lambda plan: (shortfalls(plan).sum(), costs(plan).sum())
        )
        priority = np.clip(priority * np.where(shortfalls(found), 1.2, 0.97), 1, _MOST_PRIORITY)
        search.prefer(priority.astype(np.int64)[problem.group])
        changes = f", {problem.moved(best).sum():,} changed" if minimise_changes else ""
        limit.report(best, f"{np.sum(best != UNPLACED):,} of {problem.size:,} placed{changes}")
    return best
