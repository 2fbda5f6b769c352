"""The calculation of the levels that the rules need after each step.

The services and the verifier share it.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.network import Network
from wavepact.compatibility.results import Level, UsableFields, to_cdb
from wavepact.procedure.conference import Conference
from wavepact.procedure.station_register import net_changes
from wavepact.procedure.steps import Step
from wavepact.stations import StationTable


class ConferenceCalculation:
    """The radio calculation for a conference, on a network that follows the log.

    The network only moves forward.
    """

    def __init__(self, conference: Conference, calculator: Calculator) -> None:
        self.conference = conference
        self.network = Network(calculator)
        self._size = 0
        self._reference = StationTable.of([])

    def move_to(self, size: int) -> None:
        """Bring the network to the stations as they stood after the log's first `size` entries."""
        if self._reference is not self.conference.reference:
            self._reference = self.conference.reference
            self.network.set_reference(self._reference)
        if versions := self.conference.register.between(self._size, size):
            put, removed = net_changes(versions)
            self.network.apply(put, [station for station in removed if station in self.network])
        self._size = max(size, self._size)

    def levels(self, step: Step) -> list[Level]:
        """Move the network past a step, and return the levels of the pairs that it touches.

        The collision register must have settled every earlier step, and not this one.
        """
        self.move_to(step.entry + 1)
        return self._levels(step)

    def settle(self, size: int | None = None) -> dict[int, list[Level]]:
        """Settle the queued steps in the collision register, without waiting for results.

        Args:
            size: How many of the log's entries to cover. None covers all.

        Returns:
            The levels after each step, by its entry.
        """
        size = len(self.conference) if size is None else size
        steps, found = self.conference.steps, {}
        while steps and steps[0].entry < size:
            found[steps[0].entry] = levels = self.levels(steps[0])
            self.conference.book.settle(steps.popleft(), levels)
        self.move_to(size)
        return found

    @contextmanager
    def trying(self, step: Step) -> Iterator[list[Level]]:
        """Apply a step that is not in the log for the length of a `with`, and yield its levels.

        Call `settle` first.
        """
        with self.network.trial(*net_changes(transition.new for transition in step.transitions)):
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
    """Return the usable fields by station id, in hundredths of a dB(µV/m)."""
    return dict(zip(survey.victims, to_cdb(survey.usable_dbuv_m).tolist(), strict=True))
