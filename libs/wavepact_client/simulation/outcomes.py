"""Each administration's outcome of a conference, and scenarios compared over many seeds."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, fields
from statistics import fmean, stdev

import numpy as np

from wavepact.audit import views
from wavepact.audit.archive import RecordSource, all_pages
from wavepact.stations import administration_of


@dataclass(frozen=True)
class Outcome:
    """One administration's figures at the end of a conference.

    A concession is a change or an acceptance in a signed agreement. It is made by the owner of the
    changed station or of the victim, and won by the other party.
    """

    in_plan_pct: float
    mean_usable_dbuv_m: float
    concessions_made: int
    concessions_won: int


FIGURES = tuple(field.name for field in fields(Outcome))


@dataclass(frozen=True)
class Run:
    """The result of one simulation of one scenario."""

    scenario: str
    """The scenario's title."""
    seed: int
    outcomes: dict[str, Outcome]
    """The outcome of each administration, by its symbol."""


def outcomes(conference: RecordSource) -> dict[str, Outcome]:
    """Return the outcome of each administration with stations, as of the last published round."""
    made, won = Counter[str](), Counter[str]()
    query = views.RequestQuery(kind="proposal", state="agreed")
    for agreement in all_pages(conference.requests, query):
        given = [change.station for change in agreement.changes]
        given += [acceptance.victim for acceptance in agreement.acceptances]
        for giver in map(administration_of, given):
            made[giver] += 1
            won[agreement.to[0] if giver == agreement.sender else agreement.sender] += 1
    plan = conference.plan()
    owners, in_plan = np.array(plan.stations.administration), plan.in_plan
    return {
        symbol: Outcome(
            in_plan_pct=round(100 * float(in_plan[owners == symbol].mean()), 2),
            mean_usable_dbuv_m=round(float(plan.usable_dbuv_m[owners == symbol].mean()), 2),
            concessions_made=made[symbol],
            concessions_won=won[symbol],
        )
        for symbol in sorted(set(plan.stations.administration))
    }


def comparison(runs: Iterable[Run]) -> list[dict[str, object]]:
    """Return a row for each administration and scenario, with each figure's mean over the seeds.

    The columns that end in `_sd` hold the standard deviations, or None for a single seed.
    """
    grouped: dict[tuple[str, str], list[Outcome]] = defaultdict(list)
    for run in runs:
        for symbol, outcome in run.outcomes.items():
            grouped[symbol, run.scenario].append(outcome)
    rows = []
    for (symbol, scenario), seeds in sorted(grouped.items(), key=lambda item: item[0][0]):
        row: dict[str, object] = {
            "administration": symbol,
            "scenario": scenario,
            "seeds": len(seeds),
        }
        for name in FIGURES:
            values = [getattr(outcome, name) for outcome in seeds]
            row[name] = round(fmean(values), 2)
            row[f"{name}_sd"] = round(stdev(map(float, values)), 2) if len(values) > 1 else None
        rows.append(row)
    return rows
