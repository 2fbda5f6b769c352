"""Steps: the effects of one entry that can open or clear a collision."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from wavepact.procedure.acts import Acceptance
from wavepact.procedure.station_register import Transition

PairKey: TypeAlias = tuple[str, str]
"""The ids of the interferer and the victim."""


class Forfeit(NamedTuple):
    """An administration's loss of the acceptances in its favour, for breaking a concession."""

    agreement: int
    """The entry that countersigned the agreement."""
    administration: str
    pairs: tuple[PairKey, ...]
    """All the pairs that the agreement accepted."""


class Consent(NamedTuple):
    """An agreement to a notice: by a countersignature, or tacitly at a clock entry."""

    entry: int
    tacit: bool


class Consents(NamedTuple):
    """The agreements with which a notice took effect under Article 4."""

    asked: Mapping[str, Consent]
    """The consent of each administration that was listed."""
    others: Consent
    """The tacit consent of all who let the time for asking to be listed go by."""


@dataclass(slots=True)
class Step:
    """Everything that one entry does that can open or clear a collision."""

    entry: int
    transitions: Sequence[Transition] = ()
    acceptances: Sequence[Acceptance] = ()
    forfeits: Sequence[Forfeit] = ()
    objection: PairKey | None = None
    lifting: PairKey | None = None
    """The pair whose objection the entry lifts."""
    consents: dict[str, Consents] = field(default_factory=dict)
    """For notices that take effect, the consents by the id of each changed station."""

    @property
    def named_pairs(self) -> list[PairKey]:
        """The pairs that the step accepts, objects to, or lifts an objection from."""
        pairs = [(acceptance.interferer, acceptance.victim) for acceptance in self.acceptances]
        return pairs + [pair for pair in (self.objection, self.lifting) if pair]
