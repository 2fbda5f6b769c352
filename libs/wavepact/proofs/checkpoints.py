"""Signed checkpoints of a log (C2SP tlog-checkpoint) and inclusion proofs (C2SP tlog-proof)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from wavepact.errors import CheckFailed, NewerFormat
from wavepact.proofs import merkle
from wavepact.proofs.keys import SigningKey
from wavepact.proofs.notes import Note, VerifierKey, from_base64, to_base64

_DECIMAL = r"0|[1-9][0-9]{0,19}"
_CHECKPOINT = re.compile(rf"([^\n]+)\n({_DECIMAL})\n([^\n]+)\n(?:[^\n]+\n)*")
_PROOF_HEADER = "c2sp.org/tlog-proof@v1"
_NEWER_PROOF = re.compile(r"c2sp\.org/tlog-proof@v([2-9]|[1-9][0-9]{1,8})\n")
_PROOF = re.compile(
    rf"{re.escape(_PROOF_HEADER)}\n(?:extra (\S*)\n)?index ({_DECIMAL})((?:\n\S+)*)"
)


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """A log's signed statement of its size and Merkle root. Trust it only after `check`."""

    origin: str
    """The log's name, which is also the name of its key."""
    size: int
    root: bytes
    note: Note

    @classmethod
    def sign(cls, origin: str, size: int, root: bytes, key: SigningKey) -> Self:
        """Make a checkpoint of the log named `origin`, signed with the log's key."""
        note = Note(f"{origin}\n{size}\n{to_base64(root)}\n")
        return cls(origin, size, root, note.signed(origin, key))

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a checkpoint without checking its signatures. Raises CheckFailed if malformed."""
        note = Note.parse(text)
        try:
            if not (match := _CHECKPOINT.fullmatch(note.text)):
                raise ValueError("it needs an origin, a size and a root, each on its line")
            return cls(match[1], int(match[2]), from_base64(match[3]), note)
        except ValueError as error:
            raise CheckFailed(f"not a checkpoint: {error}") from None

    def check(self, log: VerifierKey) -> None:
        """Raise CheckFailed unless the checkpoint names this log and is signed by its key."""
        if self.origin != log.name:
            raise CheckFailed(f"the checkpoint is of the log {self.origin!r}, not of {log.name!r}")
        if not self.note.is_signed_by(log):
            raise CheckFailed(f"the checkpoint is not signed by the key {log}")

    def check_extends(self, older: "Checkpoint", proof: Sequence[bytes]) -> None:
        """Raise CheckFailed unless `proof` shows that this log begins with the older one."""
        merkle.check_consistency(
            proof, old_size=older.size, old_root=older.root, size=self.size, root=self.root
        )

    def __str__(self) -> str:
        return str(self.note)


@dataclass(frozen=True, slots=True)
class InclusionProof:
    """A proof that an entry is in a log. As text it is a `.tlog-proof` file."""

    index: int
    hashes: tuple[bytes, ...]
    checkpoint: Checkpoint
    extra: bytes = b""
    """The entry itself, so that the file is complete. It is unauthenticated until checked."""

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a `.tlog-proof` text without checking it. Raises CheckFailed if malformed."""
        head, _, checkpoint = text.partition("\n\n")
        try:
            if newer := _NEWER_PROOF.match(head):
                raise NewerFormat.of(f"the proof's format is {newer[1]}", 1)
            if not (match := _PROOF.fullmatch(head)):
                raise ValueError(f"it must begin with {_PROOF_HEADER}, an index and hashes")
            extra, hashes = from_base64(match[1] or ""), tuple(map(from_base64, match[3].split()))
        except ValueError as error:
            raise CheckFailed(f"not an inclusion proof: {error}") from None
        return cls(int(match[2]), hashes, Checkpoint.parse(checkpoint), extra)

    def check(self, entry: bytes, log: VerifierKey) -> None:
        """Raise CheckFailed unless `log` signed the checkpoint and `entry` is at `index` in it."""
        head = self.checkpoint
        head.check(log)
        merkle.check_inclusion(
            merkle.leaf_hash(entry), self.hashes, index=self.index, size=head.size, root=head.root
        )

    def __str__(self) -> str:
        extra = [f"extra {to_base64(self.extra)}"] if self.extra else []
        lines = [_PROOF_HEADER, *extra, f"index {self.index}", *map(to_base64, self.hashes)]
        return "\n".join([*lines, "", str(self.checkpoint)])
