"""Proposals, and the agreements that they become."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal, TypeAlias

from wavepact.errors import Refusal
from wavepact.procedure.acts import Propose
from wavepact.procedure.station_register import StationRegister, Transition, Version
from wavepact.procedure.steps import Forfeit
from wavepact.stations import administration_of

State: TypeAlias = Literal[
    "pending", "agreed", "refused", "countered", "retracted", "stale", "void"
]

_ENDINGS = {
    "agreed": "it took effect with entry {}",
    "refused": "it was refused by entry {}",
    "countered": "it was countered by proposal {}",
    "retracted": "it was retracted by entry {}",
    "void": "entry {} revoked the key that signed it",
}


@dataclass(slots=True, kw_only=True)
class AgreementRequest:
    """A request for other administrations' agreement: a proposal, or an Article 4 notice."""

    _noun: ClassVar[str] = "request"

    entry: int
    leaf: str
    """The leaf hash of its entry, which a countersignature must repeat."""
    sender: str
    key: str
    """The key that signed it."""
    state: State = "pending"
    settled_by: int | None = None
    """The entry that ended it. None while it is pending."""
    reason: str = ""
    """Why a proposal was refused, in the addressee's words."""
    _outdated_by: Version | None = field(default=None, init=False, repr=False, compare=False)
    """The station version that made the request stale."""

    def settle(self, state: State, entry: int, reason: str = "") -> None:
        """End the request in this state, by this entry."""
        self.state, self.settled_by, self.reason = state, entry, reason

    def require_pending(self, signer: str = "") -> None:
        """Raise a Refusal unless the request is pending. Its advice is meant for `signer`."""
        if self.state == "stale":
            raise Refusal(
                "stale-version",
                f"{self._noun} {self.entry} is out of date: entry {self.settled_by} "
                f"{_change_text(self._outdated_by)}; {self._advice_when_stale(signer)}",
            )
        if self.state != "pending":
            ending = _ENDINGS[self.state].format(self.settled_by)
            raise Refusal(
                "not-pending", f"{self._noun} {self.entry} is no longer pending: {ending}"
            )

    def _advice_when_stale(self, signer: str) -> str:
        return f"it can no longer take effect, but {self.sender} may send a new one"


@dataclass(slots=True, kw_only=True)
class Proposal(AgreementRequest):
    """A package that one administration has proposed to another, with its state."""

    _noun: ClassVar[str] = "proposal"

    act: Propose

    def require_addressee(self, administration: str) -> None:
        """Raise a Refusal unless the proposal is addressed to this administration."""
        if administration != self.act.to:
            raise Refusal("not-addressed", f"proposal {self.entry} is addressed to {self.act.to}")

    def _advice_when_stale(self, signer: str) -> str:
        if signer == self.act.to:
            return f"ask {self.sender} to send a new one, or counter it"
        # A bare super() fails in a dataclass with slots.
        return AgreementRequest._advice_when_stale(self, signer)


def _change_text(version: Version | None) -> str:
    """Say what made this version, such as "changed POL/0042 Katowice"."""
    if version is None:
        return "changed a station that it names"
    previous = version.previous
    if previous is None or previous.source is None:
        verb, station = "added", version.station
    elif version.source is None:
        verb, station = "withdrew", previous.station
    else:
        verb, station = "changed", version.station
    return f"{verb} {station.id} {station.name}".rstrip()


class RequestRegister:
    """All the proposals and notices of a conference."""

    def __init__(self) -> None:
        self.all: dict[int, AgreementRequest] = {}
        """The requests by their entries, oldest first."""
        self._by_station: dict[str, list[AgreementRequest]] = defaultdict(list)

    def add(self, request: AgreementRequest, stations: Iterable[str]) -> None:
        """Record a request, with the ids of the stations whose change makes it stale."""
        self.all[request.entry] = request
        for station_id in stations:
            self._by_station[station_id].append(request)

    def require(self, entry: int) -> AgreementRequest:
        """Return the request that an entry made, or raise a Refusal if it made none."""
        if entry not in self.all:
            raise Refusal("no-such-request", f"entry {entry} is neither a proposal nor a notice")
        return self.all[entry]

    def outdate(self, entry: int, transitions: Sequence[Transition]) -> None:
        """Mark as stale the pending requests that name a station which this entry changed.

        A stale request stays so, even if the station later returns to the version named.
        """
        for transition in transitions:
            for request in self._by_station.pop(transition.new.id, ()):
                if request.state == "pending":
                    request.settle("stale", entry)
                    request._outdated_by = transition.new

    def void(self, entry: int, key: str) -> None:
        """Mark as void the pending requests signed with a key that this entry revoked."""
        for request in self.all.values():
            if request.key == key and request.state == "pending":
                request.settle("void", entry)


def check_package(act: Propose, sender: str, register: StationRegister) -> None:
    """Raise a Refusal if a proposal is empty, is to its own sender, or has a bad acceptance.

    `StationRegister.changing` checks its changes.
    """
    if act.to == sender:
        raise Refusal("not-bilateral", "an administration needs no agreement with itself")
    if not (act.changes or act.acceptances):
        raise Refusal("empty", "the proposal holds neither a change nor an acceptance")
    pairs = [(acceptance.interferer, acceptance.victim) for acceptance in act.acceptances]
    if len(set(pairs)) < len(pairs):
        raise Refusal("repeated", "the proposal accepts one pair twice")
    changed = {change.station: change for change in act.changes}
    for pair in pairs:
        if set(map(administration_of, pair)) != {sender, act.to}:
            raise Refusal(
                "not-bilateral",
                f"{pair[0]} → {pair[1]} does not lie between {sender} and {act.to}, "
                "and an agreement binds nobody else",
            )
        for station_id in pair:
            if station_id not in changed and station_id not in act.versions:
                raise Refusal(
                    "no-version",
                    f"an acceptance names {station_id}, so the proposal must give its version",
                )
            if station_id in changed and changed[station_id].new is None:
                raise Refusal(
                    "no-such-station",
                    f"the proposal withdraws {station_id}, so its acceptances may not name it",
                )
    for station_id, digest in act.versions.items():
        register.require(station_id, digest)


class Concessions:
    """The station changes that agreements made in return for acceptances.

    An administration that later changes such a station, other than by radiating less, forfeits the
    agreement's acceptances in its favour.
    """

    def __init__(self) -> None:
        self._binding: dict[str, list[Proposal]] = defaultdict(list)

    def bind(self, agreement: Proposal) -> None:
        """Record the changes of a new agreement as concessions, if it also holds acceptances."""
        if agreement.act.acceptances:
            for change in agreement.act.changes:
                self._binding[change.station].append(agreement)

    def binds(self, station_id: str, agreed_by: Iterable[str]) -> bool:
        """Tell whether a station is a concession between other parties than `agreed_by`."""
        parties = set(agreed_by)
        return any({a.sender, a.act.to} != parties for a in self._binding.get(station_id, ()))

    def forfeits(
        self, transitions: Sequence[Transition], agreed_by: Iterable[str] = ()
    ) -> list[Forfeit]:
        """List what the stations' owners would forfeit by these transitions.

        A change forfeits nothing of an agreement whose two parties are those in `agreed_by`.
        """
        parties, forfeits = set(agreed_by), []
        for transition in transitions:
            if transition.only_less:
                continue
            station_id = transition.new.id
            for agreement in self._binding.get(station_id, ()):
                if {agreement.sender, agreement.act.to} != parties and agreement.settled_by:
                    pairs = tuple((a.interferer, a.victim) for a in agreement.act.acceptances)
                    owner = administration_of(station_id)
                    forfeits.append(Forfeit(agreement.settled_by, owner, pairs))
        return forfeits
