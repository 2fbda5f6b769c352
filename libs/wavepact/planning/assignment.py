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
    """The stations with new frequencies. Pass a `Calculator` to use other curves than our own.

    The optimiser resumes from the frequencies in `start`, as far as they are allowed; changes are
    still counted from `stations`. `on_progress` is called on this thread, at most four times a
    second. `should_stop` is asked often, from any thread; once it says so, the best plan so far is
    checked and returned. Before there is one, least interference returns the stations as filed, and
    the other goals leave the movable ones without a frequency.
    """
    filed = StationTable.of(stations)
    options = options.model_copy(update={"goal": options.goal or Goal.LEAST_INTERFERENCE})
    _check_request(filed, options)
    calculator = basis if isinstance(basis, Calculator) else Calculator(basis)

    def tuned(plan: Plan) -> StationTable:
        return filed.with_columns(frequency_khz=scene.dial.frequencies_khz(plan))

    def listener(fraction: float, plan: Plan, summary: str) -> None:
        if on_progress:
            on_progress(Progress(fraction, summary, tuned(plan)))

    budget = SearchLimit(options, should_stop, listener)
    scene = AssignmentModel(calculator, filed, options, budget)
    resumed = _resumed(scene, start)
    try:
        plan, bound, blocked = _plan(scene, resumed, budget)
    except SearchStopped:
        plan, bound, blocked = _without_search(scene, resumed), None, ()
    planned = tuned(plan)
    if options.method is Method.LEAST_POWER:
        planned = least_power(calculator, planned, options.test_points, scene.dial.fixed)
    breaches = check_stations(calculator, filed, planned, options)

    before, after = (_figures(calculator, each, options.threads) for each in (filed, planned))
    old_khz, new_khz = filed.frequency_khz, planned.frequency_khz
    chosen_khz = new_khz[~scene.dial.fixed & (new_khz > 0)].tolist()
    assert options.goal is not None
    report = Report(
        goal=options.goal,
        method=options.method,
        stopped=budget.was_stopped,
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
    if len(filed.rows) < len(filed):
        raise InputError(f"station {Counter(filed.ids).most_common(1)[0][0]} is given twice")
    exact = options.prove or options.method is Method.EXACT
    if exact and options.goal is Goal.LEAST_INTERFERENCE:
        raise InputError(
            "least interference cannot be solved exactly; accepted goals are most-placed, "
            "narrowest-band and fewest-changes"
        )
    if options.method is Method.LEAST_POWER and not options.test_points:
        raise InputError("the method least-power needs test points")
    for station_id in options.test_points.keys() - filed.rows.keys():
        raise InputError(f"there are test points for {shorten(station_id)}, but no such station")


def _resumed(scene: AssignmentModel, start: Sequence[Station] | None) -> Plan | None:
    if start is None:
        return None
    earlier, filed = StationTable.of(start), scene.stations
    known = dict(zip(earlier.ids, earlier.frequency_khz.tolist(), strict=True))
    own = zip(filed.ids, filed.frequency_khz.tolist(), strict=True)
    return scene.dial.plan_of(np.array([known.get(station, khz) for station, khz in own]))


def _without_search(scene: AssignmentModel, start: Plan | None) -> Plan:
    """The plan to resume from if it passes the check; else the little that is sure to pass."""
    dial, filed, options = scene.dial, scene.stations, scene.options
    safe = np.where(dial.fixed | (options.goal is Goal.LEAST_INTERFERENCE), dial.home, UNPLACED)
    if start is not None:
        with suppress(CheckFailed):
            plan = np.where(start == UNPLACED, safe, start)
            planned = filed.with_columns(frequency_khz=dial.frequencies_khz(plan))
            check_stations(scene.calculator, filed, planned, options)
            return plan
    return safe


def _plan(scene: AssignmentModel, start: Plan | None, budget: SearchLimit) -> _Outcome:
    options, dial, bound = scene.options, scene.dial, None
    if options.goal is Goal.NARROWEST_BAND:
        rasters = {dial.makes[make].raster_khz for make in np.unique(dial.make[~dial.fixed])}
        if len(rasters) > 1:
            raise InputError(
                f"the stations that may move lie on {len(rasters)} rasters, but the narrowest band "
                "is sought on one; fix the others"
            )
    is_classical = options.method not in (Method.OPTIMISER, Method.EXACT)
    if options.goal is Goal.LEAST_INTERFERENCE:
        annealer = Annealer(scene)
        plan = (
            annealer.adopt(classical(scene, budget))
            if is_classical
            else annealer.run(start, budget)
        )
        blocked = annealer.blocked
    else:
        if is_classical:
            plan = classical(scene, budget)
        else:
            plan, bound = solve(
                scene.problem(EnforcedRules(margin_db=options.margin_db)), options, start, budget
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
    problems = {name: scene.problem(each) for name, each in rules.items()}

    def name(channel: int) -> str:
        return f"{dial.carrier_khz[channel] / 1_000:g} MHz"

    return plan, bound, explain(problems, plan, np.flatnonzero(blocked), scene.stations.ids, name)


def _figures(
    calculator: Calculator, stations: StationTable, threads: int
) -> dict[str, PlanFigures]:
    """Of each administration, and under `*` of all."""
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
