"""The gRPC LedgerService: appends, entries, attachments and proofs."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Iterable
from pathlib import Path
from typing import Any

from wavepact.audit.bundle import MAX_UNPACKED_BYTES, Bundle
from wavepact.audit.verify import verify
from wavepact.errors import AccessDenied, CheckFailed, InputError, Refusal
from wavepact.procedure.forms import MAX_ATTACHMENT_BYTES, conference_name
from wavepact.proofs.checkpoints import Checkpoint
from wavepact.proofs.notes import COSIGNATURE, VerifierKey
from wavepact.propagation.curves import Curves
from wavepact_api.common.v1.record_pb2 import Hashes, Proofs, Scope
from wavepact_api.ledger.v1 import ledger_pb2 as pb
from wavepact_api.messages import chunks
from wavepact_ledger.store import Head, LogStore
from wavepact_runtime.access import OPERATOR, SIGNED, caller, services
from wavepact_runtime.database import DiskFull
from wavepact_runtime.follower import FollowedConference, Follower, reads_everything

_MAX_PROOFS = 5_000

RULES = {
    "Append": services("conference"),
    "PutAttachment": services("compatibility"),
    "Import": OPERATOR,
    "ListLogs": OPERATOR | services("assignment", "compatibility", "conference", "registry"),
    **dict.fromkeys(("ReadEntries", "ReadAttachment", "Prove", "Cosign"), SIGNED),
}


class LedgerServicer:
    """The servicer that appends to, reads and proves the conferences' logs."""

    def __init__(
        self, store: LogStore, follower: Follower[FollowedConference], curves: Path | str | None
    ) -> None:
        self._store, self._follower = store, follower
        self._curves = {Curves.builtin().name, Curves.load(curves).name}

    async def Append(self, request: pb.AppendRequest, _: Any) -> pb.AppendResponse:
        """Append entries at `first_index`, and return their proofs. A repeat changes nothing."""
        if not request.entries:
            raise InputError("an append needs at least one entry")
        name, first = conference_name(request.conference), request.first_index
        entries = list(request.entries)
        try:
            head = await self._store.append(name, first, entries, request.attachments)
        except DiskFull as error:  # as an outage it would be retried, with no word to the sender
            raise Refusal("disk-full", f"{error}, so no form can be recorded") from None
        indexes = range(first, first + len(entries))
        return pb.AppendResponse(proofs=_proofs(head, indexes, request.old_sizes))

    async def PutAttachment(
        self, requests: AsyncIterator[pb.PutAttachmentRequest], _: Any
    ) -> pb.PutAttachmentResponse:
        """Store a file that a later entry will name, and return its digest."""
        name, data = "", bytearray()
        async for request in requests:
            name = name or request.conference
            data += request.chunk
            if len(data) > MAX_ATTACHMENT_BYTES:
                raise InputError(f"an attachment may have at most {MAX_ATTACHMENT_BYTES:,} bytes")
        digest = await self._store.attach(conference_name(name), bytes(data))
        return pb.PutAttachmentResponse(digest=digest)

    async def Import(self, requests: AsyncIterator[pb.ImportRequest], _: Any) -> pb.ImportResponse:
        """Verify a bundle from another installation, and store its log and attachments."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "conference.zip"
            with path.open("wb") as file:
                async for request in requests:
                    file.write(request.chunk)
                    if file.tell() > MAX_UNPACKED_BYTES:
                        raise InputError(f"a bundle may have at most {MAX_UNPACKED_BYTES:,} bytes")
            verified = await asyncio.to_thread(verify, path)
            name, curves = verified.conference.name, verified.conference.basis.curves
            if curves not in self._curves:
                raise Refusal("no-curves", f"this installation lacks the curves {curves}")
            with Bundle(path) as bundle:
                entries = await asyncio.to_thread(list, bundle.entries())
                head = await self._store.append(
                    name, 0, entries, bundle.values(), verified.checkpoint
                )
        return pb.ImportResponse(conference=name, size=head.checkpoint.size)

    async def ListLogs(self, request: pb.ListLogsRequest, _: Any) -> pb.ListLogsResponse:
        """Return the size of each log, and the former size of each that has lost entries."""
        sizes, incomplete = await self._store.survey()
        return pb.ListLogsResponse(sizes=sizes, incomplete=incomplete)

    async def ReadEntries(self, request: pb.ReadEntriesRequest, _: Any) -> pb.ReadEntriesResponse:
        """Return a range of entries as stored, or as many of them as fit in one reply."""
        name = await self._readable(request.scope)
        entries = await self._store.entries(name, request.start, request.stop)
        return pb.ReadEntriesResponse(entries=entries)

    async def ReadAttachment(
        self, request: pb.ReadAttachmentRequest, _: Any
    ) -> AsyncIterator[pb.ReadAttachmentResponse]:
        """Stream the attachment with a given digest."""
        name = await self._readable(request.scope)
        for chunk in chunks(await self._store.attachment(name, request.digest)):
            yield pb.ReadAttachmentResponse(chunk=chunk)

    async def Prove(self, request: pb.ProveRequest, _: Any) -> pb.ProveResponse:
        """Return the latest checkpoint, with its cosignatures and the proofs asked for."""
        name = await self._readable(request.scope)
        if len(request.indexes) + len(request.old_sizes) > _MAX_PROOFS:
            raise InputError(f"at most {_MAX_PROOFS:,} proofs can be asked for at once")
        tree, checkpoint = await self._store.head(name)
        head = Head(tree, await self._store.with_cosignatures(name, checkpoint))
        return pb.ProveResponse(proofs=_proofs(head, request.indexes, request.old_sizes))

    async def Cosign(self, request: pb.CosignRequest, _: Any) -> pb.CosignResponse:
        """Check and store a participant's cosignature of a checkpoint of this log."""
        conference = (await self._follower.reading(request.scope)).conference
        key = caller().public_key
        if not (holder := conference.members.holder(key)):
            raise AccessDenied(f"only the participants of {conference.name} can cosign")
        given = Checkpoint.parse(request.checkpoint)
        tree, ours = await self._store.head(conference.name)
        cosigner = VerifierKey(holder, key, COSIGNATURE)
        is_ours = given.size <= ours.size and given.root == tree.root(given.size)
        # Our notes have three lines, and a cosignature of any other text would not fit them.
        if not (is_ours and given.origin == ours.origin and given.note.text.count("\n") == 3):
            raise CheckFailed(f"that is not a checkpoint of {conference.name}")
        if not given.note.is_signed_by(cosigner):
            raise CheckFailed(f"the checkpoint bears no cosignature of {cosigner}")
        line = next(
            s for s in given.note.signatures if (s.name, s.data[:4]) == (holder, cosigner.id)
        )
        await self._store.cosign(conference.name, key, given.size, line)
        return pb.CosignResponse()

    async def _readable(self, scope: Scope) -> str:
        """Return the name of the conference, if the caller may read it.

        Services and operators may read every log, so for them the conference need not be loaded.
        """
        if reads_everything():
            return conference_name(scope.conference)
        return (await self._follower.reading(scope)).name


def _proofs(head: Head, indexes: Iterable[int], old_sizes: Iterable[int]) -> Proofs:
    """Build inclusion and consistency proofs against a checkpoint.

    An old size past the end gets no proof: the checkpoint alone shows that the log is shorter.
    """
    tree, size = head.tree, head.checkpoint.size
    return Proofs(
        checkpoint=str(head.checkpoint),
        inclusion={index: Hashes(hashes=tree.inclusion_proof(index, size)) for index in indexes},
        consistency={
            old: Hashes(hashes=tree.consistency_proof(old, size))
            for old in old_sizes
            if 0 < old <= size
        },
    )
