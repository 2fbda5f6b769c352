"""A small file that proves one agreement or one collision's record without the whole log."""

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
    index: int
    text: tuple[str, ...]
    payload: str
    """The signed text, for the reader. `check` compares it with the entry."""
    entry: str
    proof: tuple[str, ...]


class Certificate(views.View):
    format: Literal[1] = 1
    subject: str
    history: tuple[str, ...]
    """What the rules made of the entries. Only the whole log proves this, and that no key used
    here had been revoked."""
    ledger_key: str
    checkpoint: str
    entries: tuple[CertifiedEntry, ...]
    """Those on the subject, and those that lead from the convening to their signers' keys."""
    replaced: tuple[Station, ...]
    """The versions that the changes replace, from which the texts were made."""

    @classmethod
    def of_agreement(cls, source: RecordSource, entry: int) -> Self:
        """`entry` is a proposal or a notice, or an answer to it."""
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
        query = views.CollisionQuery(interferer=interferer, victim=victim, history=True)
        if not (found := source.audit(query).items):
            raise NotFound(f"{interferer} has never collided with {victim} in a published round")
        rounds, indexes = source.status().rounds, set()
        for event in found[0].history:
            indexes |= {event.entry, event.cause, rounds[event.round - 1].published}
            for request in source.requests(
                views.RequestQuery(entry=event.cause or event.entry)
            ).items:
                indexes |= _entries_of(request)
        return cls._of(source, f"collision {interferer} → {victim}", narrate(found[0]), indexes)

    @classmethod
    def parse(cls, data: bytes) -> Self:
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
        """Each entry is in the log, signed by a key of its signer, and says what its text says."""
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
        while missing:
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
    """`holders` learns the keys that the entry brings in."""
    signer, act = signed.form.signer, signed.form.act
    if index == 0:
        holders[signed.key] = acts.SECRETARIAT
    # The desk speaks for the installation, and the checkpoint is that installation's word too.
    if not (signed.envelope.is_authentic() and signer in (acts.DESK, holders.get(signed.key))):
        raise CheckFailed(f"it is not signed by a key of {signer}")
    if isinstance(act, acts.Admit) and signer == acts.SECRETARIAT:
        holders[act.key] = act.administration
    elif isinstance(act, acts.AddKey):
        holders[act.key] = signer
