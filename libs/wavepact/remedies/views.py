"""Questions about remedies, and their answers. The gRPC messages have the same fields."""

from typing import Final, Literal, TypeAlias, get_args

from pydantic import Field

from wavepact.audit.views import Draft, Effect, Symbol, View
from wavepact.procedure import acts
from wavepact.procedure.acts import MAX_ITEMS, StationId
from wavepact.stations.model import Administration

Measure: TypeAlias = Literal[
    "acceptance", "attenuation", "power", "height", "polarisation", "frequency"
]
MEASURES: Final[tuple[Measure, ...]] = get_args(Measure)


class CollisionKey(View):
    """The interferer and victim that name a collision."""

    interferer: StationId
    victim: StationId


class RemedyQuery(View):
    """A request for remedies to the open collisions of `administration`.

    A filter that is left empty does not narrow the selection.
    """

    administration: Administration
    """The administration that asks, and would sign first."""
    other: Symbol = ""
    station: str = ""
    collisions: tuple[CollisionKey, ...] = Field(default=(), max_length=MAX_ITEMS)
    kind: Literal["", "modification", "proposal"] = ""
    measures: tuple[Measure, ...] = ()
    tolerance_db: float = Field(default=3.0, ge=0, le=100)
    """The greatest burden that an acceptance may put on one of the asker's stations."""
    other_tolerance_db: float = Field(default=3.0, ge=0, le=100)
    """The same limit for a station of the other party."""
    max_loss_db: float = Field(default=6.0, ge=0, le=100)
    """The most that a change may cost the station that makes it."""
    outright: bool = False
    """Change a station only if that settles all its selected collisions, and opens none."""
    limit: int = Field(default=10, ge=1, le=100)
    brief: bool = False
    """Leave out the text and the service areas, which take most of the time."""


class Concession(View):
    """What a change costs the station that makes it."""

    station: str
    measures: tuple[Measure, ...]
    loss_db: float
    """The fall of its own field, averaged over all azimuths, plus the rise of its usable field."""
    site_rule: str = ""
    """The rule that a new frequency breaks, if any."""
    alters_more: bool = False
    """Whether it also changes what no measure covers, such as the site or the name."""


class Burden(View):
    """What an acceptance costs the victim."""

    interferer: str
    victim: str
    rise_db: float
    """The rise of its usable field, over what it would be with this interferer at the threshold."""


class PartyCost(View):
    """What a remedy costs one administration. Areas and populations are None in a brief answer."""

    administration: str
    third_party: bool
    cost_db: float
    """The sum of its stations' losses and burdens. A gain is negative."""
    area_lost_km2: float | None = None
    area_gained_km2: float | None = None
    population_lost: int | None = None
    population_gained: int | None = None


class Remedy(View):
    """A modification or a package, with what it would do and cost."""

    draft: Draft
    measures: tuple[Measure, ...]
    text: tuple[str, ...]
    """A line for each change and acceptance."""
    cleared: int
    opened: int
    effects: tuple[Effect, ...]
    concessions: tuple[Concession, ...]
    burdens: tuple[Burden, ...]
    parties: tuple[PartyCost, ...]
    """Those who sign, and then the third countries whose service it alters."""

    @property
    def hurts_others(self) -> tuple[Effect, ...]:
        """The collisions that open with administrations that do not sign."""
        return tuple(e for e in self.effects if e.what == "opens" and e.third_party)

    def act(self, *, remarks: str = "") -> acts.Modify | acts.Propose:
        """Return the act for `Delegation.submit`: a proposal, or with no partner a modification."""
        if self.draft.to:
            return self.proposal(remarks=remarks)
        return acts.Modify(changes=self.draft.changes, remarks=remarks)

    def proposal(self, *, counters: int | None = None, remarks: str = "") -> acts.Propose:
        """Return the package as a proposal. `counters` is the entry of one that it answers."""
        draft = self.draft
        return acts.Propose(
            to=draft.to,
            changes=draft.changes,
            acceptances=draft.acceptances,
            versions=draft.versions,
            counters=counters,
            remarks=remarks,
        )


class Remedies(View):
    """The answer to a `RemedyQuery`."""

    collisions: int
    """How many open collisions the question selects."""
    items: tuple[Remedy, ...]
    """The remedies, the best first."""


class FreeChannel(View):
    """A carrier that keeps the site rules."""

    frequency_khz: int
    channel: int | None = None
    usable_dbuv_m: float
    collisions_caused: int
    collisions_suffered: int
