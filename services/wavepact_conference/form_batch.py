"""One batch at the desk: forms checked against the rules, and the desk's own entries."""

import logging
from collections.abc import Mapping

from wavepact.errors import InputError, Refusal
from wavepact.procedure import acts
from wavepact.procedure.circulation import administrations_to_ask
from wavepact.procedure.conference import Conference
from wavepact.procedure.forms import Form, SignedForm, now
from wavepact.proofs.keys import SigningKey
from wavepact_api.conference.v1 import conference_pb2 as pb
from wavepact_runtime import logs, metrics

log = logging.getLogger(__name__)


class FormBatch:
    """The entries and attachments of one append to the ledger.

    Each entry is applied to `conference` at once. The caller must therefore append `entries` to the
    ledger, or else discard that copy of the conference.
    """

    def __init__(self, conference: Conference, desk_key: SigningKey, ledger_key: str) -> None:
        self._conference, self._desk_key = conference, desk_key
        self._own_keys = ledger_key, desk_key.public
        self.entries: list[bytes] = []
        self.attachments: dict[str, bytes] = {}

    @property
    def is_kept_here(self) -> bool:
        """Whether this installation writes the log. False for an import until its hand-over."""
        conference = self._conference
        return (conference.ledger_key.public_key, conference.members.desk_key) == self._own_keys

    def take(self, data: bytes, attachments: Mapping[str, bytes]) -> pb.Answer:
        """Apply one signed form, and return its receipt or its refusal.

        A form that is in the log already gets its first receipt again.
        """
        try:
            signed = SignedForm.parse(data)
        except InputError as error:
            return refused(error)
        with logs.bound(form=signed.form.id, signer=signed.form.signer):
            try:
                if (index := self._conference.index_of(signed)) is None:
                    index = self._take_new(signed, attachments)
            except (Refusal, InputError) as error:
                return refused(error)
        entry = self._conference.entries[index]
        return pb.Answer(receipt=pb.Receipt(index=index, round=entry.round, late=entry.late))

    def keep_time(self, *, for_a_form: bool = False) -> None:
        """Close a round whose deadline has passed, and advance the date after adoption.

        The date advances only while a notice is pending, or with `for_a_form` before a new form.
        """
        conference, moment = self._conference, now()
        if not self.is_kept_here:
            return
        if (current := conference.rounds.open) and current.deadline and current.deadline <= moment:
            self._sign(acts.CloseRound(round=current.number))
        follows_calendar = (
            conference.rounds.adopted is not None and not conference.convening.simulated_time
        )
        if (
            follows_calendar
            and conference.today < moment.date()
            and (for_a_form or conference.pending_notices())
        ):
            self._sign(acts.AdvanceClock(date=moment.date()))

    def publish(self, number: int, digest: str, results: bytes) -> None:
        """Publish the results of round `number`, if it is the next to be published."""
        if self.is_kept_here and self._conference.rounds.published + 1 == number:
            self._sign(acts.Publish(round=number, results=digest), {digest: results})

    def close_update(self) -> None:
        """Close a numbered update, so that the changes made since adoption are calculated.

        Nothing happens before adoption, without changes, or while the last update is unpublished.
        """
        rounds = self._conference.rounds
        is_due = rounds.adopted is not None and rounds.published == rounds.closed
        if is_due and self._conference.steps and self.is_kept_here:
            self._sign(acts.CloseRound(round=rounds.current))

    def _take_new(self, signed: SignedForm, attachments: Mapping[str, bytes]) -> int:
        conference, act = self._conference, signed.form.act
        if isinstance(act, acts.HandOver):
            if (act.ledger_key, act.desk_key) != self._own_keys:
                raise Refusal("kept-elsewhere", "a hand-over is sent to the installation it names")
        elif not self.is_kept_here:
            raise Refusal(
                "kept-elsewhere",
                "this is a copy; the secretariat must hand the conference over before it goes on",
            )
        self.keep_time(for_a_form=True)
        index = conference.apply(signed, attachments)
        self.entries.append(signed.to_bytes())
        self.attachments |= {digest: attachments[digest] for digest in act.attachments}
        log.info("entry %d: %s", index, act.kind)
        if notice := conference.notices.get(index):
            self._sign(
                acts.Circulate(notice=index, asked=administrations_to_ask(conference, notice))
            )
        return index

    def _sign(self, act: acts.Act, attachments: Mapping[str, bytes] | None = None) -> None:
        conference = self._conference
        convening = conference.entries[0].leaf
        form = Form(conference=conference.name, convening=convening, signer=acts.DESK, act=act)
        signed = form.sign(self._desk_key)
        index = conference.apply(signed, attachments or {}, trusted=True)
        self.entries.append(signed.to_bytes())
        log.info("entry %d: %s", index, act.kind, extra={"form": form.id, "signer": acts.DESK})


def refused(error: Refusal | InputError) -> pb.Answer:
    """Return the answer for a refused form, and log and count the refusal."""
    code, sentence = (
        (error.code, error.sentence) if isinstance(error, Refusal) else ("malformed", str(error))
    )
    metrics.REFUSALS.labels(code).inc()
    log.info("refused (%s): %s", code, sentence)
    return pb.Answer(refusal=pb.Refusal(code=code, sentence=sentence))
