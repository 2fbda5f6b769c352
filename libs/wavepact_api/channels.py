"""Channels for generated stubs, which add the token, a deadline and retries to each call.

A failed call raises a `WavepactError` in place of gRPC's own error.

Every RPC is idempotent, so a call is repeated while its peer is unreachable or overloaded and its
deadline has not passed. A stream of replies is repeated only until its first reply, and has no
deadline unless `timeout` is given. A stream of requests is repeated only if it is a list or tuple.
"""

import asyncio
import copy
import random
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, Self

import grpc

from wavepact.errors import InputError, Unreachable, WavepactError
from wavepact.proofs.keys import SigningKey
from wavepact_api.statuses import from_status
from wavepact_api.tokens import TokenSigner

MAX_MESSAGE_BYTES = 64 * 2**20
DEFAULT_DEADLINE_S = 30.0
EDITION_HEADER = "wavepact-edition"
"""The header with the latest edition of the rules that the caller knows. 0.1.0 sends none."""
SHARED_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.max_send_message_length", MAX_MESSAGE_BYTES),
    ("grpc.max_metadata_size", 65_536),
    # Pings find a frozen or cut-off peer, which a quiet stream would never notice.
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
)
_OPTIONS = (
    *SHARED_OPTIONS,
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 500),
    ("grpc.dns_min_time_between_resolutions_ms", 1_000),
    ("grpc.lb_policy_name", "round_robin"),
    ("grpc.enable_retries", 0),
    # Each channel has its own connection, so it does not inherit another channel's backoff.
    ("grpc.use_local_subchannel_pool", 1),
)

Credentials = SigningKey | TokenSigner | str | None
"""What identifies a caller: a key, a `TokenSigner`, a ready-made bearer token, or None.

A `TokenSigner` can confine its tokens to one conference or one service.
"""
Metadata = Sequence[tuple[str, str]]


def plain_channel(address: str, ca_file: Path | str | None, api: Any = grpc) -> Any:
    """Open a gRPC channel without tokens or retries. It uses TLS if `ca_file` is given.

    `api` is the module `grpc` for blocking code, or `grpc.aio` for asyncio.
    """
    # gRPC would send even a call to this machine to the proxy that `https_proxy` names.
    local = address.startswith(("127.", "localhost:", "[::1]:"))
    options = [*_OPTIONS, ("grpc.enable_http_proxy", 0 if local else 1)]
    if ca_file is None:
        return api.insecure_channel(address, options)
    try:
        authority = grpc.ssl_channel_credentials(Path(ca_file).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read the certificate {ca_file}: {error.strerror}") from error
    return api.secure_channel(address, authority, options)


class _Attempts:
    """The deadline of one call, and the pauses between its attempts."""

    def __init__(self, peer: str, deadline_s: float, repeatable: bool) -> None:
        self._peer, self._end = peer, time.monotonic() + deadline_s
        self._pause_s = 0.01
        self._last: WavepactError | None = None
        self.repeatable = repeatable

    @property
    def remaining_s(self) -> float:
        return self._end - time.monotonic()

    def pause_after(self, failure: Any) -> float:
        """Return the seconds to wait before the next attempt, or raise if there will be none."""
        error = from_status(failure.code(), failure.details() or "", self._peer)
        if self._last and failure.code() is grpc.StatusCode.DEADLINE_EXCEEDED:
            error = self._last  # the earlier failure says why the time ran out
        self._last = error
        self._pause_s = min(2 * self._pause_s, 0.4)
        in_time = self.remaining_s > 2 * self._pause_s
        if not (isinstance(error, Unreachable) and self.repeatable and in_time):
            raise error from None
        return self._pause_s * random.uniform(0.5, 1)


class _Channel:
    """What the blocking channel and the asyncio channel have in common."""

    _grpc: Any
    _unary_reply: Callable[..., Any]
    _streamed_reply: Callable[..., Any]

    def __init__(
        self,
        address: str,
        credentials: Credentials = None,
        *,
        ca_file: Path | str | None = None,
        deadline_s: float = DEFAULT_DEADLINE_S,
        metadata: Callable[[], Metadata] = tuple,
    ) -> None:
        """Prepare a channel. The first call connects it.

        Args:
            address: The service's `HOST:PORT`.
            credentials: What identifies the caller.
            ca_file: The certificate authority's PEM file. Without it, TLS is not used.
            deadline_s: How long a call keeps trying, unless it is given a `timeout`.
            metadata: Returns further headers, and is called for each attempt.
        """
        self.address, self.deadline_s, self._metadata = address, deadline_s, metadata
        self._credentials = _token_source(credentials)
        self._raw = plain_channel(address, ca_file, self._grpc)

    def acting_as(self, credentials: Credentials) -> Self:
        """Return a channel for another caller on the same connection. Closing one closes both."""
        other = copy.copy(self)
        other._credentials = _token_source(credentials)
        return other

    def unary_unary(self, *method: Any, **codecs: Any) -> Any:
        return partial(self._unary_reply, self._raw.unary_unary(*method, **codecs))

    def stream_unary(self, *method: Any, **codecs: Any) -> Any:
        return partial(self._unary_reply, self._raw.stream_unary(*method, **codecs))

    def unary_stream(self, *method: Any, **codecs: Any) -> Any:
        return partial(self._streamed_reply, self._raw.unary_stream(*method, **codecs))

    def stream_stream(self, *method: Any, **codecs: Any) -> Any:
        return partial(self._streamed_reply, self._raw.stream_stream(*method, **codecs))

    def _attempts(self, request: Any, timeout: float | None) -> _Attempts:
        repeatable = not (hasattr(request, "__next__") or hasattr(request, "__aiter__"))
        return _Attempts(self.address, self.deadline_s if timeout is None else timeout, repeatable)

    def _send(self, method: Any, request: Any, timeout: float | None) -> Any:
        headers = [*self._metadata(), (EDITION_HEADER, _latest_edition())]
        if (credentials := self._credentials) is not None:
            token = credentials if isinstance(credentials, str) else credentials.token()
            headers.append(("authorization", f"Bearer {token}"))
        if isinstance(request, list | tuple):
            request = iter(request)
        return method(request, timeout=timeout, metadata=tuple(headers))


@cache
def _latest_edition() -> str:
    from wavepact.procedure import editions  # late, because a health check needs none of the rules

    return str(editions.LATEST.number)


def _token_source(credentials: Credentials) -> TokenSigner | str | None:
    if isinstance(credentials, str) and not (credentials.isascii() and credentials.isprintable()):
        raise InputError("a bearer token is printable ASCII text")
    return TokenSigner(credentials) if isinstance(credentials, SigningKey) else credentials


class Channel(_Channel, grpc.Channel):
    """A channel for blocking code. Threads may share it."""

    _grpc = grpc

    def _unary_reply(self, method: Any, request: Any, timeout: float | None = None) -> Any:
        attempts = self._attempts(request, timeout)
        while True:
            try:
                return self._send(method, request, attempts.remaining_s)
            except grpc.RpcError as failure:
                time.sleep(attempts.pause_after(failure))

    def _streamed_reply(
        self, method: Any, request: Any, timeout: float | None = None
    ) -> Iterator[Any]:
        attempts = self._attempts(request, timeout)
        while True:
            call = self._send(method, request, attempts.remaining_s if timeout else timeout)
            try:
                for reply in call:
                    attempts.repeatable = False
                    yield reply
                return
            except grpc.RpcError as failure:
                time.sleep(attempts.pause_after(failure))
            finally:
                call.cancel()

    def subscribe(self, callback: Any, try_to_connect: bool = False) -> None:
        """Call `callback` with the connection's state now, and whenever it changes."""
        self._raw.subscribe(callback, try_to_connect)

    def unsubscribe(self, callback: Any) -> None:
        """Stop calling a callback that was given to `subscribe`."""
        self._raw.unsubscribe(callback)

    def close(self) -> None:
        """Close the connection, and cancel the calls in progress."""
        self._raw.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class AsyncChannel(_Channel, grpc.aio.Channel):
    """A channel for asyncio. Create it inside the event loop that will use it."""

    _grpc = grpc.aio

    async def _unary_reply(self, method: Any, request: Any, timeout: float | None = None) -> Any:
        attempts = self._attempts(request, timeout)
        while True:
            try:
                return await self._send(method, request, attempts.remaining_s)
            except grpc.RpcError as failure:
                await asyncio.sleep(attempts.pause_after(failure))

    async def _streamed_reply(
        self, method: Any, request: Any, timeout: float | None = None
    ) -> AsyncIterator[Any]:
        attempts = self._attempts(request, timeout)
        while True:
            call = self._send(method, request, attempts.remaining_s if timeout else timeout)
            try:
                async for reply in call:
                    attempts.repeatable = False
                    yield reply
                return
            except grpc.RpcError as failure:
                await asyncio.sleep(attempts.pause_after(failure))
            finally:
                call.cancel()

    def get_state(self, try_to_connect: bool = False) -> Any:
        """Return the connection's state, as a `grpc.ChannelConnectivity`."""
        return self._raw.get_state(try_to_connect)

    async def wait_for_state_change(self, last_observed_state: grpc.ChannelConnectivity) -> None:
        """Wait until the connection's state differs from the one given."""
        await self._raw.wait_for_state_change(last_observed_state)

    async def channel_ready(self) -> None:
        """Wait until the channel is connected."""
        await self._raw.channel_ready()

    async def close(self, grace: float | None = None) -> None:
        """Close the connection. Calls in progress get `grace` seconds to finish."""
        await self._raw.close(grace)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()
