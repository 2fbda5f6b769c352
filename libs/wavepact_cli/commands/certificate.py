"""`wavepact certificate`: a file that proves one collision's history or one agreement."""

from pathlib import Path
from typing import Annotated

import typer

from wavepact.audit.certificate import Certificate
from wavepact.errors import InputError
from wavepact.formats import write_atomically
from wavepact_cli import output
from wavepact_cli.connection import takes_conference_access
from wavepact_cli.sources import BundleFile, open_source, pair_of
from wavepact_client.access import ConferenceAccess


@takes_conference_access
def certificate(
    out: Annotated[Path, typer.Option(help="The file to write, in JSON.")],
    access: ConferenceAccess,
    bundle: BundleFile = None,
    collision: Annotated[str | None, typer.Option(metavar="INTERFERER,VICTIM")] = None,
    agreement: Annotated[
        int | None, typer.Option(min=0, help="The entry of a proposal or of its countersignature.")
    ] = None,
    as_json: output.Json = False,
) -> None:
    """Save the signed entries behind one collision or agreement, with their proofs.

    The file also gives each entry in plain words. `wavepact verify` checks it.
    """
    if collision and agreement is None:
        made = Certificate.of_collision(
            open_source(bundle, access), *pair_of(collision, "--collision")
        )
    elif agreement is not None and not collision:
        made = Certificate.of_agreement(open_source(bundle, access), agreement)
    else:
        raise InputError("give either --collision or --agreement")
    write_atomically(out, made.to_bytes())
    entries = [entry.index for entry in made.entries]
    output.print_fields({"written": str(out), "subject": made.subject, "entries": entries}, as_json)
