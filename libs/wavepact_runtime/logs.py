"""Logs as one JSON object a line, on standard error."""

import json
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

from wavepact_runtime import tracing

_fields: ContextVar[Mapping[str, object]] = ContextVar("log fields", default=MappingProxyType({}))
_STANDARD = {*vars(logging.makeLogRecord({})), "message"}


def bind(**fields: object) -> None:
    """Add fields, such as `conference` and `form`, to every later line of this task or RPC."""
    _fields.set({**_fields.get(), **fields})


@contextmanager
def bound(**fields: object) -> Iterator[None]:
    """Add fields to the lines logged inside the block."""
    before = _fields.get()
    bind(**fields)
    try:
        yield
    finally:
        _fields.set(before)


class _JsonLines(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "message": record.getMessage(),
            **_fields.get(),
            **{name: value for name, value in vars(record).items() if name not in _STANDARD},
            **dict(tracing.headers()),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


def configure(service: str, level: str) -> None:
    """Send all of this process's logging to standard error as JSON lines, from `level` up."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines(service))
    logging.basicConfig(level=level, handlers=[handler], force=True)
    logging.captureWarnings(True)
    # These libraries log too much detail. The health check reports each outage once.
    for library in ("numba", "psycopg", "nats", "grpc", "asyncio"):
        logging.getLogger(library).setLevel(logging.ERROR)
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # gRPC's core would write plain text
