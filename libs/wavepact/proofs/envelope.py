"""DSSE 1.0 envelopes with one Ed25519 signature, whose `keyid` is the signer's public key."""

import base64
import json
from dataclasses import dataclass
from typing import Self

from wavepact.errors import InputError
from wavepact.proofs.keys import SigningKey, is_signed_by


def signed_bytes(payload_type: str, payload: bytes) -> bytes:
    """Return the bytes that a signature covers: DSSE's pre-authentication encoding."""
    kind = payload_type.encode()
    return b"DSSEv1 %d %s %d %s" % (len(kind), kind, len(payload), payload)


@dataclass(frozen=True, slots=True)
class Envelope:
    """A payload with its type and one signature."""

    payload_type: str
    payload: bytes
    public_key: str
    """The claimed signer. Check it with `is_authentic`, and against the admitted keys."""
    signature: bytes

    @classmethod
    def sign(cls, payload_type: str, payload: bytes, key: SigningKey) -> Self:
        """Sign a payload and wrap it in an envelope."""
        return cls(payload_type, payload, key.public, key.sign(signed_bytes(payload_type, payload)))

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Read an envelope without checking its signature. Raises InputError if malformed."""
        try:
            fields = json.loads(data)
            (signature,) = fields["signatures"]
            payload_type, public_key = fields["payloadType"], signature.get("keyid", "")
            if not (payload_type + public_key).isascii():
                raise ValueError("the type and the key must be ASCII")
            return cls(
                payload_type, _decode(fields["payload"]), public_key, _decode(signature["sig"])
            )
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"not a DSSE envelope with one signature: {error!r}") from error

    def is_authentic(self) -> bool:
        """Return whether the signature is valid for the key that the envelope names."""
        message = signed_bytes(self.payload_type, self.payload)
        return is_signed_by(self.public_key, message, self.signature)

    def to_bytes(self) -> bytes:
        """Encode the envelope as one line of canonical JSON.

        With sorted keys and ASCII text, this conforms to RFC 8785.
        """
        fields = {
            "payload": base64.b64encode(self.payload).decode(),
            "payloadType": self.payload_type,
            "signatures": [
                {"keyid": self.public_key, "sig": base64.b64encode(self.signature).decode()}
            ],
        }
        return json.dumps(fields, separators=(",", ":")).encode()


def _decode(text: str) -> bytes:
    """Decode base64 in the standard or the URL-safe alphabet, as DSSE requires of readers."""
    standard = text.replace("-", "+").replace("_", "/")
    return base64.b64decode(standard + "=" * (-len(standard) % 4), validate=True)
