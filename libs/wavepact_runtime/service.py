"""The life cycle of a service: how it starts, what it is given, and how it stops.

A service's `__main__` module looks like this:

    async def setup(context: ServiceContext) -> None:
        servicer, rules = RegistryServicer(context), {"SearchStations": SIGNED}
        context.add_servicer(add_RegistryServiceServicer_to_server, servicer, rules)

    serve("registry", setup, migrations=Path(__file__).with_name("migrations"))
"""

from __future__ import annotations

import asyncio
import gc
import logging
import os
import signal
from collections.abc import Awaitable, Callable, Mapping
from contextlib import AsyncExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import grpc
from grpc_health.v1 import health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2_grpc

from wavepact.errors import InputError, WavepactError
from wavepact.proofs.keys import SigningKey
from wavepact_api.channels import SHARED_OPTIONS, AsyncChannel
from wavepact_api.tokens import TokenSigner
from wavepact_runtime import logs, monitoring, subjects, tracing
from wavepact_runtime.access import SIGNED, AccessControl, AccessRule, Trust
from wavepact_runtime.bus import Bus
from wavepact_runtime.health import Health, Tasks
from wavepact_runtime.limits import RateLimiter
from wavepact_runtime.rpc import GuardedServer, Register
from wavepact_runtime.settings import Settings
from wavepact_runtime.work_queue import Worker, WorkQueue

if TYPE_CHECKING:
    from wavepact_runtime.consumer import Handler
    from wavepact_runtime.database import Pool
    from wavepact_runtime.outbox import Outbox

log = logging.getLogger(__name__)
_GRACE_S = 2.0
_SERVER_OPTIONS = (
    *SHARED_OPTIONS,
    ("grpc.so_reuseport", 0),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
    ("grpc.keepalive_permit_without_calls", 1),
)


class ServiceContext:
    """A running service's settings, key, bus, health, gRPC server and background tasks.

    Only a service with migrations has `pool` and `outbox`.
    """

    pool: Pool
    outbox: Outbox

    def __init__(self, name: str, settings: Settings) -> None:
        self.name, self.settings = name, settings
        self.key = SigningKey.load(settings.key_file)
        self.trust = Trust.load(settings.trust_file)
        if self.trust.services.get(name) != self.key.public:
            raise InputError(f"{settings.key_file} is not {name}'s key in {settings.trust_file}")
        self.bus = Bus(name, settings)
        self.health = Health()
        self.limiter = RateLimiter(
            "requests", per_s=settings.requests_per_s, burst_s=settings.burst_s
        )
        self._tasks = Tasks(self.health)
        self.spawn = self._tasks.spawn
        self._access_control = AccessControl(name, self.trust, settings)
        self._server = grpc.aio.server(options=_SERVER_OPTIONS)
        self._channels: dict[str, AsyncChannel] = {}
        self._consumed: set[str] = set()

    def add_servicer(
        self, register: Register, servicer: object, rules: Mapping[str, AccessRule]
    ) -> None:
        """Serve a servicer's methods, each to the callers that its rule admits.

        `register` is the generated `add_…Servicer_to_server`. Nobody may call a method without a
        rule.
        """
        guarded = GuardedServer(self._server, self._access_control, rules)
        register(servicer, guarded)
        self.health.service_names.append(guarded.service_name)

    def channel(self, peer: str) -> AsyncChannel:
        """Return the channel to another service, whose calls are signed with this service's key."""
        if peer not in self._channels:
            if peer not in self.settings.peers:
                raise InputError(f"the {self.name} service needs WAVEPACT_PEERS__{peer.upper()}")
            self._channels[peer] = AsyncChannel(
                self.settings.peers[peer],
                TokenSigner(self.key, audience=peer),
                ca_file=self.settings.tls_ca_file,
                metadata=tracing.headers,
            )
        return self._channels[peer]

    def consume(self, name: str, subject: str, handler: Handler) -> None:
        """Feed `handler` one service's events, in order, from where this consumer left off."""
        from wavepact_runtime.consumer import Consumer, set_aside_problem

        source = subjects.event_source(subject, wildcards=True)
        if source in self._consumed:
            raise ValueError(f"{self.name} has a consumer of {source}'s events, and may have one")
        self._consumed.add(source)
        consumer = Consumer(self.bus, self.pool, name, subject, handler)
        self.spawn(f"consumer {name}", consumer.run)
        self.health.add_probe(f"consumer {name}", consumer.measure)
        self.health.add_probe("events", partial(set_aside_problem, self.pool))

    def queue(self, service: str) -> WorkQueue:
        """Return a service's work queue, as in `await context.queue("propagation").run(shards)`."""
        return WorkQueue(self.bus, service)

    def work(self, worker: Worker) -> None:
        """Take shards from this service's own work queue."""
        self.spawn("worker", partial(self.queue(self.name).work, worker))

    async def _run(self, setup: Setup, migrations: Path | None) -> None:
        settings = self.settings
        async with AsyncExitStack() as stack:
            if settings.otlp_endpoint:
                stack.callback(tracing.configure(self.name, settings.otlp_endpoint))
            if settings.metrics_listen:
                stack.callback(
                    (await monitoring.listen(settings.metrics_listen, self.health)).close
                )
            stack.push_async_callback(self._close)
            self.spawn("bus", self.bus.stay_connected)
            self.health.add_probe("bus", self.bus.probe)
            if migrations:
                await self._open_database(migrations)
            await setup(self)
            await self._listen()
            self.spawn("health", self.health.monitor)
            gc.freeze()  # what start-up made stays, and need not be scanned again
            # A conference is a million small objects without cycles: frequent scans only cost.
            gc.set_threshold(100_000)
            log.info("listening on %s", settings.listen)
            try:
                await asyncio.Event().wait()
            finally:
                await self.health.enter_graceful_shutdown()
                await self._server.stop(_GRACE_S)

    async def _open_database(self, migrations: Path) -> None:
        # Imported here, so that a service without a database starts without psycopg.
        from wavepact_runtime.database import Pool
        from wavepact_runtime.outbox import Outbox

        self.pool = Pool(self.name, self.settings)
        await self.pool.start(migrations)
        self.outbox = Outbox(self.pool, self.bus, self.settings.event_retention_s)
        self.spawn("outbox", self.outbox.relay)
        self.health.add_probe("database", self._probe_database)

    async def _probe_database(self) -> None:
        await self.pool.probe()
        self.health.report("outbox", await self.outbox.measure())

    async def _listen(self) -> None:
        health_pb2_grpc.add_HealthServicer_to_server(self.health, self._server)
        names = ["grpc.health.v1.Health", reflection.SERVICE_NAME, *self.health.service_names[1:]]
        self.add_servicer(
            reflection_pb2_grpc.add_ServerReflectionServicer_to_server,
            reflection.aio.ReflectionServicer(names),
            {"ServerReflectionInfo": SIGNED},
        )
        settings = self.settings
        try:
            if settings.tls_key_file and settings.tls_certificate_file:
                pair = (
                    settings.tls_key_file.read_bytes(),
                    settings.tls_certificate_file.read_bytes(),
                )
                self._server.add_secure_port(settings.listen, grpc.ssl_server_credentials([pair]))
            else:
                self._server.add_insecure_port(settings.listen)
        except RuntimeError:
            raise InputError(
                f"cannot listen on {settings.listen}: the port is taken, the address is not this "
                "machine's, or the TLS files are not a certificate and its key"
            ) from None
        await self._server.start()
        self.health.listening = True

    async def _close(self) -> None:
        await self._tasks.stop()
        for channel in self._channels.values():
            await channel.close()
        await self.bus.close()
        if hasattr(self, "pool"):
            await self.pool.close(timeout=1)


Setup = Callable[[ServiceContext], Awaitable[None]]
"""A function that registers servicers, consumers and tasks. It must wait for no other service."""


def serve(name: str, setup: Setup, *, migrations: Path | str | None = None) -> NoReturn:
    """Run a service until SIGTERM or SIGINT, and end the process.

    Args:
        name: The service's name, as in the trust file. It also names the database schema.
        setup: The function that registers the service's servicers, consumers and tasks.
        migrations: The folder of its SQL migrations. Without one, the service has no database.
    """
    folder = None if migrations is None else Path(migrations)

    async def main() -> int:
        try:
            settings = Settings.from_environment()
            logging.getLogger().setLevel(settings.log_level)
            running = asyncio.create_task(ServiceContext(name, settings)._run(setup, folder))
            for number in (signal.SIGTERM, signal.SIGINT):
                asyncio.get_running_loop().add_signal_handler(number, running.cancel)
            await running
        except asyncio.CancelledError:
            log.info("stopped")
        except WavepactError as error:
            log.error("cannot start: %s", error)
            return error.exit_status
        except Exception:
            log.exception("cannot start")
            return 1
        return 0

    logs.configure(name, "INFO")
    # Python would wait for every thread, and a calculation in one cannot be interrupted.
    os._exit(asyncio.new_event_loop().run_until_complete(main()))
