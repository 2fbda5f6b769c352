"""Loopback ports that stay the same from one start to the next."""

import json
import secrets
import socket
import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

from wavepact.errors import InputError

# Below the ports that the system gives to outgoing connections, one of which could otherwise take
# a service's port while it restarts.
_RANGE = range(15_000, 32_000)


def assign_ports(
    file: Path | str, names: Iterable[str], wanted: Mapping[str, int], stack: ExitStack
) -> dict[str, int]:
    """Choose a loopback port for each name, and record the choices in `file`.

    A name gets its port in `wanted`, else the one in `file` if that is free, else a random one. On
    Linux the ports stay reserved until `stack` closes. Raises InputError if a wanted port is taken.
    """
    file = Path(file)
    remembered = json.loads(file.read_text()) if file.exists() else {}
    ports: dict[str, int] = {}
    for name, port in wanted.items():
        if port in ports.values() or not _reserve(port, stack, known=True):
            raise InputError(f"port {port}, asked for {name}, is in use or not allowed")
        ports[name] = port
    for name in names:
        if name not in ports:
            port, known = remembered.get(name, 0), True
            while port in ports.values() or not _reserve(port, stack, known=known):
                port, known = secrets.choice(_RANGE), False
            ports[name] = port
    draft = file.with_suffix(".new")
    draft.write_text(json.dumps(remembered | ports, indent=2))
    draft.replace(file)
    return ports


def _reserve(port: int, stack: ExitStack, *, known: bool) -> bool:
    """Reserve a port against another platform that starts at the same moment. False if taken.

    On Linux a bound socket with SO_REUSEADDR lets a server listen, but makes a plain bind fail. A
    `known` port is bound with SO_REUSEADDR, because connections of the last run may linger on it.
    """
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, known)
        try:
            holder.bind(("127.0.0.1", port))
        except (OSError, OverflowError):
            return False
        if sys.platform == "linux":
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
            stack.enter_context(holder.dup())
    return port != 0


def is_listening(port: int) -> bool:
    """Return whether this loopback port accepts a connection."""
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex(("127.0.0.1", port)) == 0
