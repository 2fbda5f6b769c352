"""A conference opened from its bundle, and the questions that it shares with a live one."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeVar

from wavepact.audit import views
from wavepact.audit.bundle import Bundle
from wavepact.audit.plan import Plan
from wavepact.audit.record import RecordQueries
from wavepact.audit.verify import Pins, verify
from wavepact.basis import Basis
from wavepact.proofs.checkpoints import InclusionProof
from wavepact.propagation.curves import Curves
from wavepact.stations import StationTable

Query = TypeVar("Query", bound=views.Query)


class RecordSource(Protocol):
    """What both an `Archive` and the client's `Session` answer."""

    def status(self) -> views.Status: ...
    def basis(self) -> Basis: ...
    def audit(self, query: views.CollisionQuery | None = None) -> views.Collisions: ...
    def matrix(self) -> views.Matrix: ...
    def requests(self, query: views.RequestQuery | None = None) -> views.Requests: ...
    def entries(self, start: int, stop: int) -> list[views.EntryView]: ...
    def versions(self, station_id: str) -> list[views.VersionView]: ...
    def stations(self, *, round: int | None = None) -> StationTable: ...
    def plan(self) -> Plan: ...
    def proofs(self, indexes: Sequence[int]) -> list[InclusionProof]: ...


def all_pages(ask: Callable[[Query], Any], query: Query) -> Iterator[Any]:
    """All the items that a query selects, page by page: `every(source.audit, query)`."""
    offset = query.offset
    while True:
        page = ask(query.model_copy(update={"offset": offset, "limit": views.MAX_PAGE}))
        yield from page.items
        offset += len(page.items)
        if offset >= page.total or not page.items:
            return


class Archive:
    """A conference read from its bundle, and verified. `recompute` checks its levels too."""

    def __init__(
        self,
        path: Path | str,
        pins: Pins | None = None,
        *,
        recompute: bool = False,
        curves: Curves | None = None,
    ) -> None:
        self.path = Path(path)
        self.verified = verify(path, pins, recompute=recompute, curves=curves)
        self.conference = self.verified.conference
        self._record = RecordQueries(self.conference)
        self._entries: list[bytes] = []

    def status(self) -> views.Status:
        return self._record.status()

    def basis(self) -> Basis:
        return self.conference.basis

    def audit(self, query: views.CollisionQuery | None = None) -> views.Collisions:
        return self._record.collisions(query or views.CollisionQuery())

    def matrix(self) -> views.Matrix:
        return self._record.matrix()

    def requests(self, query: views.RequestQuery | None = None) -> views.Requests:
        return self._record.requests(query or views.RequestQuery())

    def entries(self, start: int, stop: int) -> list[views.EntryView]:
        indexes = range(start, min(stop, len(self.conference)))
        return [self._record.entry(index, self._entry(index)) for index in indexes]

    def versions(self, station_id: str) -> list[views.VersionView]:
        return self._record.versions(station_id)

    def stations(self, *, round: int | None = None) -> StationTable:
        """As they stood at a round's close, or at the end of the log."""
        size = len(self.conference) if round is None else self.conference.rounds.size_at(round)
        return self.conference.register.table(size)

    def plan(self) -> Plan:
        return Plan.of(self.conference)

    def proofs(self, indexes: Sequence[int]) -> list[InclusionProof]:
        """Under one checkpoint, each with its entry."""
        tree, checkpoint = self.verified.tree, self.verified.checkpoint
        return [
            InclusionProof(
                index, tuple(tree.inclusion_proof(index)), checkpoint, self._entry(index)
            )
            for index in indexes
        ]

    def _entry(self, index: int) -> bytes:
        if not self._entries:
            with Bundle(self.path) as bundle:
                self._entries = list(bundle.entries())
        return self._entries[index]
