"""How a command finds a platform: its option, then WAVEPACT_SERVER, then a running local one."""

import fcntl
import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path

from wavepact.errors import Unreachable

CONNECTION_FILE = "connection.json"
LOCK_FILE = "lock"


@dataclass(frozen=True)
class Connection:
    address: str
    """The conference service, which knows where the others are."""
    ca_file: Path | None = None
    """The authority behind the platform's certificates. None means no TLS."""
    operator_key_file: Path | None = None
    services: dict[str, str] = field(default_factory=dict)
    """The address of each gRPC process of a local platform."""
    portal_url: str | None = None

    def save(self, directory: Path) -> None:
        draft = directory / f"{CONNECTION_FILE}.new"
        draft.write_text(json.dumps({"pid": os.getpid(), **asdict(self)}, indent=2, default=str))
        draft.replace(directory / CONNECTION_FILE)


def home() -> Path:
    """The directory of the lasting local platform."""
    return Path(os.environ.get("WAVEPACT_HOME") or Path.home() / ".local/share/wavepact")


def running_platform(directory: Path | None = None) -> Connection | None:
    """The local platform in `directory` or at home, if its supervisor is alive."""
    directory = directory or home()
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


def find_platform(server: str | None = None, ca_file: Path | None = None) -> Connection:
    """`ca_file` defaults to WAVEPACT_TLS_CA_FILE, or to the local platform's own."""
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
