"""The calculation of a closed round: workers do its shards, and the ledger stores the results."""

import logging
import time

from prometheus_client import Histogram

from wavepact_api.compatibility.v1.compatibility_pb2 import RoundCalculated
from wavepact_api.ledger.v1.ledger_pb2 import PutAttachmentRequest
from wavepact_api.messages import chunks
from wavepact_api.propagation.v1.propagation_pb2 import Shard
from wavepact_compatibility.live import ClosedRound, LiveConference
from wavepact_runtime.ledger_source import RemoteLedger
from wavepact_runtime.service import ServiceContext

log = logging.getLogger(__name__)
ROUND_SECONDS = Histogram("wavepact_round_seconds", "Time to calculate a closed round")

# A shard's usable fields must fit in one message on the bus.
_SURVEY_BYTES = 900_000


class RoundCalculator:
    """The background work that calculates each closed round once, and announces its results."""

    def __init__(self, context: ServiceContext, ledger: RemoteLedger) -> None:
        self._context, self._ledger = context, ledger

    async def work(self, live: LiveConference) -> bool:
        """Calculate the next closed round, if any. Returns whether none awaits publication."""
        started = time.monotonic()
        if not (closing := await live.run(live.next_closing)):
            return True
        if not await self._is_calculated(live.name, closing):
            surveys = await self._context.queue("propagation").run(_shards(live, closing))
            await self._announce(live.name, closing, await live.run(live.results, closing, surveys))
            ROUND_SECONDS.observe(elapsed_s := time.monotonic() - started)
            log.info("round %d calculated in %.2f s", closing.round, elapsed_s)
        return False

    async def _is_calculated(self, name: str, closing: ClosedRound) -> bool:
        async with self._context.pool.connection() as connection:
            found = await connection.execute(
                "SELECT FROM results WHERE conference = %s AND closing = %s", [name, closing.leaf]
            )
            return found.rowcount > 0

    async def _announce(self, name: str, closing: ClosedRound, results: bytes) -> None:
        """Store the results as an attachment, and tell the conference service by an event."""
        parts = [PutAttachmentRequest(conference=name, chunk=chunk) for chunk in chunks(results)]
        digest = (await self._ledger.stub.PutAttachment(iter(parts))).digest
        event = RoundCalculated(
            conference=name, round=closing.round, results=digest, closing=closing.leaf
        )
        async with self._context.pool.connection() as connection:
            stored = await connection.execute(
                "INSERT INTO results VALUES (%s, %s, %s, %s) ON CONFLICT DO NOTHING",
                [name, closing.leaf, closing.round, digest],
            )
            if stored.rowcount:
                await self._context.outbox.add(
                    connection,
                    f"wavepact.events.compatibility.{name}.calculated",
                    event.SerializeToString(),
                    f"{closing.leaf}/{time.time_ns()}",
                )


def _shards(live: LiveConference, closing: ClosedRound) -> list[bytes]:
    """Divide the victims to be recalculated into shards whose results fit in one message."""
    victims, interferers = closing.refresh.victims, live.conference.basis.usable.interferers
    # As JSON, a character of an id takes at most 2 bytes, or 12 beyond ASCII.
    id_bytes = max((len(s) * (2 if s.isascii() else 12) for s in victims), default=0)
    count = max(_SURVEY_BYTES // (8 * interferers + 100 + id_bytes), 1)
    return [
        Shard(
            conference=live.name,
            convening=live.conference.entries[0].leaf,
            size=closing.size,
            basis=live.basis,
            victims=victims[start : start + count],
        ).SerializeToString()
        for start in range(0, len(victims), count)
    ]
