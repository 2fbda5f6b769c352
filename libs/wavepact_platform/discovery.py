"""Discovery of a platform: by a given address, by WAVEPACT_SERVER, or as the running local one."""

import fcntl
import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from types import MappingProxyType

from wavepact.errors import Unreachable

CONNECTION_FILE = "connection.json"
LOCK_FILE = "lock"


@dataclass(frozen=True, init=False)
class Connection:
    """The addresses and files with which a client reaches a platform."""

    address: str
    """HOST:PORT of the conference service, which tells clients where the others are."""
    ca_file: Path | None = None
    """The certificate of the authority that signed the platform's own. None means no TLS."""
    operator_key_file: Path | None = None
    services: dict[str, str] = field(default_factory=dict)
    """The address of each gRPC process of a local platform."""
    portal_url: str | None = None

    def __init__(
        self,
        address: str,
        ca_file: Path | str | None = None,
        operator_key_file: Path | str | None = None,
        services: Mapping[str, str] = MappingProxyType({}),
        portal_url: str | None = None,
    ) -> None:
        object.__setattr__(self, "address", address)
        for name, file in (("ca_file", ca_file), ("operator_key_file", operator_key_file)):
            object.__setattr__(self, name, None if file is None else Path(file))
        object.__setattr__(self, "services", dict(services))
        object.__setattr__(self, "portal_url", portal_url)

    def save(self, directory: Path | str) -> None:
        """Write the connection file in a platform's folder, for `running_platform` to find."""
        directory = Path(directory)
        draft = directory / f"{CONNECTION_FILE}.new"
        draft.write_text(json.dumps({"pid": os.getpid(), **asdict(self)}, indent=2, default=str))
        draft.replace(directory / CONNECTION_FILE)


def home() -> Path:
    """Return the folder of the persistent local platform: WAVEPACT_HOME, or the user's default."""
    return Path(os.environ.get("WAVEPACT_HOME") or Path.home() / ".local/share/wavepact")


def running_platform(directory: Path | str | None = None) -> Connection | None:
    """Return the connection to the local platform in `directory`, or None if it is not running.

    The folder defaults to `home()`.
    """
    directory = Path(directory or home())
    try:
        fields = json.loads((directory / CONNECTION_FILE).read_text())
        os.kill(fields.pop("pid"), 0)
        # After a power cut the file remains, and another program may have that process id.
        if not _is_locked(directory / LOCK_FILE):
            return None
    except (OSError, ValueError):
        return None
    files = {name: Path(fields[name]) for name in ("ca_file", "operator_key_file") if fields[name]}
    return Connection(**fields | files)


def _is_locked(path: Path) -> bool:
    with path.open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def find_platform(server: str | None = None, ca_file: Path | str | None = None) -> Connection:
    """Find the platform to which a client should connect.

    Args:
        server: HOST:PORT of the conference service. It defaults to WAVEPACT_SERVER, and then to the
            running local platform.
        ca_file: The certificate of the platform's authority. It defaults to WAVEPACT_TLS_CA_FILE.
            The local platform always uses its own.

    Raises:
        Unreachable: No server is named, and no local platform is running.
    """
    server = server or os.environ.get("WAVEPACT_SERVER")
    local = running_platform()
    if local and (not server or server == local.address):
        return local
    if not server:
        raise Unreachable(
            "no platform was found: start one with `wavepact up`, "
            "or name one with --server or WAVEPACT_SERVER"
        )
    authority = ca_file or os.environ.get("WAVEPACT_TLS_CA_FILE")
    return Connection(server, Path(authority) if authority else None)
