"""The names of the NATS subjects and streams, and each service's permissions on them."""

import re
from collections.abc import Collection

from wavepact.errors import InputError, shorten

_EVENT = re.compile(r"wavepact\.events\.([a-z]+)(\.([a-z0-9_-]+|\*))*(\.[a-z0-9_-]+|\.\*|\.>)")


def event_source(subject: str, *, wildcards: bool) -> str:
    """Return the service that publishes under an event's subject.

    Raises InputError for a malformed subject, which keeps users' text out of subjects. `wildcards`
    allows `*` and `>`.
    """
    match = _EVENT.fullmatch(subject) if len(subject) <= 255 else None
    if match is None or (not wildcards and {"*", ">"} & set(subject)):
        raise InputError(
            f"{shorten(subject)} is not an event's subject: wavepact.events.SERVICE, "
            "then words of a-z, 0-9, _ and - between dots"
        )
    return match[1]


def events(service: str) -> str:
    """Return the prefix of the subjects of a service's events."""
    return f"wavepact.events.{service}"


def event_stream(service: str) -> str:
    """Return the name of the stream that stores a service's events."""
    return f"wavepact_events_{service}"


def work(service: str) -> str:
    """Return the prefix of the subjects on which a service's workers are sent shards."""
    return f"wavepact.work.{service}"


def work_stream(service: str) -> str:
    """Return the name of the stream that queues a service's shards."""
    return f"wavepact_work_{service}"


def results(service: str) -> str:
    """Return the prefix of the subjects on which a service's workers send their results."""
    return f"wavepact.results.{service}"


def inbox(service: str) -> str:
    """Return the prefix of the subjects on which a service receives replies from NATS."""
    return f"wavepact.inbox.{service}"


def permissions(
    service: str, *, reads: Collection[str], asks: Collection[str]
) -> dict[str, dict[str, list[str]]]:
    """Return the subjects that a service's NATS user may publish and subscribe to.

    `reads` names the services whose events it consumes, and `asks` those to which it sends work.
    """
    publish = ["$JS.API.INFO", f"{events(service)}.>", f"{results(service)}.>"]
    publish.append(f"$JS.API.STREAM.DELETE.{event_stream(service)}")
    subscribe = [f"{inbox(service)}.>"]
    for stream in (event_stream(service), work_stream(service)):
        publish += [f"$JS.API.STREAM.{verb}.{stream}" for verb in ("INFO", "CREATE", "UPDATE")]
    for stream in (work_stream(service), *map(event_stream, reads)):
        own = f"{stream}.{service}"
        verbs = ("INFO", "CREATE", "DELETE", "MSG.NEXT")
        publish += [f"$JS.API.CONSUMER.{verb}.{own}" for verb in verbs]
        publish.append(f"$JS.API.CONSUMER.CREATE.{own}.>")  # the filter follows
        # The second form has the domain and the account's hash before the stream.
        publish += [f"$JS.ACK.{own}.>", f"$JS.ACK.*.*.{own}.>"]
    subscribe += [f"{events(source)}.>" for source in reads]
    for worker in asks:
        publish.append(f"{work(worker)}.>")
        subscribe.append(f"{results(worker)}.>")
    return {"publish": {"allow": publish}, "subscribe": {"allow": subscribe}}
