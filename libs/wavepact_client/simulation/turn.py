"""What a strategy sees when it is asked to act."""

from dataclasses import dataclass, field
from typing import Any

from wavepact.audit import views
from wavepact.audit.archive import all_pages
from wavepact_client.delegation import Delegation
from wavepact_client.remedies import Remedy, RemedyQuery, appraise, find_remedies
from wavepact_client.signatory import checked


@dataclass(frozen=True)
class Turn:
    delegation: Delegation
    """For reading. Forms are signed by returning or yielding them."""
    round: int
    rounds: int
    stations: int
    """In the whole conference."""
    temperament: float
    """From 0 to 1, fixed for each delegation by the seed."""
    advice: dict[int, Remedy] = field(default_factory=dict, repr=False)
    """The last remedy found, under the size of the log for which it holds."""

    @property
    def administration(self) -> str:
        return self.delegation.administration

    @property
    def is_final(self) -> bool:
        return self.round == self.rounds

    @property
    def pressure(self) -> float:
        """0 in round 2, where the talks begin, rising to 1 in the final round."""
        return (self.round - 2) / (self.rounds - 2) if self.rounds > 2 else 1.0

    def collisions(self, other: str = "") -> list[views.Collision]:
        """The open ones with a station of ours at either end, the worst first."""
        query = views.CollisionQuery(administration=self.administration, other=other, state="open")
        return list(all_pages(self.delegation.collisions, query))

    def remedy(self, **fields: Any) -> Remedy | None:
        """The best, in brief, for these fields of a `RemedyQuery`."""
        query = checked(
            RemedyQuery, administration=self.administration, limit=1, brief=True, **fields
        )
        found = next(iter(find_remedies(self.delegation, query).items), None)
        if found:
            self.advice.clear()
            self.advice[self.delegation.known_size] = found
        return found

    def appraise(self, draft: views.Draft) -> Remedy:
        known = self.advice.get(self.delegation.known_size)
        return (
            known
            if known and known.draft == draft
            else appraise(self.delegation, draft, brief=True)
        )
