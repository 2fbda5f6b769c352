"""The connection to NATS, and the JetStream steps that the outbox, consumers and queues share."""

import asyncio
import asyncio.constants
import json
import logging
import secrets
import ssl
import time
from collections.abc import AsyncGenerator, AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Self

import nats.errors
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.aio.subscription import Subscription
from nats.js import JetStreamContext
from nats.js.api import StreamConfig
from nats.js.errors import NotFoundError

from wavepact.errors import InputError, Unreachable
from wavepact_runtime import subjects, tracing
from wavepact_runtime.settings import Settings, read_secret

log = logging.getLogger(__name__)
MAX_PAYLOAD_BYTES = 1_000_000
"""The largest payload. Headers get the rest of 1 MiB, past which NATS drops the connection."""
MESSAGE_ID = "Nats-Msg-Id"
_TIMEOUT_S = 3
_PULL_S = 1
_CUT_OFF_S = 6


@dataclass(frozen=True, slots=True)
class BusEvent:
    """An event received from the bus, with the trace in which it was published."""

    subject: str
    payload: bytes
    message_id: str
    traceparent: str | None = field(default=None, compare=False)

    @classmethod
    def of(cls, message: Msg) -> Self:
        """Make an event from a NATS message and its headers."""
        headers = message.headers or {}
        return cls(
            message.subject, message.data, headers.get(MESSAGE_ID, ""), headers.get(tracing.HEADER)
        )


def check_size(what: str, payload: bytes) -> None:
    """Raise InputError if a payload is too large for the bus. `what` names it in the message."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InputError(f"{what} has {len(payload):,} bytes; the limit is {MAX_PAYLOAD_BYTES:,}")


@contextmanager
def errors_as_unreachable() -> Iterator[None]:
    """Turn any NATS or connection error in the block into Unreachable, which callers retry."""
    try:
        yield
    except (nats.errors.Error, ConnectionError) as error:
        raise Unreachable(f"the bus is not available ({error})") from error


class Bus:
    """One service's connection to NATS."""

    def __init__(self, service: str, settings: Settings) -> None:
        self.service, self._settings = service, settings
        self._client = Client()
        self._logged_errors: set[str] = set()
        self._cut_off_at: float | None = None

    async def stay_connected(self) -> None:
        """Connect to NATS, and wait until the connection is closed for good.

        The client reconnects by itself after most errors. After the others this raises Unreachable,
        so that the task is started again.
        """
        closed = asyncio.Event()

        async def on_close() -> None:
            closed.set()

        settings = self._settings
        urls = [url.strip() for url in settings.nats_url.get_secret_value().split(",")]
        password = read_secret(settings.nats_password_file)
        secure = any(url.startswith("tls:") for url in urls)
        # By default the client waits 30 s for a lost node's TLS shutdown before it tries another.
        asyncio.constants.SSL_SHUTDOWN_TIMEOUT = 0.5
        self._client = Client()
        with errors_as_unreachable():
            await self._client.connect(
                urls,
                name=f"wavepact-{self.service}",
                user=self.service if password else None,
                password=password,
                tls=ssl.create_default_context(cafile=settings.tls_ca_file) if secure else None,
                inbox_prefix=subjects.inbox(self.service),
                max_reconnect_attempts=-1,
                reconnect_time_wait=0.2,  # type: ignore[arg-type]
                ping_interval=2,
                max_outstanding_pings=3,
                flush_timeout=_TIMEOUT_S,
                error_cb=self._log_error,
                closed_cb=on_close,
            )
        await closed.wait()
        raise Unreachable("the connection to the bus was closed")

    async def _log_error(self, error: Exception) -> None:
        """Log each distinct error once in an outage."""
        if repr(error) not in self._logged_errors:
            self._logged_errors.add(repr(error))
            log.warning("bus: %s", str(error) or repr(error))

    async def close(self) -> None:
        """Close the connection, waiting at most a second."""
        if self._client.is_connected:
            with suppress(Unreachable, TimeoutError), errors_as_unreachable():
                await asyncio.wait_for(self._client.close(), 1)

    async def probe(self) -> None:
        """Raise Unreachable unless JetStream answers.

        A node that is cut off from its cluster still answers pings, so after some seconds of
        failures this reconnects to another node.
        """
        try:
            with errors_as_unreachable():
                await self.jetstream.account_info()
        except Unreachable:
            now = time.monotonic()
            if self._cut_off_at is None or not self._client.is_connected:
                self._cut_off_at = now
            elif now - self._cut_off_at > _CUT_OFF_S and len(self._client.servers) > 1:
                self._cut_off_at = now
                await self._client.force_reconnect()
            raise
        self._cut_off_at = None
        self._logged_errors.clear()

    @property
    def client(self) -> Client:
        """The connected NATS client. Raises Unreachable during an outage."""
        if not self._client.is_connected:
            raise Unreachable("the bus is not connected")
        return self._client

    @property
    def jetstream(self) -> JetStreamContext:
        """The JetStream API of the connection. Raises Unreachable during an outage."""
        return self.client.jetstream(timeout=_TIMEOUT_S)

    async def ensure_stream(self, config: StreamConfig) -> str:
        """Create or update a stream, and return an id that changes whenever it is created anew."""
        config = replace(config, num_replicas=self._settings.stream_replicas)
        with errors_as_unreachable():
            try:
                found = (await self.jetstream.stream_info(config.name or "")).config
            except NotFoundError:
                marked = replace(config, description=secrets.token_hex(8))
                found = (await self.jetstream.add_stream(marked)).config
            if (found.num_replicas, found.max_age) != (config.num_replicas, config.max_age):
                await self.jetstream.update_stream(replace(config, description=found.description))
        return found.description or ""

    @asynccontextmanager
    async def subscription(self, subject: str) -> AsyncIterator[Subscription]:
        """Subscribe to a subject for the duration of the block."""
        with errors_as_unreachable():
            subscription = await self.client.subscribe(subject, pending_msgs_limit=10_000)
            try:
                yield subscription
            finally:
                with suppress(nats.errors.Error):
                    await subscription.unsubscribe()

    @asynccontextmanager
    async def watch(self, subject: str) -> AsyncIterator[AsyncIterator[BusEvent]]:
        """Give the block an iterator of the events published from now on.

        Any number of watchers may share a subject. An outage may drop or repeat events.
        """
        subjects.event_source(subject, wildcards=True)

        async def events(subscription: Subscription) -> AsyncIterator[BusEvent]:
            while True:
                if message := await next_message(subscription, _TIMEOUT_S):
                    yield BusEvent.of(message)

        async with self.subscription(subject) as subscription:
            # The server has the subscription once it has answered.
            await self.client.flush(_TIMEOUT_S)
            yield events(subscription)

    async def pull(self, stream: str, consumer: str, batch: int) -> AsyncGenerator[list[Msg]]:
        """Yield a consumer's messages as they arrive, up to `batch` at a time.

        It does not wait for a full batch, and yields an empty list about once a second when idle.
        """
        inbox = self.client.new_inbox()
        request = json.dumps({"batch": batch, "expires": _PULL_S * 10**9}).encode()
        async with self.subscription(inbox) as subscription:
            while True:
                await self.client.publish(
                    f"$JS.API.CONSUMER.MSG.NEXT.{stream}.{consumer}", request, inbox
                )
                outstanding, expired = batch, False
                while outstanding and not expired:
                    messages, expired = await _pulled_messages(subscription)
                    outstanding -= len(messages)
                    if messages or outstanding == batch:
                        yield messages


async def next_message(subscription: Subscription, timeout_s: float) -> Msg | None:
    """Return a subscription's next message, or None if none comes in time."""
    try:
        return await subscription.next_msg(timeout_s)
    except TimeoutError:
        return None


async def _pulled_messages(subscription: Subscription) -> tuple[list[Msg], bool]:
    """Return the next messages of a pull request, and whether the request has expired."""
    messages: list[Msg] = []
    while not messages or subscription.pending_msgs:
        message = await next_message(subscription, _PULL_S + 1)
        if message is None:
            raise Unreachable("the bus did not answer a pull request")
        status = None if message.reply else (message.headers or {}).get("Status")
        if status == "408":
            return messages, True
        if not message.reply:
            raise Unreachable(f"the bus ended a pull request with status {status}")
        messages.append(message)
    return messages, False
