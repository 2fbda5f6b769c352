"""Why a request cannot be placed: who bars its channels, and by which rule."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from wavepact._arrays import Ints
from wavepact.planning.partial_plan import rivals
from wavepact.planning.problem import UNPLACED, Plan, Problem
from wavepact.planning.results import Blocked, Blocker
from wavepact.planning.search.tables import mark_products

_NAMED = 5


def explain(
    problems: Mapping[str, Problem],
    plan: Plan,
    requests: Ints,
    names: Sequence[str],
    channel_name: Callable[[int], str],
) -> tuple[Blocked, ...]:
    """Report for each unplaced request which stations and rules bar its channels.

    `problems` maps the name of each rule to a problem that holds only that rule's conflicts.
    `names` has a name for each request.
    """
    rules, problem = [*problems, "intermodulation"], next(iter(problems.values()))

    def explained(request: int) -> Blocked:
        allowed = problem.allowed[problem.vertex[request]]
        channel, rival, rule = _bars(list(problems.values()), plan, request)
        causes = rival * len(rules) + rule
        distinct, counts = np.unique(causes, return_counts=True)
        # A channel is easy to free if few stations bar it, and none of them is fixed.
        efforts = np.bincount(channel, 1 + problem.fixed[rival] * len(causes), len(allowed))
        easiest = int(np.where(allowed, efforts, np.inf).argmin())
        in_the_way = causes[channel == easiest].tolist()
        chief = distinct[np.argsort(-counts, kind="stable")[:_NAMED]].tolist()
        blockers = {
            cause: Blocker(
                station=names[cause // len(rules)],
                rule=rules[cause % len(rules)],
                channels=counts[distinct.searchsorted(cause)],
            )
            for cause in (*chief, *in_the_way)
        }
        if in_the_way:
            listed = (blockers[cause] for cause in in_the_way[:_NAMED])
            who = ", ".join(f"{each.station} ({each.rule})" for each in listed)
            more = f" and {len(in_the_way) - _NAMED} more" if len(in_the_way) > _NAMED else ""
            why = f"all its channels are barred; {channel_name(easiest)} by {who}{more}"
        elif allowed.any():
            why = f"{channel_name(easiest)} is free, but the method did not use it"
        else:
            why = "no channel is allowed for it"
        name = names[request]
        return Blocked(station=name, blockers=tuple(blockers.values()), sentence=f"{name}: {why}.")

    return tuple(map(explained, requests.tolist()))


def _bars(problems: Sequence[Problem], plan: Plan, request: int) -> Ints:
    """Return three rows: an allowed channel, a request that bars it, and the rule's number."""
    parts = []
    for rule, problem in enumerate(problems):
        channel, rival = rivals(problem, plan, request)
        vertex, sites = problem.vertex[request], problem.sites
        parts.append(np.array([channel, rival, np.full_like(rival, rule)]))
        hit = np.zeros(problem.channels, np.int32)
        mark_products(sites, plan, vertex, hit, 1)
        hit[channel] = 0
        for group in sites.groups[sites.first_group[vertex] : sites.first_group[vertex + 1]]:
            mates = sites.members[sites.first_member[group] : sites.first_member[group + 1]]
            mates = mates[(plan[mates] != UNPLACED) & (mates != request)]
            parts.append(np.reshape(np.meshgrid(hit.nonzero()[0], mates, len(problems)), (3, -1)))
    found = np.hstack(parts)
    return found[:, problem.allowed[vertex, found[0]]]
