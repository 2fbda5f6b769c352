"""`wavepact witness`: the check of a log against the last checkpoint seen."""

from pathlib import Path
from typing import Annotated

import typer

from wavepact.formats import write_atomically
from wavepact_cli import output
from wavepact_cli.connection import takes_conference_access
from wavepact_client.access import ConferenceAccess


@takes_conference_access
def witness(
    access: ConferenceAccess,
    cosign: Annotated[
        bool, typer.Option("--cosign", help="Attest to the ledger that you saw this history.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="Save the checkpoint, for `wavepact verify --checkpoint`.")
    ] = None,
    as_json: output.Json = False,
) -> None:
    """Check that the log still extends the last checkpoint that this key saw."""
    signatory = access.signatory() if cosign else None
    session = signatory or access.session()
    seen = session.witness.size
    checkpoint = signatory.cosign() if signatory else session.checkpoint()
    if out:
        write_atomically(out, str(checkpoint).encode())
    fields = {
        "log": checkpoint.origin,
        "entries": checkpoint.size,
        "extends_entries_seen": seen,
        "root": checkpoint.root.hex(),
        "cosigned": cosign,
    }
    output.print_fields(fields, as_json)
