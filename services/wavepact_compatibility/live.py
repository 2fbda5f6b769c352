"""A conference whose levels follow every entry, so that a close leaves little to calculate."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from wavepact.compatibility.incremental import IncrementalUsableFields, UsableFieldUpdate
from wavepact.compatibility.results import Level, UsableFields
from wavepact.procedure.calculation import ConferenceCalculation, usable_cdb
from wavepact.procedure.results import Results
from wavepact_runtime.calculators import CalculatedConference, Calculators


class ClosedRound(NamedTuple):
    """A closed round, as it was captured."""

    round: int
    size: int
    leaf: str
    levels: dict[int, list[Level]]
    refresh: UsableFieldUpdate
    """The usable fields that remain to be surveyed."""


class LiveConference(CalculatedConference):
    def __init__(self, calculators: Calculators, name: str) -> None:
        super().__init__(calculators, name)
        self._levels: dict[int, list[Level]] = {}
        self._closings: dict[int, ClosedRound] = {}

    @cached_property
    def _keeper(self) -> IncrementalUsableFields:
        return IncrementalUsableFields(self._calculation.network)

    def settled(self) -> ConferenceCalculation:
        """The network only moves forward, so each close is captured on the way."""
        conference, calculation = self.conference, self._calculation
        rounds = conference.rounds
        self._closings = {n: c for n, c in self._closings.items() if n > rounds.published}
        for number in range(rounds.published + 1, rounds.closed + 1):
            if number not in self._closings:
                start, size = (
                    rounds.size_at(number - 1) if number > 1 else 0,
                    rounds.size_at(number),
                )
                found, self._levels = self._levels | calculation.settle(size), {}
                levels = {entry: rows for entry, rows in found.items() if rows and entry >= start}
                leaf = conference.entries[size].leaf
                self._closings[number] = ClosedRound(
                    number, size, leaf, levels, self._keeper.refresh()
                )
        self._levels |= calculation.settle()
        return calculation

    def next_closing(self) -> ClosedRound | None:
        """The round that is to be published next, if it has closed."""
        rounds = self.conference.rounds
        if self.conference.steps or rounds.published < rounds.closed:
            self.settled()
        return self._closings.get(rounds.published + 1)

    def results(self, closing: ClosedRound, surveys: Iterable[bytes]) -> bytes:
        for survey in surveys:
            closing.refresh.take(UsableFields.from_bytes(survey))
        usable = usable_cdb(closing.refresh.result())
        before = self.conference.book.usable_cdb
        changed = {station: cdb for station, cdb in usable.items() if before.get(station) != cdb}
        return Results(closing.levels, changed).to_bytes()
