"""The wrapper around every RPC: access check, trace span, metrics and error status."""

import errno
import logging
import time
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import aclosing, contextmanager, nullcontext
from typing import Any

import grpc

from wavepact.errors import Refusal, Unreachable, WavepactError
from wavepact_api.channels import EDITION_HEADER
from wavepact_api.statuses import to_status
from wavepact_runtime import logs, metrics, tracing
from wavepact_runtime.access import NOBODY, AccessControl, AccessRule, note_edition

log = logging.getLogger(__name__)
Register = Callable[[Any, Any], None]
"""A generated `add_…Servicer_to_server` function."""


def error_for_caller(error: Exception) -> WavepactError:
    """Return the error to report to another process. A bug's details go only to the log."""
    if isinstance(error, WavepactError):
        return error
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return Unreachable("the service's disk is full")
    if isinstance(error, TimeoutError):
        return Unreachable("the service ran out of time")
    log.error("unexpected error", exc_info=error)
    return WavepactError(f"internal error ({type(error).__name__}); the service's log has more")


class GuardedServer:
    """A stand-in for the server in a generated registration, which wraps each method.

    `gate` checks every call against `rules`. A method without a rule can be called by nobody.
    """

    def __init__(
        self, server: grpc.aio.Server, gate: AccessControl, rules: Mapping[str, AccessRule]
    ) -> None:
        self._server, self._access, self._rules = server, gate, rules
        self.service_name = ""

    def add_generic_rpc_handlers(self, handlers: object) -> None:
        """Do nothing: generated code registers each method twice, and the other call names them."""

    def add_registered_method_handlers(self, service: str, handlers: Mapping[str, Any]) -> None:
        """Wrap a service's methods, and add them to the real server."""
        if unknown := self._rules.keys() - handlers.keys():
            raise ValueError(f"{service} has no method {', '.join(sorted(unknown))}")
        guarded = {
            name: _Method(name, self._access, self._rules.get(name, NOBODY)).guard(handler)
            for name, handler in handlers.items()
        }
        self._server.add_generic_rpc_handlers(
            [grpc.method_handlers_generic_handler(service, guarded)]
        )
        self.service_name = service


class _Method:
    def __init__(self, name: str, access: AccessControl, rule: AccessRule) -> None:
        self._name, self._access, self._rule = name, access, rule
        self._seconds = metrics.RPC_SECONDS.labels(name)

    def guard(self, handler: Any) -> Any:
        kind = "_".join(
            "stream" if streaming else "unary"
            for streaming in (handler.request_streaming, handler.response_streaming)
        )
        behaviour = getattr(handler, kind)

        async def reply(request: Any, context: Any) -> Any:
            try:
                with self._call(context):
                    return await behaviour(request, context)
            except WavepactError as error:
                await context.abort(*to_status(error))

        async def replies(request: Any, context: Any) -> None:
            try:
                with self._call(context):
                    stream: AsyncIterator[Any]
                    async with aclosing(behaviour(request, context)) as stream:
                        async for message in stream:
                            if not await _delivered(context, message):
                                return
            except WavepactError as error:
                await context.abort(*to_status(error))

        return handler._replace(**{kind: replies if handler.response_streaming else reply})

    @contextmanager
    def _call(self, context: Any) -> Iterator[None]:
        headers = dict(context.invocation_metadata())
        status, start = grpc.StatusCode.CANCELLED, time.perf_counter()
        try:
            logs.bind(rpc=self._name)
            authorization, parent = headers.get("authorization", ""), headers.get(tracing.HEADER)
            who = self._access.admit(self._name, self._rule, authorization, context.peer)
            note_edition(headers.get(EDITION_HEADER, "1"))
            if who.conference:
                logs.bind(conference=who.conference)
            # The services' polling of each other would start several traces a second.
            is_polling = who.service and not parent
            with nullcontext() if is_polling else tracing.span(self._name, parent):
                yield
            status = grpc.StatusCode.OK
        except Exception as failure:
            error = error_for_caller(failure)
            status, _ = to_status(error)
            if isinstance(error, Refusal):
                metrics.REFUSALS.labels(error.code).inc()
            # A flood of rejected calls must not fill the disk with their log.
            flood = status is grpc.StatusCode.RESOURCE_EXHAUSTED
            log.log(logging.DEBUG if flood else logging.INFO, error, extra={"status": status.name})
            raise error from None
        finally:
            metrics.RPCS.labels(self._name, status.name).inc()
            self._seconds.observe(time.perf_counter() - start)


async def _delivered(context: Any, message: object) -> bool:
    """Send a message. Return False if the caller has gone, which is how a stream often ends."""
    try:
        await context.write(message)
    except grpc.aio.BaseError:
        return False
    return True
