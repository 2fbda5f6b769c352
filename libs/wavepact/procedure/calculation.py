"""The levels that the rules need after each step. Services and the verifier share this."""

from collections.abc import Iterator
from contextlib import contextmanager

from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.network import Network
from wavepact.compatibility.results import Level, UsableFields, to_cdb
from wavepact.procedure.conference import Conference
from wavepact.procedure.station_register import differences
from wavepact.procedure.steps import Step
from wavepact.stations import StationTable


class ConferenceCalculation:
    """A network that follows a conference's stations, and only ever moves forward."""

    def __init__(self, conference: Conference, calculator: Calculator) -> None:
        self.conference = conference
        self.network = Network(calculator)
        self._size = 0
        self._reference = StationTable.of([])

    def move_to(self, size: int) -> None:
        """Make the network that of the log's first `size` entries."""
        if self._reference is not self.conference.reference:
            self._reference = self.conference.reference
            self.network.set_reference(self._reference)
        if versions := self.conference.register.between(self._size, size):
            put, removed = differences(versions)
            self.network.apply(put, [station for station in removed if station in self.network])
        self._size = max(size, self._size)

    def levels(self, step: Step) -> list[Level]:
        """After a step. The book must have settled every earlier one, and not this."""
        self.move_to(step.entry + 1)
        return self._levels(step)

    def settle(self, size: int | None = None) -> dict[int, list[Level]]:
        """Settle the book up to `size`, or to now, without waiting for published results."""
        size = len(self.conference) if size is None else size
        steps, found = self.conference.steps, {}
        while steps and steps[0].entry < size:
            found[steps[0].entry] = levels = self.levels(steps[0])
            self.conference.book.settle(steps.popleft(), levels)
        self.move_to(size)
        return found

    @contextmanager
    def trying(self, step: Step) -> Iterator[list[Level]]:
        """Hold a step that is not in the log in the network, after `settle`. Gives its levels."""
        with self.network.trial(*differences(transition.new for transition in step.transitions)):
            yield self._levels(step)

    def _levels(self, step: Step) -> list[Level]:
        changed = [transition.new.id for transition in step.transitions]
        levels = list(self.network.collisions(changed)) if changed else []
        watched = self.conference.book.watched(step)
        if watched and (others := sorted(set(watched) - {level[:2] for level in levels})):
            interferers, victims = zip(*others, strict=True)
            levels += self.network.levels(interferers, victims)
        return levels


def usable_cdb(survey: UsableFields) -> dict[str, int]:
    return dict(zip(survey.victims, to_cdb(survey.usable_dbuv_m).tolist(), strict=True))
