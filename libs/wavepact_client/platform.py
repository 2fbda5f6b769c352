"""A connection to a platform, and the way to its conferences."""

import copy
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Self

from wavepact.audit import views
from wavepact.audit.bundle import Bundle
from wavepact.basis import Basis
from wavepact.errors import AccessDenied, Refusal
from wavepact.procedure import acts, editions
from wavepact.procedure.forms import Form
from wavepact.proofs.keys import SigningKey
from wavepact_api.channels import DEFAULT_DEADLINE_S, Credentials
from wavepact_api.conference.v1 import conference_pb2
from wavepact_api.conference.v1.conference_pb2_grpc import ConferenceServiceStub
from wavepact_api.ledger.v1.ledger_pb2 import ImportRequest
from wavepact_api.ledger.v1.ledger_pb2_grpc import LedgerServiceStub
from wavepact_api.messages import CHUNK_BYTES, from_message
from wavepact_client.delegation import Delegation
from wavepact_client.secretariat import Secretariat
from wavepact_client.service_channels import ServiceChannels
from wavepact_client.session import Session
from wavepact_client.signatory import checked
from wavepact_client.witness import Witness

_IMPORT_S = 3_600.0


class Platform:
    """Calls are tried again through outages, until `deadline_s` has passed."""

    def __init__(
        self,
        address: str,
        credentials: Credentials = None,
        *,
        ca_file: Path | None = None,
        deadline_s: float = DEFAULT_DEADLINE_S,
    ) -> None:
        """`address` is the conference service's. Without a key, public conferences can be read."""
        self.link = ServiceChannels(
            address, credentials or SigningKey.generate(), ca_file, deadline_s
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.link.close()

    def acting_as(self, credentials: Credentials) -> Self:
        """The same connections, for another key or bearer token."""
        twin = copy.copy(self)
        twin.link = self._reached().acting_as(credentials)
        return twin

    def conferences(self) -> list[views.Listing]:
        found = self._desk().ListConferences(conference_pb2.ListConferencesRequest())
        return [from_message(views.Listing, listing) for listing in found.conferences]

    def open(self, name: str, witness: Witness | None = None) -> Session:
        return Session(self._reached(), name, witness)

    def delegation(self, name: str, key: SigningKey, witness: Witness | None = None) -> Delegation:
        delegation = Delegation(self._reached(), name, key, witness)
        if delegation.signer == acts.SECRETARIAT:
            raise AccessDenied("this needs a delegation's key, and that is the secretariat's")
        return delegation

    def secretariat(
        self, name: str, key: SigningKey, witness: Witness | None = None
    ) -> Secretariat:
        secretariat = Secretariat(self._reached(), name, key, witness)
        if secretariat.signer != acts.SECRETARIAT:
            raise AccessDenied(
                f"this needs the secretariat's key, and that is {secretariat.signer}'s"
            )
        return secretariat

    def convening(
        self,
        name: str,
        *,
        title: str = "",
        basis: Basis | None = None,
        public: bool = False,
        simulated_time: bool = False,
    ) -> Form:
        """The first form of a conference on this platform, not yet signed."""
        act = checked(
            acts.Convene,
            title=title,
            basis=(basis or Basis.default()).digest,
            ledger_key=self.link.directory.ledger_key,
            desk_key=self.link.directory.desk_key,
            public=public,
            simulated_time=simulated_time,
            edition=editions.LATEST.number,
        )
        return checked(Form, conference=name, signer=acts.SECRETARIAT, act=act)

    def send_convening(self, name: str, entry: bytes, basis: Basis | None = None) -> None:
        """Hand in a signed convening. This connection's key must be an operator's."""
        request = conference_pb2.SubmitRequest(
            conference=name, forms=[entry], attachments=[(basis or Basis.default()).to_bytes()]
        )
        [answer] = self._desk().Submit(request).answers
        if answer.HasField("refusal"):
            raise Refusal(answer.refusal.code, answer.refusal.sentence)

    def convene(
        self,
        name: str,
        key: SigningKey,
        *,
        title: str = "",
        basis: Basis | None = None,
        public: bool = False,
        simulated_time: bool = False,
    ) -> Secretariat:
        """`key` becomes the secretariat's. This connection's own key must be an operator's."""
        form = self.convening(
            name, title=title, basis=basis, public=public, simulated_time=simulated_time
        )
        self.send_convening(name, form.sign(key).to_bytes(), basis)
        return self.secretariat(name, key)

    def import_bundle(self, path: Path) -> str:
        """For an operator. The conference is read-only here until `Secretariat.hand_over`."""

        def parts() -> Iterator[ImportRequest]:
            with path.open("rb") as file:
                for chunk in iter(partial(file.read, CHUNK_BYTES), b""):
                    yield ImportRequest(chunk=chunk)

        with Bundle(path):  # a missing or misshapen file is named here
            stub = LedgerServiceStub(self.link.channel("ledger"))
            return stub.Import(parts(), timeout=_IMPORT_S).conference

    def _reached(self) -> ServiceChannels:
        _ = self.link.directory
        return self.link

    def _desk(self) -> ConferenceServiceStub:
        return ConferenceServiceStub(self._reached().channel("conference"))
