"""The standard gRPC health service, and background tasks whose failures it reports."""

import asyncio
import contextvars
import logging
from collections.abc import Awaitable, Callable
from typing import Any

from grpc_health.v1 import health, health_pb2

from wavepact.errors import Unreachable
from wavepact_api.statuses import PROBLEM_KEY
from wavepact_runtime import logs, metrics
from wavepact_runtime.rpc import error_for_caller

log = logging.getLogger(__name__)
Probe = Callable[[], Awaitable[str | None]]
"""A check that returns a sentence if something is wrong. Anyone may read it, so tell no secret."""

_PROBE_TIMEOUT_S = 2.0
_FRESH_S = 0.1
_RECOVERED_S = 10.0


class Health(health.aio.HealthServicer):  # type: ignore[misc]
    """A service's current problems, by subject. It reports SERVING only while there are none."""

    def __init__(self) -> None:
        super().__init__()
        self.problems: dict[str, str] = {}
        self.service_names = [""]
        self.listening = False
        self._probes: dict[str, Probe] = {}
        self._probing: dict[str, asyncio.Task[None]] = {}
        self._probed_at = -_FRESH_S

    def report(self, subject: str, problem: str | None) -> None:
        """Record a problem with `subject`, or clear it with None."""
        if problem == self.problems.get(subject):
            return
        if problem is None:
            del self.problems[subject]
            log.info("%s is well again", subject)
        else:
            self.problems[subject] = problem
            log.warning("%s: %s", subject, problem)
        metrics.PROBLEMS.set(len(self.problems))

    def add_probe(self, subject: str, probe: Probe) -> None:
        """Add a check of `subject`, which runs at each health request and every two seconds."""
        self._probes[subject] = probe

    async def findings(self) -> list[str]:
        """Run the probes and return the current problems, cut to fit in a reply's headers."""
        await self._refresh()
        return [f"{subject}: {problem}"[:300] for subject, problem in self.problems.items()][:20]

    async def Check(self, request: Any, context: Any) -> Any:
        """Answer a health check, with the problems in the trailing metadata."""
        findings = await self.findings()
        context.set_trailing_metadata([(PROBLEM_KEY, text.encode()) for text in findings])
        return await super().Check(request, context)

    async def monitor(self) -> None:
        """Run the probes every two seconds, to keep watchers, metrics and the log up to date."""
        while True:
            await asyncio.sleep(2)
            await self._refresh()

    async def _refresh(self) -> None:
        now = asyncio.get_running_loop().time()
        if now - self._probed_at >= _FRESH_S:
            self._probed_at = now
            for subject in self._probes:
                if subject not in self._probing or self._probing[subject].done():
                    self._probing[subject] = asyncio.create_task(self._probe(subject))
        if self._probing:
            # A probe of a frozen server is left to finish: cancelling it would wait too.
            await asyncio.wait(self._probing.values(), timeout=_PROBE_TIMEOUT_S)
        for subject, task in self._probing.items():
            if not task.done():
                self.report(subject, "no answer")
        statuses = health_pb2.HealthCheckResponse
        for name in self.service_names:
            await self.set(name, statuses.NOT_SERVING if self.problems else statuses.SERVING)

    async def _probe(self, subject: str) -> None:
        try:
            self.report(subject, await self._probes[subject]())
        except Exception as error:
            self.report(subject, str(error_for_caller(error)))


class Tasks:
    """Background work that is started again when it fails."""

    def __init__(self, health: Health) -> None:
        self._health = health
        self._running: set[asyncio.Task[None]] = set()

    def spawn(self, name: str, work: Callable[[], Awaitable[object]]) -> asyncio.Task[None]:
        """Run `work()` in the background, again and again until it returns without an error.

        An outage is only waited out. Any other failure is also reported as a health problem.
        """
        # A fresh context, so that the task does not inherit the caller of the RPC that started it.
        task = asyncio.create_task(
            self._run_until_done(name, work), name=name, context=contextvars.Context()
        )
        self._running.add(task)
        task.add_done_callback(self._running.discard)
        return task

    async def stop(self) -> None:
        """Cancel every task, and wait up to two seconds for them to end."""
        for task in self._running:
            task.cancel()
        if self._running:
            await asyncio.wait(self._running, timeout=2)

    async def _run_until_done(self, name: str, work: Callable[[], Awaitable[object]]) -> None:
        logs.bind(task=name)
        subject, last_outage = f"task {name}", ""
        try:
            while True:
                recovery = asyncio.get_running_loop().call_later(
                    _RECOVERED_S, self._health.report, subject, None
                )
                try:
                    await work()
                    return
                except Exception as failure:
                    error = error_for_caller(failure)
                finally:
                    recovery.cancel()
                if isinstance(error, Unreachable):
                    if str(error) != last_outage:
                        last_outage = str(error)
                        log.info("waiting: %s", last_outage)
                    await asyncio.sleep(0.2)
                else:
                    log.error("failed: %s", error)
                    self._health.report(subject, "it failed; the service's log has the reason")
                    await asyncio.sleep(2)
        finally:
            self._health.report(subject, None)
