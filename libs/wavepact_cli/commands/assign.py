"""`wavepact assign`: frequency assignment for station files and benchmark instances."""

import signal
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from wavepact import planning
from wavepact.compatibility.calculator import Calculator
from wavepact.errors import CheckFailed, InputError
from wavepact.formats import ReadOptions, rows_bytes, stations_bytes, write_rows, write_stations
from wavepact.formats.assignment_inputs import allowed_khz, read_agreements, read_test_points
from wavepact.formats.export import format_of
from wavepact.planning import Blocked, Choice, Goal, Method, Options, Order, Report
from wavepact.planning.graphs import solve_instance
from wavepact.planning.instances import is_instance, read_instance
from wavepact.planning.results import Bound, RuleBreach
from wavepact.reports.assignment_tables import administration_rows
from wavepact.stations import StationTable
from wavepact_cli import output
from wavepact_cli.basis_options import BasisFile, CurvesFile
from wavepact_cli.station_files import load_stations, reads_stations

_DEFAULTS = Options()
_COLUMNS = ("vertex", "channel")
_LISTED = 20
Names = list[str] | None


def _option(text: str, metavar: str | None = None) -> object:
    return typer.Option(help=text, metavar=metavar)


@reads_stations
def assign(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Stations, a .col graph, or an FCC folder.")
    ],
    out: Annotated[Path, _option("The file to write; its extension names the format.")],
    reading: ReadOptions,
    goal: Annotated[
        Goal | None, _option("[default: least-interference; for a graph narrowest-band]")
    ] = None,
    method: Annotated[Method, _option("The optimiser, CP-SAT, or a classical method.")] = (
        Method.OPTIMISER
    ),
    seconds: Annotated[float, _option("How long to search.")] = _DEFAULTS.seconds,
    steps: Annotated[
        int | None, _option("Search this many steps instead: one seed then gives one plan.")
    ] = None,
    seed: int = 0,
    threads: int = _DEFAULTS.threads,
    prove: Annotated[
        bool, typer.Option("--prove", help="Give half the time to CP-SAT, for a proof or a bound.")
    ] = False,
    move: Annotated[
        Names, _option("A station or administration that may move. [default: all]", "WHO")
    ] = None,
    fix: Annotated[Names, _option("A station or administration that stays.", "WHO")] = None,
    only_new: Annotated[
        bool, typer.Option("--only-new", help="Assign only the stations without a frequency.")
    ] = False,
    allow: Annotated[
        Names, _option("MHz or channels, such as POL=100-104,105.6 or ch21-ch40.", "[WHO=]LIST")
    ] = None,
    agreements: Annotated[
        Path | None, _option("A table of interferer,victim. Both stations stay.", "FILE")
    ] = None,
    start: Annotated[Path | None, _option("An earlier result to go on from.", "FILE")] = None,
    margin: Annotated[float, _option("dB by which a nuisance may pass the threshold.")] = 0,
    collisions_only: Annotated[
        bool, typer.Option("--collisions-only", help="Ignore nuisance that is no collision.")
    ] = False,
    intermodulation: Annotated[bool, _option("Keep third-order products off each site.")] = True,
    collision_weight: Annotated[
        float, _option("dB of one usable field that avoiding one collision is worth.")
    ] = _DEFAULTS.collision_db,
    fairness: Annotated[
        float, _option("Each administration's least share of the average benefit, 0 to 1.")
    ] = _DEFAULTS.fairness,
    order: Annotated[Order, _option("For colouring.")] = _DEFAULTS.order,
    choice: Annotated[Choice, _option("For colouring.")] = _DEFAULTS.choice,
    backtrack: Annotated[int, _option("For colouring: how many may move to admit one.")] = 0,
    lattice_side: Annotated[float | None, _option("The co-channel distance in km.")] = None,
    test_points: Annotated[
        Path | None, _option("For least-power: a table of station,lat,lon.", "FILE")
    ] = None,
    demands: Annotated[
        bool, typer.Option("--demands", help="Honour the n lines and loops of a .col file.")
    ] = False,
    highest_channel: Annotated[
        int | None, typer.Option(min=1, help="For a graph or an FCC folder.")
    ] = None,
    basis: BasisFile = None,
    curves: CurvesFile = None,
    as_json: output.Json = False,
) -> None:
    """Give stations new frequencies; all but the protected may move.

    Ctrl-C ends the search and writes the best plan so far. The exit status is 1 if something is
    left without a frequency, unless the goal is to place the most.
    """
    options = Options.of(
        goal=goal,
        method=method,
        seconds=seconds,
        steps=steps,
        seed=seed,
        threads=threads,
        prove=prove,
        fairness=fairness,
        margin_db=margin,
        order=order,
        choice=choice,
        backtrack=backtrack,
        movable=() if only_new else move or ("*",),
        fixed=fix or (),
        allowed_khz=allowed_khz(allow or []),
        agreements=read_agreements(agreements) if agreements else (),
        collisions_only=collisions_only,
        intermodulation=intermodulation,
        collision_db=collision_weight,
        lattice_side_km=lattice_side,
        test_points=read_test_points(test_points) if test_points else {},
    )
    if is_instance(file):
        if move or fix or only_new or allow or agreements or start:
            raise InputError(
                "--move, --fix, --only-new, --allow, --agreements and --start need stations"
            )
        _assign_instance(file, out, options, demands, highest_channel, as_json)
        return
    if demands or highest_channel:
        raise InputError("--demands and --highest-channel need a graph; for stations use --allow")
    stations = load_stations([file], reading)
    stations_bytes(format_of(out), stations[:1])  # refuse a bad format before the search
    with _interruptible() as interrupted:
        show_progress = _ProgressPrinter()
        result = planning.assign(
            stations,
            Calculator.load(basis, curves),
            options,
            start=load_stations([start]) if start else None,
            on_progress=lambda progress: show_progress(progress.fraction, progress.summary),
            should_stop=interrupted,
        )
    write_stations(out, result.stations)
    _print_report(result.report, result.stations, as_json)
    _fail_if_unplaced(result.report.goal, len(stations) - result.report.after.assigned)


def _assign_instance(
    file: Path, out: Path, options: Options, demands: bool, highest: int | None, as_json: bool
) -> None:
    rows_bytes(format_of(out), _COLUMNS, [])  # refuse a bad format before the search
    instance, show_progress = read_instance(file, demands=demands), _ProgressPrinter()
    with _interruptible() as interrupted:
        solution = solve_instance(
            instance,
            options,
            highest_channel=highest,
            listener=lambda fraction, _, summary: show_progress(fraction, summary),
            should_stop=interrupted,
        )
    write_rows(out, _COLUMNS, solution.rows)
    used = solution.channels
    fields = {
        "goal": solution.goal,
        "method": options.method,
        "requests": len(solution.rows),
        "placed": len(used),
        "changed": solution.changed,
        "highest_channel": max(used, default=None),
        "span": max(used) - min(used) if used else None,
    }
    if as_json:
        output.print_json(fields | {"bound": solution.bound, "blocked": solution.blocked})
    else:
        output.print_fields(fields | _bound_fields(solution.bound))
        _print_sentences("Blocked", solution.blocked)
    _fail_if_unplaced(solution.goal, len(solution.rows) - len(used))


def _fail_if_unplaced(goal: Goal, missing: int) -> None:
    if missing and goal is not Goal.MOST_PLACED:
        raise CheckFailed(f"{missing:,} could not be placed; the plan for the others was written")


def _print_report(report: Report, stations: StationTable, as_json: bool) -> None:
    if as_json:
        output.print_json(report)
        return
    band = "–".join(f"{khz / 1_000:g}" for khz in report.band_khz or ())
    counts = Counter(breach.rule for breach in report.breaches)
    output.print_fields(
        {
            "goal": report.goal,
            "method": report.method + (", stopped early" if report.stopped else ""),
            "assigned": f"{report.after.assigned:,} of {len(stations):,}",
            "changed": report.changed,
            "band_mhz": band,
            "breaches": ", ".join(f"{n:,} {rule}" for rule, n in counts.items()) or "none",
        }
        | _bound_fields(report.bound)
    )
    print()
    output.print_rows(administration_rows(report))
    # Breaches between two stations are the graver ones.
    _print_sentences("Site rules broken", sorted(report.breaches, key=lambda b: len(b.stations)))
    _print_sentences("Blocked", report.blocked)


def _bound_fields(bound: Bound | None) -> dict[str, object]:
    if bound is None:
        return {}
    return {
        "bound": f"at least {bound.at_least:,} {bound.measure}",
        "optimal": True if bound.optimal else "not proved",
    }


def _print_sentences(title: str, findings: Sequence[Blocked | RuleBreach]) -> None:
    if findings:
        print(f"\n{title}:")
        for finding in findings[:_LISTED]:
            print(f"  {finding.sentence}")
    if len(findings) > _LISTED:
        print(f"  … and {len(findings) - _LISTED:,} more; --json lists all")


class _ProgressPrinter:
    """A line of progress for each tenth of the search."""

    def __init__(self) -> None:
        self._tenth = 0

    def __call__(self, fraction: float, summary: str) -> None:
        if int(fraction * 10) > self._tenth:
            self._tenth = int(fraction * 10)
            output.note(f"{fraction:4.0%}  {summary}")


@contextmanager
def _interruptible() -> Iterator[Callable[[], bool]]:
    """Yield a function that tells whether Ctrl-C was pressed. A second Ctrl-C ends the command."""
    asked = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield asked.is_set
        return

    def ask(*_: object) -> None:
        asked.set()
        signal.signal(signal.SIGINT, previous)

    previous = signal.signal(signal.SIGINT, ask)
    try:
        yield asked.is_set
    finally:
        signal.signal(signal.SIGINT, previous)
