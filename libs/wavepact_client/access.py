"""The search for the platform, the conference and the key, for commands and programs alike."""

import getpass
import math
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Self, TypeVar

from wavepact.errors import AccessDenied, CheckFailed, InputError, NotFound, shorten
from wavepact.procedure.forms import conference_name
from wavepact.proofs.keys import PassphraseNeeded, SigningKey
from wavepact_client.delegation import Delegation
from wavepact_client.platform import Platform
from wavepact_client.secretariat import Secretariat
from wavepact_client.session import Session
from wavepact_client.signatory import Signatory
from wavepact_client.witness import Witness
from wavepact_platform.discovery import Connection, find_platform, home

S = TypeVar("S", bound=Session)


def load_key(path: Path | str) -> SigningKey:
    """Read a private key. Its passphrase comes from WAVEPACT_PASSPHRASE or the terminal."""
    try:
        return SigningKey.load(path, os.environ.get("WAVEPACT_PASSPHRASE"))
    except PassphraseNeeded as error:
        if not sys.stdin.isatty():
            raise InputError(f"{error}: set WAVEPACT_PASSPHRASE") from None
        return SigningKey.load(path, getpass.getpass(f"Passphrase of {path}: "))


@dataclass(frozen=True)
class ConferenceAccess:
    """A platform, a conference on it and a key. Without a key it acts as the local operator.

    `connect` makes one. Use it in a `with` block, or call `close`.
    """

    conference: str | None = None
    """The conference's name, if it was given. `name` always has it."""
    key_file: Path | str | None = None
    """The private key's file. The last checkpoint seen is kept in a folder beside it."""
    server: str | None = None
    """The platform's `HOST:PORT`. By default WAVEPACT_SERVER, or the local platform."""
    ledger_key: str | None = None
    """The only ledger key to accept, if any."""
    timeout_s: float = 30.0
    """How long each call keeps trying."""

    def __post_init__(self) -> None:
        if self.key_file:
            object.__setattr__(self, "key_file", Path(self.key_file))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections to the platform."""
        if "platform" in vars(self):
            self.platform.close()

    @cached_property
    def connection(self) -> Connection:
        """The platform's address and certificate authority."""
        return find_platform(self.server)

    @cached_property
    def key(self) -> SigningKey:
        """The private key in `key_file`, or else that of the local platform's operator."""
        if not (path := self.key_file or self.connection.operator_key_file):
            raise InputError("give your key file by --key or WAVEPACT_KEY")
        return load_key(path)

    @cached_property
    def platform(self) -> Platform:
        """The connection, on which conferences can be listed and convened."""
        connection = self.connection
        key = self.key if self.key_file or connection.operator_key_file else None
        return Platform(
            connection.address, key, ca_file=connection.ca_file, deadline_s=self.timeout_s
        )

    @cached_property
    def name(self) -> str:
        """The conference's name. It need not be given when there is only one to choose."""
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
        """Open the conference for reading."""
        return self._open(partial(self.platform.open, self.name))

    def signatory(self) -> Signatory:
        """Open the conference for whoever holds the key, a delegation or the secretariat."""
        return self._open(partial(Signatory, self.platform.link, self.name, self.key))

    def delegation(self) -> Delegation:
        """Open the conference as the delegation that holds the key."""
        return self._open(partial(self.platform.delegation, self.name, self.key))

    def secretariat(self) -> Secretariat:
        """Open the conference as its secretariat."""
        return self._open(partial(self.platform.secretariat, self.name, self.key))

    def _open(self, open_session: Callable[[Witness], S]) -> S:
        witness = self._witness()
        try:
            return open_session(witness)
        except (NotFound, AccessDenied) as error:
            # A log rolled back to before this key's admission gives no checkpoint to compare.
            # The message for a revoked key differs: it goes on after the conference's name.
            if witness.size and str(error).endswith(f" {self.name}"):
                raise CheckFailed(
                    f"ALARM: {witness.size} entries of {self.name} were seen before, and now "
                    f"{error}: the log was rolled back, or this is another platform"
                ) from None
            raise

    def _witness(self) -> Witness:
        """Keep the last checkpoint beside the key file, so that it goes where the key goes."""
        folder = Path(f"{self.key_file}.seen") if self.key_file else home() / "seen"
        return Witness(
            folder / f"{conference_name(self.name)}.checkpoint", ledger_key=self.ledger_key
        )


def connect(
    conference: str | None = None,
    *,
    key: Path | str | None = None,
    server: str | None = None,
    ledger_key: str | None = None,
    timeout_s: float | None = None,
) -> ConferenceAccess:
    """Connect to a platform. What is left out is found as the command line finds it.

    Args:
        conference: Its name. By default WAVEPACT_CONFERENCE, or the only one that the key can read.
        key: Your private key file. By default WAVEPACT_KEY, or the local platform's operator's.
        server: `HOST:PORT`. By default WAVEPACT_SERVER, or the platform of `wavepact up`.
        ledger_key: Accept only this ledger's key. By default WAVEPACT_LEDGER_KEY, if it is set.
        timeout_s: How long each call keeps trying. By default WAVEPACT_TIMEOUT, or 30.

    Returns:
        The access, whose `delegation()`, `secretariat()` or `session()` opens the conference.

    Raises:
        Unreachable: No platform was found, or it does not answer.
    """
    access = ConferenceAccess(
        conference or os.environ.get("WAVEPACT_CONFERENCE"),
        key or os.environ.get("WAVEPACT_KEY") or None,
        server,
        ledger_key or os.environ.get("WAVEPACT_LEDGER_KEY") or None,
        _timeout_s(timeout_s),
    )
    try:
        _ = access.platform.link.directory  # fail here if the address or key file is wrong
    except BaseException:
        access.close()
        raise
    return access


def _timeout_s(given_s: float | None) -> float:
    place, text = "timeout_s", str(given_s)
    if given_s is None:
        place = "WAVEPACT_TIMEOUT"
        text = os.environ.get(place) or str(ConferenceAccess.timeout_s)
    with suppress(ValueError):
        if 0.1 <= float(text) < math.inf:
            return float(text)
    raise InputError(f"{place} is {shorten(text)}; a number of seconds from 0.1 is accepted")
