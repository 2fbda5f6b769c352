"""A JetStream work queue with replies: each shard of work goes to any worker, which sends a result.

The sender keeps the shards, so the stream needs no disk. Each shard has a subject of its own,
which the stream holds at most once. Sending it again therefore does nothing while it is queued or
being worked on, and replaces it if a crash has lost it.
"""

import asyncio
import json
import secrets
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import aclosing, suppress

from grpc import StatusCode
from nats.aio.msg import Msg
from nats.js.api import ConsumerConfig, DiscardPolicy, RetentionPolicy, StorageType, StreamConfig

from wavepact.errors import Unreachable
from wavepact_api.statuses import from_status, to_status
from wavepact_runtime import metrics, subjects, tracing
from wavepact_runtime.bus import Bus, check_size, errors_as_unreachable, next_message
from wavepact_runtime.rpc import error_for_caller

Worker = Callable[[bytes], Awaitable[bytes]]
"""A function that does one shard. It must calculate in a thread, so that heartbeats go on."""

_WINDOW = 64
_ASK_AGAIN_S = 1.0
_ACK_WAIT_S = 3.0
_STATUS = "Wavepact-Status"


class WorkQueue:
    """The work queue of one service, for its workers and for those who send them shards."""

    def __init__(self, bus: Bus, service: str) -> None:
        self._bus, self._service = bus, service
        self._work, self._results = subjects.work(service), subjects.results(service)

    async def run(self, shards: Sequence[bytes], patience_s: float = 120) -> list[bytes]:
        """Have the workers do the shards, and return the results in the same order.

        A worker's error is raised here. Raises Unreachable if no result comes for `patience_s`.
        """
        for shard in shards:
            check_size("a shard", shard)
        run = secrets.token_hex(8)
        results: dict[int, bytes] = {}
        heard_at = time.monotonic()
        while len(results) < len(shards):
            if time.monotonic() - heard_at > patience_s:
                raise Unreachable(f"no {self._service} worker answered for {patience_s:g} s")
            before = len(results)
            try:
                await self._ask(run, shards, results)
            except Unreachable:
                await asyncio.sleep(0.2)
            if len(results) > before:
                heard_at = time.monotonic()
        return [results[index] for index in range(len(shards))]

    async def _ask(self, run: str, shards: Sequence[bytes], results: dict[int, bytes]) -> None:
        """Send the shards that lack a result, a window at a time, until done or replies pause."""
        missing = [index for index in reversed(range(len(shards))) if index not in results]
        asked: set[int] = set()
        headers = dict(tracing.headers()) or None
        async with self._bus.subscription(f"{self._results}.{run}.*") as answers:
            while len(results) < len(shards):
                while missing and len(asked) < _WINDOW:
                    if (index := missing.pop()) not in results:
                        asked.add(index)
                        subject = f"{self._work}.{run}.{index}"
                        await self._bus.client.publish(subject, shards[index], headers=headers)
                answer = await next_message(answers, _ASK_AGAIN_S)
                if answer is None:
                    return
                if status := (answer.headers or {}).get(_STATUS):
                    raise from_status(StatusCode[status], json.loads(answer.data), self._service)
                index = int(answer.subject.rpartition(".")[2])
                results.setdefault(index, answer.data)
                asked.discard(index)

    async def work(self, worker: Worker) -> None:
        """Take shards from the queue and do them one at a time, for ever."""
        stream = subjects.work_stream(self._service)
        await self._bus.ensure_stream(
            StreamConfig(
                name=stream,
                subjects=[f"{self._work}.>"],
                retention=RetentionPolicy.WORK_QUEUE,
                storage=StorageType.MEMORY,
                max_bytes=256 * 2**20,
                max_age=600,
                max_msgs_per_subject=1,
                discard=DiscardPolicy.NEW,
                discard_new_per_subject=True,
            )
        )
        name = self._service
        config = ConsumerConfig(name=name, durable_name=name, ack_wait=_ACK_WAIT_S)
        with errors_as_unreachable():
            await self._bus.jetstream.add_consumer(stream, config)
            async with aclosing(self._bus.pull(stream, name, 1)) as batches:
                async for messages in batches:
                    for message in messages:
                        await self._do(message, worker)

    async def _do(self, message: Msg, worker: Worker) -> None:
        heartbeat = asyncio.create_task(_keep_claim(message))
        headers = None
        try:
            with tracing.span("shard", (message.headers or {}).get(tracing.HEADER)):
                result = await worker(message.data)
            check_size("a shard's result", result)
        except Exception as failure:
            if isinstance(error := error_for_caller(failure), Unreachable):
                await message.nak(delay=0.5)
                return
            status, details = to_status(error)
            headers, result = {_STATUS: status.name}, json.dumps(details).encode()
        finally:
            heartbeat.cancel()
        subject = self._results + message.subject.removeprefix(self._work)
        await self._bus.client.publish(subject, result, headers=headers)
        await message.ack()
        metrics.SHARDS.inc()


async def _keep_claim(message: Msg) -> None:
    """Keep telling NATS that a shard is in progress, so that no other worker is given it."""
    while True:
        await asyncio.sleep(_ACK_WAIT_S / 4)
        with suppress(Unreachable), errors_as_unreachable():
            await message.in_progress()
