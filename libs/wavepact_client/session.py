"""Reading a live conference: its status, stations, collisions, agreements and log."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from wavepact.audit import views
from wavepact.audit.bundle import write_bundle
from wavepact.audit.plan import Plan
from wavepact.basis import Basis
from wavepact.compatibility.results import PathBudget
from wavepact.errors import CheckFailed, InputError, NotFound, Refusal, Unreachable
from wavepact.procedure.forms import SignedForm, digest_of
from wavepact.proofs.checkpoints import Checkpoint, InclusionProof
from wavepact.proofs.merkle import check_inclusion, leaf_hash
from wavepact.proofs.notes import VerifierKey
from wavepact.stations import Station, StationTable
from wavepact_api.common.v1 import record_pb2
from wavepact_api.compatibility.v1 import compatibility_pb2
from wavepact_api.compatibility.v1.compatibility_pb2_grpc import CompatibilityServiceStub
from wavepact_api.conference.v1 import conference_pb2
from wavepact_api.conference.v1.conference_pb2_grpc import ConferenceServiceStub
from wavepact_api.ledger.v1 import audit_pb2, ledger_pb2
from wavepact_api.ledger.v1.audit_pb2_grpc import AuditServiceStub
from wavepact_api.ledger.v1.ledger_pb2_grpc import LedgerServiceStub
from wavepact_api.messages import from_message, to_message
from wavepact_api.registry.v1 import registry_pb2
from wavepact_api.registry.v1.registry_pb2_grpc import RegistryServiceStub
from wavepact_client.service_channels import ServiceChannels
from wavepact_client.witness import Witness

_LONG_POLL_S = 10.0


@dataclass(frozen=True, slots=True)
class Receipt:
    """The evidence that a form is in the log. The client has checked its proof."""

    index: int
    """The form's entry in the log, counted from 0."""
    round: int
    """The round for which the form counts."""
    late: bool
    """Whether the form missed a round's close, and so counts for the next round."""
    proof: InclusionProof
    """The proof of inclusion. `str(proof)` is a .tlog-proof file for `wavepact verify`."""


class Session:
    """A reader of one live conference. Get one from `connect(...).session()` or `Platform.open`.

    Every answer reflects at least the entries that this session has seen or signed. Threads may
    share a session. A method that gets a checkpoint from the ledger raises `HistoryAlarm` if it
    does not extend the last one seen.
    """

    def __init__(self, link: ServiceChannels, name: str, witness: Witness | None = None) -> None:
        self.link, self.name, self.witness = link, name, witness or Witness()
        self.known_size = 0
        """How many entries the log is known to have."""
        self.opened = self.status()
        """The status when the session began."""

    @property
    def scope(self) -> record_pb2.Scope:
        """The part of each request that names the conference and the entries already seen."""
        return record_pb2.Scope(conference=self.name, min_size=self.known_size)

    def saw(self, size: int) -> None:
        """Make later answers reflect at least `size` entries.

        To read what another session has just signed, pass its `receipt.index + 1`.
        """
        self.known_size = max(self.known_size, size)

    def status(self) -> views.Status:
        """Return the conference's current phase, rounds, keys and numbers of stations."""
        return self._status(conference_pb2.GetStatusRequest(scope=self.scope))

    def wait_for_results(self, round: int, timeout_s: float = 600) -> views.RoundView:
        """Wait until a round's results are published, and return its figures.

        Raises:
            Unreachable: They were not published within `timeout_s` seconds.
        """
        end = time.monotonic() + timeout_s
        while (left_s := end - time.monotonic()) > 0:
            wait_s = min(left_s, _LONG_POLL_S, self.link.deadline_s / 2)
            rounds = self._status(
                conference_pb2.GetStatusRequest(
                    scope=self.scope, published_round=round, wait_s=wait_s
                )
            ).rounds
            if 1 <= round <= len(rounds) and rounds[round - 1].published is not None:
                return rounds[round - 1]
        raise Unreachable(f"the results of round {round} were not published in {timeout_s:g} s")

    def basis(self) -> Basis:
        """Return the technical basis that the conference was convened with."""
        return self._basis

    def plan(self) -> Plan:
        """Return every station with its standing in the Plan, as of the last published round."""
        replies = self.link.whole(
            self._desk.GetPlan, conference_pb2.GetPlanRequest(scope=self.scope)
        )
        stations = b"".join(reply.stations_chunk for reply in replies)
        return Plan.unpack(stations, b"".join(reply.standing_chunk for reply in replies))

    def stations(
        self,
        *,
        round: int | None = None,
        size: int | None = None,
        administration: str = "",
        ids: Iterable[str] | None = None,
    ) -> StationTable:
        """Return the stations on file, sorted by id. By default they are as they stand now.

        Args:
            round: Take them as they stood when this round closed.
            size: Take them as they stood after this many entries. `round` overrides it.
            administration: Keep only the stations of this ITU symbol.
            ids: Keep only the stations with these ids.

        Raises:
            NotFound: The round has not closed, or an id is not on file.
        """
        if round is not None:
            closes = {one.number: one.closed for one in self.status().rounds}
            if (size := closes.get(round)) is None:
                raise NotFound(f"round {round} has not closed")
        if ids is not None and not (ids := list(ids)):
            return StationTable.of([])
        request = registry_pb2.GetSnapshotRequest(
            scope=self.scope, size=size, administration=administration, ids=ids
        )
        replies = self.link.whole(self._registry.GetSnapshot, request)
        return StationTable.unpack(b"".join(reply.chunk for reply in replies))

    def station(self, station_id: str) -> Station:
        """Return the current version of a station, such as "POL/0042", or raise NotFound."""
        return self.stations(ids=[station_id])[0]

    def search(self, query: views.StationQuery) -> views.Stations:
        """Return a page of the stations that match a text, an owner or a range of frequencies."""
        asked = to_message(registry_pb2.StationQuery, query)
        request = registry_pb2.SearchStationsRequest(scope=self.scope, query=asked)
        return from_message(views.Stations, self._registry.SearchStations(request))

    def versions(self, station_id: str) -> list[views.VersionView]:
        """Return every version of a station, the oldest first."""
        request = registry_pb2.ListVersionsRequest(scope=self.scope, station=station_id)
        versions = self._registry.ListVersions(request).versions
        return [from_message(views.VersionView, version) for version in versions]

    def collisions(self, query: views.CollisionQuery | None = None) -> views.Collisions:
        """Return a page of the collisions after the latest entry, the open and worst first.

        These run ahead of the published results, which `audit` gives.
        """
        asked = to_message(record_pb2.CollisionQuery, query or views.CollisionQuery())
        request = compatibility_pb2.ListCollisionsRequest(scope=self.scope, query=asked)
        return from_message(
            views.Collisions, self._compatibility.ListCollisions(request).collisions
        )

    def audit(self, query: views.CollisionQuery | None = None) -> views.Collisions:
        """Return a page of the collisions as last published, the open and worst first."""
        asked = to_message(record_pb2.CollisionQuery, query or views.CollisionQuery())
        request = audit_pb2.ListCollisionsRequest(scope=self.scope, query=asked)
        return from_message(views.Collisions, self._audit.ListCollisions(request).collisions)

    def matrix(self) -> views.Matrix:
        """Return the counts of open and cleared collisions by pair of administrations."""
        request = audit_pb2.GetMatrixRequest(scope=self.scope)
        return from_message(views.Matrix, self._audit.GetMatrix(request))

    def budget(self, interferer: str, victim: str) -> PathBudget:
        """Return every step from an interferer's power to its nuisance field at a victim."""
        request = compatibility_pb2.GetBudgetRequest(
            scope=self.scope, interferer=interferer, victim=victim
        )
        return from_message(PathBudget, self._compatibility.GetBudget(request).budget)

    def try_draft(self, draft: views.Draft, *, usable: bool = True) -> views.Trial:
        """Calculate what a modification or a package would clear and open. Nothing is signed.

        Args:
            draft: The sender, the changes and, for a package, the other party and the acceptances.
            usable: Also calculate the usable fields, which takes most of the time.

        Raises:
            Refusal: The desk would refuse the draft.
        """
        [outcome] = self.try_drafts([draft], usable=usable)
        if isinstance(outcome, Refusal):
            raise outcome
        return outcome

    def try_drafts(
        self, drafts: Sequence[views.Draft], *, usable: bool = True
    ) -> list[views.Trial | Refusal]:
        """Try up to 1,000 drafts, each on its own against the conference as it stands.

        A draft that the desk would refuse has the `Refusal` in its place in the result.
        """
        asked = [to_message(compatibility_pb2.Draft, draft) for draft in drafts]
        request = compatibility_pb2.TryRequest(
            scope=self.scope, drafts=asked, skip_usable=not usable
        )
        return [
            Refusal(outcome.refusal_code, outcome.refusal_sentence)
            if outcome.refusal_code
            else from_message(views.Trial, outcome.trial)
            for outcome in self._compatibility.Try(request).outcomes
        ]

    def requests(self, query: views.RequestQuery | None = None) -> views.Requests:
        """Return a page of the proposals, agreements and Article 4 notices, the oldest first."""
        asked = to_message(audit_pb2.RequestQuery, query or views.RequestQuery())
        request = audit_pb2.ListRequestsRequest(scope=self.scope, query=asked)
        return from_message(views.Requests, self._audit.ListRequests(request))

    def request(self, entry: int) -> views.RequestView:
        """Return a proposal or notice by its entry or that of an answer, or raise NotFound."""
        if not (found := self.requests(views.RequestQuery(entry=entry)).items):
            raise NotFound(f"entry {entry} is neither a proposal nor a notice")
        return found[0]

    def entries(self, start: int, stop: int, *, wait_s: float = 0) -> list[views.EntryView]:
        """Return entries of the log, each described in plain words.

        Args:
            start: The index of the first entry.
            stop: The index after the last. It may lie beyond the end of the log.
            wait_s: How long to wait if there is no entry at `start` yet.
        """
        found: list[views.EntryView] = []
        while (index := start + len(found)) < stop:
            request = audit_pb2.DescribeEntriesRequest(
                scope=self.scope, start=index, stop=stop, wait_s=0 if found else wait_s
            )
            if not (page := self._audit.DescribeEntries(request).entries):
                break
            found += (from_message(views.EntryView, entry) for entry in page)
            self.saw(found[-1].index + 1)
        return found

    def watch(self, start: int | None = None) -> Iterator[views.EntryView]:
        """Yield entries as they come, without end, from index `start` or else from now.

        None is skipped or repeated.
        """
        index = self.status().size if start is None else start
        wait_s = min(_LONG_POLL_S, self.link.deadline_s / 2)
        while True:
            for entry in self.entries(index, index + 500, wait_s=wait_s):
                index = entry.index + 1
                yield entry

    def checkpoint(self) -> Checkpoint:
        """Return the ledger's latest checkpoint, checked against the last that the witness saw."""
        return self._observe(self._prove(old_sizes=[self.witness.size]))

    def proofs(self, indexes: Sequence[int]) -> list[InclusionProof]:
        """Return checked inclusion proofs of these entries, all under one checkpoint.

        Each proof holds its signed entry in `extra`.
        """
        proofs = self._prove(indexes, [self.witness.size])
        checkpoint = self._observe(proofs)
        return [_checked_proof(proofs, checkpoint, n, next(self._read(n, n + 1))) for n in indexes]

    def attachment(self, digest: str) -> bytes:
        """Fetch a file that a form names by its digest, and check it against that digest."""
        request = ledger_pb2.ReadAttachmentRequest(scope=self.scope, digest=digest)
        data = b"".join(r.chunk for r in self.link.whole(self._ledger.ReadAttachment, request))
        if digest_of(data) != digest:
            raise CheckFailed(f"the ledger gave another file for the attachment {digest}")
        return data

    def export(self, path: Path | str) -> Checkpoint:
        """Write the conference's bundle, a conference.zip, and return the checkpoint it ends at.

        The file appears whole or not at all. Its folder must exist.
        """
        checkpoint, digests = self.checkpoint(), dict[str, None]()

        def entries() -> Iterator[bytes]:
            for entry in self._read(0, checkpoint.size):
                digests.update(dict.fromkeys(SignedForm.parse(entry).form.act.attachments))
                yield entry

        def attachments() -> Iterator[tuple[str, bytes]]:
            yield from ((digest, self.attachment(digest)) for digest in digests)

        write_bundle(path, str(checkpoint), entries(), attachments())
        return checkpoint

    def send(self, form: SignedForm, attachments: Sequence[bytes] = ()) -> Receipt:
        """Send a form that is signed already. Sending it again gives the same receipt.

        Args:
            form: The signed form.
            attachments: The contents of the files that the form names by digest.

        Raises:
            Refusal: The desk refused the form, and nothing has changed.
            InputError: The form is malformed.
        """
        [answer] = self.send_all([form], attachments)
        if isinstance(answer, Refusal):
            if answer.code == "malformed":
                raise InputError(answer.sentence)
            raise answer
        return answer

    def send_all(
        self, forms: Sequence[SignedForm], attachments: Sequence[bytes] = ()
    ) -> list[Receipt | Refusal]:
        """Send up to 1,000 signed forms, and return a receipt or a refusal for each.

        Each is taken or refused on its own, in order.
        """
        entries = [form.to_bytes() for form in forms]
        request = conference_pb2.SubmitRequest(
            conference=self.name,
            forms=entries,
            attachments=attachments,
            known_size=self.witness.size,
        )
        reply = self._desk.Submit(request, timeout=self.link.deadline_s + request.ByteSize() / 1e6)
        checkpoint = self._observe(reply.proofs) if reply.HasField("proofs") else None
        answers: list[Receipt | Refusal] = []
        for entry, answer in zip(entries, reply.answers, strict=True):
            if checkpoint and answer.HasField("receipt"):
                receipt = answer.receipt
                proof = _checked_proof(reply.proofs, checkpoint, receipt.index, entry)
                answers.append(Receipt(receipt.index, receipt.round, receipt.late, proof))
            else:
                answers.append(Refusal(answer.refusal.code, answer.refusal.sentence))
        return answers

    def _status(self, request: conference_pb2.GetStatusRequest) -> views.Status:
        status = from_message(views.Status, self._desk.GetStatus(request).status)
        self._ledger_key = VerifierKey.parse(status.ledger_key)
        self.saw(status.size)
        return status

    def _prove(
        self, indexes: Sequence[int] = (), old_sizes: Sequence[int] = ()
    ) -> record_pb2.Proofs:
        # No `min_size`: a log that has shrunk must still give its checkpoint, as the evidence.
        scope = record_pb2.Scope(conference=self.name)
        request = ledger_pb2.ProveRequest(scope=scope, indexes=indexes, old_sizes=old_sizes)
        return self._ledger.Prove(request).proofs

    def _observe(self, proofs: record_pb2.Proofs) -> Checkpoint:
        signature = Checkpoint.parse(proofs.checkpoint).note.signatures[0]
        if not signature.data.startswith(self._ledger_key.id):
            self.status()  # the conference may have been handed over
        checkpoint = self.witness.observe(
            proofs, self._ledger_key, lambda sizes: self._prove((), sizes)
        )
        self.saw(checkpoint.size)
        return checkpoint

    def _read(self, start: int, stop: int) -> Iterator[bytes]:
        while start < stop:
            request = ledger_pb2.ReadEntriesRequest(scope=self.scope, start=start, stop=stop)
            if not (entries := self._ledger.ReadEntries(request).entries):
                raise CheckFailed(f"the ledger does not give entry {start}")
            start += len(entries)
            yield from entries

    @cached_property
    def _basis(self) -> Basis:
        return Basis.from_bytes(self.attachment(self.opened.basis))

    @cached_property
    def _desk(self) -> ConferenceServiceStub:
        return ConferenceServiceStub(self.link.channel("conference"))

    @cached_property
    def _ledger(self) -> LedgerServiceStub:
        return LedgerServiceStub(self.link.channel("ledger"))

    @cached_property
    def _audit(self) -> AuditServiceStub:
        return AuditServiceStub(self.link.channel("ledger"))

    @cached_property
    def _registry(self) -> RegistryServiceStub:
        return RegistryServiceStub(self.link.channel("registry"))

    @cached_property
    def _compatibility(self) -> CompatibilityServiceStub:
        return CompatibilityServiceStub(self.link.channel("compatibility"))


def _checked_proof(
    proofs: record_pb2.Proofs, checkpoint: Checkpoint, index: int, entry: bytes
) -> InclusionProof:
    hashes = tuple(proofs.inclusion[index].hashes)
    check_inclusion(
        leaf_hash(entry), hashes, index=index, size=checkpoint.size, root=checkpoint.root
    )
    return InclusionProof(index, hashes, checkpoint, entry)
