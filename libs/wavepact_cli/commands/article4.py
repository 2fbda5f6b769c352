"""`wavepact article4`: the notices that change the Plan after its adoption."""

from typing import Annotated

import typer

from wavepact.audit import views
from wavepact.audit.archive import all_pages
from wavepact.procedure import acts
from wavepact.wording import plural
from wavepact_cli import output
from wavepact_cli.connection import takes_conference_access
from wavepact_cli.signing import Signing, signs
from wavepact_cli.sources import BundleFile, open_source
from wavepact_client.access import ConferenceAccess
from wavepact_client.signatory import checked

app = typer.Typer(
    help="Change the Plan after its adoption. Send a notice with `wavepact modify`, "
    "and answer one with `wavepact countersign` or `wavepact refuse`."
)

Notice = Annotated[int, typer.Argument(min=0, help="The notice's entry.")]


@app.command()
@takes_conference_access
def circular(
    access: ConferenceAccess,
    bundle: BundleFile = None,
    everything: Annotated[bool, typer.Option("--all", help="Settled notices too.")] = False,
    as_json: output.Json = False,
) -> None:
    """List the pending notices, who was asked about each, and when their answers are due."""
    source = open_source(bundle, access)
    query = views.RequestQuery(kind="notice", state="" if everything else "pending")
    notices: list[views.RequestView] = list(all_pages(source.requests, query))
    if as_json:
        output.print_json(notices)
        return
    today = source.status().today
    print(f"Circular of {today}: {len(notices)} {plural(len(notices), 'notice')}.")
    for notice in notices:
        print(f"\nNotice {notice.entry} of {notice.sender} ({notice.state})")
        output.print_lines(notice.text[1:])
        print(f"Circulated {notice.circulated_on}; others may join until {notice.listing_until}.")
        output.print_rows(
            [
                {
                    "asked": reply.administration,
                    "day": (today - reply.asked_on).days,
                    "answer_by": reply.due_on,
                    "reminded_on_days": reply.reminded_on_days,
                    "state": reply.state,
                    "entry": reply.entry,
                    "says": reply.reason or reply.question,
                }
                for reply in notice.replies
            ]
        )


@app.command()
@takes_conference_access
@signs
def ask_listing(
    notice: Notice,
    access: ConferenceAccess,
    signing: Signing,
    reason: Annotated[str, typer.Option(help="Why the change concerns you.")] = "",
) -> None:
    """Join those who must be asked. Your own period starts today."""
    signing.submit(access.delegation(), checked(acts.AskListing, entry=notice, reason=reason))


@app.command()
@takes_conference_access
@signs
def ask_information(
    notice: Notice,
    question: Annotated[str, typer.Option(help="What you need to know.")],
    access: ConferenceAccess,
    signing: Signing,
) -> None:
    """Ask the sender for more information, which extends your period."""
    signing.submit(
        access.delegation(), checked(acts.AskInformation, entry=notice, question=question)
    )
