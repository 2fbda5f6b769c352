"""The stations whose frequencies a job must keep because of agreements."""

from collections.abc import Iterator

from wavepact.procedure.agreements import Proposal
from wavepact.procedure.conference import Conference
from wavepact.procedure.pairs import Pair


def held_stations(conference: Conference, size: int) -> set[str]:
    """Return the stations whose retuning after `size` entries would end an acceptance.

    These are both stations of an accepted pair, and any that its package changed in return. The
    conference's collisions must have been calculated up to `size`.
    """
    held: set[str] = set()
    agreements: set[int] = set()
    for key, pair in conference.book.pairs.items():
        for entry in _standing(pair, size):
            held.update(key)
            agreements.add(entry)
    for entry in agreements:
        answered = conference.entries[entry].answers
        package = conference.requests.require(answered) if answered else None
        if isinstance(package, Proposal):
            held.update(change.station for change in package.act.changes)
    return {station for station in held if conference.register.at(station, size)}


def _standing(pair: Pair, size: int) -> Iterator[int]:
    """Yield the entries of the acceptances in force at `size`, even if they have ended since."""
    yield from (acceptance.entry for acceptance in pair.grants if acceptance.entry < size)
    for event in pair.history:
        ended = event.what in ("lapsed", "forfeited")
        if ended and event.cause is not None and event.cause < size <= event.entry:
            yield event.cause
