"""Assign frequencies to stations, check the plan, and say what it achieves."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.full_analysis import analyze
from wavepact.errors import CheckFailed, InputError, shorten
from wavepact.planning.blockers import explain
from wavepact.planning.checker import check_stations
from wavepact.planning.classical.methods import classical
from wavepact.planning.classical.power import least_power
from wavepact.planning.model.assignment_model import AssignmentModel, EnforcedRules, SearchStopped
from wavepact.planning.options import Goal, Method, Options
from wavepact.planning.problem import UNPLACED, Plan
from wavepact.planning.results import (
    AdministrationFigures,
    Assignment,
    Blocked,
    Bound,
    PlanFigures,
    Progress,
    Report,
)
from wavepact.planning.search.annealing import Annealer
from wavepact.planning.search_limit import SearchLimit
from wavepact.planning.solve import solve
from wavepact.stations import Station, StationTable, administration_of

_Outcome: TypeAlias = tuple[Plan, Bound | None, tuple[Blocked, ...]]


def assign(
    stations: Sequence[Station],
    basis: Basis | Calculator,
    options: Options,
    *,
    start: Sequence[Station] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Assignment:
    """Assign frequencies to stations, and return the checked plan with a report on it.

    Args:
        stations: The stations as filed. Those without a frequency are always free to get one.
        basis: The technical basis, or a `Calculator` to use curves other than the built-in ones.
        options: The goal, the method, the time limit and the constraints.
        start: An earlier plan. The optimiser resumes from its frequencies, as far as they are
            allowed. Changes are still counted from `stations`.
        on_progress: Called with the best plan so far, on this thread, at most four times a second.
        should_stop: Called often, from any thread. Once it returns True, the best plan so far is
            checked and returned. Before there is one, least interference returns the stations as
            filed, and the other goals leave the movable ones without a frequency.

    Returns:
        The same stations in the same order, with their new frequencies, and the report.

    Raises:
        InputError: The options do not suit the stations, or the problem is too large.
        CheckFailed: The plan did not pass the independent check.
    """
    filed = StationTable.of(stations)
    options = options.model_copy(update={"goal": options.goal or Goal.LEAST_INTERFERENCE})
    _check_request(filed, options)
    calculator = basis if isinstance(basis, Calculator) else Calculator(basis)

    def tuned(plan: Plan) -> StationTable:
        return filed.with_columns(frequency_khz=model.dial.frequencies_khz(plan))

    def listener(fraction: float, plan: Plan, summary: str) -> None:
        if on_progress:
            on_progress(Progress(fraction, summary, tuned(plan)))

    limit = SearchLimit(options, should_stop, listener)
    model = AssignmentModel(calculator, filed, options, limit)
    resumed = _resumed(model, start)
    try:
        plan, bound, blocked = _plan(model, resumed, limit)
    except SearchStopped:
        plan, bound, blocked = _without_search(model, resumed), None, ()
    planned = tuned(plan)
    if options.method is Method.LEAST_POWER:
        planned = least_power(calculator, planned, options.test_points, model.dial.fixed)
    breaches = check_stations(calculator, filed, planned, options)

    before, after = (_figures(calculator, each, options.threads) for each in (filed, planned))
    old_khz, new_khz = filed.frequency_khz, planned.frequency_khz
    chosen_khz = new_khz[~model.dial.fixed & (new_khz > 0)].tolist()
    assert options.goal is not None
    report = Report(
        goal=options.goal,
        method=options.method,
        stopped=limit.was_stopped,
        changed=int(np.sum((old_khz > 0) & (new_khz > 0) & (old_khz != new_khz))),
        band_khz=(min(chosen_khz), max(chosen_khz)) if chosen_khz else None,
        before=before.pop("*"),
        after=after.pop("*"),
        administrations=tuple(
            AdministrationFigures(administration=name, before=before[name], after=after[name])
            for name in before
        ),
        breaches=tuple(breaches),
        blocked=blocked,
        bound=bound,
    )
    return Assignment(planned, report)


def _check_request(filed: StationTable, options: Options) -> None:
    if len(filed) == 0:
        raise InputError("there is no station to assign")
    filed.check_unique_ids()
    exact = options.prove or options.method is Method.EXACT
    if exact and options.goal is Goal.LEAST_INTERFERENCE:
        raise InputError(
            "least interference cannot be solved exactly; accepted goals are most-placed, "
            "narrowest-band and fewest-changes"
        )
    if options.method is Method.LEAST_POWER and not options.test_points:
        raise InputError("the method least-power needs test points")
    if unknown := options.test_points.keys() - filed.rows.keys():
        station_id = next(iter(unknown))
        raise InputError(f"there are test points for {shorten(station_id)}, but no such station")


def _resumed(model: AssignmentModel, start: Sequence[Station] | None) -> Plan | None:
    if start is None:
        return None
    earlier, filed = StationTable.of(start), model.stations
    known = dict(zip(earlier.ids, earlier.frequency_khz.tolist(), strict=True))
    own = zip(filed.ids, filed.frequency_khz.tolist(), strict=True)
    return model.dial.plan_of(np.array([known.get(station, khz) for station, khz in own]))


def _without_search(model: AssignmentModel, start: Plan | None) -> Plan:
    """Return the plan for a search that was stopped before it had one.

    That is `start` if it passes the check, and otherwise a minimal plan that is sure to pass.
    """
    axis, filed, options = model.dial, model.stations, model.options
    safe = np.where(axis.fixed | (options.goal is Goal.LEAST_INTERFERENCE), axis.home, UNPLACED)
    if start is not None:
        with suppress(CheckFailed):
            plan = np.where(start == UNPLACED, safe, start)
            planned = filed.with_columns(frequency_khz=axis.frequencies_khz(plan))
            check_stations(model.calculator, filed, planned, options)
            return plan
    return safe


def _plan(model: AssignmentModel, start: Plan | None, limit: SearchLimit) -> _Outcome:
    options, axis, bound = model.options, model.dial, None
    if options.goal is Goal.NARROWEST_BAND:
        rasters = {axis.makes[make].raster_khz for make in np.unique(axis.make[~axis.fixed])}
        if len(rasters) > 1:
            raise InputError(
                f"the stations that may move lie on {len(rasters)} rasters, but the narrowest band "
                "is sought on one; fix the others"
            )
    is_classical = options.method not in (Method.OPTIMISER, Method.EXACT)
    if options.goal is Goal.LEAST_INTERFERENCE:
        annealer = Annealer(model)
        plan = (
            annealer.adopt(classical(model, limit)) if is_classical else annealer.run(start, limit)
        )
        blocked = annealer.blocked
    else:
        if is_classical:
            plan = classical(model, limit)
        else:
            plan, bound = solve(
                model.problem(EnforcedRules(margin_db=options.margin_db)), options, start, limit
            )
        blocked = plan == UNPLACED
    if not blocked.any():
        return plan, bound, ()

    rules = {"protected station": EnforcedRules(sites=False)}
    if options.goal is not Goal.LEAST_INTERFERENCE:
        rules["site rule"] = EnforcedRules(protection=False)
        rules["nuisance field"] = EnforcedRules(
            sites=False, protection=False, margin_db=options.margin_db
        )
    problems = {name: model.problem(each) for name, each in rules.items()}

    def name(channel: int) -> str:
        return f"{axis.carrier_khz[channel] / 1_000:g} MHz"

    return plan, bound, explain(problems, plan, np.flatnonzero(blocked), model.stations.ids, name)


def _figures(
    calculator: Calculator, stations: StationTable, threads: int
) -> dict[str, PlanFigures]:
    """Calculate the figures of each administration, and under `*` those of all."""
    analysis, owners = analyze(calculator, stations, threads), np.array(stations.administration)
    found = analysis.collisions
    collisions = Counter(map(administration_of, [*found.interferers, *found.victims]))
    collisions["*"], figures = len(found), {}
    for name in ["*", *np.unique(owners).tolist()]:
        usable = analysis.usable_dbuv_m[
            ((owners == name) | (name == "*")) & (stations.frequency_khz > 0)
        ]
        mean = round(float(usable.mean()), 3) if len(usable) else None
        figures[name] = PlanFigures(
            assigned=len(usable), mean_usable_dbuv_m=mean, collisions=collisions[name]
        )
    return figures
