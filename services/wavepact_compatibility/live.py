"""A conference that is recalculated after every entry, so that closing a round is quick."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from wavepact.compatibility.incremental import IncrementalUsableFields, UsableFieldUpdate
from wavepact.compatibility.results import Level, UsableFields
from wavepact.procedure.calculation import ConferenceCalculation, usable_cdb
from wavepact.procedure.results import Results
from wavepact_runtime.calculators import CalculatedConference, Calculators


class ClosedRound(NamedTuple):
    """The state of the calculation at a round's close, from which its results are made."""

    round: int
    size: int
    """The number of entries before the closing entry."""
    leaf: str
    """The leaf hash of the closing entry."""
    levels: dict[int, list[Level]]
    """The interference levels that each entry of the round changed, by entry."""
    refresh: UsableFieldUpdate
    """The usable fields that remain to be calculated."""


class LiveConference(CalculatedConference):
    """A calculated conference that also keeps each closed round until it is published."""

    def __init__(self, calculators: Calculators, name: str) -> None:
        super().__init__(calculators, name)
        self._levels: dict[int, list[Level]] = {}
        self._closed_rounds: dict[int, ClosedRound] = {}

    @cached_property
    def _usable_fields(self) -> IncrementalUsableFields:
        return IncrementalUsableFields(self._calculation.network)

    def settled(self) -> ConferenceCalculation:
        """Bring the calculation up to the latest entry, and return it.

        The network cannot go back, so the state at each unpublished close is saved on the way.
        """
        conference, calculation = self.conference, self._calculation
        rounds = conference.rounds
        self._closed_rounds = {n: c for n, c in self._closed_rounds.items() if n > rounds.published}
        for number in range(rounds.published + 1, rounds.closed + 1):
            if number not in self._closed_rounds:
                start = rounds.size_at(number - 1) if number > 1 else 0
                size = rounds.size_at(number)
                found = self._levels | calculation.settle(size)
                self._levels = {}
                levels = {entry: rows for entry, rows in found.items() if rows and entry >= start}
                leaf = conference.entries[size].leaf
                self._closed_rounds[number] = ClosedRound(
                    number, size, leaf, levels, self._usable_fields.refresh()
                )
        self._levels |= calculation.settle()
        return calculation

    def next_closing(self) -> ClosedRound | None:
        """Return the round that is to be published next, or None if it has not closed."""
        rounds = self.conference.rounds
        if self.conference.steps or rounds.published < rounds.closed:
            self.settled()
        return self._closed_rounds.get(rounds.published + 1)

    def results(self, closing: ClosedRound, surveys: Iterable[bytes]) -> bytes:
        """Combine the workers' usable fields with a round's levels, and encode its `Results`.

        Only usable fields that differ from the last published ones are included.
        """
        for survey in surveys:
            closing.refresh.take(UsableFields.from_bytes(survey))
        usable = usable_cdb(closing.refresh.result())
        before = self.conference.book.usable_cdb
        changed = {station: cdb for station, cdb in usable.items() if before.get(station) != cdb}
        return Results(closing.levels, changed).to_bytes()
