"""The questions that can be put to a conference, and its answers.

A bundle and a live conference take the same questions. The gRPC messages have the same fields.
"""

import datetime
from typing import Annotated, Final, Literal

from pydantic import BaseModel, ConfigDict, Field

from wavepact.procedure.acts import MAX_ITEMS, Acceptance, Change, Digest, StationId
from wavepact.procedure.agreements import State
from wavepact.procedure.pairs import EventKind, Reason
from wavepact.procedure.rounds import Phase
from wavepact.stations.model import Administration, Station, Text

MAX_PAGE: Final = 20_000

Symbol = Annotated[str, Field(pattern=r"^[A-Z]{0,3}$")]


class View(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Query(View):
    """A field left at its default selects nothing out."""

    offset: int = Field(default=0, ge=0, lt=2**31)
    limit: int = Field(default=100, ge=0, le=MAX_PAGE)


class KeyView(View):
    key: str
    holder: str
    added: int
    admitted: bool
    recovery: bool
    revoked: int | None = None


class RoundView(View):
    """The figures are those at the close, and None until the results are published."""

    number: int
    opened: int | None = None
    deadline: datetime.datetime | None = None
    final: bool
    closed: int | None = None
    published: int | None = None
    stations: int | None = None
    clear: int | None = None
    open: int | None = None
    cleared: dict[str, int] = {}
    mean_usable_dbuv_m: float | None = None


class Status(View):
    name: str
    title: str
    public: bool
    simulated_time: bool
    convening: str
    basis: str
    curves: str
    ledger_key: str
    size: int
    phase: Phase
    round: int
    """The round for which a form counts now."""
    today: datetime.date
    adopted: int | None = None
    stations: dict[str, int]
    """How many each administration has."""
    keys: tuple[KeyView, ...]
    rounds: tuple[RoundView, ...]
    edition: int = 1
    """The edition of the rules that the conference follows."""


class EventView(View):
    entry: int
    round: int
    what: EventKind
    nuisance_dbuv_m: float | None = None
    liable: str
    reason: Reason | None = None
    cause: int | None = None
    """The entry responsible for a clearing, or that of the acceptance which ended."""
    kind: str
    """Of the entry responsible."""
    signers: tuple[str, ...]


class Collision(View):
    interferer: str
    victim: str
    nuisance_dbuv_m: float | None = None
    """Now. None when there is no path: a station is gone, or far away in frequency."""
    rise_db: float
    state: Literal["open", "cleared"]
    reason: Reason | None = None
    entry: int
    """The entry that opened it, or that clears it."""
    signers: tuple[str, ...]
    liable: str
    owed_to: str
    objected: bool
    accepted_dbuv_m: float | None = None
    history: tuple[EventView, ...] = ()


class CollisionQuery(Query):
    """The answer has open collisions first, and the worst first."""

    station: str = ""
    interferer: str = ""
    victim: str = ""
    administration: Symbol = ""
    """Owns either station."""
    other: Symbol = ""
    """Owns either station too."""
    interfering: Symbol = ""
    liable: Symbol = ""
    state: Literal["", "open", "cleared"] = ""
    reason: Literal[""] | Reason = ""
    entry: int | None = Field(default=None, ge=0, lt=2**53)
    """Those in whose history this entry figures. A proposal stands for its countersignature."""
    round: int | None = Field(default=None, ge=0, lt=2**53)
    """Those to which something happened in this round."""
    history: bool = False


class Collisions(View):
    total: int
    items: tuple[Collision, ...]


class MatrixCell(View):
    interfering: str
    suffering: str
    open: int
    cleared: int


class Matrix(View):
    cells: tuple[MatrixCell, ...]


class Draft(View):
    """A modification by `sender`, or with `to` a package between the two."""

    sender: Administration
    to: Symbol = ""
    changes: tuple[Change, ...] = Field(default=(), max_length=MAX_ITEMS)
    acceptances: tuple[Acceptance, ...] = Field(default=(), max_length=MAX_ITEMS)
    versions: dict[StationId, Digest] = {}
    """Of the stations that only the acceptances name. Any left out are taken as they stand."""


class ReplyView(View):
    administration: str
    asked_on: datetime.date
    due_on: datetime.date
    state: Literal["awaited", "agreed", "tacit", "refused"]
    entry: int | None = None
    reason: str
    question: str | None = None
    reminded_on_days: tuple[int, ...]


class RequestView(View):
    """A proposal, or a notice under Article 4."""

    entry: int
    leaf: str
    kind: Literal["proposal", "notice"]
    sender: str
    to: tuple[str, ...]
    state: State
    settled_by: int | None = None
    reason: str
    text: tuple[str, ...]
    changes: tuple[Change, ...]
    acceptances: tuple[Acceptance, ...] = ()
    versions: dict[str, str] = {}
    counters: int | None = None
    remarks: str = ""
    circulated_on: datetime.date | None = None
    listing_until: datetime.date | None = None
    replies: tuple[ReplyView, ...] = ()

    @property
    def draft(self) -> Draft:
        """To try what agreeing would do."""
        return Draft(
            sender=self.sender,
            to=self.to[0] if self.kind == "proposal" else "",
            changes=self.changes,
            acceptances=self.acceptances,
            versions=self.versions,
        )


class RequestQuery(Query):
    """The answer has the oldest first."""

    entry: int | None = Field(default=None, ge=0, lt=2**53)
    """The request itself, or an answer to it."""
    kind: Literal["", "proposal", "notice"] = ""
    sender: Symbol = ""
    to: Symbol = ""
    party: Symbol = ""
    state: Literal[""] | State = ""
    since: int = Field(default=0, ge=0, lt=2**53)
    """Those made or settled by this entry or a later one."""


class Requests(View):
    total: int
    items: tuple[RequestView, ...]


class EntryView(View):
    index: int
    kind: str
    signers: tuple[str, ...]
    key: str
    recovery: bool
    """The key is one that the secretariat admitted for an administration that had one."""
    signed_at: datetime.datetime
    round: int
    late: bool
    leaf: str
    text: tuple[str, ...]


class VersionView(View):
    entry: int
    digest: str
    station: Station | None = None
    """None for a withdrawal."""


class Effect(View):
    """What a trial does to one pair."""

    interferer: str
    victim: str
    what: Literal["opens", "clears", "stays open", "stays cleared", "accepted"]
    """`accepted` is a new collision that the package itself covers."""
    before_dbuv_m: float | None = None
    after_dbuv_m: float | None = None
    liable: str
    reason: Reason | None = None
    lapses: bool
    """An acceptance lapses or is forfeited."""
    third_party: str
    """The administration concerned that does not sign, if any."""


class UsableShift(View):
    station: str
    before_dbuv_m: float | None = None
    after_dbuv_m: float | None = None
    reference_dbuv_m: float | None = None
    """After adoption, for a station of the Plan."""
    acceptance_due: bool | None = None
    """Whether Article 4 normally expects this to be accepted."""


class Trial(View):
    effects: tuple[Effect, ...]
    usable: tuple[UsableShift, ...]
    """Of the changed stations, and of the victims among the effects."""

    @property
    def hurts_others(self) -> tuple[Effect, ...]:
        """The collisions that open with administrations that do not sign."""
        return tuple(e for e in self.effects if e.what == "opens" and e.third_party)


class StationQuery(Query):
    """The answer is sorted by id."""

    administration: Symbol = ""
    text: Text = ""
    """Part of the id, the name or the programme, in any letter case."""
    min_frequency_khz: int | None = Field(default=None, ge=0, lt=2**31)
    max_frequency_khz: int | None = Field(default=None, ge=0, lt=2**31)


class Stations(View):
    total: int
    items: tuple[Station, ...]


class Listing(View):
    name: str
    title: str
    public: bool
    role: str
    """For whom the caller's key signs there; empty for a visitor."""
