"""OpenTelemetry spans. Without an endpoint nothing of OpenTelemetry is imported."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

HEADER = "traceparent"
_NO_SPAN = nullcontext()
_tracer: Any = None
_propagator: Any = None


def configure(service: str, endpoint: str) -> Callable[[], None]:
    """Export spans by OTLP over HTTP. Returns the function that flushes them at shutdown."""
    from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
    from opentelemetry.sdk.resources import Resource
    from opentelemetry.sdk.trace import TracerProvider
    from opentelemetry.sdk.trace.export import BatchSpanProcessor
    from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

    global _tracer, _propagator
    provider = TracerProvider(resource=Resource.create({"service.name": f"wavepact-{service}"}))
    exporter = OTLPSpanExporter(f"{endpoint.rstrip('/')}/v1/traces", timeout=2)
    provider.add_span_processor(BatchSpanProcessor(exporter))
    _tracer, _propagator = provider.get_tracer("wavepact"), TraceContextTextMapPropagator()
    return provider.shutdown


def span(name: str, parent: str | None = None) -> AbstractContextManager[object]:
    """Return a span under `parent`, another process's W3C `traceparent`, or the current span."""
    if _tracer is None:
        return _NO_SPAN
    context = _propagator.extract({HEADER: parent}) if parent else None
    started: AbstractContextManager[object] = _tracer.start_as_current_span(name, context)
    return started


def span_of_causes(name: str, causes: Iterable[str | None]) -> AbstractContextManager[object]:
    """Return a span for work with several causes: a child of the first, linked to the rest.

    Each cause is a W3C `traceparent` or None. Without any, no span is recorded.
    """
    if _tracer is None:
        return _NO_SPAN
    parents = [cause for cause in causes if cause]
    if not parents:
        return _NO_SPAN
    from opentelemetry.trace import Link, get_current_span

    first, *rest = (_propagator.extract({HEADER: parent}) for parent in parents)
    links = [Link(get_current_span(context).get_span_context()) for context in rest]
    started: AbstractContextManager[object] = _tracer.start_as_current_span(
        name, first, links=links
    )
    return started


def current() -> str | None:
    """Return the `traceparent` of the current span, or None if there is none."""
    return dict(headers()).get(HEADER)


def headers() -> tuple[tuple[str, str], ...]:
    """Return the headers that carry the current span to another process."""
    if _tracer is None:
        return ()
    carrier: dict[str, str] = {}
    _propagator.inject(carrier)
    return tuple(carrier.items())
