"""Metrics and health over plain HTTP, for Prometheus and for probes that cannot speak TLS."""

import asyncio
from contextlib import closing, suppress
from functools import partial

from prometheus_client import generate_latest

from wavepact.errors import InputError
from wavepact_runtime.health import Health
from wavepact_runtime.settings import split_address

_TIMEOUT_S = 5


async def listen(address: str, health: Health) -> asyncio.Server:
    """Start serving `/metrics`, `/health` and `/alive` on HOST:PORT.

    The event loop itself answers, so a service that hangs also fails `/alive`.
    """
    try:
        return await asyncio.start_server(partial(_answer, health), *split_address(address))
    except OSError as error:
        raise InputError(f"cannot serve metrics on {address}: {error.strerror}") from None


async def _answer(
    health: Health, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    with closing(writer), suppress(OSError, EOFError, asyncio.LimitOverrunError):
        async with asyncio.timeout(_TIMEOUT_S):
            request = await reader.readuntil(b"\r\n\r\n")
            status, body = await _page(health, request.split(b" HTTP/")[0].partition(b"?")[0])
            head = (
                f"HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
                f"Content-Length: {len(body)}\r\nConnection: close\r\n\r\n"
            )
            writer.write(head.encode() + body)
            await writer.drain()


async def _page(health: Health, request: bytes) -> tuple[str, bytes]:
    match request:
        case b"GET /metrics":
            return "200 OK", generate_latest()
        case b"GET /alive":
            return "200 OK", b"alive\n"
        case b"GET /health":
            problems = await health.findings() if health.listening else ["starting"]
            if problems:
                return "503 Service Unavailable", "\n".join([*problems, ""]).encode()
            return "200 OK", b"healthy\n"
    return "404 Not Found", b"there are /metrics, /health and /alive\n"
