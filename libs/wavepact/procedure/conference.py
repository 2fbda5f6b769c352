"""A conference's state, as a fold over its log: each entry is checked and applied in order."""

import datetime
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wavepact.basis import Basis
from wavepact.errors import CheckFailed, Refusal
from wavepact.procedure import acts, editions
from wavepact.procedure.acts import DELEGATION, DESK, SECRETARIAT
from wavepact.procedure.agreements import Concessions, Proposal, RequestRegister, check_package
from wavepact.procedure.article4 import Notice
from wavepact.procedure.collision_register import CollisionRegister
from wavepact.procedure.forms import SignedForm, digest_of, origin_of
from wavepact.procedure.members import Members
from wavepact.procedure.results import Results
from wavepact.procedure.rounds import Rounds
from wavepact.procedure.station_register import StationRegister, protected_flag_refusal
from wavepact.procedure.steps import PairKey, Step
from wavepact.proofs.notes import VerifierKey
from wavepact.stations import StationTable, administration_of

Attachments = Mapping[str, bytes]
"""The files that entries name, by their digests."""


class Entry(NamedTuple):
    """The summary that a conference keeps of each entry of its log."""

    kind: str
    signer: str
    key: str
    signed_at: datetime.datetime
    round: int
    """The round for which it counts."""
    late: bool
    """Whether a delegation sent it after one round had closed and before the next had opened."""
    leaf: str
    """Its leaf hash in the log's Merkle tree, in hexadecimal."""
    answers: int | None
    """The entry of the proposal or notice that it is about, if any."""


class Conference:
    """The state of a conference, and the rules that each new entry must pass.

    Make one from the convening entry, and give it every later entry with `apply`. Its length is the
    number of entries. It does no radio arithmetic and reads no clock, so the same log always gives
    the same state.

    Stations, keys and proposals change at once. Collisions need calculated levels, so an entry's
    effect on them waits in `steps` until its round's results settle it in `book`.

    Args:
        convening: The secretariat's signed `Convene` form.
        attachments: Files by digest. They must include the technical basis.

    Raises:
        Refusal: The form is not a valid convening, or the basis is not attached.
        NewerFormat: The conference follows an edition of the rules that this release lacks.
    """

    def __init__(self, convening: SignedForm, attachments: Attachments) -> None:
        form, act = convening.form, convening.form.act
        if not isinstance(act, acts.Convene) or form.signer != SECRETARIAT or form.convening:
            raise Refusal("wrong-phase", "a conference begins with the secretariat's convening")
        _check_signature(convening)
        self.name, self.convening = form.conference, act
        self.edition = editions.numbered(act.edition)
        """The edition of the rules that the conference follows."""
        self.basis = Basis.from_bytes(_attached(act.basis, attachments))
        """The technical basis, fixed at the convening."""
        self.edition.check_act(act)
        self.ledger_key = VerifierKey(origin_of(self.name), act.ledger_key)
        """The key that signs the log's checkpoints."""
        self.today = form.signed_at.date()
        """The conference's date in UTC. Only clock entries advance it."""
        self.members = Members(convening.key, act.desk_key)
        """The admitted administrations, and everybody's keys."""
        self.rounds = Rounds()
        """The rounds, and the phase that the conference is in."""
        self.register = StationRegister()
        """Every version of every station."""
        self.requests = RequestRegister()
        """Every proposal and notice."""
        self.notices: dict[int, Notice] = {}
        """The pending notices by entry, and ended ones until `pending_notices` drops them."""
        self.objections: set[PairKey] = set()
        """The pairs to which an objection stands."""
        self.reference = StationTable.of([])
        """The reference situation: the protected stations as first filed."""
        self.reference_usable_cdb: dict[str, int] = {}
        """Each Plan station's reference usable field for Article 4, in 0.01 dB(µV/m)."""
        self.steps: deque[Step] = deque()
        """The effects on collisions that still wait for their levels, oldest first."""
        self.book = CollisionRegister(self.basis, self.register)
        """The register of collisions, as of the last step settled."""
        self.entries: list[Entry] = []
        """A summary of each entry, by its index."""
        self._concessions = Concessions()
        self._indexes: dict[tuple[str, str], int] = {}
        self._step_rounds: dict[int, int] = {}
        self._append_entry(convening, convening.leaf())

    def __len__(self) -> int:
        return len(self.entries)

    def index_of(self, signed: SignedForm) -> int | None:
        """Return the index of exactly this signed form in the log, or None if it is not there."""
        index = self._indexes.get((signed.form.signer, signed.form.id))
        return index if index is not None and self.entries[index].leaf == signed.leaf() else None

    def signers(self, index: int) -> list[str]:
        """List who signed an entry. For a countersignature, the request's sender comes first."""
        entry = self.entries[index]
        if entry.kind == "countersign" and entry.answers is not None:
            return [self.entries[entry.answers].signer, entry.signer]
        return [entry.signer]

    def pending_notices(self) -> list[Notice]:
        """List the Article 4 notices that are still pending, oldest first."""
        self.notices = {n.entry: n for n in self.notices.values() if n.state == "pending"}
        return list(self.notices.values())

    def apply(self, signed: SignedForm, attachments: Attachments, *, trusted: bool = False) -> int:
        """Check a form against the rules, append it as the next entry, and return its index.

        Args:
            signed: The signed form.
            attachments: Files by digest. They must include those that the form names.
            trusted: Skip the signature and the validation of each filed station. This is for
                entries that have been checked before.

        Raises:
            Refusal: The rules do not allow the form. Nothing has changed.
            InputError: An attachment is malformed. Nothing has changed.
            CheckFailed: The form publishes false results. This object must then be discarded.
        """
        form, leaf = signed.form, signed.leaf()
        if not trusted:
            _check_signature(signed)
        if (form.conference, form.convening) != (self.name, self.entries[0].leaf):
            raise Refusal("wrong-conference", "the form was signed for another conference")
        self.members.check_signer(form.signer, signed.key)
        if (earlier := self._indexes.get((form.signer, form.id))) is not None:
            raise Refusal(
                "repeated", f"entry {earlier} has this form's id, {form.id}; sign a new form"
            )
        role = form.signer if form.signer in (SECRETARIAT, DESK) else DELEGATION
        if role not in form.act.signers:
            raise Refusal("not-allowed", f"a {role} may not sign a form of kind {form.act.kind}")
        if role == DELEGATION and self.rounds.phase == "awaiting adoption":
            raise Refusal("wrong-phase", "the final round has closed; wait for the adoption")
        self.edition.check_act(form.act)
        number, phase = self.rounds.current, self.rounds.phase
        if role == DELEGATION:
            self._apply_delegation_form(signed, leaf, attachments, trusted=trusted)
        else:
            self._apply_official_form(signed, attachments, trusted=trusted)
        self._append_entry(
            signed, leaf, number, late=role == DELEGATION and phase == "between rounds"
        )
        return len(self) - 1

    def is_bound(self, station_id: str, agreed_by: Iterable[str]) -> bool:
        """Tell whether a change agreed by these signers could break a concession on a station.

        A change that only radiates less never does.
        """
        return self._concessions.binds(station_id, agreed_by)

    def modifying(self, sender: str, changes: Sequence[acts.Change]) -> Step:
        """Return the step that these changes would make now, without applying it.

        Raises a Refusal if the rules do not allow the changes.
        """
        transitions = self.register.changing(len(self), changes, [sender])
        return Step(len(self), transitions, forfeits=self._concessions.forfeits(transitions))

    def agreeing(self, sender: str, package: acts.Propose) -> Step:
        """Return the step that a package would make if countersigned now, without applying it.

        Raises a Refusal if the rules do not allow the package.
        """
        parties = [sender, package.to]
        self.members.require(package.to)
        check_package(package, sender, self.register)
        transitions = self.register.changing(len(self), package.changes, parties)
        if self.rounds.adopted is not None:
            raising = [each.new.id for each in transitions if not each.only_less]
            if raising:
                raise Refusal(
                    "article-4",
                    f"the change of {raising[0]} can raise interference, so after "
                    "adoption it must go as a modification request to all whom it concerns",
                )
        forfeits = self._concessions.forfeits(transitions, agreed_by=parties)
        return Step(len(self), transitions, package.acceptances, forfeits)

    def _apply_official_form(
        self, signed: SignedForm, attachments: Attachments, *, trusted: bool
    ) -> None:
        """Apply a form of the secretariat or of the desk."""
        form, entry = signed.form, len(self)
        match act := form.act:
            case acts.HandOver():
                self.ledger_key = VerifierKey(self.ledger_key.name, act.ledger_key)
                self.members.desk_key = act.desk_key
            case acts.Admit():
                self.members.admit(entry, act.administration, act.key)
            case acts.Protect():
                self._protect(self._filed_stations(act.stations, attachments, trusted=trusted))
            case acts.OpenRound():
                self.rounds.open_round(entry, act, form.signed_at)
            case acts.CloseRound():
                by_clock_at = form.signed_at if form.signer == DESK else None
                self.rounds.close(entry, act.round, by_clock_at=by_clock_at)
            case acts.Publish():
                self._publish(act, attachments)
            case acts.Adopt():
                self.rounds.adopt(entry)
                self._lower_references(self.book.usable_cdb)
            case acts.AdvanceClock():
                self._advance_clock(act.date, signed)
            case acts.Circulate():
                self._pending_notice(act.notice).circulate(act.asked, self.today)
            case acts.AddKey() | acts.RevokeKey():
                self._change_keys(act, form.signer)
            case _:
                raise Refusal("wrong-phase", "the conference has been convened already")

    def _apply_delegation_form(
        self, signed: SignedForm, leaf: str, attachments: Attachments, *, trusted: bool
    ) -> None:
        sender, entry = signed.form.signer, len(self)
        match act := signed.form.act:
            case acts.File():
                self._file(sender, self._filed_stations(act.stations, attachments, trusted=trusted))
            case acts.Modify():
                self._modify(act, sender, leaf, signed.key)
            case acts.Object() | acts.Lift():
                self._object(act, sender)
            case acts.Propose():
                self._propose(
                    Proposal(entry=entry, leaf=leaf, sender=sender, key=signed.key, act=act)
                )
            case acts.Countersign() | acts.Refuse() | acts.Retract():
                self._answer(act, sender)
            case acts.AskListing():
                self._pending_notice(act.entry).ask_listing(sender, self.today)
            case acts.AskInformation():
                self._pending_notice(act.entry).ask_information(sender, act.question)
            case acts.AddKey() | acts.RevokeKey():
                self._change_keys(act, sender)

    def _change_keys(self, act: acts.AddKey | acts.RevokeKey, holder: str) -> None:
        if isinstance(act, acts.AddKey):
            self.members.add(len(self), holder, act.key)
        else:
            self.members.revoke(len(self), holder, act.key)
            self.requests.void(len(self), act.key)

    def _filed_stations(
        self, digest: str, attachments: Attachments, *, trusted: bool
    ) -> StationTable:
        packed = _attached(digest, attachments)
        table = StationTable.unpack(packed)
        self.edition.check_filing(StationTable.packed_columns(packed))
        if not trusted:
            for _ in table:  # reading a row validates it
                pass
        return table

    def _protect(self, table: StationTable) -> None:
        # A later one would alter the reference situation under collisions already decided.
        if self.rounds.closed or len(self.register.journal) > len(self.reference):
            raise Refusal("wrong-phase", "protected stations come before all other stations")
        table = table.with_columns(protected=np.ones(len(table), np.bool_))
        owners = set(table.administration)
        self._commit_and_queue(
            Step(len(self), self.register.filing(len(self), table, owners, late=False))
        )
        self.reference = StationTable.concat([self.reference, table])

    def _file(self, sender: str, table: StationTable) -> None:
        if self.rounds.adopted is not None:
            raise Refusal("article-4", "after adoption, add stations by a modification request")
        if table.protected.any():
            raise protected_flag_refusal(table.ids[int(table.protected.argmax())])
        late = self.rounds.closed > 0
        self._commit_and_queue(
            Step(len(self), self.register.filing(len(self), table, [sender], late=late))
        )

    def _modify(self, act: acts.Modify, sender: str, leaf: str, key: str) -> None:
        step = self.modifying(sender, act.changes)
        # Sending an Appendix station as it stands asks for the agreements that it lacks.
        is_notice = self.rounds.adopted is not None and any(
            not transition.only_less or (change.new and change.new.digest == change.replaces)
            for change, transition in zip(act.changes, step.transitions, strict=True)
        )
        if not is_notice:
            self._commit_and_queue(step)
            return
        notice = Notice(
            entry=len(self), leaf=leaf, sender=sender, key=key, act=act, periods=self.basis.article4
        )
        self.requests.add(notice, [change.station for change in act.changes])
        self.notices[notice.entry] = notice

    def _object(self, act: acts.Object | acts.Lift, sender: str) -> None:
        pair = act.interferer, act.victim
        if administration_of(act.victim) != sender:
            raise Refusal("not-yours", f"the victim {act.victim} is not a station of {sender}")
        if isinstance(act, acts.Lift):
            if pair not in self.objections:
                raise Refusal("no-objection", f"no objection to {pair[0]} → {pair[1]} stands")
            self.objections.remove(pair)
            self._commit_and_queue(Step(len(self), lifting=pair))
            return
        if self.rounds.final_has_opened:
            raise Refusal("too-late", "objections are taken only until the final round opens")
        if administration_of(act.interferer) == sender:
            raise Refusal("not-bilateral", "an administration needs no agreement with itself")
        self.register.require(act.victim)
        if self.register.require(act.interferer).protected:
            raise Refusal(
                "not-allowed", f"{act.interferer} is protected, so nobody may object to it"
            )
        if pair in self.objections:
            raise Refusal("repeated", f"the objection to {pair[0]} → {pair[1]} stands already")
        self.objections.add(pair)
        self._commit_and_queue(Step(len(self), objection=pair))

    def _propose(self, proposal: Proposal) -> None:
        act = proposal.act
        self.agreeing(proposal.sender, act)  # refuses a package that could not take effect
        if act.counters is not None:
            countered = self.requests.require(act.counters)
            if not isinstance(countered, Proposal) or countered.sender != act.to:
                raise Refusal(
                    "not-addressed",
                    f"entry {act.counters} is not a proposal from {act.to}, "
                    f"so a proposal to {act.to} cannot counter it",
                )
            countered.require_addressee(proposal.sender)
            if countered.state == "pending":
                countered.settle("countered", proposal.entry)
        self.requests.add(proposal, {*act.versions, *(change.station for change in act.changes)})

    def _answer(self, act: acts.Countersign | acts.Refuse | acts.Retract, sender: str) -> None:
        request, entry = self.requests.require(act.entry), len(self)
        if isinstance(act, acts.Countersign) and act.leaf != request.leaf:
            raise Refusal(
                "wrong-text",
                f"the countersignature names another text than that of entry {act.entry}; "
                "read the entry again and sign that",
            )
        if isinstance(act, acts.Retract) and request.sender != sender:
            raise Refusal(
                "not-yours",
                f"entry {act.entry} was signed by {request.sender}, who alone may retract it",
            )
        request.require_pending(sender)
        match request, act:
            case _, acts.Retract():
                request.settle("retracted", entry)
            case Notice() as notice, acts.Refuse(reason=reason):
                notice.refuse(sender, entry, reason)
            case Notice() as notice, _:
                notice.agree(sender, entry)
                self._enact([notice])
            case Proposal() as proposal, acts.Refuse(reason=reason):
                proposal.require_addressee(sender)
                proposal.settle("refused", entry, reason)
            case Proposal() as proposal, _:
                proposal.require_addressee(sender)
                step = self.agreeing(proposal.sender, proposal.act)
                proposal.settle("agreed", entry)
                self._commit_and_queue(step)
                self._concessions.bind(proposal)

    def _pending_notice(self, entry: int) -> Notice:
        request = self.requests.require(entry)
        if not isinstance(request, Notice):
            raise Refusal("no-such-request", f"entry {entry} is not a notice under Article 4")
        request.require_pending()
        return request

    def _advance_clock(self, date: datetime.date, signed: SignedForm) -> None:
        if date <= self.today:
            raise Refusal("clock-backwards", f"the conference's date is {self.today} already")
        is_simulated = self.convening.simulated_time and signed.form.signer == SECRETARIAT
        if date > signed.form.signed_at.date() and not is_simulated:
            raise Refusal("clock-ahead", f"{date} has not come, and time here is not simulated")
        self.today = date
        notices = self.pending_notices()
        for notice in notices:
            notice.pass_time(len(self), date)
        self._enact(notices)

    def _enact(self, notices: list[Notice]) -> None:
        """Let the notices that have all their agreements take effect, as one step."""
        combined = Step(len(self))
        for notice in notices:
            if notice.state == "pending" and (consents := notice.consents()):
                step = self.modifying(notice.sender, notice.act.changes)
                notice.settle("agreed", len(self))
                self._commit(step)
                combined.transitions = [*combined.transitions, *step.transitions]
                combined.forfeits = [*combined.forfeits, *step.forfeits]
                combined.consents |= {change.station: consents for change in notice.act.changes}
        if combined.transitions:
            self._queue(combined)

    def _commit_and_queue(self, step: Step) -> None:
        self._commit(step)
        self._queue(step)

    def _queue(self, step: Step) -> None:
        self.steps.append(step)
        self._step_rounds[step.entry] = self.rounds.current

    def _commit(self, step: Step) -> None:
        """Apply a step to the stations, and mark the requests that it makes stale."""
        self.register.commit(step.transitions)
        self.requests.outdate(step.entry, step.transitions)

    def _publish(self, act: acts.Publish, attachments: Attachments) -> None:
        closed = self.rounds.awaiting_results(act.round)
        results = Results.from_bytes(_attached(act.results, attachments))
        size = self.rounds.size_at(act.round)
        start = self.rounds.size_at(act.round - 1) if act.round > 1 else 0
        if unexpected := [n for n in results.levels if self._step_rounds.get(n) != act.round]:
            raise CheckFailed(
                f"the results give levels after entry {min(unexpected)}, "
                f"which changed nothing in round {act.round}"
            )
        while self.steps and self.steps[0].entry < size:
            step = self.steps.popleft()
            self.book.settle(step, results.levels.get(step.entry, ()))
        versions = self.register.between(start, size)
        self.book.take_usable(results.usable_cdb, [version.id for version in versions], size)
        closed.published, closed.results, closed.tally = len(self), act.results, self.book.tally()
        self.rounds.published += 1
        if self.rounds.adopted is not None:
            # A station that was withdrawn or moved loses its reference value.
            for version in versions:
                if version.source is None or version.placed == version.entry:
                    self.reference_usable_cdb.pop(version.id, None)
            self._lower_references(self.book.usable_cdb)

    def _lower_references(self, usable_cdb: Mapping[str, int]) -> None:
        """Set or lower the Article 4 reference value of each station that is in the Plan."""
        references = self.reference_usable_cdb
        for station_id, level_cdb in usable_cdb.items():
            if station_id not in self.book.liabilities:
                references[station_id] = min(level_cdb, references.get(station_id, level_cdb))

    def _append_entry(
        self, signed: SignedForm, leaf: str, number: int = 1, *, late: bool = False
    ) -> None:
        form, act = signed.form, signed.form.act
        answers = act.notice if isinstance(act, acts.Circulate) else getattr(act, "entry", None)
        self._indexes[form.signer, form.id] = len(self)
        self.entries.append(
            Entry(act.kind, form.signer, signed.key, form.signed_at, number, late, leaf, answers)
        )


def _check_signature(signed: SignedForm) -> None:
    if not signed.envelope.is_authentic():
        raise Refusal("bad-signature", "the signature is not that key's signature of this form")


def _attached(digest: str, attachments: Attachments) -> bytes:
    data = attachments.get(digest)
    if data is None or digest_of(data) != digest:
        raise Refusal("no-attachment", f"the attachment {digest} is missing, or is another file")
    return data
