"""The acts: what a form can say. Each act is one kind of ledger entry.

An entry is named by its index in the log, and a station by its id, such as `POL/0042`. Keys are
Ed25519 public keys in base64, and digests are SHA-256 in hexadecimal.
"""

import datetime
from typing import Annotated, ClassVar, Final, Literal, Self, TypeAlias

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from wavepact.errors import InputError
from wavepact.proofs.keys import public_bytes
from wavepact.stations.model import Administration, Station, Text

SECRETARIAT: Final = "secretariat"
"""The signer that convenes and runs the conference."""
DESK: Final = "desk"
"""The conference service, which does the secretariat's routine work under a key of its own."""
DELEGATION: Final = "delegation"
"""The role of any signer that is an administration."""

MAX_ITEMS: Final = 2_000
"""The most changes, and the most acceptances, that one form may hold."""


def _key(text: str) -> str:
    try:
        public_bytes(text)
    except InputError:
        raise ValueError("a public key is 32 bytes in base64") from None
    return text


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("a reason is required")
    return text


def _in_utc(moment: datetime.datetime) -> datetime.datetime:
    if not 1900 <= moment.year <= 9000:
        raise ValueError("the years 1900 to 9000 are accepted")
    return moment.astimezone(datetime.UTC)


Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
PublicKey = Annotated[str, AfterValidator(_key)]
StationId = Annotated[str, Field(pattern=r"^[A-Z]{1,3}/[^\x00-\x1f]{1,64}$")]
Reason = Annotated[Text, AfterValidator(_not_blank)]
Index = Annotated[int, Field(ge=0, lt=2**53)]
Moment = Annotated[AwareDatetime, AfterValidator(_in_utc)]
Day = Annotated[datetime.date, Field(le=datetime.date(9000, 1, 1))]


class FrozenModel(BaseModel):
    """An immutable model that rejects unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Change(FrozenModel):
    """One station's addition, new version or withdrawal.

    Make one with `add`, `replace` or `withdraw`.
    """

    station: StationId
    replaces: Digest | None = None
    """The digest of the station's current version. None for an addition."""
    new: Station | None = None
    """The new version. None for a withdrawal."""

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.new is None and self.replaces is None:
            raise ValueError("a change needs a new version, the version that it replaces, or both")
        if self.new and self.new.id != self.station:
            raise ValueError(f"the new version is of {self.new.id}, not of {self.station}")
        return self

    @classmethod
    def add(cls, new: Station) -> Self:
        """Make the change that adds a station."""
        return cls(station=new.id, new=new)

    @classmethod
    def replace(cls, old: Station, new: Station) -> Self:
        """Make the change from a station's current version to a new one."""
        return cls(station=old.id, replaces=old.digest, new=new)

    @classmethod
    def withdraw(cls, old: Station) -> Self:
        """Make the change that withdraws a station, given its current version."""
        return cls(station=old.id, replaces=old.digest)


class Acceptance(FrozenModel):
    """Consent to the collision of one interferer with one victim, up to a level."""

    interferer: StationId
    victim: StationId
    nuisance_cdb: int = Field(ge=-32_768, le=32_767)
    """The highest nuisance field accepted, in hundredths of a dB(µV/m)."""


class _Act(FrozenModel):
    signers: ClassVar[tuple[str, ...]] = (DELEGATION,)
    """The roles that may sign this kind of act."""

    @property
    def attachments(self) -> tuple[str, ...]:
        """The digests of the files that must be stored beside the entry."""
        return ()


class Convene(_Act):
    """The first entry, which starts a conference. Whoever signs it is the secretariat."""

    signers = (SECRETARIAT,)
    kind: Literal["convene"] = "convene"
    title: Text = ""
    basis: Digest
    """The digest of the technical basis, which is attached."""
    ledger_key: PublicKey
    """The key that signs the log's checkpoints."""
    desk_key: PublicKey
    """The key with which the conference service signs its own entries."""
    public: bool = False
    """Whether those who do not take part may read the conference."""
    simulated_time: bool = False
    """Whether the secretariat may advance the date beyond the real one."""
    edition: int = Field(default=1, ge=1, strict=True)
    """The edition of the rules. The first is not named in the signed text."""

    @property
    def attachments(self) -> tuple[str, ...]:
        """The digest of the technical basis."""
        return (self.basis,)


class HandOver(_Act):
    """The move of a conference to another installation, which has these keys."""

    signers = (SECRETARIAT,)
    kind: Literal["hand_over"] = "hand_over"
    ledger_key: PublicKey
    desk_key: PublicKey


class Admit(_Act):
    """The admission of an administration, with its key.

    Admitting it again with another key is a recovery, which every audit points out.
    """

    signers = (SECRETARIAT,)
    kind: Literal["admit"] = "admit"
    administration: Administration
    key: PublicKey


class _Stations(_Act):
    stations: Digest
    """The digest of the attached `StationTable`, as packed."""

    @property
    def attachments(self) -> tuple[str, ...]:
        """The digest of the packed stations."""
        return (self.stations,)


class Protect(_Stations):
    """The filing of an earlier plan's stations as protected. It must precede all other stations."""

    signers = (SECRETARIAT,)
    kind: Literal["protect"] = "protect"


class OpenRound(_Act):
    """The opening of the next round. Rounds are numbered from 1."""

    signers = (SECRETARIAT,)
    kind: Literal["open_round"] = "open_round"
    round: Index
    deadline: Moment | None = None
    """When the desk closes the round. None leaves that to the secretariat."""
    final: bool = False
    """Whether this is the last round before adoption."""


class CloseRound(_Act):
    """The close of a round, which covers exactly the entries before this one."""

    signers = (SECRETARIAT, DESK)
    kind: Literal["close_round"] = "close_round"
    round: Index


class Publish(_Act):
    """The publication of a closed round's results, which makes its collisions official."""

    signers = (DESK,)
    kind: Literal["publish"] = "publish"
    round: Index
    results: Digest
    """The digest of the attached `Results`."""

    @property
    def attachments(self) -> tuple[str, ...]:
        """The digest of the results."""
        return (self.results,)


class Adopt(_Act):
    """The adoption of the Plan, on the final round's results. Article 4 governs later changes."""

    signers = (SECRETARIAT,)
    kind: Literal["adopt"] = "adopt"


class AdvanceClock(_Act):
    """A later date for the conference, in UTC. The periods of Article 4 run by these dates."""

    signers = (SECRETARIAT, DESK)
    kind: Literal["advance_clock"] = "advance_clock"
    date: Day


class Circulate(_Act):
    """The sending of a notice to the administrations that must be asked. It starts their days."""

    signers = (DESK,)
    kind: Literal["circulate"] = "circulate"
    notice: Index
    """The notice's entry."""
    asked: tuple[Administration, ...] = ()


class File(_Stations):
    """A delegation's filing of new stations of its own, before adoption."""

    kind: Literal["file"] = "file"


class Modify(_Act):
    """A delegation's request to add, change or withdraw stations of its own.

    It takes effect at once, except that after adoption it is a notice under Article 4 if it can
    raise interference or sends a station as it stands.
    """

    kind: Literal["modify"] = "modify"
    changes: tuple[Change, ...] = Field(min_length=1, max_length=MAX_ITEMS)
    remarks: Text = ""


class Object(_Act):
    """An objection by the victim's administration to a foreign interferer.

    It makes the pair collide whenever the nuisance field exceeds the victim's minimum field. It
    must come before the final round opens.
    """

    kind: Literal["object"] = "object"
    interferer: StationId
    victim: StationId
    reason: Text = ""


class Lift(_Act):
    """The lifting of the signer's own objection."""

    kind: Literal["lift"] = "lift"
    interferer: StationId
    victim: StationId


class Propose(_Act):
    """A proposal of a package to one other administration.

    All of the package takes effect when that administration countersigns it.
    """

    kind: Literal["propose"] = "propose"
    to: Administration
    changes: tuple[Change, ...] = Field(default=(), max_length=MAX_ITEMS)
    """Changes to the stations of either party."""
    acceptances: tuple[Acceptance, ...] = Field(default=(), max_length=MAX_ITEMS)
    """The collisions between the two parties that are accepted."""
    versions: dict[StationId, Digest] = Field(default={}, max_length=2 * MAX_ITEMS)
    """The digest of each station that an acceptance names and no change does."""
    counters: Index | None = None
    """The entry of the other party's proposal that this one answers, and ends."""
    remarks: Text = ""


class Countersign(_Act):
    """Agreement to a proposal, or to a notice under Article 4."""

    kind: Literal["countersign"] = "countersign"
    entry: Index
    """The entry of the proposal or notice."""
    leaf: Digest
    """That entry's leaf hash, which ties the signature to its exact text."""


class Refuse(_Act):
    """The refusal of the proposal or notice at `entry`, with a reason."""

    kind: Literal["refuse"] = "refuse"
    entry: Index
    reason: Reason


class Retract(_Act):
    """The sender's retraction of its pending proposal or notice at `entry`."""

    kind: Literal["retract"] = "retract"
    entry: Index


class AskListing(_Act):
    """A request to be listed among those who must agree to the notice at `entry`."""

    kind: Literal["ask_listing"] = "ask_listing"
    entry: Index
    reason: Text = ""


class AskInformation(_Act):
    """A request for information on the notice at `entry`. It extends the time to answer."""

    kind: Literal["ask_information"] = "ask_information"
    entry: Index
    question: Text = ""


class AddKey(_Act):
    """The addition of another key for the signer."""

    signers = (DELEGATION, SECRETARIAT)
    kind: Literal["add_key"] = "add_key"
    key: PublicKey


class RevokeKey(_Act):
    """The revocation of one of the signer's keys.

    Earlier signatures stay valid, but the key's pending proposals and notices become void.
    """

    signers = (DELEGATION, SECRETARIAT)
    kind: Literal["revoke_key"] = "revoke_key"
    key: PublicKey


Act: TypeAlias = (
    Convene
    | HandOver
    | Admit
    | Protect
    | OpenRound
    | CloseRound
    | Publish
    | Adopt
    | AdvanceClock
    | Circulate
    | File
    | Modify
    | Object
    | Lift
    | Propose
    | Countersign
    | Refuse
    | Retract
    | AskListing
    | AskInformation
    | AddKey
    | RevokeKey
)
"""Any act. Its `kind` tells which."""
