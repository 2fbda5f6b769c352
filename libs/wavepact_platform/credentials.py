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


def write_private(path: Path, content: str) -> None:
    """Replace a file, at once, by one that only its owner can read."""
    draft = path.with_name(f"{path.name}.new")
    draft.unlink(missing_ok=True)
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


@dataclass(frozen=True)
class Secrets:
    directory: Path

    @property
    def trust_file(self) -> Path:
        return self.directory / "trust.json"

    @property
    def nats_users_file(self) -> Path:
        return self.directory / "nats-users.conf"

    def key_file(self, holder: str) -> Path:
        """Of a service, or of `operator`."""
        return self.directory / f"{holder}.key"

    def database_password_file(self, user: str) -> Path:
        """Of a service, or of the administrator, `postgres`."""
        return self.directory / f"{user}.database-password"

    def nats_password_file(self, service: str) -> Path:
        return self.directory / f"{service}.nats-password"

    def create(self) -> list[Path]:
        """Make the files that are missing, and return them. None is ever replaced."""
        self.directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        keys = [self.key_file(holder) for holder in (*SERVICES, "operator")]
        passwords = [self.database_password_file(user) for user in (*WITH_DATABASE, "postgres")]
        passwords += map(self.nats_password_file, SERVICES)
        if self.trust_file.exists():
            # The operator may keep that key elsewhere. A service's cannot be made again.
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
