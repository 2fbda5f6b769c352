"""The order of rounds: open, close, publish, and in the end adopt."""

import datetime
from dataclasses import dataclass
from typing import Literal, TypeAlias

from wavepact.errors import NotFound, Refusal
from wavepact.procedure.acts import OpenRound
from wavepact.procedure.collision_register import RoundTotals

Phase: TypeAlias = Literal["convened", "open", "between rounds", "awaiting adoption", "adopted"]


@dataclass(slots=True)
class Round:
    number: int
    opened: int | None = None
    """None for the updates that the desk closes after adoption."""
    deadline: datetime.datetime | None = None
    final: bool = False
    closed: int | None = None
    """The round covers exactly the entries before this one."""
    published: int | None = None
    results: str | None = None
    tally: RoundTotals | None = None


class Rounds:
    def __init__(self) -> None:
        self.all: list[Round] = []
        self.closed = 0
        self.published = 0
        self.adopted: int | None = None

    @property
    def current(self) -> int:
        """The round for which a form counts now."""
        return self.closed + 1

    @property
    def open(self) -> Round | None:
        return self.all[-1] if len(self.all) > self.closed else None

    @property
    def final_has_opened(self) -> bool:
        return self.adopted is not None or (bool(self.all) and self.all[-1].final)

    @property
    def phase(self) -> Phase:
        if self.adopted is not None:
            return "adopted"
        if self.open:
            return "open"
        if self.final_has_opened:
            return "awaiting adoption"
        return "between rounds" if self.all else "convened"

    def size_at(self, number: int) -> int:
        """The number of entries that a closed round covers."""
        closed = self.all[number - 1].closed if 1 <= number <= self.closed else None
        if closed is None:
            raise NotFound(f"round {number} has not closed; {self.closed} rounds have")
        return closed

    def open_round(self, entry: int, act: OpenRound, signed_at: datetime.datetime) -> None:
        if self.phase not in ("convened", "between rounds"):
            raise Refusal("wrong-phase", f"no round can open while the conference is {self.phase}")
        self._expect(act.round, self.current)
        if act.deadline and act.deadline <= signed_at:
            raise Refusal("deadline-passed", f"the deadline {act.deadline:%F %T} UTC has passed")
        self.all.append(Round(act.round, entry, act.deadline, act.final))

    def close(self, entry: int, number: int, *, by_clock_at: datetime.datetime | None) -> None:
        """The desk may close a round only by the clock."""
        if self.adopted is not None:
            self._expect(number, self.current)
            self.all.append(Round(number))
        elif not (open_round := self.open):
            raise Refusal("wrong-phase", "no round is open")
        else:
            self._expect(number, open_round.number)
            if by_clock_at and not (open_round.deadline and open_round.deadline <= by_clock_at):
                raise Refusal("not-allowed", "the desk may not close a round before its deadline")
        self.all[-1].closed = entry
        self.closed += 1

    def awaiting_results(self, number: int) -> Round:
        if self.published == self.closed:
            raise Refusal("wrong-phase", "no round awaits its results")
        self._expect(number, self.published + 1)
        return self.all[self.published]

    def adopt(self, entry: int) -> None:
        if self.phase != "awaiting adoption" or self.published < self.closed:
            raise Refusal("wrong-phase", "the Plan is adopted once, on the final round's results")
        self.adopted = entry

    @staticmethod
    def _expect(number: int, expected: int) -> None:
        if number != expected:
            raise Refusal("wrong-round", f"the form names round {number}, but it is for {expected}")
