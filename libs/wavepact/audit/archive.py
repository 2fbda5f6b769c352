"""A conference opened from its bundle, and the queries that it shares with a live one."""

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
    """Anything that answers queries on a conference: an `Archive`, or the client's `Session`."""

    def status(self) -> views.Status:
        """Return the conference's phase, rounds, keys and numbers of stations."""

    def basis(self) -> Basis:
        """Return the conference's technical basis."""

    def audit(self, query: views.CollisionQuery | None = None) -> views.Collisions:
        """Return one page of the collisions that a query selects, as last published."""

    def matrix(self) -> views.Matrix:
        """Count the open and cleared collisions for each ordered pair of administrations."""

    def requests(self, query: views.RequestQuery | None = None) -> views.Requests:
        """Return one page of the proposals and notices that a query selects."""

    def entries(self, start: int, stop: int) -> list[views.EntryView]:
        """Describe the log's entries from `start` up to, but not including, `stop`."""

    def versions(self, station_id: str) -> list[views.VersionView]:
        """List a station's versions and withdrawals, oldest first."""

    def stations(self, *, round: int | None = None) -> StationTable:
        """Return the stations at a round's close, or by default at the end of the log."""

    def plan(self) -> Plan:
        """Return the Plan and its Appendix, as of the last published round."""

    def proofs(self, indexes: Sequence[int]) -> list[InclusionProof]:
        """Prove that these entries are in the log, all under one checkpoint."""


def all_pages(ask: Callable[[Query], Any], query: Query) -> Iterator[Any]:
    """Yield every item that a query selects, page by page: `all_pages(source.audit, query)`.

    The query's `limit` is ignored.
    """
    offset = query.offset
    while True:
        page = ask(query.model_copy(update={"offset": offset, "limit": views.MAX_PAGE}))
        yield from page.items
        offset += len(page.items)
        if offset >= page.total or not page.items:
            return


class Archive:
    """A conference read from its bundle and verified, to be queried without a platform.

    Args:
        path: The bundle, such as `conference.zip`. It must stay in place while the archive is used.
        pins: Keys and checkpoints known from elsewhere, which the bundle must match.
        recompute: Also repeat the calculation of every published result.
        curves: The curves to recompute with, if the conference did not use the built-in ones.

    Raises:
        CheckFailed: The bundle does not pass `verify`.
        InputError: The file cannot be read, or is not a bundle.
    """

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
        """The outcome of the verification, with the checkpoint and its cosigners."""
        self.conference = self.verified.conference
        """The conference's state after the last entry."""
        self._record = RecordQueries(self.conference)
        self._entries: list[bytes] = []

    def status(self) -> views.Status:
        """Return the conference's phase, rounds, keys and numbers of stations."""
        return self._record.status()

    def basis(self) -> Basis:
        """Return the conference's technical basis."""
        return self.conference.basis

    def audit(self, query: views.CollisionQuery | None = None) -> views.Collisions:
        """Return one page of the collisions that a query selects, as last published.

        Open collisions come first, and the strongest first. Without a query, the page holds the
        first 100; `all_pages` reads them all.

        Raises:
            NotFound: The query names a station or an entry that does not exist.
        """
        return self._record.collisions(query or views.CollisionQuery())

    def matrix(self) -> views.Matrix:
        """Count the open and cleared collisions for each ordered pair of administrations."""
        return self._record.matrix()

    def requests(self, query: views.RequestQuery | None = None) -> views.Requests:
        """Return one page of the proposals and notices that a query selects, oldest first."""
        return self._record.requests(query or views.RequestQuery())

    def entries(self, start: int, stop: int) -> list[views.EntryView]:
        """Describe the log's entries from `start` up to, but not including, `stop`."""
        indexes = range(start, min(stop, len(self.conference)))
        return [self._record.entry(index, self._entry(index)) for index in indexes]

    def versions(self, station_id: str) -> list[views.VersionView]:
        """List a station's versions and withdrawals, oldest first. Raises NotFound if unknown."""
        return self._record.versions(station_id)

    def stations(self, *, round: int | None = None) -> StationTable:
        """Return the stations, sorted by id.

        Args:
            round: The round at whose close to take them. None takes them at the end of the log.

        Raises:
            NotFound: That round has not closed.
        """
        size = len(self.conference) if round is None else self.conference.rounds.size_at(round)
        return self.conference.register.table(size)

    def plan(self) -> Plan:
        """Return the Plan and its Appendix, as of the last published round."""
        return Plan.of(self.conference)

    def proofs(self, indexes: Sequence[int]) -> list[InclusionProof]:
        """Prove that these entries are in the log, under the bundle's checkpoint.

        Each proof holds its entry as `extra`.
        """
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
