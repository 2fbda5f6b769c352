"""The commands for objections, proposals and their answers."""

import re
from typing import Annotated

import typer

from wavepact.audit import views
from wavepact.audit.archive import all_pages
from wavepact.errors import InputError
from wavepact.formats import ReadOptions
from wavepact.procedure import acts
from wavepact_cli import output
from wavepact_cli.commands.stations import EditedFile, for_delegation
from wavepact_cli.connection import takes_conference_access
from wavepact_cli.edits import Edits, takes_edits
from wavepact_cli.effects import Effects
from wavepact_cli.signing import Signing, signs
from wavepact_cli.sources import pair_of
from wavepact_cli.station_files import reads_stations
from wavepact_client import Delegation
from wavepact_client.access import ConferenceAccess
from wavepact_client.signatory import checked

Entry = Annotated[int, typer.Argument(min=0, help="The entry of the proposal or notice.")]

_ANY_LEVEL_CDB = 32_767


@takes_conference_access
@signs
def object_to(
    interferer: str,
    victim: Annotated[str, typer.Argument(help="A station of yours.")],
    access: ConferenceAccess,
    signing: Signing,
    reason: Annotated[str, typer.Option(help="For the record.")] = "",
    lift: Annotated[bool, typer.Option("--lift", help="Take the objection back.")] = False,
) -> None:
    """Object to an interferer, which makes the pair a collision even below the threshold.

    Its nuisance field must exceed the victim's minimum field.
    """
    pair = {"interferer": interferer, "victim": victim}
    act = checked(acts.Lift, **pair) if lift else checked(acts.Object, **pair, reason=reason)
    signing.submit(access.delegation(), act)


@takes_conference_access
@signs
@takes_edits
@reads_stations
def propose(
    to: Annotated[str, typer.Argument(help="The other administration.")],
    access: ConferenceAccess,
    signing: Signing,
    edits: Edits,
    options: ReadOptions,
    file: EditedFile = None,
    accept: Annotated[
        list[str] | None,
        typer.Option(
            metavar="INTERFERER,VICTIM[@LEVEL]",
            help="Accept a collision, at the level that the changes leave or at this one.",
        ),
    ] = None,
    accept_rest: Annotated[
        bool,
        typer.Option(
            "--accept-rest", help="Accept all that the changed stations leave open between you."
        ),
    ] = False,
    counters: Annotated[int | None, typer.Option(help="The proposal that this answers.")] = None,
    remarks: Annotated[str, typer.Option(help="For the record.")] = "",
) -> None:
    """Propose a package: changes to either party's stations, and acceptances. All or nothing."""
    delegation, to = access.delegation(), to.upper()
    owners = [delegation.signer, to]
    changes = edits.changes(delegation, owners, file, for_delegation(options, delegation))
    acceptances = _acceptances(delegation, to, changes, accept or [], rest=accept_rest)
    act = delegation.package(to, changes, acceptances, counters=counters, remarks=remarks)
    draft = views.Draft(sender=owners[0], to=to, changes=act.changes, acceptances=act.acceptances)
    signing.submit(delegation, act, Effects.of(delegation, draft).lines())


@takes_conference_access
def inbox(
    access: ConferenceAccess,
    entry: Annotated[
        int | None, typer.Argument(min=0, help="Show this one, and what it would do.")
    ] = None,
    sent: Annotated[bool, typer.Option("--sent", help="Your own, and their answers.")] = False,
    as_json: output.Json = False,
) -> None:
    """List the proposals and notices that await your answer."""
    delegation = access.delegation()
    if entry is not None:
        request = delegation.request(entry)
        effects = Effects.of(delegation, request.draft) if request.state == "pending" else None
        if as_json:
            output.print_json(request.model_dump() | (effects.fields() if effects else {}))
        else:
            output.print_lines([*_lines(request), *(effects.lines() if effects else ())])
        return
    own = views.RequestQuery(sender=delegation.signer)
    requests = list(all_pages(delegation.requests, own)) if sent else delegation.inbox()
    if as_json:
        output.print_json(requests)
    else:
        output.print_lines([line for one in requests for line in _lines(one)] or ["(none)"])


@takes_conference_access
@signs
def countersign(entry: Entry, access: ConferenceAccess, signing: Signing) -> None:
    """Agree to a proposal, which then takes effect whole, or to a notice under Article 4."""
    delegation = access.delegation()
    request = delegation.request(entry)
    effects = Effects.of(delegation, request.draft).lines() if request.state == "pending" else []
    signing.confirmed([*request.text, *effects], lambda: delegation.countersign(request))


@takes_conference_access
@signs
def refuse(
    entry: Entry,
    reason: Annotated[str, typer.Option(help="Why. The other party sees it.")],
    access: ConferenceAccess,
    signing: Signing,
) -> None:
    """Refuse a proposal or a notice. To make a counter-proposal, use `propose --counters`."""
    signing.submit(access.delegation(), checked(acts.Refuse, entry=entry, reason=reason))


@takes_conference_access
@signs
def retract(entry: Entry, access: ConferenceAccess, signing: Signing) -> None:
    """Take back a proposal or a notice of yours that is still pending."""
    signing.submit(access.delegation(), checked(acts.Retract, entry=entry))


def _acceptances(
    delegation: Delegation, to: str, changes: list[acts.Change], texts: list[str], *, rest: bool
) -> list[acts.Acceptance]:
    levels_cdb: dict[tuple[str, str], int | None] = {}
    for text in texts:
        match = re.fullmatch(r"(.+)@(\d{1,3}(?:\.\d+)?)", text)
        pair = pair_of(match[1] if match else text, "--accept")
        levels_cdb[pair] = round(100 * float(match[2])) if match else None

    def accepting(pair: tuple[str, str], level_cdb: int) -> acts.Acceptance:
        return checked(acts.Acceptance, interferer=pair[0], victim=pair[1], nuisance_cdb=level_cdb)

    # A trial that accepts the named pairs at any level reports the level of each.
    named = [accepting(pair, _ANY_LEVEL_CDB) for pair in levels_cdb]
    for effect in delegation.try_changes(changes, to=to, acceptances=named).effects:
        pair = effect.interferer, effect.victim
        is_rest = rest and effect.what in ("opens", "stays open") and not effect.third_party
        is_wanted = levels_cdb[pair] is None if pair in levels_cdb else is_rest
        if is_wanted and effect.after_dbuv_m is not None and effect.reason != "modified":
            levels_cdb[pair] = round(100 * effect.after_dbuv_m)
    acceptances = []
    for pair, level_cdb in levels_cdb.items():
        if level_cdb is None:
            raise InputError(
                f"--accept: {pair[0]} → {pair[1]} would not collide; leave it out, or give @LEVEL"
            )
        acceptances.append(accepting(pair, level_cdb))
    return acceptances


def _lines(request: views.RequestView) -> list[str]:
    state = request.state + (f" since entry {request.settled_by}" if request.settled_by else "")
    lines = [f"Entry {request.entry} ({state}): {request.text[0]}"]
    lines += [f"  {line}" for line in request.text[1:]]
    if request.reason:
        lines.append(f"  Refused because: {request.reason}")
    return lines
