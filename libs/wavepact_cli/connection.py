"""The options by which a command names its platform, its conference and its key."""

from pathlib import Path

import typer

from wavepact_cli.option_groups import option_group
from wavepact_client.access import ConferenceAccess

takes_conference_access = option_group(
    ConferenceAccess,
    {
        "conference": (
            str | None,
            typer.Option(
                "--conference", "-c", envvar="WAVEPACT_CONFERENCE", help="The conference's name."
            ),
        ),
        "key_file": (
            Path | None,
            typer.Option("--key", "-k", envvar="WAVEPACT_KEY", help="Your private key file."),
        ),
        "server": (
            str | None,
            typer.Option("--server", help="HOST:PORT of a platform, if not the local one."),
        ),
        "ledger_key": (
            str | None,
            typer.Option(
                "--ledger-key", envvar="WAVEPACT_LEDGER_KEY", help="Accept only this ledger's key."
            ),
        ),
        "timeout_s": (
            float,
            typer.Option(
                "--timeout", envvar="WAVEPACT_TIMEOUT", min=0.1, help="Seconds to keep trying."
            ),
        ),
    },
)
