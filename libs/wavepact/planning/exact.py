"""Exact solving with CP-SAT, which proves a plan optimal, improves it, or gives a bound."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from typing import Any, Self

import numpy as np
from ortools.sat.python import cp_model

from wavepact._arrays import Bools, Ints
from wavepact.errors import InputError
from wavepact.planning.options import Goal, Method, Options
from wavepact.planning.partial_plan import PartialPlan
from wavepact.planning.problem import UNPLACED, Plan, Problem
from wavepact.planning.results import Bound
from wavepact.planning.search_limit import SearchLimit

MOST_TERMS = 5_000_000


def prove(
    problem: Problem, options: Options, plan: Plan, budget: SearchLimit
) -> tuple[Plan, Bound | None]:
    """Improve a legal plan with CP-SAT, and return it with a bound on the best possible.

    The bound is None if the model is too large; with the method `exact` that is an `InputError`.
    Intermodulation and fairness are not in the model, which leaves the bound true. A solution that
    makes a third-order product loses a station, and is valued without it.
    """
    complete = UNPLACED not in plan
    narrowing = options.goal is Goal.NARROWEST_BAND and complete
    width = problem.width_of(plan) if narrowing else problem.channels
    choices = (PartialPlan(problem).bars == 0) & (np.arange(problem.channels) < width)
    choices[problem.vertex[problem.fixed]] = False
    spacings = problem.spacings if narrowing and not problem.has_demands else None
    terms = (problem.breadths[problem.conflicts.kinds] + 1) @ choices.sum(axis=1)[
        problem.conflicts.others
    ]
    if spacings is None and terms > MOST_TERMS:
        if options.method is Method.EXACT:
            raise InputError(
                f"the exact model would have {terms:,.0f} terms; accepted are {MOST_TERMS:,}. "
                "Let fewer stations move, or use the optimiser"
            )
        return plan, None
    minimise_changes = options.goal is Goal.FEWEST_CHANGES
    # Changes count only among plans that leave out equally few.
    left_out = problem.size + 1 if minimise_changes else 1

    def value(each: Plan) -> int:
        missing = int(np.sum(each == UNPLACED))
        if narrowing:
            return problem.width_of(each) + missing * problem.channels
        changes = int(problem.moved(each).sum()) if minimise_changes else 0
        return missing * left_out + changes

    model: _Numbers | _Flags
    if spacings is not None:
        model = _Numbers(problem, choices, spacings, plan)
    elif narrowing:
        model = _Flags(problem, choices, plan).narrowest(width)
    else:
        model = _Flags(problem, choices, plan).most_placed(left_out, minimise_changes)
    solver = cp_model.CpSolver()
    for found in _solutions(solver, model, options, budget):
        if found is not None:
            plan = min(plan, PartialPlan(problem, found).plan, key=value)
        budget.report(plan, "solving exactly")
    least = min(math.ceil(solver.best_objective_bound - 1e-6), value(plan))
    shown = (
        max(least - left_out * int(np.sum(plan == UNPLACED)), 0)
        if minimise_changes
        else max(least, 0)
    )
    measure = "changes" if minimise_changes else "channels" if narrowing else "left out"
    return plan, Bound(measure=measure, at_least=shown, optimal=least == value(plan))


def _solutions(
    solver: Any, model: "_Numbers | _Flags", options: Options, limit: SearchLimit
) -> Iterator[Plan | None]:
    """Run the solver in a thread, and yield a new solution or None many times a second."""
    settings, found = solver.parameters, list[Plan]()
    settings.num_workers, settings.random_seed = options.threads, options.seed % 2**31
    settings.catch_sigint_signal = False
    if options.steps:
        settings.max_deterministic_time = (1 - limit.fraction) * options.steps / 100
        settings.interleave_search = True

    class Collector(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            found.append(model.read(self))

    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver.solve, model.model, Collector())
        try:
            while wait([solving], 0.05).not_done or found:
                yield found.pop(0) if found else None
                if limit.stopped() or (limit.fraction >= 1 and not options.steps):
                    solver.stop_search()
        finally:
            solver.stop_search()
    solving.result()


def _edges(problem: Problem) -> Iterator[tuple[int, int, int]]:
    """Yield both ends and the kind, once for each edge between vertices that may move."""
    starts, others, kinds = (column.astype(np.int64) for column in problem.conflicts[:3])
    ends, fixed = (
        np.repeat(np.arange(len(starts) - 1), np.diff(starts)),
        problem.vertex[problem.fixed],
    )
    kept = (ends <= others) & ~np.isin(ends, fixed) & ~np.isin(others, fixed)
    return zip(ends[kept].tolist(), others[kept].tolist(), kinds[kept].tolist(), strict=True)


class _Numbers:
    """A model of the narrowest band, with an integer variable for each vertex's channel."""

    def __init__(self, problem: Problem, choices: Bools, spacings: Ints, hint: Plan) -> None:
        self._problem, self.model = problem, cp_model.CpModel()
        model, top = self.model, self.model.new_int_var(0, problem.width_of(hint), "")
        self._channels = {}
        for vertex in np.flatnonzero(~problem.fixed).tolist():
            domain = cp_model.Domain.from_values(np.flatnonzero(choices[vertex]).tolist())
            self._channels[vertex] = channel = model.new_int_var_from_domain(domain, "")
            model.add(channel < top)
            model.add_hint(channel, int(hint[vertex]))
        for u, v, kind in _edges(problem):
            gap, above = self._channels[u] - self._channels[v], model.new_bool_var("")
            model.add(gap >= spacings[kind]).only_enforce_if(above)
            model.add(gap <= -spacings[kind]).only_enforce_if(~above)
            model.add_hint(above, bool(hint[u] > hint[v]))
        model.minimize(top)

    def read(self, solver: Any) -> Plan:
        plan = self._problem.empty_plan()
        plan[list(self._channels)] = [solver.value(each) for each in self._channels.values()]
        return plan


class _Flags:
    """A model with a Boolean variable for each vertex and channel."""

    def __init__(self, problem: Problem, choices: Bools, hint: Plan) -> None:
        self._problem, self.model = problem, cp_model.CpModel()
        self._demands: Ints = np.bincount(problem.vertex[~problem.fixed], minlength=len(choices))
        self._flags = flags = [
            {channel: self.model.new_bool_var("") for channel in np.flatnonzero(row).tolist()}
            for row in choices
        ]
        used = set(zip(problem.vertex.tolist(), hint.tolist(), strict=True))
        for vertex, row in enumerate(flags):
            for channel, flag in row.items():
                self.model.add_hint(flag, (vertex, channel) in used)
        first_run, low, high = (column.tolist() for column in problem.conflicts[3:])
        for u, v, kind in _edges(problem):
            for channel, flag in flags[u].items():
                runs = range(first_run[kind][channel], first_run[kind][channel + 1])
                barred = [
                    flags[v][theirs]
                    for run in runs
                    for theirs in range(low[run], high[run])
                    if theirs in flags[v] and (u, channel) != (v, theirs)
                ]
                if barred and self._demands[v] == 1:
                    self.model.add_at_most_one([flag, *barred])
                elif barred:
                    self.model.add_bool_and([~each for each in barred]).only_enforce_if(flag)

    def narrowest(self, width: int) -> Self:
        in_band = [self.model.new_bool_var("") for _ in range(width)]
        for lower, upper in pairwise(in_band):
            self.model.add_implication(upper, lower)
        for row, demand in zip(self._flags, self._demands.tolist(), strict=True):
            self.model.add(sum(row.values()) == demand)
            for channel, flag in row.items():
                self.model.add_implication(flag, in_band[channel])
        self.model.minimize(sum(in_band))
        return self

    def most_placed(self, left_out: int, minimise_changes: bool) -> Self:
        problem, costs = self._problem, []
        for row, demand in zip(self._flags, self._demands.tolist(), strict=True):
            self.model.add(sum(row.values()) <= demand)
            costs.append(left_out * (demand - sum(row.values())))
        if minimise_changes:
            for request in np.flatnonzero(~problem.fixed & (problem.home != UNPLACED)):
                costs.append(1 - self._flags[problem.vertex[request]].get(problem.home[request], 0))
        self.model.minimize(sum(costs))
        return self

    def read(self, solver: Any) -> Plan:
        problem, plan = self._problem, self._problem.empty_plan()
        for vertex, row in enumerate(self._flags):
            chosen = [channel for channel, flag in row.items() if solver.boolean_value(flag)]
            first = problem.first_request[vertex]
            plan[first : first + len(chosen)] = chosen
        return plan
