"""Proposals, and the agreements that they become."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from wavepact.errors import Refusal
from wavepact.procedure.acts import Propose
from wavepact.procedure.station_register import StationRegister, Transition
from wavepact.procedure.steps import Forfeit
from wavepact.stations import administration_of

State: TypeAlias = Literal[
    "pending", "agreed", "refused", "countered", "retracted", "stale", "void"
]


@dataclass(slots=True, kw_only=True)
class AgreementRequest:
    """Something that awaits other administrations: a proposal, or a notice under Article 4."""

    entry: int
    leaf: str
    sender: str
    key: str
    state: State = "pending"
    settled_by: int | None = None
    reason: str = ""

    def settle(self, state: State, entry: int, reason: str = "") -> None:
        self.state, self.settled_by, self.reason = state, entry, reason

    def require_pending(self) -> None:
        if self.state == "stale":
            raise Refusal(
                "stale-version",
                f"entry {self.entry} names a station version that entry {self.settled_by} replaced",
            )
        if self.state != "pending":
            raise Refusal(
                "not-pending", f"entry {self.entry} is {self.state} since entry {self.settled_by}"
            )


@dataclass(slots=True, kw_only=True)
class Proposal(AgreementRequest):
    act: Propose

    def require_addressee(self, administration: str) -> None:
        if administration != self.act.to:
            raise Refusal("not-addressed", f"proposal {self.entry} is addressed to {self.act.to}")


class RequestRegister:
    def __init__(self) -> None:
        self.all: dict[int, AgreementRequest] = {}
        self._naming: dict[str, list[AgreementRequest]] = defaultdict(list)

    def add(self, request: AgreementRequest, stations: Iterable[str]) -> None:
        self.all[request.entry] = request
        for station_id in stations:
            self._naming[station_id].append(request)

    def require(self, entry: int) -> AgreementRequest:
        if entry not in self.all:
            raise Refusal("no-such-request", f"entry {entry} is neither a proposal nor a notice")
        return self.all[entry]

    def outdate(self, entry: int, transitions: Sequence[Transition]) -> None:
        """A stale request stays so, even if the station later returns to the version named."""
        for transition in transitions:
            for request in self._naming.pop(transition.new.id, ()):
                if request.state == "pending":
                    request.settle("stale", entry)

    def void(self, entry: int, key: str) -> None:
        for request in self.all.values():
            if request.key == key and request.state == "pending":
                request.settle("void", entry)


def check_package(act: Propose, sender: str, register: StationRegister) -> None:
    """The acceptances of a proposal. Its changes are for the register to check."""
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
                raise Refusal("no-version", f"the proposal names no version of {station_id}")
            if station_id in changed and changed[station_id].new is None:
                raise Refusal("no-such-station", f"the proposal itself withdraws {station_id}")
    for station_id, digest in act.versions.items():
        register.require(station_id, digest)


class Concessions:
    """Which agreements rest on each station as their package left it."""

    def __init__(self) -> None:
        self._binding: dict[str, list[Proposal]] = defaultdict(list)

    def bind(self, agreement: Proposal) -> None:
        if agreement.act.acceptances:
            for change in agreement.act.changes:
                self._binding[change.station].append(agreement)

    def binds(self, station_id: str, agreed_by: Iterable[str]) -> bool:
        parties = set(agreed_by)
        return any({a.sender, a.act.to} != parties for a in self._binding.get(station_id, ()))

    def forfeits(
        self, transitions: Sequence[Transition], agreed_by: Iterable[str] = ()
    ) -> list[Forfeit]:
        """A change is a party's own unless the same two parties agree on it."""
        parties, forfeits = set(agreed_by), []
        for transition in transitions:
            station_id = transition.new.id
            for agreement in () if transition.only_less else self._binding.get(station_id, ()):
                if {agreement.sender, agreement.act.to} != parties and agreement.settled_by:
                    pairs = tuple((a.interferer, a.victim) for a in agreement.act.acceptances)
                    owner = administration_of(station_id)
                    forfeits.append(Forfeit(agreement.settled_by, owner, pairs))
        return forfeits
