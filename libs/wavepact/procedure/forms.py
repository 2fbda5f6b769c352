"""Forms: an act with its signer and its conference, signed in a DSSE envelope."""

import datetime
import hashlib
import json
import re
import secrets
from dataclasses import dataclass
from typing import Annotated, Any, Final, Literal, Self

from pydantic import Field, ValidationError

from wavepact.errors import InputError, shorten, unreadable
from wavepact.procedure import editions
from wavepact.procedure.acts import Act, Convene, Digest, FrozenModel, Moment
from wavepact.proofs.envelope import Envelope
from wavepact.proofs.keys import SigningKey
from wavepact.proofs.merkle import leaf_hash

PAYLOAD_TYPE: Final = "application/vnd.wavepact.form+json"
MAX_FORM_BYTES: Final = 4 * 2**20
MAX_ATTACHMENT_BYTES: Final = 512 * 2**20
NAME_PATTERN: Final = r"^[a-z0-9][a-z0-9-]{0,62}$"


def digest_of(attachment: bytes) -> str:
    """Return the SHA-256, in hexadecimal, by which a form names an attachment."""
    return hashlib.sha256(attachment).hexdigest()


def conference_name(name: str) -> str:
    """Return the name if a conference may have it, and raise InputError if not."""
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            f"{shorten(name)} is not a conference's name: 1 to 63 of a-z, 0-9 and -, "
            "and not - at the start"
        )
    return name


def origin_of(conference: str) -> str:
    """Return the name of a conference's log, and of the key that signs its checkpoints."""
    return f"wavepact/{conference}"


def now() -> datetime.datetime:
    """Return the time by this machine's clock, in UTC."""
    return datetime.datetime.now(datetime.UTC)


class Form(FrozenModel):
    """An act that is ready to be signed, with its signer and its conference."""

    format: Literal[1] = 1
    conference: str = Field(pattern=NAME_PATTERN)
    """The conference's name."""
    convening: Digest | None = None
    """The leaf hash of the conference's first entry. None in that entry itself.

    It ties the form to one conference, whose name may be in use elsewhere too.
    """
    signer: str = Field(pattern=r"^([A-Z]{1,3}|secretariat|desk)$")
    """An administration's symbol, `secretariat` or `desk`."""
    id: str = Field(default_factory=lambda: secrets.token_hex(12), pattern=r"^[\w-]{8,64}$")
    """An id, random by default, that keeps the form from being taken twice."""
    signed_at: Moment = Field(default_factory=now)
    """The time of signing, by the signer's own clock."""
    act: Annotated[Act, Field(discriminator="kind")]

    def payload(self) -> bytes:
        """Return the bytes to sign: JSON with sorted keys, without the fields left at default."""
        fields = self.model_dump(mode="json", exclude_defaults=True)
        fields |= {"format": self.format, "id": self.id}
        fields["act"]["kind"] = self.act.kind
        text = json.dumps(fields, ensure_ascii=False, separators=(",", ":"), sort_keys=True)
        return text.encode()

    def sign(self, key: SigningKey) -> "SignedForm":
        """Sign the form with a private key of its signer."""
        return SignedForm(self, Envelope.sign(PAYLOAD_TYPE, self.payload(), key))


@dataclass(frozen=True, slots=True)
class SignedForm:
    """A form with the envelope that holds its signed bytes and its signature."""

    form: Form
    envelope: Envelope

    @classmethod
    def parse(cls, data: bytes) -> Self:
        """Read a ledger entry, and check its shape. Raises InputError if it is malformed.

        `Conference.apply` checks the signature and the rules.
        """
        if len(data) > MAX_FORM_BYTES:
            raise InputError(f"a form has {len(data):,} bytes; at most {MAX_FORM_BYTES:,}")
        envelope = Envelope.parse(data)
        if envelope.payload_type != PAYLOAD_TYPE:
            found = shorten(envelope.payload_type)
            raise InputError(f"the envelope holds {found}; a form is {PAYLOAD_TYPE}")
        try:
            fields = json.loads(envelope.payload.decode(), object_pairs_hook=_each_key_once)
            form = Form.model_validate(fields)
        except ValidationError as error:
            raise unreadable("form", error) from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"a form's payload is JSON in UTF-8: {error}") from None
        if missing := {"format", "id", "signed_at"} - form.model_fields_set:
            raise InputError(f"the form lacks {', '.join(sorted(missing))}")
        if isinstance(form.act, Convene):
            editions.numbered(form.act.edition)
        editions.check_defaults_omitted(form.act)
        return cls(form, envelope)

    @property
    def key(self) -> str:
        """The signer's public key in base64, as the envelope states it."""
        return self.envelope.public_key

    def to_bytes(self) -> bytes:
        """Return the exact bytes of the ledger entry."""
        return self.envelope.to_bytes()

    def leaf(self) -> str:
        """Return the entry's leaf hash in the log's Merkle tree, in hexadecimal."""
        return leaf_hash(self.to_bytes()).hex()


def _each_key_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Reject a repeated JSON key, which two parsers could read as two different signed texts."""
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("a key is repeated")
    return fields
