"""The interface through which a service reads the conferences' logs, and its gRPC client."""

from typing import Protocol

from wavepact_api.common.v1.record_pb2 import Scope
from wavepact_api.ledger.v1 import ledger_pb2
from wavepact_api.ledger.v1.ledger_pb2_grpc import LedgerServiceStub
from wavepact_runtime.service import ServiceContext


class LedgerSource(Protocol):
    """A source of log entries and attachments: the ledger service, or that service's own store."""

    async def sizes(self) -> dict[str, int]:
        """Return the number of entries in each conference's log."""

    async def entries(self, conference: str, start: int, stop: int) -> list[bytes]:
        """Return the entries from `start` up to `stop`, or as many as exist and fit in a message.

        Raises NotFound for an unknown conference.
        """

    async def attachment(self, conference: str, digest: str) -> bytes:
        """Return the attachment with this digest, or raise NotFound."""


class RemoteLedger:
    """A `LedgerSource` that calls the ledger service."""

    def __init__(self, context: ServiceContext) -> None:
        self.stub = LedgerServiceStub(context.channel("ledger"))

    async def sizes(self) -> dict[str, int]:
        """Return the number of entries in each conference's log."""
        return dict((await self.stub.ListLogs(ledger_pb2.ListLogsRequest(), timeout=5)).sizes)

    async def entries(self, conference: str, start: int, stop: int) -> list[bytes]:
        """Return the entries from `start` up to `stop`, or as many as fit in a message."""
        scope = Scope(conference=conference)
        request = ledger_pb2.ReadEntriesRequest(scope=scope, start=start, stop=stop)
        return list((await self.stub.ReadEntries(request)).entries)

    async def attachment(self, conference: str, digest: str) -> bytes:
        """Return the attachment with this digest, or raise NotFound."""
        request = ledger_pb2.ReadAttachmentRequest(
            scope=Scope(conference=conference), digest=digest
        )
        return b"".join([reply.chunk async for reply in self.stub.ReadAttachment(request)])
