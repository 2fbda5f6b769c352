"""The transactional outbox: an event is published if and only if its transaction commits."""

import asyncio
import time
from contextlib import suppress

from nats.js.api import StreamConfig

from wavepact.errors import InputError, Unreachable, shorten
from wavepact_runtime import metrics, subjects, tracing
from wavepact_runtime.bus import MESSAGE_ID, Bus, check_size, errors_as_unreachable
from wavepact_runtime.database import DatabaseConnection, Pool

_BATCH = 200
_MAX_FAILURES = 3
_MAX_LAG_S = 30.0
_POLL_S = 1.0
_PRUNE_EVERY_S = 3600.0

# The row locks keep a second relay waiting, and a failed publication rolls `published` back.
# Losing that flag in a crash only repeats an event, so this commit need not wait for the disk.
_CLAIM = f"""
    UPDATE outbox SET published = true
    WHERE id = ANY (ARRAY(
        SELECT id FROM outbox WHERE NOT published ORDER BY id LIMIT {_BATCH} FOR UPDATE))
    RETURNING id, subject, payload, message_id, traceparent,
        set_config('synchronous_commit', 'off', true)
"""


class Outbox:
    """A service's table of events to publish, and the relay that sends them to NATS."""

    def __init__(self, pool: Pool, bus: Bus, retention_s: int) -> None:
        self._pool, self._bus, self._retention_s = pool, bus, retention_s
        self._wake = asyncio.Event()
        self._prune_at = 0.0
        self._failures = 0

    async def add(
        self, connection: DatabaseConnection, subject: str, payload: bytes, message_id: str
    ) -> None:
        """Add an event to the caller's transaction, to be published once that commits.

        `message_id` must be unique among this service's events. Events are published in the order
        of adding, provided that their writers hold a common lock.
        """
        if subjects.event_source(subject, wildcards=False) != self._bus.service:
            raise InputError(f"the {self._bus.service} service may not publish {subject}")
        if not (0 < len(message_id) <= 255 and message_id.isascii() and message_id.isprintable()):
            raise InputError(f"{shorten(message_id)} is not a message id: 1-255 ASCII characters")
        check_size(f"the event {message_id}", payload)
        await connection.execute(
            "INSERT INTO outbox (subject, payload, message_id, traceparent)"
            " VALUES (%s, %b, %s, %s)",
            [subject, payload, message_id, tracing.current()],
        )
        connection.after_transaction = self._wake.set

    async def relay(self) -> None:
        """Publish committed events in order, for ever. Raises Unreachable in an outage."""
        while True:
            await self._ensure_stream()
            check_stream_at = time.monotonic() + _POLL_S
            while (left_s := check_stream_at - time.monotonic()) > 0:
                self._wake.clear()
                if await self._publish_batch() < _BATCH:
                    with suppress(TimeoutError):
                        async with asyncio.timeout(left_s):
                            await self._wake.wait()

    async def measure(self) -> str | None:
        """Update the outbox's metrics, and return a health problem if an event has waited long."""
        async with self._pool.connection() as connection:
            found = await connection.execute(
                "SELECT count(*), coalesce(extract(epoch FROM now() - min(created_at)), 0)"
                " FROM outbox WHERE NOT published"
            )
            [(pending, lag_s)] = await found.fetchall()
        metrics.OUTBOX_PENDING.set(pending)
        metrics.OUTBOX_LAG.set(lag_s)
        return f"events have waited over {_MAX_LAG_S:g} s" if lag_s > _MAX_LAG_S else None

    async def _publish_batch(self) -> int:
        async with self._pool.connection() as connection:
            rows = await (await connection.execute(_CLAIM, binary=True)).fetchall()
            for _, subject, payload, message_id, parent, _ in sorted(rows):
                with errors_as_unreachable(), tracing.span("publish", parent):
                    headers = {MESSAGE_ID: message_id, **dict(tracing.headers())}
                    self._failures += 1
                    await self._bus.jetstream.publish(subject, payload, headers=headers)
                    self._failures = 0
        return len(rows)

    async def _ensure_stream(self) -> None:
        """Create the stream if it is missing, and prune old events.

        If the stream is a new one, every stored event is marked to be published again.
        """
        service = self._bus.service
        incarnation = await self._bus.ensure_stream(
            StreamConfig(
                name=subjects.event_stream(service),
                subjects=[f"{subjects.events(service)}.>"],
                max_age=self._retention_s,
            )
        )
        if self._failures >= _MAX_FAILURES:
            # After a full disk, a stream still answers requests but never accepts an event again.
            self._failures = 0
            with errors_as_unreachable():
                await self._bus.jetstream.delete_stream(subjects.event_stream(service))
            raise Unreachable("the stream took no events, and is made anew")
        async with self._pool.connection() as connection:
            changed = await connection.execute(
                "UPDATE outbox_stream SET incarnation = %(new)s WHERE incarnation <> %(new)s",
                {"new": incarnation},
            )
            if changed.rowcount:
                await connection.execute("UPDATE outbox SET published = false WHERE published")
            if time.monotonic() >= self._prune_at:
                self._prune_at = time.monotonic() + _PRUNE_EVERY_S
                await connection.execute(
                    "DELETE FROM outbox"
                    " WHERE published AND created_at < now() - %s * interval '1 second'",
                    [self._retention_s],
                )
