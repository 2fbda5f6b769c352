"""`wavepact findings`: domestic conflicts, site rules and beacons in a conference."""

from typing import Annotated

import typer

from wavepact.analysis.aeronautical import read_beacons
from wavepact.propagation.curves import Curves
from wavepact.reports.findings import domestic_conflicts, siting_findings
from wavepact.stations import administration_of
from wavepact_cli import output
from wavepact_cli.basis_options import CurvesFile
from wavepact_cli.connection import takes_conference_access
from wavepact_cli.sources import (
    Administration,
    BeaconsFile,
    BundleFile,
    chosen_administration,
    open_source,
)
from wavepact_client.access import ConferenceAccess


@takes_conference_access
def findings(
    access: ConferenceAccess,
    bundle: BundleFile = None,
    administration: Administration = None,
    round_number: Annotated[
        int | None, typer.Option("--round", help="At that round's close, and not now.")
    ] = None,
    beacons: BeaconsFile = None,
    curves: CurvesFile = None,
    as_json: output.Json = False,
) -> None:
    """List domestic conflicts, breaches of the site rules and stations too near a beacon.

    None of these needs an agreement or blocks a filing.
    """
    source = open_source(bundle, access)
    owner = chosen_administration(source, access, administration)
    basis, stations = source.basis(), source.stations(round=round_number)
    found = [
        finding
        for finding in siting_findings(basis, stations, read_beacons(beacons) if beacons else ())
        if owner in ("", *map(administration_of, finding.stations))
    ]
    for symbol in [owner] if owner else sorted(set(stations.administration)):
        own = stations.take([row for row, a in enumerate(stations.administration) if a == symbol])
        found += domestic_conflicts(basis, Curves.load(curves), own)
    rows = [{"kind": f.kind, "stations": f.stations, "finding": f.sentence} for f in found]
    output.print_rows(rows, as_json)
