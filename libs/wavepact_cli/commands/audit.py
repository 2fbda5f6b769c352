"""`wavepact audit`: the published history of collisions."""

from collections import Counter
from itertools import islice
from typing import Annotated

import typer

from wavepact.audit import views
from wavepact.audit.archive import all_pages
from wavepact.audit.narration import entry_lines, narrate, recovery_warnings
from wavepact.wording import counted
from wavepact_cli import output
from wavepact_cli.connection import takes_conference_access
from wavepact_cli.sources import BundleFile, open_source, pair_of
from wavepact_client.access import ConferenceAccess
from wavepact_client.signatory import checked


@takes_conference_access
def audit(
    access: ConferenceAccess,
    bundle: BundleFile = None,
    station: Annotated[str, typer.Option(help="The collisions of this station.")] = "",
    collision: Annotated[
        str | None, typer.Option(metavar="INTERFERER,VICTIM", help="One collision.")
    ] = None,
    administration: Annotated[str, typer.Option(help="Those of this administration.")] = "",
    between: Annotated[
        tuple[str, str] | None, typer.Option(metavar="A B", help="Those between two countries.")
    ] = None,
    entry: Annotated[
        int | None,
        typer.Option("--entry", "--agreement", help="An entry, and what it cleared or opened."),
    ] = None,
    round_number: Annotated[
        int | None, typer.Option("--round", help="Those that changed in this round.")
    ] = None,
    state: Annotated[str, typer.Option(help="open or cleared.")] = "",
    reason: Annotated[str, typer.Option(help="withdrawn, modified, lifted, accepted, tacit.")] = "",
    limit: Annotated[int | None, typer.Option(min=0, help="At most this many.")] = None,
    as_json: output.Json = False,
) -> None:
    """Show when each collision opened, at what level, what cleared it, and who signed.

    This covers the published rounds. A bundle is verified as it is opened.
    """
    interferer, victim = pair_of(collision, "--collision") if collision else ("", "")
    one, other = between or (administration, "")
    query = checked(
        views.CollisionQuery,
        station=station,
        interferer=interferer,
        victim=victim,
        administration=one.upper(),
        other=other.upper(),
        entry=entry,
        round=round_number,
        state=state,
        reason=reason,
        history=True,
    )
    source = open_source(bundle, access)
    for warning in recovery_warnings(source.status()):
        output.warn(warning)
    found: list[views.Collision] = list(islice(all_pages(source.audit, query), limit))
    if as_json:
        output.print_json(found)
        return
    if entry is not None:
        output.print_lines([*entry_lines(source.entries(entry, entry + 1)[0]), ""])
    output.print_lines(line for each in found for line in narrate(each))
    counts = Counter(each.reason or "open" for each in found)
    ways = ", ".join(f"{count:,} {way}" for way, count in counts.most_common())
    total = counted(len(found), "collision")
    print(f"{total}: {ways}." if found else f"{total}.")
