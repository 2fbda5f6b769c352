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
    """One round, with the entries that opened and closed it and published its results."""

    number: int
    opened: int | None = None
    """The opening entry. None for the updates that the desk closes after adoption."""
    deadline: datetime.datetime | None = None
    final: bool = False
    closed: int | None = None
    """The closing entry. The round covers exactly the entries before it."""
    published: int | None = None
    results: str | None = None
    """The digest of the published results."""
    tally: RoundTotals | None = None


class Rounds:
    """The rounds of a conference, and the rules for their order."""

    def __init__(self) -> None:
        self.all: list[Round] = []
        self.closed = 0
        """The number of rounds that have closed."""
        self.published = 0
        """The number of rounds whose results are published."""
        self.adopted: int | None = None
        """The entry that adopted the Plan, if any."""

    @property
    def current(self) -> int:
        """The round for which a form counts now."""
        return self.closed + 1

    @property
    def open(self) -> Round | None:
        """The round that is open, if any."""
        return self.all[-1] if len(self.all) > self.closed else None

    @property
    def final_has_opened(self) -> bool:
        """Whether the final round is open or over."""
        return self.adopted is not None or (bool(self.all) and self.all[-1].final)

    @property
    def phase(self) -> Phase:
        """The stage that the conference has reached."""
        if self.adopted is not None:
            return "adopted"
        if self.open:
            return "open"
        if self.final_has_opened:
            return "awaiting adoption"
        return "between rounds" if self.all else "convened"

    def size_at(self, number: int) -> int:
        """Return how many entries a round covers. Raises NotFound if it has not closed."""
        closed = self.all[number - 1].closed if 1 <= number <= self.closed else None
        if closed is None:
            raise NotFound(f"round {number} has not closed; {self.closed} rounds have")
        return closed

    def open_round(self, entry: int, act: OpenRound, signed_at: datetime.datetime) -> None:
        """Open the next round, or raise a Refusal."""
        if self.final_has_opened:
            raise Refusal("wrong-phase", "no round can follow the final round")
        if self.open:
            raise Refusal("wrong-phase", f"round {self.open.number} is still open; close it first")
        self._expect(act.round, self.current)
        if act.deadline and act.deadline <= signed_at:
            raise Refusal("deadline-passed", f"the deadline {act.deadline:%F %T} UTC has passed")
        self.all.append(Round(act.round, entry, act.deadline, act.final))

    def close(self, entry: int, number: int, *, by_clock_at: datetime.datetime | None) -> None:
        """Close the open round, or after adoption the next update, or raise a Refusal.

        `by_clock_at` is the time of signing if the desk closes the round, which it may do only from
        the deadline on. It is None for the secretariat, which may close it early.
        """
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
        """Return the round whose results are due next. Raises a Refusal unless it is `number`."""
        if self.published == self.closed:
            raise Refusal("wrong-phase", "no round awaits its results")
        self._expect(number, self.published + 1)
        return self.all[self.published]

    def adopt(self, entry: int) -> None:
        """Adopt the Plan, or raise a Refusal if that is not due."""
        if self.adopted is not None:
            raise Refusal("wrong-phase", f"the Plan was adopted by entry {self.adopted}")
        if self.phase != "awaiting adoption" or self.published < self.closed:
            raise Refusal(
                "wrong-phase",
                "the Plan cannot be adopted until the final round's results are published",
            )
        self.adopted = entry

    @staticmethod
    def _expect(number: int, expected: int) -> None:
        if number != expected:
            raise Refusal(
                "wrong-round", f"the form names round {number}, but round {expected} is due"
            )
