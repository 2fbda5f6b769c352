"""What a form can say. Each class is one kind of ledger entry."""

import datetime
from typing import Annotated, ClassVar, Final, Literal, Self, TypeAlias

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from wavepact.errors import InputError
from wavepact.proofs.keys import public_bytes
from wavepact.stations.model import Administration, Station, Text

SECRETARIAT: Final = "secretariat"
DESK: Final = "desk"
"""The conference service, which does the secretariat's routine work under a key of its own."""
DELEGATION: Final = "delegation"

MAX_ITEMS: Final = 2_000
"""Changes, or acceptances, in one form."""


def _key(text: str) -> str:
    try:
        public_bytes(text)
    except InputError:
        raise ValueError("a public key is 32 bytes in base64") from None
    return text


def _said(text: str) -> str:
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
Reason = Annotated[Text, AfterValidator(_said)]
Index = Annotated[int, Field(ge=0, lt=2**53)]
Moment = Annotated[AwareDatetime, AfterValidator(_in_utc)]
Day = Annotated[datetime.date, Field(le=datetime.date(9000, 1, 1))]


class FrozenModel(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Change(FrozenModel):
    """One station's addition, new version or withdrawal."""

    station: StationId
    replaces: Digest | None = None
    """The version that stands now. None for an addition."""
    new: Station | None = None
    """None for a withdrawal."""

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.new is None and self.replaces is None:
            raise ValueError("a change needs a new version, the version that it replaces, or both")
        if self.new and self.new.id != self.station:
            raise ValueError(f"the new version is of {self.new.id}, not of {self.station}")
        return self

    @classmethod
    def add(cls, new: Station) -> Self:
        return cls(station=new.id, new=new)

    @classmethod
    def replace(cls, old: Station, new: Station) -> Self:
        return cls(station=old.id, replaces=old.digest, new=new)

    @classmethod
    def withdraw(cls, old: Station) -> Self:
        return cls(station=old.id, replaces=old.digest)


class Acceptance(FrozenModel):
    interferer: StationId
    victim: StationId
    nuisance_cdb: int = Field(ge=-32_768, le=32_767)
    """The highest nuisance field accepted, in hundredths of a dB(µV/m)."""


class _Act(FrozenModel):
    signers: ClassVar[tuple[str, ...]] = (DELEGATION,)

    @property
    def attachments(self) -> tuple[str, ...]:
        """The digests of what must be stored beside the entry."""
        return ()


class Convene(_Act):
    """The first entry. Whoever signs it is the secretariat."""

    signers = (SECRETARIAT,)
    kind: Literal["convene"] = "convene"
    title: Text = ""
    basis: Digest
    ledger_key: PublicKey
    desk_key: PublicKey
    public: bool = False
    simulated_time: bool = False
    edition: int = Field(default=1, ge=1, strict=True)
    """The edition of the rules. The first is not named in the signed text."""

    @property
    def attachments(self) -> tuple[str, ...]:
        return (self.basis,)


class HandOver(_Act):
    """Names the installation on which the conference continues."""

    signers = (SECRETARIAT,)
    kind: Literal["hand_over"] = "hand_over"
    ledger_key: PublicKey
    desk_key: PublicKey


class Admit(_Act):
    signers = (SECRETARIAT,)
    kind: Literal["admit"] = "admit"
    administration: Administration
    key: PublicKey


class _Stations(_Act):
    stations: Digest
    """Of a packed `StationTable`."""

    @property
    def attachments(self) -> tuple[str, ...]:
        return (self.stations,)


class Protect(_Stations):
    """Files stations of an earlier plan."""

    signers = (SECRETARIAT,)
    kind: Literal["protect"] = "protect"


class OpenRound(_Act):
    signers = (SECRETARIAT,)
    kind: Literal["open_round"] = "open_round"
    round: Index
    deadline: Moment | None = None
    """Without one, the round lasts until the secretariat closes it."""
    final: bool = False


class CloseRound(_Act):
    signers = (SECRETARIAT, DESK)
    kind: Literal["close_round"] = "close_round"
    round: Index


class Publish(_Act):
    signers = (DESK,)
    kind: Literal["publish"] = "publish"
    round: Index
    results: Digest

    @property
    def attachments(self) -> tuple[str, ...]:
        return (self.results,)


class Adopt(_Act):
    signers = (SECRETARIAT,)
    kind: Literal["adopt"] = "adopt"


class AdvanceClock(_Act):
    signers = (SECRETARIAT, DESK)
    kind: Literal["advance_clock"] = "advance_clock"
    date: Day


class Circulate(_Act):
    """Names the administrations that must be asked about a notice, and starts their days."""

    signers = (DESK,)
    kind: Literal["circulate"] = "circulate"
    notice: Index
    asked: tuple[Administration, ...] = ()


class File(_Stations):
    kind: Literal["file"] = "file"


class Modify(_Act):
    """A modification request. After adoption it is a notice under Article 4."""

    kind: Literal["modify"] = "modify"
    changes: tuple[Change, ...] = Field(min_length=1, max_length=MAX_ITEMS)
    remarks: Text = ""


class Object(_Act):
    kind: Literal["object"] = "object"
    interferer: StationId
    victim: StationId
    reason: Text = ""


class Lift(_Act):
    kind: Literal["lift"] = "lift"
    interferer: StationId
    victim: StationId


class Propose(_Act):
    kind: Literal["propose"] = "propose"
    to: Administration
    changes: tuple[Change, ...] = Field(default=(), max_length=MAX_ITEMS)
    acceptances: tuple[Acceptance, ...] = Field(default=(), max_length=MAX_ITEMS)
    versions: dict[StationId, Digest] = Field(default={}, max_length=2 * MAX_ITEMS)
    """Of the stations that the acceptances name and the changes do not."""
    counters: Index | None = None
    """The other party's proposal that this one answers."""
    remarks: Text = ""


class Countersign(_Act):
    """Agrees to a proposal, or to a notice under Article 4."""

    kind: Literal["countersign"] = "countersign"
    entry: Index
    leaf: Digest
    """That entry's leaf hash, so that the signature is on its very text."""


class Refuse(_Act):
    kind: Literal["refuse"] = "refuse"
    entry: Index
    reason: Reason


class Retract(_Act):
    kind: Literal["retract"] = "retract"
    entry: Index


class AskListing(_Act):
    kind: Literal["ask_listing"] = "ask_listing"
    entry: Index
    reason: Text = ""


class AskInformation(_Act):
    kind: Literal["ask_information"] = "ask_information"
    entry: Index
    question: Text = ""


class AddKey(_Act):
    signers = (DELEGATION, SECRETARIAT)
    kind: Literal["add_key"] = "add_key"
    key: PublicKey


class RevokeKey(_Act):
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
