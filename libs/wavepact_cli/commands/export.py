"""`wavepact export`: a conference's bundle, tables and report."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, cast

import typer

from wavepact.analysis.aeronautical import read_beacons
from wavepact.audit.archive import Archive
from wavepact.errors import InputError
from wavepact.reports import exports
from wavepact.reports.outputs import write_outputs
from wavepact_cli import output
from wavepact_cli.connection import takes_conference_access
from wavepact_cli.sources import BeaconsFile, BundleFile, open_source
from wavepact_client import Session
from wavepact_client.access import ConferenceAccess

What = StrEnum(
    "What", ["bundle", "plan", "appendix", "collisions", "audit", "rounds", "report", "agreements"]
)


@takes_conference_access
def export(
    what: Annotated[What, typer.Argument(help="`report` fills a folder, as a simulation does.")],
    out: Annotated[
        Path, typer.Option(help="Ends in csv, xlsx, json, geojson, kml, or txt for ITU notices.")
    ],
    access: ConferenceAccess,
    bundle: BundleFile = None,
    beacons: BeaconsFile = None,
    as_json: output.Json = False,
) -> None:
    """Save the bundle, or a table as of the last published round."""
    source, points = open_source(bundle, access), read_beacons(beacons) if beacons else ()
    if what == What.bundle:
        if not isinstance(source, Session):
            raise InputError(f"{bundle} is a bundle already; name no file to export a live one")
        out.parent.mkdir(parents=True, exist_ok=True)
        source.export(out)
    elif what == What.report:
        out.mkdir(parents=True, exist_ok=True)
        if isinstance(source, Session):
            source.export(out / "conference.zip")
        archive = source if isinstance(source, Archive) else Archive(out / "conference.zip")
        write_outputs(archive, out, points)
    else:
        exports.export(source, cast(exports.Table, what.value), out, points)
    output.print_fields({"written": str(out)}, as_json)
