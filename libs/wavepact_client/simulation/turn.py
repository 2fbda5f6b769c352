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
    """A simulated delegation's view of the conference, given to its `Strategy` when it must act."""

    delegation: Delegation
    """The delegation's session, for reading. A strategy signs by returning or yielding acts."""
    round: int
    """The number of the open round."""
    rounds: int
    """The number of rounds in the conference."""
    stations: int
    """The number of stations in the whole conference."""
    temperament: float
    """A number from 0 to 1 that the seed fixes for each delegation, to vary its behaviour."""
    advice: dict[int, Remedy] = field(default_factory=dict, repr=False)
    """A cache of the last remedy found, keyed by the size of the log for which it holds."""

    @property
    def administration(self) -> str:
        """The delegation's ITU symbol."""
        return self.delegation.administration

    @property
    def is_final(self) -> bool:
        """Whether this is the last round."""
        return self.round == self.rounds

    @property
    def pressure(self) -> float:
        """How near the end is: 0 in round 2, where the talks begin, and 1 in the final round."""
        return (self.round - 2) / (self.rounds - 2) if self.rounds > 2 else 1.0

    def collisions(self, other: str = "") -> list[views.Collision]:
        """Return the delegation's open collisions, or only those with `other`, the worst first."""
        query = views.CollisionQuery(administration=self.administration, other=other, state="open")
        return list(all_pages(self.delegation.collisions, query))

    def remedy(self, **fields: Any) -> Remedy | None:
        """Find the best remedy for the delegation, or None if there is none within the limits.

        The remedy is brief: it has no text and no service areas.

        Args:
            **fields: Fields of a `RemedyQuery`, such as `kind`, `other` and `max_loss_db`.
        """
        query = checked(
            RemedyQuery, administration=self.administration, limit=1, brief=True, **fields
        )
        found = next(iter(find_remedies(self.delegation, query).items), None)
        if found:
            self.advice.clear()
            self.advice[self.delegation.known_size] = found
        return found

    def appraise(self, draft: views.Draft) -> Remedy:
        """Calculate what a draft would clear, open and cost, without text or service areas.

        Raises:
            Refusal: The desk would refuse the draft.
        """
        known = self.advice.get(self.delegation.known_size)
        if known and known.draft == draft:
            return known
        return appraise(self.delegation, draft, brief=True)
