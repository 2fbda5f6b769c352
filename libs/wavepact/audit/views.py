"""The queries that can be put to a conference, and the views that answer them.

A bundle and a live conference take the same queries. The gRPC messages have the same fields.
Entries are named by their indexes in the log, stations by ids such as `POL/0042`, and
administrations by symbols such as `POL`.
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
"""The most items that one page of an answer may hold."""

Symbol = Annotated[str, Field(pattern=r"^[A-Z]{0,3}$")]


class View(BaseModel):
    """An immutable query or answer."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Query(View):
    """A query whose answer comes in pages.

    An item must pass every filter that is set. A filter left at its default passes all.
    """

    offset: int = Field(default=0, ge=0, lt=2**31)
    """How many of the selected items to skip."""
    limit: int = Field(default=100, ge=0, le=MAX_PAGE)
    """The most items to return."""


class KeyView(View):
    """A public key that has been used in the conference."""

    key: str
    holder: str
    """An administration, or `secretariat`."""
    added: int
    """The entry that added it."""
    admitted: bool
    """Whether the secretariat admitted it. Otherwise its holder added it with another key."""
    recovery: bool
    """Whether the secretariat admitted it for an administration that already had a key."""
    revoked: int | None = None
    """The entry that revoked it, if any."""


class RoundView(View):
    """One round, with its totals at the close. Those are absent until its results are published."""

    number: int
    opened: int | None = None
    """The opening entry. None for an update after adoption."""
    deadline: datetime.datetime | None = None
    final: bool
    closed: int | None = None
    """The closing entry. The round covers exactly the entries before it."""
    published: int | None = None
    """The entry that published its results."""
    stations: int | None = None
    """The number of stations."""
    clear: int | None = None
    """The number of stations that are liable in no open collision."""
    open: int | None = None
    """The number of open collisions."""
    cleared: dict[str, int] = {}
    """The number of cleared collisions, by reason."""
    mean_usable_dbuv_m: float | None = None


class Status(View):
    """The state of a conference at a glance."""

    name: str
    title: str
    public: bool
    """Whether those who do not take part may read the conference."""
    simulated_time: bool
    """Whether the secretariat may advance the date beyond the real one."""
    convening: str
    """The leaf hash of the first entry, which every later form names."""
    basis: str
    """The digest of the technical basis."""
    curves: str
    """The name of the propagation curves."""
    ledger_key: str
    """The verifier key for the log's checkpoints."""
    size: int
    """The number of entries in the log."""
    phase: Phase
    round: int
    """The round for which a form counts now."""
    today: datetime.date
    """The conference's date in UTC, by its last clock entry or else its convening."""
    adopted: int | None = None
    """The entry that adopted the Plan, if any."""
    stations: dict[str, int]
    """The number of stations that each administration has."""
    keys: tuple[KeyView, ...]
    rounds: tuple[RoundView, ...]
    edition: int = 1
    """The edition of the rules that the conference follows."""


class EventView(View):
    """One event in a collision's history."""

    entry: int
    """The entry at which it happened."""
    round: int
    what: EventKind
    """`lapsed` and `forfeited` end an acceptance. The others are said of the collision."""
    nuisance_dbuv_m: float | None = None
    """The nuisance field after the event. None when there is no path."""
    liable: str
    """The station that needs the agreement."""
    reason: Reason | None = None
    """For a clearing, what cleared the collision."""
    cause: int | None = None
    """The entry responsible for a clearing, or that of the acceptance which ended."""
    kind: str
    """The kind of the entry responsible: `cause` for a clearing, and otherwise `entry`."""
    signers: tuple[str, ...]
    """Who signed the entry responsible."""


class Collision(View):
    """A directed pair of stations that collides, or once did."""

    interferer: str
    victim: str
    nuisance_dbuv_m: float | None = None
    """The latest nuisance field. None if a station is gone, or too far in frequency or distance."""
    rise_db: float
    """The rise of a protected victim's usable field by this interferer alone; else 0."""
    state: Literal["open", "cleared"]
    reason: Reason | None = None
    """What clears it. None while it is open."""
    entry: int
    """The entry that opened it, or that clears it."""
    signers: tuple[str, ...]
    """Who signed that entry: both parties, for an agreement."""
    liable: str
    """The station that needs the agreement."""
    owed_to: str
    """The administration whose agreement it needs."""
    objected: bool
    """Whether an objection by the victim's administration stands."""
    accepted_dbuv_m: float | None = None
    """The highest nuisance field that an acceptance in force allows, if there is one."""
    history: tuple[EventView, ...] = ()
    """Its events, oldest first, if the query asked for them."""


class CollisionQuery(Query):
    """A selection of collisions. The answer has the open ones first, and the strongest first."""

    station: str = ""
    """A station that is either the interferer or the victim."""
    interferer: str = ""
    victim: str = ""
    administration: Symbol = ""
    """An administration that owns either station."""
    other: Symbol = ""
    """A second such administration, to select the collisions between two."""
    interfering: Symbol = ""
    """The administration that owns the interferer."""
    liable: Symbol = ""
    """The administration that owns the liable station."""
    state: Literal["", "open", "cleared"] = ""
    reason: Literal[""] | Reason = ""
    entry: int | None = Field(default=None, ge=0, lt=2**53)
    """An entry in the history. An agreed request stands for the entry that put it into effect."""
    round: int | None = Field(default=None, ge=0, lt=2**53)
    """A round in which something happened to the collision."""
    history: bool = False
    """Whether each collision comes with its events."""


class Collisions(View):
    """One page of collisions."""

    total: int
    """The number that the query selects, on all pages."""
    items: tuple[Collision, ...]


class MatrixCell(View):
    """The numbers of collisions that one administration's stations cause to another's."""

    interfering: str
    suffering: str
    open: int
    cleared: int


class Matrix(View):
    """The numbers of collisions, for each ordered pair of administrations that has any."""

    cells: tuple[MatrixCell, ...]


class Draft(View):
    """Something to try before signing: a modification by `sender`, or with `to` a package."""

    sender: Administration
    to: Symbol = ""
    """The other party to a package. Empty for a modification."""
    changes: tuple[Change, ...] = Field(default=(), max_length=MAX_ITEMS)
    acceptances: tuple[Acceptance, ...] = Field(default=(), max_length=MAX_ITEMS)
    versions: dict[StationId, Digest] = {}
    """The digests of stations that only the acceptances name. The default is the current one."""


class ReplyView(View):
    """One administration's reply to a notice under Article 4."""

    administration: str
    asked_on: datetime.date
    """Day 0 of its periods."""
    due_on: datetime.date
    """The last day for a refusal."""
    state: Literal["awaited", "agreed", "tacit", "refused"]
    """`tacit` is agreement by silence past `due_on`."""
    entry: int | None = None
    """The entry of the answer, or the clock entry that made the agreement tacit."""
    reason: str
    """Why it refused."""
    question: str | None = None
    """What it asked, if it has asked for information."""
    reminded_on_days: tuple[int, ...]
    """The days of its period, such as 50 and 70, whose reminders have been sent."""


class RequestView(View):
    """A proposal, or a notice under Article 4."""

    entry: int
    leaf: str
    """The leaf hash of its entry, which a countersignature must repeat."""
    kind: Literal["proposal", "notice"]
    sender: str
    to: tuple[str, ...]
    """The addressee of a proposal, or the administrations listed in a notice."""
    state: State
    """`stale` if a station that it names has changed, and `void` if its key was revoked."""
    settled_by: int | None = None
    """The entry that ended it. None while it is pending."""
    reason: str
    """Why a proposal was refused."""
    text: tuple[str, ...]
    """What it says, in plain words."""
    changes: tuple[Change, ...]
    acceptances: tuple[Acceptance, ...] = ()
    versions: dict[str, str] = {}
    """The digest of each station that an acceptance names and no change does."""
    counters: int | None = None
    """The entry of the proposal that this one answers."""
    remarks: str = ""
    circulated_on: datetime.date | None = None
    """The day on which the desk circulated a notice."""
    listing_until: datetime.date | None = None
    """The last day for asking to be listed in a notice."""
    replies: tuple[ReplyView, ...] = ()
    """For a notice, the reply of each administration listed."""

    @property
    def draft(self) -> Draft:
        """The request as a draft, with which to try what agreeing would do."""
        return Draft(
            sender=self.sender,
            to=self.to[0] if self.kind == "proposal" else "",
            changes=self.changes,
            acceptances=self.acceptances,
            versions=self.versions,
        )


class RequestQuery(Query):
    """A selection of proposals and notices. The answer has the oldest first."""

    entry: int | None = Field(default=None, ge=0, lt=2**53)
    """The entry of the request itself, or of an answer to it."""
    kind: Literal["", "proposal", "notice"] = ""
    sender: Symbol = ""
    to: Symbol = ""
    party: Symbol = ""
    """An administration that is either the sender or an addressee."""
    state: Literal[""] | State = ""
    since: int = Field(default=0, ge=0, lt=2**53)
    """The earliest entry by which a request was made or ended."""


class Requests(View):
    """One page of proposals and notices."""

    total: int
    """The number that the query selects, on all pages."""
    items: tuple[RequestView, ...]


class EntryView(View):
    """One entry of the log, described for a reader."""

    index: int
    kind: str
    """The kind of its act, such as `propose`."""
    signers: tuple[str, ...]
    """Its signer. For a countersignature, the request's sender comes first."""
    key: str
    """The public key that signed it."""
    recovery: bool
    """Whether it admits a recovery key or is signed with one: see `KeyView.recovery`."""
    signed_at: datetime.datetime
    """The time of signing, by the signer's own clock."""
    round: int
    """The round for which it counts."""
    late: bool
    """Whether a delegation sent it after one round had closed and before the next had opened."""
    leaf: str
    """Its leaf hash in the log's Merkle tree, in hexadecimal."""
    text: tuple[str, ...]
    """What it says, in plain words."""


class VersionView(View):
    """One version of a station, or its withdrawal."""

    entry: int
    """The entry that made it."""
    digest: str
    """The version's digest. Empty for a withdrawal."""
    station: Station | None = None
    """The station's data. None for a withdrawal."""


class Effect(View):
    """What a draft would do to one pair."""

    interferer: str
    victim: str
    what: Literal["opens", "clears", "stays open", "stays cleared", "accepted"]
    """`accepted` is a new collision that the package itself covers."""
    before_dbuv_m: float | None = None
    """The nuisance field without the draft. None when there is no path."""
    after_dbuv_m: float | None = None
    """The nuisance field with the draft. None when there is no path."""
    liable: str
    """The station that would need the agreement."""
    reason: Reason | None = None
    """What would clear the collision, if anything."""
    lapses: bool
    """Whether an acceptance would lapse or be forfeited."""
    third_party: str
    """The owner of either station that does not sign the draft. Empty if both sign."""


class UsableShift(View):
    """What a draft would do to one station's usable field."""

    station: str
    before_dbuv_m: float | None = None
    """The usable field without the draft. None for a station that it adds."""
    after_dbuv_m: float | None = None
    """The usable field with the draft. None for a station that it withdraws."""
    reference_dbuv_m: float | None = None
    """The reference usable field of Article 4. Only a station of the adopted Plan has one."""
    acceptance_due: bool | None = None
    """Whether Article 4 normally expects this to be accepted. None without a reference value."""


class Trial(View):
    """What a draft would do if it took effect now."""

    effects: tuple[Effect, ...]
    """The pairs that it touches and that collide before or after it."""
    usable: tuple[UsableShift, ...]
    """The usable fields of the changed stations, and of the victims among the effects."""

    @property
    def hurts_others(self) -> tuple[Effect, ...]:
        """The collisions that open with administrations that do not sign."""
        return tuple(e for e in self.effects if e.what == "opens" and e.third_party)


class StationQuery(Query):
    """A selection of stations. The answer is sorted by id."""

    administration: Symbol = ""
    text: Text = ""
    """Part of the id, the name or the programme, in any letter case."""
    min_frequency_khz: int | None = Field(default=None, ge=0, lt=2**31)
    max_frequency_khz: int | None = Field(default=None, ge=0, lt=2**31)


class Stations(View):
    """One page of stations."""

    total: int
    """The number that the query selects, on all pages."""
    items: tuple[Station, ...]


class Listing(View):
    """One conference in a platform's list of those that the caller may see."""

    name: str
    title: str
    public: bool
    role: str
    """For whom the caller's key signs there; empty for a visitor."""
