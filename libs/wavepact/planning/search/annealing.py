"""Simulated annealing for least interference.

Each station in turn draws a channel at random. The lower the temperature, the more likely it is to
draw the cheapest.
"""

import math
from typing import NamedTuple

import numpy as np

from wavepact._arrays import Bools, Floats, Ints
from wavepact._jit.compiler import noalloc_kernel
from wavepact.planning.model.assignment_model import AssignmentModel, EnforcedRules
from wavepact.planning.partial_plan import PartialPlan
from wavepact.planning.problem import UNPLACED, Conflicts, IntermodulationGroups, Plan
from wavepact.planning.search.nuisance import NuisanceState, switch, weigh
from wavepact.planning.search.tables import (
    RandomState,
    Table,
    mark_products,
    next_random,
    random_state_of,
    signed,
    spread,
)
from wavepact.planning.search_limit import SearchLimit

_HOT_DB, _COLD_DB = 15.0, 0.5
_BREACH_DB, _PRODUCT_DB = 300.0, 25.0
"""The price of a pair that breaks a site rule, and of a channel with a third-order product."""
_SWAPS = 0.3
"""The share of turns in which a station tries to swap channels with another on its site."""
_NEAREST = 12
"""A station is solved exactly in a pair with one of this many strongest neighbours."""
_BATCH = 2_048
_WEIGHT_LIMIT = 16
"""The greatest weight that fairness may give to an administration's usable fields."""
_SHORTFALL = 10
"""When plans are compared, a dB short of a fair share counts this many times."""
_COOLED = 0.93
"""The share of the time after which pairs of stations are solved exactly."""
_SWEEPS_PER_STATION = 20
"""Cooling takes at most this many sweeps for each movable station, however long the time."""
_PATIENCE = 20
"""Once cooled, the search ends after this many sweeps without a gain."""


class _State(NamedTuple):
    conflicts: Conflicts
    sites: IntermodulationGroups
    allowed: Bools
    plan: Plan
    breaches: Table
    """By station and channel: the number of others with which it would break a site rule."""
    costs: Floats
    """Scratch space for the results of `weigh` for two stations."""
    products: Table
    random_state: RandomState


class Annealer:
    """The search for least interference. At first only the fixed stations are placed.

    Breaking a site rule has a cost. Harming a protected station is never allowed.
    """

    def __init__(self, scene: AssignmentModel) -> None:
        self._options, self._rng = scene.options, np.random.default_rng(scene.options.seed)
        self._problem = problem = scene.problem(EnforcedRules(protection=False))
        self.nuisance = NuisanceState.of(scene)
        allowed = PartialPlan(scene.problem(EnforcedRules(sites=False))).bars == 0
        self.blocked: Bools = ~problem.fixed & ~allowed.any(axis=1)
        """Stations that would harm a protected one on every channel. They stay as filed."""
        self._movable = np.flatnonzero(~problem.fixed & ~self.blocked)
        self._state = _State(
            problem.conflicts,
            problem.sites,
            allowed & ~problem.fixed[:, None],
            problem.empty_plan(),
            PartialPlan(problem).bars - ~problem.allowed,
            np.zeros((2, problem.channels, 2)),
            np.zeros(problem.channels, np.int32),
            random_state_of(self._rng),
        )
        self._collisions = 0

    def adopt(self, plan: Plan) -> Plan:
        """Take over as much of a plan as is allowed, and give the rest their cheapest channels."""
        kept = self._state.allowed[np.arange(len(plan)), plan]
        stays = self.blocked | self._problem.fixed
        self._load(np.where(stays, self._problem.home, np.where(kept, plan, UNPLACED)))
        self._resample(self._movable[self._state.plan[self._movable] == UNPLACED], 0.0)
        return self._state.plan.copy()

    def run(self, start: Plan | None, budget: SearchLimit) -> Plan:
        """Anneal until the limit is reached, and return the best plan.

        Given a `start`, the search skips the hot half of its cooling schedule.
        """
        problem, state = self._problem, self._state
        self._load(problem.home)
        filed_db = self.nuisance.stations["level_cdb"] / 100
        best = self.adopt(problem.home if start is None else start)
        least = self._evaluate(filed_db, 0)
        begun, skipped = budget.fraction, 0.0 if start is None else 0.5
        enough = _SWEEPS_PER_STATION * len(self._movable)
        idle = 0 if len(self._movable) else _PATIENCE
        while not (idle >= _PATIENCE or budget.stopped() or (budget.steps and budget.spent())):
            for batch in np.array_split(self._rng.permutation(self._movable), self._batches):
                used = (budget.fraction - begun) / max(1 - begun, 1e-9)
                course = skipped + (1 - skipped) * max(used, budget.steps / enough)
                if budget.steps == 0:  # only descend, so that a good plan is at hand early
                    self._resample(batch, 0.0)
                elif course < _COOLED:
                    self._resample(batch, _HOT_DB * (_COLD_DB / _HOT_DB) ** (course / _COOLED))
                else:
                    self._collisions += _solve_pairs(self.nuisance, state, batch)
                if budget.stopped() or (budget.steps and budget.spent()):
                    break
            budget.steps += 1
            if (energy := self._evaluate(filed_db, 0.1)) < least - 1e-6:
                best, least, idle = state.plan.copy(), energy, 0
            if course >= _COOLED:
                idle += 1
            budget.report(best, f"cost {least / problem.size:.2f} dB a station")
        return best

    @property
    def _batches(self) -> int:
        return len(self._movable) // _BATCH + 1

    def _load(self, plan: Plan) -> None:
        self._collisions += _load(self.nuisance, self._state, plan)

    def _resample(self, stations: Ints, heat_db: float) -> None:
        self._collisions += _resample(self.nuisance, self._state, stations, heat_db)

    def _evaluate(self, filed_db: Floats, rate: float) -> float:
        """Return the plan's cost, and add weight to administrations short of their share."""
        problem, state, stations = self._problem, self._state, self.nuisance.stations
        levels_db, placed = stations["level_cdb"] / 100, np.flatnonzero(state.plan != UNPLACED)
        cost = levels_db[placed].sum() + self.nuisance.collision_db * self._collisions
        cost += _BREACH_DB * state.breaches[placed, state.plan[placed]].sum() / 2
        cost += _PRODUCT_DB * _count_products(state, self._movable) / 4
        filed = np.flatnonzero(problem.home != UNPLACED)
        if self._options.fairness and len(filed):
            groups, gains_db = problem.group[filed], (filed_db - levels_db)[filed]
            sizes = np.bincount(groups, minlength=problem.group.max() + 1)
            due_db = gains_db.mean() - (1 - self._options.fairness) * abs(gains_db.mean())
            short_db = due_db - np.bincount(groups, gains_db, len(sizes)) / np.maximum(sizes, 1)
            # A little more than is due, because the search knows usable fields only roughly.
            change = np.exp(rate * np.clip(short_db + 0.1, -1, 1) * (sizes > 0))
            stations["weight"] = np.clip(
                stations["weight"] * change[problem.group], 1, _WEIGHT_LIMIT
            )
            cost += _SHORTFALL * (np.maximum(short_db, 0) @ sizes)
        return float(cost)


@noalloc_kernel
def _move(nuisance: NuisanceState, state: _State, vertex: int, channel: int) -> int:
    """Move a station to a channel, or to `UNPLACED`. Return the change in collisions."""
    change, old = 0, state.plan[vertex]
    if old != UNPLACED:
        spread(state.conflicts, state.breaches, vertex, old, -1)
        change += switch(nuisance, vertex, old, -1)
    if channel != UNPLACED:
        spread(state.conflicts, state.breaches, vertex, channel, 1)
        change += switch(nuisance, vertex, channel, 1)
    state.plan[vertex] = channel
    return change


@noalloc_kernel
def _load(nuisance: NuisanceState, state: _State, plan: Plan) -> int:
    change = 0
    for vertex, channel in enumerate(plan):
        if channel != state.plan[vertex]:
            change += _move(nuisance, state, vertex, channel)
    return change


@noalloc_kernel
def _count_products(state: _State, vertices: Ints) -> int:
    count = 0
    for vertex in vertices:
        state.products[state.plan[vertex]] = 0
        mark_products(state.sites, state.plan, vertex, state.products, 1)
        count += state.products[state.plan[vertex]]
    return count


@noalloc_kernel
def _price(nuisance: NuisanceState, state: _State, vertex: int, costs: Floats) -> None:
    """Fill the second column with the whole cost of each channel to an unplaced station."""
    weigh(nuisance, vertex, costs)
    state.products[:] = 0
    mark_products(state.sites, state.plan, vertex, state.products, 1)
    for channel in range(len(costs)):
        costs[channel, 1] += _BREACH_DB * state.breaches[vertex, channel]
        costs[channel, 1] += _PRODUCT_DB * state.products[channel]
        if not state.allowed[vertex, channel]:
            costs[channel, 1] = np.inf


@noalloc_kernel
def _draw(costs: Floats, heat_db: float, random_state: RandomState) -> int:
    """Draw a channel with probability in proportion to exp(−cost / heat). Overwrite column 0."""
    best, total = 0, 0.0
    for channel in range(len(costs)):
        if costs[channel, 1] < costs[best, 1]:
            best = channel
    if heat_db == 0:
        return best
    for channel in range(len(costs)):
        excess = (costs[channel, 1] - costs[best, 1]) / heat_db
        total += math.exp(-excess) if excess < 12 else 0.0
        costs[channel, 0] = total
    total *= next_random(random_state)
    for channel in range(len(costs)):
        if costs[channel, 0] > total:
            return channel
    return best


@noalloc_kernel
def _resample(nuisance: NuisanceState, state: _State, vertices: Ints, heat_db: float) -> int:
    """Let each station draw a channel or swap one. Return the change in collisions."""
    change, (starts, others) = 0, state.conflicts[:2]
    own, theirs = state.costs[0], state.costs[1]
    for vertex in vertices:
        old, mates = state.plan[vertex], signed(starts[vertex + 1]) - starts[vertex]
        change += _move(nuisance, state, vertex, UNPLACED)
        if mates and heat_db and next_random(state.random_state) < _SWAPS:
            mate = signed(others[starts[vertex] + int(next_random(state.random_state) * mates)])
            taken = state.plan[mate]
            if state.allowed[mate, old] and state.allowed[vertex, taken]:
                change += _move(nuisance, state, mate, UNPLACED)
                _price(nuisance, state, vertex, own)
                _price(nuisance, state, mate, theirs)
                loss = own[taken, 1] + theirs[old, 1] - own[old, 1] - theirs[taken, 1]
                if loss < -heat_db * math.log(1 - next_random(state.random_state)):
                    old, taken = taken, old
                change += _move(nuisance, state, vertex, old) + _move(nuisance, state, mate, taken)
                continue
        _price(nuisance, state, vertex, own)
        change += _move(nuisance, state, vertex, _draw(own, heat_db, state.random_state))
    return change


@noalloc_kernel
def _solve_pairs(nuisance: NuisanceState, state: _State, vertices: Ints) -> int:
    """Give each station and a near neighbour their best two channels, by branch and bound."""
    change, (starts, others, _) = 0, nuisance.couplings
    own, theirs = state.costs[0], state.costs[1]
    for vertex in vertices:
        near = min(signed(starts[vertex + 1]) - starts[vertex], _NEAREST)
        mate = (
            signed(others[starts[vertex] + int(next_random(state.random_state) * near)])
            if near
            else vertex
        )
        channel = state.plan[vertex]
        change += _move(nuisance, state, vertex, UNPLACED)
        if mate == vertex or not state.allowed[mate, state.plan[mate]]:
            _price(nuisance, state, vertex, own)
            change += _move(nuisance, state, vertex, _draw(own, 0.0, state.random_state))
            continue
        change += _move(nuisance, state, mate, UNPLACED)
        _price(nuisance, state, vertex, own)
        _price(nuisance, state, mate, theirs)
        alone, least, best = (
            theirs[_draw(theirs, 0.0, state.random_state), 1],
            np.inf,
            (channel, channel),
        )
        while own[channel, 1] + alone < least:
            change += _move(nuisance, state, vertex, channel)
            _price(nuisance, state, mate, theirs)
            answer = _draw(theirs, 0.0, state.random_state)
            if own[channel, 1] + theirs[answer, 1] < least:
                least, best = own[channel, 1] + theirs[answer, 1], (channel, answer)
            own[channel, 1] = np.inf
            channel = _draw(own, 0.0, state.random_state)
        change += _move(nuisance, state, vertex, best[0]) + _move(nuisance, state, mate, best[1])
    return change
