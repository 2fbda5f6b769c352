"""The commands for a delegation's own stations: filing, listing, trying and modifying."""

from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from wavepact.audit import views
from wavepact.audit.archive import all_pages
from wavepact.errors import InputError
from wavepact.formats import ReadOptions, write_stations
from wavepact.procedure import acts
from wavepact.stations import Station, administration_of
from wavepact.stations.describe import describe_change
from wavepact.wording import plural
from wavepact_cli import output
from wavepact_cli.connection import takes_conference_access
from wavepact_cli.edits import Edits, takes_edits
from wavepact_cli.effects import Effects
from wavepact_cli.path_budgets import budget_text
from wavepact_cli.signing import Signing, filing_text, signs, text_of
from wavepact_cli.sources import Administration, chosen_administration, pair_of
from wavepact_cli.station_files import StationFiles, load_stations, reads_stations
from wavepact_client import Delegation
from wavepact_client.access import ConferenceAccess
from wavepact_client.remedies import with_frequencies
from wavepact_client.signatory import checked

EditedFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="[FILE]", help="An edited export, or ITU notices: its differences count."
    ),
]


def for_delegation(options: ReadOptions, delegation: Delegation) -> ReadOptions:
    """Return the options with the delegation as the owner of rows that name no administration."""
    return replace(options, administration=options.administration or delegation.administration)


@takes_conference_access
@signs
@reads_stations
def file(
    files: StationFiles, options: ReadOptions, access: ConferenceAccess, signing: Signing
) -> None:
    """File your stations, all or none. Rows of other administrations are left out.

    A station without a frequency gets the best that is free.
    """
    delegation = access.delegation()
    read = load_stations(files, for_delegation(options, delegation))
    own = read.take(
        [row for row, owner in enumerate(read.administration) if owner == delegation.signer]
    )
    if not own:
        raise InputError(f"the files hold no station of {delegation.signer}")
    if len(own) < len(read):
        output.warn(f"rows of other administrations are left out: {len(read) - len(own):,}")
    filing = with_frequencies(delegation, own)
    chosen = [
        f"{one.id} has no frequency, and gets {(one.frequency_khz or 0) / 1_000:g} MHz."
        for one in filing.take(own.frequency_khz == 0)
    ]
    lines = [*filing_text(delegation.signer, filing), *chosen]
    signing.confirmed(lines, lambda: delegation.file(filing))


@takes_conference_access
def stations(
    access: ConferenceAccess,
    station: Annotated[str | None, typer.Argument(help="An id, to list its versions.")] = None,
    administration: Administration = None,
    round_number: Annotated[
        int | None, typer.Option("--round", help="As they stood when that round closed.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Export them, to edit and give to `wavepact modify`.")
    ] = None,
    as_json: output.Json = False,
) -> None:
    """List or export the stations on file."""
    session = access.session()
    if station:
        _print_versions(session.versions(station), as_json)
        return
    owner = chosen_administration(session, access, administration)
    found = session.stations(round=round_number, administration=owner)
    if out:
        write_stations(out, found)
        output.print_fields({"file": str(out), "stations": len(found)}, as_json)
    elif as_json:
        output.print_json(list(found))
    else:
        output.print_rows([_station_row(one) for one in found])


@takes_conference_access
def collisions(
    access: ConferenceAccess,
    other: Annotated[str, typer.Option("--with", help="Only those with this administration.")] = "",
    administration: Administration = None,
    station: Annotated[str, typer.Option(help="Only those of this station.")] = "",
    budget: Annotated[
        str | None, typer.Option(metavar="INTERFERER,VICTIM", help="Show one path's whole budget.")
    ] = None,
    as_json: output.Json = False,
) -> None:
    """List the open collisions by country, the worst first, as they are after the latest form."""
    session = access.session()
    if budget:
        path = session.budget(*pair_of(budget, "--budget"))
        if as_json:
            output.print_json(path)
        else:
            output.print_lines(budget_text(path).split("\n"))
        return
    owner = chosen_administration(session, access, administration)
    query = checked(
        views.CollisionQuery,
        administration=owner,
        other=other.upper(),
        station=station,
        state="open",
    )
    found: list[views.Collision] = list(all_pages(session.collisions, query))
    if as_json:
        output.print_json(found)
        return

    def countries(one: views.Collision) -> str:
        return " and ".join(
            sorted({*map(administration_of, (one.interferer, one.victim))} - {owner})
        )

    for heading, group in groupby(sorted(found, key=countries), countries):
        names = {"interferer", "victim", "nuisance_dbuv_m", "liable", "owed_to"}
        rows = [one.model_dump(include=names) for one in group]
        print(f"{'With' if owner else 'Between'} {heading}: {len(rows)}")
        output.print_rows(rows)
        print()
    print(f"{len(found)} open {plural(len(found), 'collision')}.")


@takes_conference_access
@takes_edits
@reads_stations
def try_change(
    access: ConferenceAccess,
    edits: Edits,
    options: ReadOptions,
    file: EditedFile = None,
    to: Annotated[
        str, typer.Option("--with", help="Try it as a package with this administration.")
    ] = "",
    as_json: output.Json = False,
) -> None:
    """See what changes would clear, open and cost. Nothing is signed."""
    delegation, to = access.delegation(), to.upper()
    owners = [delegation.signer, to] if to else [delegation.signer]
    changes = _require_changes(
        edits.changes(delegation, owners, file, for_delegation(options, delegation))
    )
    draft = checked(views.Draft, sender=delegation.signer, to=to, changes=changes)
    effects = Effects.of(delegation, draft)
    if as_json:
        output.print_json(effects.fields())
    else:
        text = text_of(delegation, delegation.signer, acts.Modify(changes=draft.changes))
        output.print_lines([*text[1:], *effects.lines()])


@takes_conference_access
@signs
@takes_edits
@reads_stations
def modify(
    access: ConferenceAccess,
    signing: Signing,
    edits: Edits,
    options: ReadOptions,
    file: EditedFile = None,
    remarks: Annotated[str, typer.Option(help="For the record.")] = "",
) -> None:
    """Add, change or withdraw your own stations, all or none.

    After adoption, changes that can raise interference go round as a notice under Article 4.
    """
    delegation = access.delegation()
    options = for_delegation(options, delegation)
    changes = _require_changes(edits.changes(delegation, [delegation.signer], file, options))
    act = checked(acts.Modify, changes=changes, remarks=remarks)
    effects = Effects.of(delegation, views.Draft(sender=delegation.signer, changes=act.changes))
    receipt = signing.submit(delegation, act, effects.lines())
    if delegation.opened.adopted is not None:
        for notice in delegation.requests(views.RequestQuery(entry=receipt.index)).items:
            asked = ", ".join(notice.to) or "nobody"
            output.note(
                f"It awaits Article 4, and went to {asked}: see `wavepact article4 circular`."
            )


def _require_changes(changes: list[acts.Change]) -> list[acts.Change]:
    if not changes:
        raise InputError("nothing differs: give an edited FILE, --set, --attenuate or --withdraw")
    return changes


def _station_row(station: Station) -> dict[str, object]:
    return {
        "station": station.id,
        "name": station.name,
        "system": station.system,
        "frequency_mhz": (station.frequency_khz or 0) / 1000,
        "erp_dbw": station.erp_dbw,
        "max_heff_m": round(max(station.heff_m)),
        "heff_assumed": station.heff_assumed,
        "protected": station.protected,
    }


def _print_versions(versions: list[views.VersionView], as_json: bool) -> None:
    rows = []
    for before, version in zip([None, *versions], versions, strict=False):
        old, new = before.station if before else None, version.station
        if old and new:
            what = "; ".join(describe_change(old, new))
        else:
            what = "filed" if new else "withdrawn"
        rows.append({"entry": version.entry, "version": version.digest[:12], "change": what})
    if as_json:
        output.print_json(versions)
    else:
        output.print_rows(rows)
