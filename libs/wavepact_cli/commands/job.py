"""`wavepact job`: long assignment jobs on a platform."""

from pathlib import Path
from typing import Annotated

import typer

from wavepact.errors import CheckFailed, InputError, NotFound, shorten
from wavepact.formats import write_stations
from wavepact.formats.assignment_inputs import allowed_khz, read_test_points
from wavepact.planning import Choice, Goal, Method, Options, Order, Report
from wavepact.procedure.acts import SECRETARIAT
from wavepact_cli import output
from wavepact_cli.connection import takes_conference_access
from wavepact_client import Session
from wavepact_client.access import ConferenceAccess
from wavepact_client.jobs import Job, Jobs

app = typer.Typer(help="Long assignment jobs on a platform.")

_DEFAULTS = Options()
_LISTED = 10
Number = Annotated[int, typer.Argument(metavar="JOB", help="The job's number.")]
Names = list[str] | None


def _option(text: str, metavar: str | None = None) -> object:
    return typer.Option(help=text, metavar=metavar)


@app.command()
@takes_conference_access
def start(
    access: ConferenceAccess,
    goal: Annotated[Goal, _option("What the plan is for.")] = Goal.LEAST_INTERFERENCE,
    method: Annotated[Method, _option("As for `wavepact assign`.")] = Method.OPTIMISER,
    seconds: Annotated[float, _option("How long to search, up to an hour.")] = _DEFAULTS.seconds,
    seed: int = 0,
    round: Annotated[int | None, _option("Plan the stations as of this round's close.")] = None,
    size: Annotated[int | None, _option("Plan the stations as of this many entries.")] = None,
    move: Annotated[
        Names, _option("Who may move. [default: your own; the secretariat's: all]", "WHO")
    ] = None,
    fix: Annotated[Names, _option("A station or administration that stays.", "WHO")] = None,
    allow: Annotated[Names, _option("Such as POL=100-104 or ch21-ch40.", "[WHO=]LIST")] = None,
    prove: Annotated[bool, typer.Option("--prove", help="Seek a proof or a bound too.")] = False,
    margin: Annotated[float, _option("dB by which a nuisance may pass the threshold.")] = 0,
    collisions_only: Annotated[
        bool, typer.Option("--collisions-only", help="Ignore nuisance that is no collision.")
    ] = False,
    intermodulation: Annotated[bool, _option("Keep third-order products off each site.")] = True,
    collision_weight: Annotated[float, _option("A collision's cost, in dB.")] = (
        _DEFAULTS.collision_db
    ),
    fairness: Annotated[float, _option("From 0 to 1.")] = _DEFAULTS.fairness,
    order: Annotated[Order, _option("For colouring.")] = _DEFAULTS.order,
    choice: Annotated[Choice, _option("For colouring.")] = _DEFAULTS.choice,
    backtrack: Annotated[int, _option("For colouring.")] = 0,
    lattice_side: Annotated[float | None, _option("The co-channel distance in km.")] = None,
    test_points: Annotated[Path | None, _option("For least-power.", "FILE")] = None,
    request_id: Annotated[str, _option("Starting again with this id gives the same job.")] = "",
    wait: Annotated[bool, typer.Option("--wait", help="Follow the job to its end.")] = False,
    as_json: output.Json = False,
) -> None:
    """Start a search. It changes nothing in the conference, and keeps standing agreements."""
    options = Options.of(
        goal=goal, method=method, seconds=seconds, seed=seed, prove=prove, margin_db=margin,
        collisions_only=collisions_only, intermodulation=intermodulation, fairness=fairness,
        collision_db=collision_weight, order=order, choice=choice, backtrack=backtrack,
        lattice_side_km=lattice_side,
        fixed=fix or (),
        allowed_khz=allowed_khz(allow or []),
        test_points=read_test_points(test_points) if test_points else {},
        **({"movable": move} if move else {}),
    )  # fmt: skip
    if round is not None and size is not None:
        raise InputError("give --round or --size, not both")
    session = access.session()
    jobs = Jobs(session)
    size = size if round is None else _size_at_close(session, round)
    job = jobs.start(options, size=size, request_id=request_id)
    output.note(f"started job {job.id}")
    if wait:
        _follow(jobs, job.id, as_json)
    else:
        _print_job(jobs, job, as_json)


@app.command("list")
@takes_conference_access
def list_jobs(access: ConferenceAccess, as_json: output.Json = False) -> None:
    """List your jobs, or for the secretariat everybody's."""
    jobs = Jobs(access.session()).all()
    if as_json:
        output.print_json(jobs)
        return
    columns = ("id", "owner", "state", "progress", "goal", "summary")
    output.print_rows([{name: _fields(job)[name] for name in columns} for job in jobs])


@app.command()
@takes_conference_access
def show(job: Number, access: ConferenceAccess, as_json: output.Json = False) -> None:
    """Show a job's progress and, once it has ended, what its plan achieves."""
    jobs = Jobs(access.session())
    _print_job(jobs, jobs.get(job), as_json)


@app.command()
@takes_conference_access
def watch(job: Number, access: ConferenceAccess, as_json: output.Json = False) -> None:
    """Follow a job to its end. Ctrl-C leaves it running."""
    _follow(Jobs(access.session()), job, as_json)


@app.command()
@takes_conference_access
def cancel(job: Number, access: ConferenceAccess, as_json: output.Json = False) -> None:
    """End a job, and keep the best plan that it has found."""
    jobs = Jobs(access.session())
    _print_job(jobs, jobs.wait(jobs.cancel(job).id), as_json)


@app.command()
@takes_conference_access
def result(
    job: Number,
    out: Annotated[Path, _option("The file to write; its extension names the format.")],
    access: ConferenceAccess,
    administration: Annotated[
        str | None, _option("Whose stations, or all. [default: the job's owner's]", "ADM")
    ] = None,
    as_json: output.Json = False,
) -> None:
    """Save the best plan so far as a station file to submit.

    `wavepact modify FILE` takes it. It holds the stations as they stand now, with the job's
    changes. One that has been changed since, or could not be placed, is written as it stands.
    """
    session = access.session()
    plan = Jobs(session).plan(job)
    whose = administration or plan.job.owner
    symbol = None if whose.lower() in ("all", SECRETARIAT) else whose.upper()
    stations = {station.id: station for station in session.stations(administration=symbol or "")}
    if not stations:
        raise NotFound(f"{shorten(whose)} has no station on file")
    changed, changed_since = 0, []
    for change in plan.changes(symbol):
        standing = stations.get(change.station)
        if change.new and standing and standing.digest == change.replaces:
            stations[change.station] = change.new
            changed += 1
        elif standing != change.new:
            changed_since.append(change.station)
    unplaced = [s for s in plan.planned.take(plan.planned.frequency_khz == 0).ids if s in stations]
    write_stations(out, stations.values())
    for ids, why in ((changed_since, "changed since the job's entry"), (unplaced, "not placed")):
        if ids:
            more = f" and {len(ids) - _LISTED:,} more" if len(ids) > _LISTED else ""
            output.warn(f"{why}, and left as on file now: {', '.join(ids[:_LISTED])}{more}")
    if plan.job.state != "done":
        output.warn(f"this is the best plan so far; the job's state is {plan.job.state}")
    fields = {"file": str(out), "stations": len(stations), "changed": changed}
    if as_json:
        fields |= {"state": plan.job.state, "changed_since": changed_since, "not_placed": unplaced}
    output.print_fields(fields, as_json)


def _size_at_close(session: Session, number: int) -> int:
    for each in session.opened.rounds:
        if each.number == number and each.closed is not None:
            return each.closed
    raise NotFound(f"round {number} has not closed")


def _follow(jobs: Jobs, job_id: int, as_json: bool) -> None:
    shown = None
    for job in jobs.watch(job_id):
        stage = job.state, job.starts, int(job.fraction * 20)
        if not job.has_ended and stage != shown:
            output.note(f"{job.fraction:4.0%}  {job.state}  {job.summary}".rstrip())
            shown = stage
    _print_job(jobs, job, as_json)
    if job.state == "failed":
        raise CheckFailed(f"job {job.id} has failed: {job.summary}")


def _fields(job: Job) -> dict[str, object]:
    resumed = f", resumed {job.starts - 1}×" if job.starts > 1 else ""
    return {
        "id": job.id,
        "owner": job.owner,
        "state": job.state,
        "progress": f"{job.fraction:.0%} of {job.seconds:g} s{resumed}",
        "goal": job.goal,
        "method": job.method,
        "as_of": f"{job.size:,} entries",
        "stations": f"{job.stations:,}: {job.movable:,} may move, {job.held:,} held by agreements",
        "summary": job.summary,
    }


def _print_job(jobs: Jobs, job: Job, as_json: bool) -> None:
    report = jobs.report(job.id) if job.has_ended else None
    if as_json:
        output.print_json(job.model_dump() | {"report": report})
        return
    output.print_fields(_fields(job))
    if report:
        _print_report(report)


def _print_report(report: Report) -> None:
    rows = []
    shares = [(share.administration, share.before, share.after) for share in report.administrations]
    for name, before, after in [*shares, ("all", report.before, report.after)]:
        row: dict[str, object] = {"administration": name}
        for when, figures in (("before", before), ("after", after)):
            usable = figures.mean_usable_dbuv_m
            row[f"usable_{when}"] = None if usable is None else round(usable, 2)
            row[f"collisions_{when}"] = figures.collisions
        rows.append(row)
    print()
    output.print_rows(rows)
    if bound := report.bound:
        proved = "optimal" if bound.optimal else "not proved optimal"
        print(f"\nNo plan has fewer than {bound.at_least:,} {bound.measure}; this one is {proved}.")
    sentences = [one.sentence for one in report.blocked] + [one.sentence for one in report.breaches]
    if sentences:
        print("\nBlocked stations and broken site rules:", *sentences[:_LISTED], sep="\n  ")
    if len(sentences) > _LISTED:
        print(f"  … and {len(sentences) - _LISTED:,} more; --json lists all")
