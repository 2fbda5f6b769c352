"""`wavepact conference`: the secretariat's commands, and a conference's status."""

import datetime
import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from wavepact.audit import views
from wavepact.errors import InputError, shorten
from wavepact.formats import ReadOptions
from wavepact.procedure import acts
from wavepact.procedure.forms import now
from wavepact_cli import output
from wavepact_cli.basis_options import BasisFile, CurvesFile
from wavepact_cli.connection import takes_conference_access
from wavepact_cli.signing import Signing, filing_text, signs
from wavepact_cli.station_files import StationFiles, load_stations, reads_stations
from wavepact_client.access import ConferenceAccess
from wavepact_client.signatory import checked

app = typer.Typer(help="Convene, admit, open and close rounds, adopt.")

_SECONDS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400}


@app.command()
@takes_conference_access
def convene(
    name: Annotated[str, typer.Argument(help="Of a-z, 0-9 and -.")],
    access: ConferenceAccess,
    title: Annotated[str, typer.Option(help="For reports.")] = "",
    basis: BasisFile = None,
    curves: CurvesFile = None,
    public: Annotated[bool, typer.Option("--public", help="Let anybody read it.")] = False,
    simulated_time: Annotated[
        bool, typer.Option("--simulated-time", help="Let the clock run ahead of the calendar.")
    ] = False,
    operator_key: Annotated[
        Path | None, typer.Option(help="An operator's key file, for a platform that is not local.")
    ] = None,
    as_json: output.Json = False,
) -> None:
    """Start a conference. The key given by --key becomes the secretariat's."""
    from wavepact.compatibility.calculator import load_basis  # it loads the compiler

    key_file = operator_key or access.connection.operator_key_file or access.key_file
    secretariat = replace(access, key_file=key_file).platform.convene(
        name,
        access.key,
        title=title,
        basis=load_basis(basis, curves)[0],
        public=public,
        simulated_time=simulated_time,
    )
    status = secretariat.opened
    fields = {"conference": name, "basis": status.basis, "ledger_key": status.ledger_key}
    output.print_fields(fields, as_json)


@app.command("list")
@takes_conference_access
def list_conferences(access: ConferenceAccess, as_json: output.Json = False) -> None:
    """List the conferences that this key may read."""
    output.print_rows([one.model_dump() for one in access.platform.conferences()], as_json)


@app.command()
@takes_conference_access
def show(access: ConferenceAccess, as_json: output.Json = False) -> None:
    """Show the conference's phase, its stations and its rounds."""
    status = access.session().opened
    if as_json:
        output.print_json(status)
        return
    names = ("name", "title", "phase", "round", "today", "public", "simulated_time", "size")
    stations = ", ".join(f"{symbol} {count}" for symbol, count in sorted(status.stations.items()))
    fields = {name: getattr(status, name) for name in (*names, "edition", "basis", "ledger_key")}
    output.print_fields(fields | {"stations": stations})
    print()
    output.print_rows([_round_row(one) for one in status.rounds])


@app.command()
@takes_conference_access
@signs
def admit(
    administration: Annotated[str, typer.Argument(help="Its ITU symbol.")],
    public_key: str,
    access: ConferenceAccess,
    signing: Signing,
) -> None:
    """Admit an administration. A second key for one is a recovery, which every audit flags."""
    act = checked(acts.Admit, administration=administration.upper(), key=public_key)
    signing.submit(access.secretariat(), act)


@app.command()
@takes_conference_access
@signs
@reads_stations
def protect(
    files: StationFiles, options: ReadOptions, access: ConferenceAccess, signing: Signing
) -> None:
    """File the protected stations of an earlier plan, before any others."""
    stations, secretariat = load_stations(files, options), access.secretariat()
    signing.confirmed(
        filing_text("The secretariat", stations), lambda: secretariat.protect(stations)
    )


@app.command("open")
@takes_conference_access
@signs
def open_round(
    access: ConferenceAccess,
    signing: Signing,
    deadline: Annotated[
        str | None,
        typer.Option(help="From now, as 90m or 3d; or 2027-03-01T18:00, in UTC unless it says."),
    ] = None,
    final: Annotated[bool, typer.Option("--final", help="This is the last round.")] = False,
) -> None:
    """Open the next round."""
    secretariat, moment = access.secretariat(), _moment(deadline) if deadline else None
    act = checked(acts.OpenRound, round=secretariat.opened.round, deadline=moment, final=final)
    signing.submit(secretariat, act)


@app.command()
@takes_conference_access
@signs
def close(access: ConferenceAccess, signing: Signing) -> None:
    """Close the open round now, and wait for its results."""
    secretariat = access.secretariat()
    number = secretariat.opened.round
    signing.submit(secretariat, acts.CloseRound(round=number))
    one = secretariat.wait_for_results(number)
    output.note(
        f"Round {number}: {one.open} open collisions; {one.clear} of {one.stations} stations clear."
    )


@app.command()
@takes_conference_access
@signs
def adopt(access: ConferenceAccess, signing: Signing) -> None:
    """Adopt the Plan, on the results of the final round."""
    signing.submit(access.secretariat(), acts.Adopt())


@app.command()
@takes_conference_access
@signs
def clock(
    date: Annotated[str, typer.Argument(help="As 2027-03-01, or in days from the clock, as 100d.")],
    access: ConferenceAccess,
    signing: Signing,
) -> None:
    """Advance the date. The desk does this by itself, unless time is simulated."""
    secretariat, day = access.secretariat(), date
    if match := re.fullmatch(r"\+?(\d{1,5})d?", date):
        day = str(secretariat.opened.today + datetime.timedelta(int(match[1])))
    signing.submit(secretariat, checked(acts.AdvanceClock, date=day))


def _moment(text: str) -> datetime.datetime:
    if match := re.fullmatch(r"(\d{1,6})([smhd])", text):
        return now() + datetime.timedelta(seconds=int(match[1]) * _SECONDS[match[2]])
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"--deadline {shorten(text)}: write 90m, 3d or 2027-03-01T18:00") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=datetime.UTC)


def _round_state(one: views.RoundView) -> str:
    if one.closed is None:
        return "open"
    return "closed" if one.published is None else "published"


def _round_row(one: views.RoundView) -> dict[str, object]:
    return {
        "round": one.number,
        "state": _round_state(one),
        "deadline": f"{one.deadline:%F %T} UTC" if one.deadline else None,
        "final": one.final,
        "stations": one.stations,
        "clear": one.clear,
        "open_collisions": one.open,
        "mean_usable_dbuv_m": one.mean_usable_dbuv_m,
    }
