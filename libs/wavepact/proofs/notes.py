"""Signed notes and cosignatures, as in C2SP signed-note and tlog-cosignature (v1, Ed25519)."""

import base64
import hashlib
import re
from dataclasses import dataclass, replace
from typing import Final, NamedTuple, Self

from wavepact.errors import CheckFailed, InputError, shorten
from wavepact.proofs.keys import SigningKey, is_signed_by, public_bytes

SIGNATURE: Final = 0x01
COSIGNATURE: Final = 0x04
MAX_SIGNATURES: Final = 256

_NAME = r"[^\s+\x00-\x1f]+"
_LINE = re.compile(rf"— ({_NAME}) (\S+)")


def to_base64(data: bytes) -> str:
    """Encode bytes as standard base64 with padding."""
    return base64.b64encode(data).decode()


def from_base64(text: str) -> bytes:
    """Decode standard base64. Any other spelling of the same bytes raises ValueError."""
    data = base64.b64decode(text, validate=True)
    if to_base64(data) != text:
        raise ValueError("base64 is not in its standard form")
    return data


@dataclass(frozen=True, slots=True)
class VerifierKey:
    """A named public key that verifies notes. As text it is `name+id+key`."""

    name: str
    public_key: str
    kind: int = SIGNATURE
    """SIGNATURE for a log's own key, or COSIGNATURE for a witness's."""

    def __post_init__(self) -> None:
        if not re.fullmatch(_NAME, self.name):
            raise InputError(f"{shorten(self.name)} is not a key's name: no spaces and no +")

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `name+id+key`. Raises InputError if it is malformed or the id does not match."""
        try:
            name, key_id, encoded = text.strip().split("+", 2)
            data = from_base64(encoded)
            key = cls(name, to_base64(data[1:]), data[0])
            if key.kind not in (SIGNATURE, COSIGNATURE) or key.id.hex() != key_id:
                raise ValueError(text)
        except (ValueError, IndexError):
            raise InputError(f"{shorten(text)} is not a verifier key: NAME+ID+KEY") from None
        return key

    @property
    def id(self) -> bytes:
        """The four bytes that identify this key in a signature line."""
        return hashlib.sha256(self.name.encode() + b"\n" + self._typed).digest()[:4]

    @property
    def _typed(self) -> bytes:
        return bytes([self.kind]) + public_bytes(self.public_key)

    def __str__(self) -> str:
        return f"{self.name}+{self.id.hex()}+{to_base64(self._typed)}"


class Signature(NamedTuple):
    """One signature line of a note."""

    name: str
    data: bytes
    """The key's id, then the time if it is a cosignature, then the signature itself."""


@dataclass(frozen=True, slots=True)
class Note:
    """A text with its signature lines."""

    text: str
    """The signed text, with its final newline."""
    signatures: tuple[Signature, ...] = ()

    @classmethod
    def parse(cls, note: str) -> Self:
        """Read a note without checking its signatures. Raises CheckFailed if malformed."""
        text, blank, block = note.rpartition("\n\n")
        lines = block.removesuffix("\n").split("\n")
        matches = [found for line in lines[:MAX_SIGNATURES] if (found := _LINE.fullmatch(line))]
        try:
            if not blank or not block.endswith("\n") or re.search(r"[\x00-\x09\x0b-\x1f]", note):
                raise ValueError("it needs text, an empty line and signature lines")
            if len(matches) != len(lines):
                raise ValueError(f"it needs 1 to {MAX_SIGNATURES} lines of the form — NAME BASE64")
            return cls(f"{text}\n", tuple(Signature(m[1], from_base64(m[2])) for m in matches))
        except ValueError as error:
            raise CheckFailed(f"not a signed note: {error}") from None

    def signed(self, name: str, key: SigningKey) -> Self:
        """Return a copy with one more signature, made with `key` under `name`."""
        return self._with(VerifierKey(name, key.public), key.sign(self.text.encode()))

    def cosigned(self, name: str, key: SigningKey, time_s: int) -> Self:
        """Return a copy with a witness's cosignature, dated `time_s` in Unix seconds."""
        signature = time_s.to_bytes(8) + key.sign(self._cosigned_bytes(time_s))
        return self._with(VerifierKey(name, key.public, COSIGNATURE), signature)

    def is_signed_by(self, key: VerifierKey) -> bool:
        """Return whether this key signed the note. A wrong signature of it raises CheckFailed."""
        own = [s.data[4:] for s in self.signatures if (s.name, s.data[:4]) == (key.name, key.id)]
        for data in own:
            message = self.text.encode()
            if key.kind == COSIGNATURE:
                message, data = self._cosigned_bytes(int.from_bytes(data[:8])), data[8:]
            if not is_signed_by(key.public_key, message, data):
                raise CheckFailed(f"the signature of {key.name} is wrong")
        return bool(own)

    def _with(self, key: VerifierKey, signature: bytes) -> Self:
        line = Signature(key.name, key.id + signature)
        return replace(self, signatures=(*self.signatures, line))

    def _cosigned_bytes(self, time_s: int) -> bytes:
        return f"cosignature/v1\ntime {time_s}\n{self.text}".encode()

    def __str__(self) -> str:
        lines = (f"— {name} {to_base64(data)}\n" for name, data in self.signatures)
        return f"{self.text}\n{''.join(lines)}"
