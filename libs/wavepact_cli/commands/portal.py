"""`wavepact portal`: a bundle shown in the portal, on a temporary platform."""

import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from wavepact.audit.bundle import Bundle, bundle_in
from wavepact_api.tokens import MAX_LIFETIME_S, make_token
from wavepact_cli import output
from wavepact_cli.basis_options import CurvesFile
from wavepact_client import Platform
from wavepact_platform.local import LocalPlatform


def portal(
    source: Annotated[
        Path,
        typer.Argument(metavar="BUNDLE", help="A conference.zip, or the folder that holds one."),
    ],
    port: Annotated[int | None, typer.Option(help="[default: any free one]")] = None,
    curves: CurvesFile = None,
    as_json: output.Json = False,
) -> None:
    """Open a finished simulation or any bundle in the portal, read-only, until Ctrl-C.

    The bundle is verified first. The address printed gives read access for 12 hours.
    """
    bundle = bundle_in(source)
    with Bundle(bundle):  # report a missing or malformed file before anything starts
        output.note("Starting…")
    local = LocalPlatform(portal=True, curves=curves, ports={"portal": port} if port else None)
    with local, Platform(local.address, local.operator_key) as platform:
        output.note(f"Verifying {bundle}…")
        name = platform.import_bundle(bundle)
        token = make_token(local.operator_key, conference=name, lifetime_s=MAX_LIFETIME_S)
        address = f"{local.connection.portal_url}/pass?token={token}"
        output.print_fields({"conference": name, "portal": address}, as_json)
        sys.stdout.flush()
        output.note("Open that address in a browser. Ctrl-C stops the portal.")
        with suppress(KeyboardInterrupt, SystemExit):
            while True:
                time.sleep(1)
    output.note("Stopped.")
