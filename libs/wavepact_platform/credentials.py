"""A deployment's secrets: a key and two passwords for each service, and the operator's key."""

import json
import os
import secrets
from dataclasses import dataclass
from pathlib import Path

from wavepact.errors import InputError
from wavepact.proofs.keys import SigningKey

SERVICES = ("conference", "ledger", "registry", "propagation", "compatibility", "assignment")
WITH_DATABASE = tuple(service for service in SERVICES if service != "propagation")


def write_private(path: Path | str, content: str) -> None:
    """Write or replace a file atomically, so that only its owner can read it."""
    path = Path(path)
    draft = path.with_name(f"{path.name}.new")
    draft.unlink(missing_ok=True)
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


@dataclass(frozen=True, init=False)
class Secrets:
    """The folder of a deployment's keys and passwords, and the name of each file in it."""

    directory: Path

    def __init__(self, directory: Path | str) -> None:
        object.__setattr__(self, "directory", Path(directory))

    @property
    def trust_file(self) -> Path:
        """The file that lists the public keys of the services and operators."""
        return self.directory / "trust.json"

    @property
    def nats_users_file(self) -> Path:
        """The file of NATS users and permissions, which the NATS configuration includes."""
        return self.directory / "nats-users.conf"

    def key_file(self, holder: str) -> Path:
        """Return the path of the signing key of a service, or of `operator`."""
        return self.directory / f"{holder}.key"

    def database_password_file(self, user: str) -> Path:
        """Return the path of a service's database password, or the administrator's (`postgres`)."""
        return self.directory / f"{user}.database-password"

    def nats_password_file(self, service: str) -> Path:
        """Return the path of a service's NATS password."""
        return self.directory / f"{service}.nats-password"

    def create(self) -> list[Path]:
        """Create the missing keys, passwords and trust file, and return their paths.

        No file is ever replaced. Raises InputError if a service key that the trust file names is
        lost.
        """
        self.directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        keys = [self.key_file(holder) for holder in (*SERVICES, "operator")]
        passwords = [self.database_password_file(user) for user in (*WITH_DATABASE, "postgres")]
        passwords += map(self.nats_password_file, SERVICES)
        if self.trust_file.exists():
            # The operator's key may be kept elsewhere. A new service key would not be trusted.
            if lost := [path for path in keys[:-1] if not path.exists()]:
                raise InputError(
                    f"{lost[0]} is missing, and {self.trust_file} names it: restore it"
                )
            keys = []
        made = [path for path in (*keys, *passwords) if not path.exists()]
        for path in made:
            if path in keys:
                SigningKey.generate().save(path)
            else:
                write_private(path, secrets.token_hex(24))
        if keys:
            *public, operator = (SigningKey.load(path).public for path in keys)
            trust = {"services": dict(zip(SERVICES, public, strict=True)), "operators": [operator]}
            write_private(self.trust_file, json.dumps(trust, indent=2) + "\n")
            made.append(self.trust_file)
        return made
