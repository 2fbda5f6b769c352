"""What one entry does that can open or clear a collision."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from wavepact.procedure.acts import Acceptance
from wavepact.procedure.station_register import Transition

PairKey: TypeAlias = tuple[str, str]
"""The interferer and the victim."""


class Forfeit(NamedTuple):
    """An administration has broken a concession, and loses what it gained in that agreement."""

    agreement: int
    administration: str
    pairs: tuple[PairKey, ...]


class Consent(NamedTuple):
    entry: int
    tacit: bool


class Consents(NamedTuple):
    """How a change got through Article 4."""

    asked: Mapping[str, Consent]
    others: Consent
    """Of those who let the time for asking to be listed go by."""


@dataclass(slots=True)
class Step:
    entry: int
    transitions: Sequence[Transition] = ()
    acceptances: Sequence[Acceptance] = ()
    forfeits: Sequence[Forfeit] = ()
    objection: PairKey | None = None
    lifting: PairKey | None = None
    consents: dict[str, Consents] = field(default_factory=dict)
    """By changed station."""

    @property
    def named_pairs(self) -> list[PairKey]:
        pairs = [(acceptance.interferer, acceptance.victim) for acceptance in self.acceptances]
        return pairs + [pair for pair in (self.objection, self.lifting) if pair]
