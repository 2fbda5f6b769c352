"""`wavepact watch`: a conference's entries as they come."""

import sys
from itertools import islice
from typing import Annotated

import typer

from wavepact.audit.narration import entry_lines
from wavepact_cli import output
from wavepact_cli.connection import takes_conference_access
from wavepact_client.access import ConferenceAccess


@takes_conference_access
def watch(
    access: ConferenceAccess,
    start: Annotated[
        int | None, typer.Option("--from", min=0, help="Begin at this entry, not with the next.")
    ] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON each.")] = False,
) -> None:
    """Print each entry as it reaches the ledger, until Ctrl-C."""
    for entry in islice(access.session().watch(start), count):
        output.print_lines([entry.model_dump_json()] if as_json else entry_lines(entry))
        sys.stdout.flush()
