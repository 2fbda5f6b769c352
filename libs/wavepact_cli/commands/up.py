"""`wavepact up`: a lasting platform on this machine."""

import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from wavepact_cli import output
from wavepact_platform.discovery import home
from wavepact_platform.local import LocalPlatform


def up(
    directory: Annotated[
        Path | None,
        typer.Option(
            "--dir",
            file_okay=False,
            help="Where data, secrets and logs are kept. "
            "[default: WAVEPACT_HOME, or ~/.local/share/wavepact]",
        ),
    ] = None,
    port: Annotated[
        int | None, typer.Option(help="Of the conference service. [default: as last time]")
    ] = None,
    portal_port: Annotated[
        int | None, typer.Option(help="Of the portal. [default: as last time]")
    ] = None,
    workers: Annotated[int, typer.Option(help="The number of propagation workers.")] = 1,
    curves: Annotated[
        Path | None, typer.Option(help="The ITU's P.1546 tables, for conferences that use them.")
    ] = None,
    tls: Annotated[bool, typer.Option("--tls", help="Use TLS for gRPC and NATS.")] = False,
    as_json: output.Json = False,
) -> None:
    """Run PostgreSQL, NATS and every service on this machine until Ctrl-C.

    With WAVEPACT_DATABASE_URL or WAVEPACT_NATS_URL set, that server is used and none is started.
    """
    wanted = {"conference": port, "portal": portal_port}
    platform = LocalPlatform(
        directory or home(),
        portal=True,
        workers=workers,
        curves=curves,
        tls=tls,
        ports={name: number for name, number in wanted.items() if number is not None},
    )
    output.note("Starting…")
    with platform, suppress(KeyboardInterrupt, SystemExit):
        connection = platform.connection
        fields = {
            "server": connection.address,
            "portal": connection.portal_url,
            "directory": platform.directory,
            "operator_key": connection.operator_key_file,
            "ca_file": connection.ca_file,
        }
        output.print_fields({name: str(value) for name, value in fields.items() if value}, as_json)
        sys.stdout.flush()
        if platform.directory != home().resolve():
            output.note(
                f"Other commands find this platform with WAVEPACT_HOME={platform.directory}"
            )
        output.note("Running. Ctrl-C stops it; the data stays.")
        while True:
            time.sleep(1)
    output.note("Stopped.")
