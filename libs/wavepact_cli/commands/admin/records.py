"""The commands that look after the stored conferences: backup, restore, import and rebuild."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from wavepact.errors import CheckFailed, InputError
from wavepact.proofs.notes import VerifierKey
from wavepact_api.maintenance.v1.maintenance_pb2 import RebuildRequest
from wavepact_api.maintenance.v1.maintenance_pb2_grpc import MaintenanceServiceStub
from wavepact_cli import output
from wavepact_cli.backup import Backup, list_logs
from wavepact_cli.option_groups import option_group
from wavepact_client import Platform
from wavepact_client.access import ConferenceAccess, load_key
from wavepact_platform.credentials import Secrets
from wavepact_platform.discovery import home, running_platform
from wavepact_platform.local import LocalPlatform

# Compatibility comes before the desk, because the desk may be waiting for its results.
_REBUILT = ("ledger", "registry", "compatibility", "conference", "assignment")

takes_operator = option_group(
    ConferenceAccess,
    {
        "server": (
            str | None,
            typer.Option("--server", help="HOST:PORT of a platform, if not the local one."),
        ),
        "key_file": (
            Path | None,
            typer.Option(
                "--operator-key",
                envvar="WAVEPACT_OPERATOR_KEY",
                help="An operator's key file. [default: the local platform's]",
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


@takes_operator
def backup(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    access: ConferenceAccess,
    keys: Annotated[
        bool, typer.Option(help="Include a local platform's private keys, unencrypted.")
    ] = True,
    as_json: output.Json = False,
) -> None:
    """Save every conference of a running platform as a bundle, and verify what was saved."""
    own_key = access.connection.operator_key_file
    secrets = Secrets(own_key.parent) if keys and own_key else None
    with _operator(access) as platform:
        saved = Backup.make(platform, folder, secrets)
        for name, size in list_logs(platform).incomplete.items():
            output.warn(f"{name} had {size} entries, and the ledger has lost some of them")
    output.print_rows(
        [{"conference": name, "entries": size} for name, size in saved.sizes.items()], as_json
    )
    output.note(
        f"{folder} holds the platform's private keys: keep it secret."
        if secrets
        else f"{folder} holds no keys. Keep a copy of the platform's secrets too."
    )


@takes_operator
def restore(
    folder: Annotated[Path, typer.Argument(help="What `admin backup` wrote.")],
    access: ConferenceAccess,
    directory: Annotated[
        Path | None,
        typer.Option(
            "--dir", file_okay=False, help="A local platform's folder. [default: as for `up`]"
        ),
    ] = None,
    curves: Annotated[
        Path | None, typer.Option(help="The ITU's P.1546 tables, for conferences that use them.")
    ] = None,
    as_json: output.Json = False,
) -> None:
    """Bring back every conference of a backup. No entry is ever removed.

    A local platform need not be running, or exist: a new one gets the backup's keys.
    Exit status 1 if the ledger knows of later entries than the backup has.
    """
    if directory and access.server:
        raise InputError("give --dir or --server, not both")
    saved = Backup(folder)
    with _restoring(saved, access, directory, curves) as platform:
        for bundle in saved.bundles.values():
            platform.import_bundle(bundle)
        _report(platform, list(saved.bundles), as_json)


@takes_operator
def import_(
    bundle: Annotated[Path, typer.Argument(help="A conference.zip.")],
    access: ConferenceAccess,
    hand_over: Annotated[
        Path | None,
        typer.Option(metavar="KEY", help="The secretariat's key file, to continue here."),
    ] = None,
    as_json: output.Json = False,
) -> None:
    """Take in a conference from its bundle, or the entries that this platform lacks.

    A conference of another installation is a read-only copy until its secretariat hands it over.
    """
    key = load_key(hand_over) if hand_over else None
    with _operator(access) as platform:
        name = platform.import_bundle(bundle)
        if key and not _is_kept_here(platform, name):
            platform.secretariat(name, key).hand_over()
        _report(platform, [name], as_json)


@takes_operator
def rebuild(access: ConferenceAccess, as_json: output.Json = False) -> None:
    """Check the stored logs, and make every derived table again from them, while running."""
    rows = []
    with _operator(access) as platform:
        timeout_s = access.timeout_s + sum(1 + n / 50 for n in list_logs(platform).sizes.values())
        for service in _REBUILT:
            stub = MaintenanceServiceStub(platform.link.channel(service))
            done = stub.Rebuild(RebuildRequest(), timeout=timeout_s)
            counts = {"conferences": len(done.sizes), "entries": sum(done.sizes.values())}
            rows.append({"service": service, **counts, "tables": list(done.tables)})
    output.print_rows(rows, as_json)


def _operator(access: ConferenceAccess) -> Platform:
    if not (access.key_file or access.connection.operator_key_file):
        raise InputError("give an operator's key file by --operator-key or WAVEPACT_OPERATOR_KEY")
    return access.platform


@contextmanager
def _restoring(
    saved: Backup, access: ConferenceAccess, directory: Path | None, curves: Path | None
) -> Iterator[Platform]:
    with ExitStack() as stack:
        if not directory and (access.server or os.environ.get("WAVEPACT_SERVER")):
            yield stack.enter_context(_operator(access))
            return
        directory = directory or home()
        if not (local := running_platform(directory)):
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            saved.install_keys(Secrets(directory / "secrets"))
            output.note(f"Starting the platform in {directory} for the restore…")
            started = LocalPlatform(directory, services=("conference", "ledger"), curves=curves)
            local = stack.enter_context(started).connection
        key = load_key(access.key_file or Secrets(directory / "secrets").key_file("operator"))
        yield stack.enter_context(
            Platform(local.address, key, ca_file=local.ca_file, deadline_s=access.timeout_s)
        )


def _is_kept_here(platform: Platform, name: str) -> bool:
    size = list_logs(platform).sizes[name]
    session = platform.open(name)
    session.saw(size)
    named = VerifierKey.parse(session.status().ledger_key)
    return named.public_key == platform.link.directory.ledger_key


def _report(platform: Platform, names: list[str], as_json: bool) -> None:
    logs = list_logs(platform)

    def state(name: str) -> str:
        if name in logs.incomplete:
            return "incomplete"
        return "kept here" if _is_kept_here(platform, name) else "copy"

    rows = [{"conference": n, "entries": logs.sizes[n], "state": state(n)} for n in names]
    output.print_rows(rows, as_json)
    if any(row["state"] == "copy" for row in rows):
        output.note("A copy takes forms after `wavepact admin import BUNDLE --hand-over KEY`.")
    if lacking := [f"{name} had {size}" for name, size in sorted(logs.incomplete.items())]:
        raise CheckFailed(
            f"the ledger has signed entries that it still lacks ({', '.join(lacking)}), and signs "
            "no more of those logs until a bundle with them is imported"
        )
