"""How a command reaches a conference: which platform, which conference, and with whose key."""

import getpass
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TypeVar

import typer

from wavepact.errors import AccessDenied, CheckFailed, InputError, NotFound
from wavepact.procedure.forms import conference_name
from wavepact.proofs.keys import PassphraseNeeded, SigningKey
from wavepact_cli.option_groups import option_group
from wavepact_client import Delegation, Platform, Secretariat, Session, Witness
from wavepact_client.signatory import Signatory
from wavepact_platform.discovery import Connection, find_platform, home

S = TypeVar("S", bound=Session)


def load_key(path: Path) -> SigningKey:
    """The passphrase comes from WAVEPACT_PASSPHRASE or the terminal, never from an argument."""
    try:
        return SigningKey.load(path, os.environ.get("WAVEPACT_PASSPHRASE"))
    except PassphraseNeeded as error:
        if not sys.stdin.isatty():
            raise InputError(f"{error}: set WAVEPACT_PASSPHRASE") from None
        return SigningKey.load(path, getpass.getpass(f"Passphrase of {path}: "))


@dataclass(frozen=True)
class ConferenceAccess:
    """A command's place at a conference. Without a key it is the local platform's operator."""

    conference: str | None = None
    key_file: Path | None = None
    server: str | None = None
    ledger_key: str | None = None
    timeout_s: float = 30.0

    @cached_property
    def connection(self) -> Connection:
        return find_platform(self.server)

    @cached_property
    def key(self) -> SigningKey:
        if not (path := self.key_file or self.connection.operator_key_file):
            raise InputError("give your key file by --key or WAVEPACT_KEY")
        return load_key(path)

    @cached_property
    def platform(self) -> Platform:
        connection = self.connection
        key = self.key if self.key_file or connection.operator_key_file else None
        return Platform(
            connection.address, key, ca_file=connection.ca_file, deadline_s=self.timeout_s
        )

    @cached_property
    def name(self) -> str:
        """The conference's. It need not be given when there is only one to choose."""
        if self.conference:
            return self.conference
        listings = self.platform.conferences()
        names = [one.name for one in listings if one.role] or [one.name for one in listings]
        if len(names) != 1:
            raise InputError(
                "name the conference by --conference or WAVEPACT_CONFERENCE; "
                f"this key can read {', '.join(names) or 'none'}"
            )
        return names[0]

    def session(self) -> Session:
        return self._enter(partial(self.platform.open, self.name))

    def signatory(self) -> Signatory:
        return self._enter(partial(Signatory, self.platform.link, self.name, self.key))

    def delegation(self) -> Delegation:
        return self._enter(partial(self.platform.delegation, self.name, self.key))

    def secretariat(self) -> Secretariat:
        return self._enter(partial(self.platform.secretariat, self.name, self.key))

    def _enter(self, session: Callable[[Witness], S]) -> S:
        """A log rolled back to before this key's admission shows the witness no checkpoint."""
        witness = self._witness()
        try:
            return session(witness)
        except (NotFound, AccessDenied) as error:
            # The sentence for a key that was revoked goes on after the conference's name.
            if witness.size and str(error).endswith(f" {self.name}"):
                raise CheckFailed(
                    f"ALARM: {witness.size} entries of {self.name} were seen before, and now "
                    f"{error}: the log was rolled back, or this is another platform"
                ) from None
            raise

    def _witness(self) -> Witness:
        """Beside the key file, so that a delegation's memory of the log goes where its key goes."""
        folder = (
            self.key_file.with_name(f"{self.key_file.name}.seen")
            if self.key_file
            else home() / "seen"
        )
        return Witness(
            folder / f"{conference_name(self.name)}.checkpoint", ledger_key=self.ledger_key
        )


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
