"""The desk: one writer for each log. Forms that arrive during an append share the next one."""

import asyncio
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from wavepact.errors import InputError, Refusal, Unreachable
from wavepact.procedure import acts
from wavepact.procedure.conference import Conference
from wavepact.procedure.forms import SignedForm, digest_of
from wavepact.procedure.members import Members
from wavepact.proofs.checkpoints import Checkpoint
from wavepact.propagation.curves import Curves
from wavepact_api.common.v1.record_pb2 import Proofs, Scope
from wavepact_api.conference.v1 import conference_pb2 as pb
from wavepact_api.ledger.v1 import ledger_pb2
from wavepact_conference import tables
from wavepact_conference.form_batch import FormBatch, refused
from wavepact_runtime import logs, tracing
from wavepact_runtime.follower import FollowedConference, Follower
from wavepact_runtime.ledger_source import RemoteLedger
from wavepact_runtime.rpc import explained
from wavepact_runtime.service import ServiceContext

T = TypeVar("T")
_BATCH_BYTES = 16 * 2**20
_BATCH_ERRANDS = 200
_BATCH_FORMS_A_PARTY = 1_000


@dataclass
class _QueuedSubmission:
    work: Callable[[FormBatch], list[pb.Answer]]
    size_bytes: int = 0
    known_size: int = 0
    party: str = acts.DESK
    forms: int = 0
    trace: str | None = field(default_factory=tracing.current)
    done: "asyncio.Future[tuple[list[pb.Answer], Proofs]]" = field(default_factory=asyncio.Future)


class DeskConference(FollowedConference):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.errands: deque[_QueuedSubmission] = deque()
        self.is_sitting = False
        self.listed_keys: dict[str, str] = {}

    async def read(self, work: Callable[[Conference], T]) -> T:
        """Between batches, so that nothing is told that the ledger does not hold."""
        async with self.lock:
            if self.dropped:
                raise Unreachable(f"the desk must reload {self.name}")
            return await self.run(work, self.conference)


class Desk:
    def __init__(self, context: ServiceContext) -> None:
        self._context, self._ledger = context, RemoteLedger(context)
        self.ledger_key = context.trust.services["ledger"]
        self._curves = {Curves.builtin().name, Curves.load(context.settings.curves_file).name}
        self.follower = Follower(
            context, self._ledger, DeskConference, self._routine, derived=tables.DERIVED
        )
        self.follower.listen()

    async def convene(self, signed: SignedForm, attachments: Sequence[bytes]) -> pb.SubmitResponse:
        name = signed.form.conference
        try:
            conference = Conference(signed, {digest_of(data): data for data in attachments})
            self._check_convening(conference)
            basis = [data for data in attachments if digest_of(data) == conference.convening.basis]
            request = ledger_pb2.AppendRequest(
                conference=name, entries=[signed.to_bytes()], attachments=basis
            )
            proofs = (await self._ledger.stub.Append(request)).proofs
        except (Refusal, InputError) as error:
            if isinstance(error, Refusal) and error.code == "index-taken":
                error = Refusal("name-taken", f"there is a conference called {name} already")
            return pb.SubmitResponse(answers=[refused(error)])
        await self._list(await self.follower.get(name))
        return pb.SubmitResponse(answers=[pb.Answer(receipt=pb.Receipt(round=1))], proofs=proofs)

    async def submit(
        self, session: DeskConference, request: pb.SubmitRequest, party: str
    ) -> pb.SubmitResponse:
        def take(sitting: FormBatch) -> list[pb.Answer]:
            attachments = {digest_of(data): data for data in request.attachments}
            return [sitting.take(form, attachments) for form in request.forms]

        known, scope = request.known_size, Scope(conference=session.name)
        if known > session.size:
            proofs = (await self._ledger.stub.Prove(ledger_pb2.ProveRequest(scope=scope))).proofs
            if known > (size := Checkpoint.parse(proofs.checkpoint).size):
                # Taking the forms would fork the log. The checkpoint is the sender's evidence.
                lost = Refusal("rolled-back", f"you have seen {known} entries; the log has {size}")
                return pb.SubmitResponse(
                    answers=[refused(lost)] * len(request.forms), proofs=proofs
                )
        errand = _QueuedSubmission(take, request.ByteSize(), known, party, len(request.forms))
        answers, proofs = await self._hand_in(session, errand)
        indexes = [answer.receipt.index for answer in answers if answer.HasField("receipt")]
        if not indexes:
            return pb.SubmitResponse(answers=answers)
        if any(index not in proofs.inclusion for index in indexes):  # a form was sent again
            asking = ledger_pb2.ProveRequest(scope=scope, indexes=indexes, old_sizes=[known])
            proofs = (await self._ledger.stub.Prove(asking)).proofs
        own = Proofs(
            checkpoint=proofs.checkpoint,
            inclusion={index: proofs.inclusion[index] for index in indexes},
            consistency={known: proofs.consistency[known]} if known in proofs.consistency else {},
        )
        return pb.SubmitResponse(answers=answers, proofs=own)

    def _check_convening(self, conference: Conference) -> None:
        act: acts.Convene = conference.convening
        if (act.ledger_key, act.desk_key) != (self.ledger_key, self._context.key.public):
            raise Refusal("kept-elsewhere", "the convening names another installation's keys")
        conference.edition.check_basis(conference.basis)
        if conference.basis.curves not in self._curves:
            raise Refusal(
                "no-curves",
                f"this installation lacks the curves {conference.basis.curves}; "
                f"it has {', '.join(sorted(self._curves))}",
            )

    async def _routine(self, session: DeskConference) -> bool:
        """What the desk does unasked. It is done when neither the clock nor results are awaited."""
        await self._list(session)
        rounds = session.conference.rounds
        number, digest, results = rounds.published + 1, None, b""
        if closing := await session.read(_awaiting_results) if rounds.closed >= number else None:
            digest = await tables.results_of(self._context.pool, session.name, closing)
            results = await self._ledger.attachment(session.name, digest) if digest else b""

        def work(sitting: FormBatch) -> list[pb.Answer]:
            sitting.keep_time()
            if digest:
                sitting.publish(number, digest, results)
            sitting.close_update()
            return []

        current = rounds.open
        if digest or rounds.adopted is not None or (current and current.deadline):
            await self._hand_in(session, _QueuedSubmission(work))
        return await session.read(_is_at_rest)

    async def _list(self, session: DeskConference) -> None:
        members = session.conference.members
        if _valid_keys(members) != session.listed_keys:
            keys = await session.read(lambda conference: _valid_keys(conference.members))
            await tables.list_conference(self._context.pool, session.conference, keys)
            session.listed_keys = keys

    async def _hand_in(
        self, session: DeskConference, errand: _QueuedSubmission
    ) -> tuple[list[pb.Answer], Proofs]:
        session.errands.append(errand)
        if not session.is_sitting:
            session.is_sitting = True
            self._context.spawn("desk", partial(self._sit, session))
        return await asyncio.shield(errand.done)

    async def _sit(self, session: DeskConference) -> None:
        logs.bind(conference=session.name)
        while session.errands:
            async with session.lock:
                errands = _next_batch(session.errands)
                try:
                    with tracing.span_of_causes("sitting", (errand.trace for errand in errands)):
                        answers, proofs = await self._commit(session, errands)
                except Exception as failure:
                    # The copy may be ahead of the ledger. Whoever tries again meets a fresh one.
                    self.follower.drop(session)
                    error = explained(failure)
                    # The ledger's refusal is not of a form, and a failure may be another errand's.
                    if isinstance(error, Refusal):
                        error = Unreachable(error.sentence)
                    elif len(errands) > 1 and not isinstance(error, Unreachable):
                        error = Unreachable(f"the desk must reload {session.name}")
                    for errand in errands:
                        errand.done.set_exception(error)
                else:
                    for errand, own in zip(errands, answers, strict=True):
                        errand.done.set_result((own, proofs))
        session.is_sitting = False

    async def _commit(
        self, session: DeskConference, errands: list[_QueuedSubmission]
    ) -> tuple[list[list[pb.Answer]], Proofs]:
        if session.dropped:
            raise Unreachable(f"the desk must reload {session.name}")
        sitting = FormBatch(session.conference, self._context.key, self.ledger_key)
        answers = await session.run(lambda: [errand.work(sitting) for errand in errands])
        if not sitting.entries:
            return answers, Proofs()
        request = ledger_pb2.AppendRequest(
            conference=session.name,
            first_index=session.size,
            entries=sitting.entries,
            attachments=sitting.attachments.values(),
            old_sizes={errand.known_size for errand in errands},
        )
        proofs = (await self._ledger.stub.Append(request)).proofs
        session.size += len(sitting.entries)
        self.follower.notice(session.name, session.size)
        session.announce()
        return answers, proofs


def _next_batch(errands: deque[_QueuedSubmission]) -> list[_QueuedSubmission]:
    """In the order of arrival, but one party's backlog is left for later batches."""
    batch: list[_QueuedSubmission] = []
    size_bytes, forms = 0, Counter[str]()
    for _ in range(len(errands)):
        errand = errands.popleft()
        forms[errand.party] += errand.forms
        has_room = len(batch) < _BATCH_ERRANDS and size_bytes + errand.size_bytes <= _BATCH_BYTES
        if not batch or (has_room and forms[errand.party] <= _BATCH_FORMS_A_PARTY):
            batch.append(errand)
            size_bytes += errand.size_bytes
        else:
            errands.append(errand)
    return batch


def _valid_keys(members: Members) -> dict[str, str]:
    return {r.key: r.holder for r in list(members.keys.values()) if r.revoked is None}


def _awaiting_results(conference: Conference) -> str | None:
    """The leaf hash of the entry that closed the next round to publish."""
    rounds = conference.rounds
    if rounds.published == rounds.closed:
        return None
    return conference.entries[rounds.size_at(rounds.published + 1)].leaf


def _is_at_rest(conference: Conference) -> bool:
    rounds = conference.rounds
    days_run = not conference.convening.simulated_time and conference.pending_notices()
    return not (
        rounds.published < rounds.closed or (rounds.open and rounds.open.deadline) or days_run
    )
