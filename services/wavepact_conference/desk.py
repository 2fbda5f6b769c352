"""The desk, which is the only writer of each conference's log.

Forms that arrive while an append is under way are written together in the next batch.
"""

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
from wavepact_runtime.rpc import error_for_caller
from wavepact_runtime.service import ServiceContext

T = TypeVar("T")
_BATCH_BYTES = 16 * 2**20
_BATCH_SUBMISSIONS = 200
_BATCH_FORMS_PER_PARTY = 1_000


@dataclass
class _QueuedSubmission:
    """Work that waits for the next batch: one caller's forms, or entries of the desk's own."""

    work: Callable[[FormBatch], list[pb.Answer]]
    size_bytes: int = 0
    known_size: int = 0
    party: str = acts.DESK
    forms: int = 0
    trace: str | None = field(default_factory=tracing.current)
    done: "asyncio.Future[tuple[list[pb.Answer], Proofs]]" = field(default_factory=asyncio.Future)


class DeskConference(FollowedConference):
    """The desk's copy of one conference, with the submissions that wait to be written."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.errands: deque[_QueuedSubmission] = deque()
        """The submissions that wait for a batch, the oldest first."""
        self.is_sitting = False
        """Whether the write loop is running."""
        self.listed_keys: dict[str, str] = {}
        """The valid keys and their holders, as last written to the `participants` table."""

    async def read(self, work: Callable[[Conference], T]) -> T:
        """Return `work(conference)`, run between batches so that it sees only stored entries."""
        async with self.lock:
            if self.dropped:
                raise Unreachable(f"the desk must reload {self.name}")
            return await self.run(work, self.conference)


class Desk:
    """The writer that checks forms against the rules and appends them to the ledger."""

    def __init__(self, context: ServiceContext) -> None:
        self._context, self._ledger = context, RemoteLedger(context)
        self.ledger_key = context.trust.services["ledger"]
        self._curves = {Curves.builtin().name, Curves.load(context.settings.curves_file).name}
        self.follower = Follower(
            context, self._ledger, DeskConference, self._do_own_work, derived=tables.DERIVED
        )
        self.follower.listen()

    async def convene(self, signed: SignedForm, attachments: Sequence[bytes]) -> pb.SubmitResponse:
        """Start a conference's log with its convening form. Answer with a receipt or a refusal."""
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
        await self._update_listing(await self.follower.get(name))
        return pb.SubmitResponse(answers=[pb.Answer(receipt=pb.Receipt(round=1))], proofs=proofs)

    async def submit(
        self, session: DeskConference, request: pb.SubmitRequest, party: str
    ) -> pb.SubmitResponse:
        """Take or refuse each form of a request, and return the answers with their proofs.

        `party` names the sender, so that one sender's backlog cannot fill every batch.
        """

        def take(batch: FormBatch) -> list[pb.Answer]:
            attachments = {digest_of(data): data for data in request.attachments}
            return [batch.take(form, attachments) for form in request.forms]

        known, scope = request.known_size, Scope(conference=session.name)
        if known > session.size:
            proofs = (await self._ledger.stub.Prove(ledger_pb2.ProveRequest(scope=scope))).proofs
            if known > (size := Checkpoint.parse(proofs.checkpoint).size):
                # Taking the forms would fork the log. The checkpoint is the sender's evidence.
                lost = Refusal("rolled-back", f"you have seen {known} entries; the log has {size}")
                return pb.SubmitResponse(
                    answers=[refused(lost)] * len(request.forms), proofs=proofs
                )
        submission = _QueuedSubmission(take, request.ByteSize(), known, party, len(request.forms))
        answers, proofs = await self._enqueue(session, submission)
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

    async def _do_own_work(self, session: DeskConference) -> bool:
        """Close overdue rounds, advance the date and publish results.

        Return False while a deadline, a notice or results are awaited, so as to be called again.
        """
        await self._update_listing(session)
        rounds = session.conference.rounds
        number, digest, results = rounds.published + 1, None, b""
        closing = await session.read(_awaiting_results) if rounds.closed >= number else None
        if closing:
            digest = await tables.results_of(self._context.pool, session.name, closing)
            results = await self._ledger.attachment(session.name, digest) if digest else b""

        def work(batch: FormBatch) -> list[pb.Answer]:
            batch.keep_time()
            if digest:
                batch.publish(number, digest, results)
            batch.close_update()
            return []

        current = rounds.open
        if digest or rounds.adopted is not None or (current and current.deadline):
            await self._enqueue(session, _QueuedSubmission(work))
        return await session.read(_is_idle)

    async def _update_listing(self, session: DeskConference) -> None:
        members = session.conference.members
        if _valid_keys(members) != session.listed_keys:
            keys = await session.read(lambda conference: _valid_keys(conference.members))
            await tables.list_conference(self._context.pool, session.conference, keys)
            session.listed_keys = keys

    async def _enqueue(
        self, session: DeskConference, submission: _QueuedSubmission
    ) -> tuple[list[pb.Answer], Proofs]:
        """Queue a submission, start the write loop if need be, and wait for the answers."""
        session.errands.append(submission)
        if not session.is_sitting:
            session.is_sitting = True
            self._context.spawn("desk", partial(self._write_loop, session))
        return await asyncio.shield(submission.done)

    async def _write_loop(self, session: DeskConference) -> None:
        """Commit batches until the queue is empty."""
        logs.bind(conference=session.name)
        while session.errands:
            async with session.lock:
                submissions = _next_batch(session.errands)
                traces = [submission.trace for submission in submissions]
                try:
                    with tracing.span_of_causes("sitting", traces):
                        answers, proofs = await self._commit(session, submissions)
                except Exception as failure:
                    # The copy may be ahead of the ledger, so a retry must get a reloaded one.
                    self.follower.drop(session)
                    error = error_for_caller(failure)
                    # Callers are told to retry: the ledger refuses an append, never a form, and
                    # in a shared batch the failure may come from another submission.
                    if isinstance(error, Refusal):
                        error = Unreachable(error.sentence)
                    elif len(submissions) > 1 and not isinstance(error, Unreachable):
                        error = Unreachable(f"the desk must reload {session.name}")
                    for submission in submissions:
                        submission.done.set_exception(error)
                else:
                    for submission, own in zip(submissions, answers, strict=True):
                        submission.done.set_result((own, proofs))
        session.is_sitting = False

    async def _commit(
        self, session: DeskConference, submissions: list[_QueuedSubmission]
    ) -> tuple[list[list[pb.Answer]], Proofs]:
        if session.dropped:
            raise Unreachable(f"the desk must reload {session.name}")
        batch = FormBatch(session.conference, self._context.key, self.ledger_key)
        answers = await session.run(lambda: [submission.work(batch) for submission in submissions])
        if not batch.entries:
            return answers, Proofs()
        request = ledger_pb2.AppendRequest(
            conference=session.name,
            first_index=session.size,
            entries=batch.entries,
            attachments=batch.attachments.values(),
            old_sizes={submission.known_size for submission in submissions},
        )
        proofs = (await self._ledger.stub.Append(request)).proofs
        session.size += len(batch.entries)
        self.follower.notice(session.name, session.size)
        session.announce()
        return answers, proofs


def _next_batch(submissions: deque[_QueuedSubmission]) -> list[_QueuedSubmission]:
    """Take a batch from the queue in order of arrival. One party's backlog waits for later ones."""
    batch: list[_QueuedSubmission] = []
    size_bytes, forms = 0, Counter[str]()
    for _ in range(len(submissions)):
        submission = submissions.popleft()
        forms[submission.party] += submission.forms
        has_room = (
            len(batch) < _BATCH_SUBMISSIONS and size_bytes + submission.size_bytes <= _BATCH_BYTES
        )
        if not batch or (has_room and forms[submission.party] <= _BATCH_FORMS_PER_PARTY):
            batch.append(submission)
            size_bytes += submission.size_bytes
        else:
            submissions.append(submission)
    return batch


def _valid_keys(members: Members) -> dict[str, str]:
    return {r.key: r.holder for r in list(members.keys.values()) if r.revoked is None}


def _awaiting_results(conference: Conference) -> str | None:
    """Return the leaf hash of the entry that closed the next round to publish, if there is one."""
    rounds = conference.rounds
    if rounds.published == rounds.closed:
        return None
    return conference.entries[rounds.size_at(rounds.published + 1)].leaf


def _is_idle(conference: Conference) -> bool:
    rounds = conference.rounds
    awaits_results = rounds.published < rounds.closed
    awaits_deadline = rounds.open and rounds.open.deadline
    awaits_next_day = not conference.convening.simulated_time and conference.pending_notices()
    return not (awaits_results or awaits_deadline or awaits_next_day)
