"""Backups: a bundle for each conference, a list of their checkpoints, and optionally the keys.

A backup holds no database dump, so any later release can read it into any database.
"""

import os
import shutil
import tempfile
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, ValidationError

from wavepact.audit.verify import Pins, verify
from wavepact.errors import CheckFailed, InputError, unreadable
from wavepact.procedure.forms import NAME_PATTERN
from wavepact.proofs.checkpoints import Checkpoint
from wavepact_api.ledger.v1.ledger_pb2 import ListLogsRequest, ListLogsResponse
from wavepact_api.ledger.v1.ledger_pb2_grpc import LedgerServiceStub
from wavepact_client import Platform
from wavepact_platform.credentials import Secrets, write_private

_CONTENTS = "backup.json"


class _Contents(BaseModel, extra="forbid"):
    format: Literal[1]
    checkpoints: dict[Annotated[str, Field(pattern=NAME_PATTERN)], str]


def list_logs(platform: Platform) -> ListLogsResponse:
    """Ask the ledger for every conference's size, and which logs lack entries. For operators."""
    return LedgerServiceStub(platform.link.channel("ledger")).ListLogs(ListLogsRequest())


class Backup:
    """A backup folder, whose bundles are all verified when it is opened.

    A bundle may have been replaced by a later one, as long as it extends the listed checkpoint.

    Raises:
        InputError: The folder is not a backup.
        CheckFailed: A bundle does not verify.
    """

    def __init__(self, folder: Path | str) -> None:
        folder = Path(folder)
        self._folder, listing = folder, folder / _CONTENTS
        if not listing.is_file():
            raise InputError(f"{folder} is not a backup: it has no {_CONTENTS}")
        try:
            contents = _Contents.model_validate_json(listing.read_bytes())
        except ValidationError as error:
            raise unreadable(str(listing), error) from None
        self.bundles = {name: folder / f"{name}.zip" for name in contents.checkpoints}
        """The bundle's file for each conference."""
        self.sizes: dict[str, int] = {}
        """The number of entries in each conference's bundle."""
        for name, bundle in self.bundles.items():
            try:
                pins = Pins(checkpoints=[Checkpoint.parse(contents.checkpoints[name])])
                self.sizes[name] = verify(bundle, pins).checkpoint.size
            except CheckFailed as error:
                raise CheckFailed(f"{bundle}: {error}") from None

    @classmethod
    def make(cls, platform: Platform, folder: Path | str, secrets: Secrets | None) -> Self:
        """Back up every conference into a new or empty folder, with the keys of `secrets`, if any.

        The folder appears whole or not at all, and only its owner can open it.
        """
        folder = Path(folder)
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} exists; a backup needs a new or empty folder")
        names, folder = sorted(list_logs(platform).sizes), folder.resolve()
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=f".{folder.name}.", dir=folder.parent))
        try:
            checkpoints = {
                name: str(platform.open(name).export(draft / f"{name}.zip")) for name in names
            }
            contents = _Contents(format=1, checkpoints=checkpoints)
            write_private(draft / _CONTENTS, contents.model_dump_json(indent=2) + "\n")
            if secrets:
                _copy_keys(secrets, Secrets(draft / "secrets"))
            for path in (*draft.rglob("*"), draft):
                _flush(path)
            draft.rename(folder)
            _flush(folder.parent)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return cls(folder)

    def install_keys(self, secrets: Secrets) -> None:
        """Copy the backup's keys into an installation that has none. Existing keys are kept."""
        own = Secrets(self._folder / "secrets")
        if own.trust_file.exists() and not secrets.trust_file.exists():
            _copy_keys(own, secrets)


def _copy_keys(source: Secrets, target: Secrets) -> None:
    """Copy the keys and the trust file. Passwords belong to the servers, and can be made again."""
    target.directory.mkdir(mode=0o700, exist_ok=True)
    # The trust file comes last, so that an interrupted copy is repeated.
    for path in (*source.directory.glob("*.key"), source.trust_file):
        write_private(target.directory / path.name, path.read_text())


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
