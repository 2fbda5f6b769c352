"""`wavepact status`: the health of a platform's services."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated

import typer

from wavepact.errors import CheckFailed, Unreachable, WavepactError
from wavepact.proofs.keys import SigningKey
from wavepact_api.channels import Channel
from wavepact_api.conference.v1.conference_pb2 import GetDirectoryRequest
from wavepact_api.conference.v1.conference_pb2_grpc import ConferenceServiceStub
from wavepact_cli import output
from wavepact_platform.discovery import find_platform
from wavepact_platform.health import check_health


def announced_addresses(server: str, ca_file: Path | str | None) -> dict[str, str]:
    """Ask the conference service for each service's address. If that fails, return only its own."""
    with Channel(server, SigningKey.generate(), ca_file=ca_file, deadline_s=3) as channel:
        try:
            others = ConferenceServiceStub(channel).GetDirectory(GetDirectoryRequest()).addresses
        except WavepactError:
            return {"conference": server}
    return dict(sorted(others.items())) | {"conference": server}


def status(
    server: Annotated[
        str | None,
        typer.Option(help="The conference service. [default: WAVEPACT_SERVER, or the local one]"),
    ] = None,
    ca_file: Annotated[
        Path | None, typer.Option(help="The authority behind the platform's certificates.")
    ] = None,
    as_json: output.Json = False,
) -> None:
    """Show the health of every service.

    The exit status is 1 if one is unhealthy, and 3 if one is unreachable.
    """
    platform = find_platform(server, ca_file)
    addresses = platform.services or announced_addresses(platform.address, platform.ca_file)
    with ThreadPoolExecutor(len(addresses)) as pool:
        reports = pool.map(lambda at: check_health(at, platform.ca_file), addresses.values())
    rows = [
        {"service": name, "address": address, "state": report.state, "problems": report.problems}
        for (name, address), report in zip(addresses.items(), reports, strict=True)
    ]
    shown = [row | {"problems": "; ".join(row["problems"])} for row in rows]
    output.print_rows(rows if as_json else shown, as_json)
    for state, error in (("unreachable", Unreachable), ("unhealthy", CheckFailed)):
        if names := [str(row["service"]) for row in rows if row["state"] == state]:
            raise error(f"{state}: {', '.join(names)}")
