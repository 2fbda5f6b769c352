"""Certificates: small files that prove an agreement or a collision's record without the log."""

from collections.abc import Iterable
from typing import Final, Literal, Self

from pydantic import ValidationError

from wavepact.audit import views
from wavepact.audit.archive import RecordSource
from wavepact.audit.narration import narrate
from wavepact.audit.verify import check_ledger_key
from wavepact.errors import CheckFailed, InputError, NewerFormat, NotFound, unreadable
from wavepact.procedure import acts, wording
from wavepact.procedure.forms import SignedForm, origin_of
from wavepact.proofs.checkpoints import Checkpoint, InclusionProof
from wavepact.proofs.notes import VerifierKey, from_base64, to_base64
from wavepact.stations import Station, StationTable

MAX_CERTIFICATE_BYTES: Final = 64 * 2**20


class CertifiedEntry(views.View):
    """One ledger entry in a certificate, with the proof that it is in the log."""

    index: int
    text: tuple[str, ...]
    """What the entry says, in plain words. `Certificate.check` compares it with the entry."""
    payload: str
    """The signed JSON, for the reader. `Certificate.check` compares it with the entry."""
    entry: str
    """The entry exactly as the log holds it."""
    proof: tuple[str, ...]
    """The hashes of its Merkle inclusion proof, in base64."""


class Certificate(views.View):
    """A proof of one agreement, or of one collision's record, that needs no other file.

    Make one with `of_agreement` or `of_collision`, and save `to_bytes`. The recipient reads it with
    `parse` and verifies it with `check`.
    """

    format: Literal[1] = 1
    subject: str
    """What the certificate is about, such as `proposal 12, agreed`."""
    history: tuple[str, ...]
    """The history of the collisions concerned, in sentences.

    Only the whole log proves this, and that no key used here had been revoked.
    """
    ledger_key: str
    """The verifier key of the ledger."""
    checkpoint: str
    """The signed checkpoint to which all the proofs lead."""
    entries: tuple[CertifiedEntry, ...]
    """The entries on the subject, and those that lead from the convening to their signers' keys."""
    replaced: tuple[Station, ...]
    """The station versions that the changes replace, from which the texts were made."""

    @classmethod
    def of_agreement(cls, source: RecordSource, entry: int) -> Self:
        """Make the certificate of a proposal or a notice, with its answers.

        Args:
            source: An `Archive`, or a session with a live conference.
            entry: The index of the proposal or notice, or of an answer to it.

        Raises:
            NotFound: The entry is none of those.
        """
        found = source.requests(views.RequestQuery(entry=entry)).items
        if not found:
            raise NotFound(f"entry {entry} is not a proposal, a notice or an answer to one")
        request = found[0]
        query = views.CollisionQuery(entry=request.entry, history=True, limit=views.MAX_PAGE)
        history = [line for one in source.audit(query).items for line in narrate(one)]
        subject = f"{request.kind} {request.entry}, {request.state}"
        return cls._of(source, subject, history, _entries_of(request))

    @classmethod
    def of_collision(cls, source: RecordSource, interferer: str, victim: str) -> Self:
        """Make the certificate of a collision, with the entries that opened and cleared it.

        Args:
            source: An `Archive`, or a session with a live conference.
            interferer: The id of the interfering station.
            victim: The id of the station that suffers.

        Raises:
            NotFound: The pair has not collided in any published round.
        """
        query = views.CollisionQuery(interferer=interferer, victim=victim, history=True)
        if not (found := source.audit(query).items):
            raise NotFound(f"{interferer} has never collided with {victim} in a published round")
        rounds, indexes = source.status().rounds, set()
        for event in found[0].history:
            indexes |= {event.entry, event.cause, rounds[event.round - 1].published}
            responsible = views.RequestQuery(entry=event.cause or event.entry)
            for request in source.requests(responsible).items:
                indexes |= _entries_of(request)
        return cls._of(source, f"collision {interferer} → {victim}", narrate(found[0]), indexes)

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Read a certificate's JSON without verifying it. Raises InputError if it is malformed."""
        if len(data) > MAX_CERTIFICATE_BYTES:
            raise InputError(f"a certificate may have at most {MAX_CERTIFICATE_BYTES:,} bytes")
        try:
            return cls.model_validate_json(data)
        except ValidationError as error:
            raise unreadable("certificate", error) from None

    def to_bytes(self) -> bytes:
        """Return the JSON file. Earlier releases can read it unless it uses what they lack."""
        unused = StationTable.of(self.replaced).unused_added_fields()
        text = self.model_dump_json(indent=1, exclude={"replaced": {"__all__": unused}})
        return f"{text}\n".encode()

    def check(self, ledger_key: str | None = None) -> None:
        """Verify that each entry is in the log, is signed by its signer, and matches its text.

        `subject` and `history` are not verified.

        Args:
            ledger_key: The ledger's verifier key or public key, as known from elsewhere. Without
                it, the certificate is only shown to agree with itself.

        Raises:
            CheckFailed: An entry is bad, or the ledger's key is another.
        """
        log, checkpoint = VerifierKey.parse(self.ledger_key), Checkpoint.parse(self.checkpoint)
        check_ledger_key(log, ledger_key)
        holders: dict[str, str] = {}
        for certified in sorted(self.entries, key=lambda certified: certified.index):
            try:
                entry, hashes = certified.entry.encode(), tuple(map(from_base64, certified.proof))
                InclusionProof(certified.index, hashes, checkpoint).check(entry, log)
                signed = SignedForm.parse(entry)
                _check_signer(signed, certified.index, holders)
                if origin_of(signed.form.conference) != log.name:
                    raise CheckFailed("it is of another conference")
                if (certified.text, certified.payload) != _texts(signed, self.replaced):
                    raise CheckFailed("its text is not what was signed")
            except NewerFormat:
                raise
            except (CheckFailed, InputError, ValueError) as error:
                raise CheckFailed(f"entry {certified.index} is bad: {error}") from error
        if not holders:
            raise CheckFailed("the certificate holds no entry")

    @classmethod
    def _of(
        cls,
        source: RecordSource,
        subject: str,
        history: Iterable[str],
        wanted: Iterable[int | None],
    ) -> Self:
        status, forms = source.status(), dict[int, SignedForm]()
        added = {key.key: key.added for key in status.keys}
        missing = {0, *(index for index in wanted if index is not None)}
        while missing:  # add the entry that brought in each signer's key, back to the convening
            forms |= {p.index: SignedForm.parse(p.extra) for p in source.proofs(sorted(missing))}
            missing = {added.get(signed.key, 0) for signed in forms.values()} - forms.keys()
        changes = [c for signed in forms.values() for c in getattr(signed.form.act, "changes", ())]
        replaced = tuple(
            version.station
            for station_id in sorted({change.station for change in changes if change.replaces})
            for version in source.versions(station_id)
            if version.station and any(change.replaces == version.digest for change in changes)
        )
        proofs, entries = source.proofs(sorted(forms)), []
        for proof in proofs:
            text, payload = _texts(forms[proof.index], replaced)
            hashes, entry = tuple(map(to_base64, proof.hashes)), proof.extra.decode()
            entries.append(
                CertifiedEntry(
                    index=proof.index, text=text, payload=payload, entry=entry, proof=hashes
                )
            )
        return cls(
            subject=subject,
            history=tuple(history),
            ledger_key=status.ledger_key,
            checkpoint=str(proofs[0].checkpoint),
            entries=tuple(entries),
            replaced=replaced,
        )


def _entries_of(request: views.RequestView) -> set[int | None]:
    return {request.entry, request.settled_by, *(reply.entry for reply in request.replies)}


def _texts(signed: SignedForm, replaced: Iterable[Station]) -> tuple[tuple[str, ...], str]:
    def find(change: acts.Change) -> Station | None:
        own = (station for station in replaced if station.id == change.station)
        return next((station for station in own if station.digest == change.replaces), None)

    text = wording.describe(signed.form.signer, signed.form.act, find)
    return tuple(text), signed.envelope.payload.decode()


def _check_signer(signed: SignedForm, index: int, holders: dict[str, str]) -> None:
    """Check that a key of its signer signed an entry, and add any key it brings to `holders`."""
    signer, act = signed.form.signer, signed.form.act
    if index == 0:
        holders[signed.key] = acts.SECRETARIAT
    # The desk's key is not traced: the same installation signed the checkpoint over this entry.
    if not (signed.envelope.is_authentic() and signer in (acts.DESK, holders.get(signed.key))):
        raise CheckFailed(f"it is not signed by a key of {signer}")
    if isinstance(act, acts.Admit) and signer == acts.SECRETARIAT:
        holders[act.key] = act.administration
    elif isinstance(act, acts.AddKey):
        holders[act.key] = signer
