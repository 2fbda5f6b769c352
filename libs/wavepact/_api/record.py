"""The record of a conference, as tables."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path

from wavepact._api._display import Summarised
from wavepact.audit import views
from wavepact.audit.archive import Archive, RecordSource
from wavepact.audit.bundle import bundle_in
from wavepact.audit.verify import Pins
from wavepact.propagation.curves import Curves
from wavepact.reports import exports
from wavepact.result_table import ResultTable
from wavepact.stations import StationTable
from wavepact.wording import counted


class ConferenceRecord(Summarised):
    """A conference as of its last published round, in the tables that `wavepact export` writes.

    `open_record` makes one from a bundle. `ConferenceRecord(session)` reads a live conference
    through a session of `wavepact_client`; there each table is fetched once, when it is first used.
    """

    def __init__(self, source: RecordSource) -> None:
        self.source = source
        """Answers narrower questions, such as one station's versions or an entry's text."""

    @cached_property
    def status(self) -> views.Status:
        """The conference's name, phase, keys and rounds."""
        return self.source.status()

    @cached_property
    def collisions(self) -> ResultTable:
        """A row for each pair that ever collided: its `state`, and the `entry` that cleared it."""
        return exports.export_table(self.source, "collisions")

    @cached_property
    def audit(self) -> ResultTable:
        """A row for each event in the history of each collision."""
        return exports.export_table(self.source, "audit")

    @cached_property
    def agreements(self) -> ResultTable:
        """A row for each agreement: its `parties`, and how many collisions it `cleared`."""
        return exports.export_table(self.source, "agreements")

    @cached_property
    def plan(self) -> ResultTable:
        """The stations that have every agreement they need. Before adoption this is a draft."""
        return exports.export_table(self.source, "plan")

    @cached_property
    def appendix(self) -> ResultTable:
        """The other stations, each with the administrations whose agreement it lacks."""
        return exports.export_table(self.source, "appendix")

    @cached_property
    def rounds(self) -> ResultTable:
        """A row of totals for each published round."""
        return exports.export_table(self.source, "rounds")

    def stations(self, round: int | None = None) -> StationTable:
        """Return the stations as they stood at a round's close, or else at the end of the log."""
        return self.source.stations(round=round)

    def _overview(self) -> tuple[list[str], None]:
        status = self.status
        published = [one for one in status.rounds if one.published is not None]
        sentences = [
            f"{status.title or status.name}: {status.phase}, with "
            f"{counted(len(published), 'published round')} and "
            f"{counted(status.size, 'entry', 'entries')}."
        ]
        if published:
            last = published[-1]
            sentences.append(
                f"{last.clear:,} of {counted(last.stations or 0, 'station')} clear; "
                f"{counted(last.open or 0, 'collision')} open, and "
                f"{sum(last.cleared.values()):,} cleared."
            )
        sentences.append(f"The ledger's key is {status.ledger_key}")
        return [
            *sentences,
            "See .collisions, .agreements, .audit, .plan, .appendix and .rounds.",
        ], None


def open_record(
    path: Path | str,
    *,
    ledger_key: str | None = None,
    recompute: bool = False,
    curves: Path | str | None = None,
) -> ConferenceRecord:
    """Open a conference's bundle, after checking every signature, proof and rule in it.

    Args:
        path: A conference.zip, or the folder of a simulation.
        ledger_key: The ledger's key as you know it from elsewhere. Without it, the bundle is only
            known to agree with itself.
        recompute: Also calculate every level again.
        curves: The ITU's P.1546 tables, if the conference used them and `recompute` is set.

    Raises:
        CheckFailed: The record is wrong. The message names the first bad entry.
    """
    tables = Curves.load(curves) if curves else None
    archive = Archive(bundle_in(path), Pins(ledger_key), recompute=recompute, curves=tables)
    return ConferenceRecord(archive)
