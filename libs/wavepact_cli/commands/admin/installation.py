"""The commands that prepare a deployment for its first start: secrets, certificates and roles."""

from pathlib import Path
from typing import Annotated

import typer

from wavepact_cli import output
from wavepact_platform.certificates import SERVER_DAYS, Authority, check_server
from wavepact_platform.credentials import SERVICES, WITH_DATABASE, Secrets
from wavepact_platform.provision import provision_database, role, write_nats_users

Directory = Annotated[Path, typer.Argument(file_okay=False, help="The folder of secrets.")]
# As Kubernetes names them. OpenSSL would not accept the wildcard *.nats.
_NODES = {"nats": [f"nats-{number}.nats" for number in range(3)]}


def secrets(directory: Directory, as_json: output.Json = False) -> None:
    """Make the keys, the passwords and NATS's users. No key or password is ever replaced."""
    store = Secrets(directory)
    made = store.create()
    write_nats_users(store)
    fields = {"directory": str(directory), "new_secrets": len(made)}
    output.print_fields(fields | {"operator_key": str(store.key_file("operator"))}, as_json)


def certificates(
    directory: Directory,
    servers: Annotated[
        list[str] | None,
        typer.Argument(help="[default: every service, portal, postgres and nats]"),
    ] = None,
    hosts: Annotated[
        list[str] | None,
        typer.Option("--host", help="A further host name or IP address. May be repeated."),
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=3650, help="Validity.")] = SERVER_DAYS,
    as_json: output.Json = False,
) -> None:
    """Make or renew TLS certificates, under a private authority that is made the first time.

    Each is valid for its server's name, for localhost and for every --host.
    That of nats also names the nodes nats-0.nats to nats-2.nats.
    """
    names = {
        server: [server, *_NODES.get(server, ()), "localhost", "127.0.0.1", *(hosts or ())]
        for server in servers or (*SERVICES, "portal", "postgres", "nats")
    }
    for server, valid_for in names.items():
        check_server(server, valid_for)
    authority, rows = Authority(directory), []
    for server, valid_for in names.items():
        certificate, _ = authority.issue(server, valid_for, days)
        rows.append({"server": server, "certificate": str(certificate), "hosts": valid_for})
    output.print_rows(rows, as_json)
    output.note(f"Give {authority.ca_file} to every client.")


def provision(
    directory: Directory,
    database_url: Annotated[
        str,
        typer.Option(
            envvar="WAVEPACT_DATABASE_URL",
            help="postgresql://USER@HOST:PORT/NAME of an administrator. "
            "The password defaults to postgres.database-password in the folder.",
        ),
    ],
    as_json: output.Json = False,
) -> None:
    """Give each service a PostgreSQL role that owns one schema. Safe to repeat."""
    provision_database(database_url, Secrets(directory))
    output.print_rows([{"schema": name, "role": role(name)} for name in WITH_DATABASE], as_json)
