"""The search for the narrowest band: drop the top channel, and repair the plan.

Several searches attempt each repair side by side, until one of them succeeds.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeAlias, cast

import numpy as np
from numpy.random import Generator

from wavepact.planning.partial_plan import PartialPlan
from wavepact.planning.problem import UNPLACED, Plan, Problem
from wavepact.planning.search.placement import Placement
from wavepact.planning.search.repair import Repair
from wavepact.planning.search.sweep import BandFiller
from wavepact.planning.search.tiling import tile
from wavepact.planning.search_limit import SearchLimit

WORK = 10_000_000
"""Table operations in one step of a search: about a hundredth of a second."""

Attempts: TypeAlias = Iterator[Plan | None]
"""After each step, a legal plan within the width, or None."""
Search: TypeAlias = Callable[[Problem, Plan, int, Generator], Attempts]


def narrow(problem: Problem, plan: Plan, rng: Generator, threads: int, budget: SearchLimit) -> Plan:
    """Narrow a legal plan that places everything, until the limit is reached."""
    searches = _searches(problem, plan, rng)
    least = (
        int((PartialPlan(problem).bars == 0).argmax(axis=1)[problem.vertex[~problem.fixed]].max())
        + 1
    )
    with ThreadPoolExecutor(threads) as pool:
        while (width := problem.width_of(plan) - 1) >= least:
            attempts = [
                search(problem, plan, width, its_rng)
                for search, its_rng in zip(searches, rng.spawn(len(searches)), strict=True)
            ]
            found: list[Plan] = []
            while not found:
                budget.report(plan, f"{width + 1} channels")
                if budget.spent():
                    return plan
                found = [each for each in pool.map(next, attempts) if each is not None]
                budget.steps += 1
            plan = min(found, key=problem.width_of)
    return plan


def _searches(problem: Problem, plan: Plan, rng: Generator) -> list[Search]:
    spacings = problem.spacings
    if spacings is None or problem.has_products:
        return [search_by_eviction, search_by_eviction]
    if problem.has_demands:
        independent = _sweeps(problem, plan, rng), _descent(problem, plan, rng.spawn(1)[0])
        return [
            *(partial(_follow, search) for search in independent),
            search_by_eviction,
            search_periodic,
        ]
    return (
        [search_by_crossover, search_weighted_tabu]
        if spacings.max(initial=1) == 1
        else [search_weighted_tabu, search_weighted_tabu]
    )


def _follow(
    search: Iterator[Plan], problem: Problem, _: Plan, width: int, __: Generator
) -> Attempts:
    """Adapt a search that runs on its own, and yield its best plan when that fits the width.

    It ignores the plans of the other searches, which may be dead ends.
    """
    while True:
        found = next(search)
        yield None if UNPLACED in found or problem.width_of(found) > width else found


def _sweeps(problem: Problem, plan: Plan, rng: Generator) -> Iterator[Plan]:
    search = BandFiller(problem, problem.width_of(plan), rng)
    while True:
        yield search.advance(WORK)


def _descent(problem: Problem, plan: Plan, rng: Generator) -> Iterator[Plan]:
    while True:
        for found in search_by_eviction(problem, plan, max(problem.width_of(plan) - 1, 1), rng):
            if found is not None:
                break
            yield plan
        yield (plan := cast(Plan, found))


def search_periodic(problem: Problem, _: Plan, width: int, rng: Generator) -> Attempts:
    """Seek a plan within the width by solving part of the demands on a ring and repeating it."""
    assert problem.spacings is not None
    return tile(problem, problem.spacings, width, rng, WORK // 2)


def search_by_eviction(problem: Problem, plan: Plan, width: int, rng: Generator) -> Attempts:
    """Seek a plan within the width by placing requests and evicting those in their way."""
    search = Placement(problem, plan, width, rng, loyal=False)
    while True:
        found = search.advance(WORK)
        yield None if UNPLACED in found else found


def search_weighted_tabu(problem: Problem, plan: Plan, width: int, rng: Generator) -> Attempts:
    """Seek a plan within the width by tabu search on weighted edges, with restarts.

    The first run repairs the given plan, and the others begin afresh.
    """
    for steps in _luby():
        search = Repair(problem, width, rng, weighted=True)
        for step in range(2 * steps * (1 + problem.size // 500)):
            found, broken = search.mend(None if step else plan, WORK)
            yield None if broken else found
        scattered = rng.random(problem.size) < 0.1
        plan = np.where(scattered, rng.integers(0, width, problem.size), problem.empty_plan())


def _luby() -> Iterator[int]:
    """Yield Luby's sequence 1, 1, 2, 1, 1, 2, 4…, as the lengths of runs between restarts."""
    runs, steps = 1, 1
    while True:
        yield steps
        runs, steps = (runs + 1, 1) if runs & -runs == steps else (runs, 2 * steps)


def search_by_crossover(problem: Problem, plan: Plan, width: int, rng: Generator) -> Attempts:
    """Seek a colouring within the width by crossing two colourings and repairing the children.

    An earlier best returns as a parent now and then (Moalic and Gondran, 2018).
    """
    search, blank = Repair(problem, width, rng, weighted=False), problem.empty_plan()
    parents, earlier_best = [plan, blank], blank
    while True:
        best, best_cost = blank, np.inf
        for _ in range(10):
            for place, start in enumerate(parents):
                parents[place], broken = search.mend(start, WORK)
                yield None if broken else parents[place]
                if broken < best_cost:
                    best, best_cost = parents[place], broken
            parents = [_cross(problem, a, b, width, rng) for a, b in (parents, parents[::-1])]
            if UNPLACED not in parents[0]:  # the parents were alike, so crossing gives nothing new
                parents[1], earlier_best = blank, blank
        parents[0], earlier_best = earlier_best, best


def _cross(problem: Problem, first: Plan, second: Plan, width: int, rng: Generator) -> Plan:
    """Make a child by taking from each parent in turn its largest class of unplaced vertices."""
    child = problem.empty_plan()
    for channel in range(width):
        parent, left = (first, second)[channel % 2], child == UNPLACED
        sizes = np.bincount(parent[left], minlength=width) + rng.random(width)
        child[left & (parent == sizes.argmax())] = channel
    return child
