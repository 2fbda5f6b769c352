"""Where a service reads the logs."""

from typing import Protocol

from wavepact_api.common.v1.record_pb2 import Scope
from wavepact_api.ledger.v1 import ledger_pb2
from wavepact_api.ledger.v1.ledger_pb2_grpc import LedgerServiceStub
from wavepact_runtime.service import ServiceContext


class LedgerSource(Protocol):
    async def sizes(self) -> dict[str, int]: ...

    async def entries(self, conference: str, start: int, stop: int) -> list[bytes]:
        """As many as fit in one message, and none past the end. NotFound for an unknown log."""

    async def attachment(self, conference: str, digest: str) -> bytes: ...


class RemoteLedger:
    def __init__(self, context: ServiceContext) -> None:
        self.stub = LedgerServiceStub(context.channel("ledger"))

    async def sizes(self) -> dict[str, int]:
        return dict((await self.stub.ListLogs(ledger_pb2.ListLogsRequest(), timeout=5)).sizes)

    async def entries(self, conference: str, start: int, stop: int) -> list[bytes]:
        scope = Scope(conference=conference)
        request = ledger_pb2.ReadEntriesRequest(scope=scope, start=start, stop=stop)
        return list((await self.stub.ReadEntries(request)).entries)

    async def attachment(self, conference: str, digest: str) -> bytes:
        request = ledger_pb2.ReadAttachmentRequest(
            scope=Scope(conference=conference), digest=digest
        )
        return b"".join([reply.chunk async for reply in self.stub.ReadAttachment(request)])
