"""Durable consumers, which hand a service another's events in order and at least once."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from contextlib import aclosing, suppress

from nats.js.api import AckPolicy, ConsumerConfig, DeliverPolicy
from nats.js.errors import NotFoundError

from wavepact.errors import Unreachable
from wavepact_runtime import logs, metrics, subjects, tracing
from wavepact_runtime.bus import Bus, BusEvent, errors_as_unreachable
from wavepact_runtime.database import Pool
from wavepact_runtime.rpc import error_for_caller

log = logging.getLogger(__name__)
Handler = Callable[[list[BusEvent]], Awaitable[object]]
"""A function that applies a batch. Events may repeat, so it commits a cursor with its effect."""

_BATCH = 100
_ATTEMPTS = 3
# NATS would redeliver out of order, so its timeout is long and `_rewind` does the redelivery.
_ACK_WAIT_S = 86_400


class Consumer:
    """A reader of one service's events, which passes them to a handler in batches.

    Only one process may read each consumer. An event on which the handler keeps failing is stored
    in the table `set_aside` and skipped.
    """

    def __init__(self, bus: Bus, pool: Pool, name: str, subject: str, handler: Handler) -> None:
        self._bus, self._pool, self._subject, self._handler = bus, pool, subject, handler
        self._stream = subjects.event_stream(subjects.event_source(subject, wildcards=True))
        # The service's NATS permissions cover only a durable consumer named after the service.
        self._name, self._durable = name, bus.service
        self._pending = metrics.CONSUMER_PENDING.labels(name)
        self._retried = False

    async def run(self) -> None:
        """Handle events for ever. Raises Unreachable in an outage, and resumes at the next call."""
        if not self._retried:
            await self._retry_set_aside()
            self._retried = True
        with errors_as_unreachable():
            delivered = await self._rewind()
            async with aclosing(self._bus.pull(self._stream, self._durable, _BATCH)) as batches:
                async for messages in batches:
                    if not messages:
                        info = await self._bus.jetstream.consumer_info(self._stream, self._durable)
                        if info.delivered and info.delivered.consumer_seq != delivered:
                            raise Unreachable("events were lost on their way from the bus")
                        continue
                    numbers = [message.metadata.sequence.consumer for message in messages]
                    if numbers != list(range(delivered + 1, delivered + 1 + len(messages))):
                        raise Unreachable("events were lost on their way from the bus")
                    delivered, last = numbers[-1], messages[-1]
                    self._pending.set(last.metadata.num_pending + len(messages))
                    await self._handle([BusEvent.of(message) for message in messages])
                    await last.ack()
                    self._pending.set(last.metadata.num_pending)

    async def measure(self) -> None:
        """Update the metric of pending events from NATS's own count.

        That count keeps growing while a handler waits out an outage.
        """
        with suppress(Unreachable), errors_as_unreachable():
            info = await self._bus.jetstream.consumer_info(self._stream, self._durable)
            self._pending.set((info.num_pending or 0) + (info.num_ack_pending or 0))

    async def _rewind(self) -> int:
        """Resume after the last event acknowledged. Returns the number of deliveries so far."""
        jetstream, start = self._bus.jetstream, 1
        with suppress(NotFoundError):
            info = await jetstream.consumer_info(self._stream, self._durable)
            if info.config.filter_subject == self._subject:
                if info.delivered and not (info.num_ack_pending or info.num_waiting):
                    return int(info.delivered.consumer_seq)
                acknowledged = info.ack_floor.stream_seq if info.ack_floor else 0
                start = max(acknowledged + 1, info.config.opt_start_seq or 1)
            await jetstream.delete_consumer(self._stream, self._durable)
        config = ConsumerConfig(
            name=self._durable,
            durable_name=self._durable,
            filter_subject=self._subject,
            deliver_policy=DeliverPolicy.BY_START_SEQUENCE,
            opt_start_seq=start,
            ack_policy=AckPolicy.ALL,
            ack_wait=_ACK_WAIT_S,
        )
        await jetstream.add_consumer(self._stream, config)
        return 0

    async def _handle(self, events: list[BusEvent]) -> None:
        """Handle a batch. If that fails, retry each event alone and set aside those that fail."""
        if await self._failure(events) is None:
            return
        for event in events:
            with logs.bound(event=event.message_id, subject=event.subject):
                for attempt in range(_ATTEMPTS):
                    await asyncio.sleep(0.2 * attempt)
                    if (failure := await self._failure([event])) is None:
                        break
                else:
                    await self._set_aside(event, failure)

    async def _failure(self, events: list[BusEvent]) -> Exception | None:
        """Call the handler, retrying through outages, and return its error or None."""
        while True:
            try:
                with tracing.span(f"consume {self._name}", events[0].traceparent):
                    await self._handler(events)
                return None
            except Exception as failure:
                if not isinstance(error_for_caller(failure), Unreachable):
                    return failure
            await asyncio.sleep(0.2)

    async def _set_aside(self, event: BusEvent, failure: Exception | None) -> None:
        async with self._pool.connection() as connection:
            await connection.execute(
                "INSERT INTO set_aside VALUES (%s, %s, %s, %s, %s) ON CONFLICT DO NOTHING",
                [self._name, event.message_id, event.subject, event.payload, repr(failure)],
            )
        log.error("an event was set aside: %r", failure)

    async def _retry_set_aside(self) -> None:
        """Try once more the events that were set aside, since a restart may have brought a fix."""
        async with self._pool.connection() as connection:
            found = await connection.execute(
                "SELECT subject, payload, message_id FROM set_aside WHERE consumer = %s"
                " ORDER BY created_at",
                [self._name],
            )
            events = [BusEvent(*row) async for row in found]
        for event in events:
            if await self._failure([event]) is None:
                async with self._pool.connection() as connection:
                    await connection.execute(
                        "DELETE FROM set_aside WHERE consumer = %s AND message_id = %s",
                        [self._name, event.message_id],
                    )


async def set_aside_problem(pool: Pool) -> str | None:
    """Return a health problem if any event has been set aside, and update that metric."""
    async with pool.connection(timeout=1.5) as connection:
        count = (await connection.execute("SELECT FROM set_aside")).rowcount
    metrics.SET_ASIDE.set(count)
    return f"{count} could not be handled; see {pool.schema}.set_aside" if count else None
