"""Signing forms on this machine: what a delegation and the secretariat have in common."""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from wavepact.errors import AccessDenied, Refusal, invalid
from wavepact.procedure import acts
from wavepact.procedure.forms import Form, SignedForm
from wavepact.proofs.checkpoints import Checkpoint
from wavepact.proofs.keys import SigningKey
from wavepact_api.ledger.v1.ledger_pb2 import CosignRequest
from wavepact_client.service_channels import ServiceChannels
from wavepact_client.session import Receipt, Session
from wavepact_client.witness import Witness

Model = TypeVar("Model", bound=BaseModel)
_FORMS_PER_CALL = 500
_BYTES_PER_CALL = 16 * 2**20


def checked(kind: Callable[..., Model], /, **fields: Any) -> Model:
    """Build an act or a query from its fields. Raise InputError if a value is not valid."""
    try:
        return kind(**fields)
    except ValidationError as error:
        raise invalid(error.title.lower(), error) from None


class Signatory(Session):
    """A session with a private key, and the base of `Delegation` and `Secretariat`.

    Forms are signed on this machine, and the key is never sent. Opening one raises `AccessDenied`
    unless the key is a valid key of the conference.
    """

    def __init__(
        self, link: ServiceChannels, name: str, key: SigningKey, witness: Witness | None
    ) -> None:
        super().__init__(link.acting_as(key), name, witness)
        self._key = key
        holders = {known.key: known.holder for known in self.opened.keys if known.revoked is None}
        if key.public not in holders:
            raise AccessDenied(f"the key {key.public} does not take part in {name}")
        self.signer = holders[key.public]
        """For whom the key signs: an administration's symbol, or "secretariat"."""

    def sign(self, act: acts.Act) -> SignedForm:
        """Sign an act as a form of this conference, without sending it. `send` does that."""
        form = Form(
            conference=self.name, convening=self.opened.convening, signer=self.signer, act=act
        )
        return form.sign(self._key)

    def submit(self, act: acts.Act, attachments: Sequence[bytes] = ()) -> Receipt:
        """Sign an act and send it.

        Args:
            act: What to do, from `wavepact.procedure.acts`.
            attachments: The contents of the files that the act names by digest.

        Raises:
            Refusal: The desk refused the form, and nothing has changed.
        """
        return self.send(self.sign(act), attachments)

    def submit_all(self, many: Sequence[acts.Act]) -> list[Receipt | Refusal]:
        """Sign and send any number of acts, and return a receipt or a refusal for each.

        Each is taken or refused on its own, in order.
        """
        answers: list[Receipt | Refusal] = []
        batch: list[SignedForm] = []
        size_bytes = 0
        for place, signed in enumerate(map(self.sign, many), 1):
            batch.append(signed)
            size_bytes += len(signed.envelope.payload)
            if place == len(many) or len(batch) == _FORMS_PER_CALL or size_bytes > _BYTES_PER_CALL:
                answers += self.send_all(batch)
                batch, size_bytes = [], 0
        return answers

    def add_key(self, public_key: str) -> Receipt:
        """Let another key sign for the same signer. To rotate keys, then revoke the old one."""
        return self.submit(checked(acts.AddKey, key=public_key))

    def revoke_key(self, public_key: str) -> Receipt:
        """Revoke one of the signer's keys.

        Its earlier signatures stay valid, and its pending proposals and notices become void.
        """
        return self.submit(checked(acts.RevokeKey, key=public_key))

    def cosign(self) -> Checkpoint:
        """Attest to the ledger that its latest checkpoint extends all that the witness has seen.

        Returns:
            That checkpoint, with this key's cosignature.
        """
        note = self.checkpoint().note.cosigned(self.signer, self._key, int(time.time()))
        self._ledger.Cosign(CosignRequest(scope=self.scope, checkpoint=str(note)))
        return Checkpoint.parse(str(note))
