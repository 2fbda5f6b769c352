"""A connection to a platform, on which conferences are listed, opened and convened."""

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
    """A connection to a platform's services. Use it in a `with` block, or call `close`.

    A call is repeated through outages until its deadline, and then raises `Unreachable`.

    Args:
        address: The conference service's `HOST:PORT`.
        credentials: A key or a bearer token. Without one, only public conferences can be read.
        ca_file: The PEM file of the platform's certificate authority. Without it, TLS is not used.
        deadline_s: How long each call keeps trying.
    """

    def __init__(
        self,
        address: str,
        credentials: Credentials = None,
        *,
        ca_file: Path | str | None = None,
        deadline_s: float = DEFAULT_DEADLINE_S,
    ) -> None:
        self.link = ServiceChannels(
            address, credentials or SigningKey.generate(), ca_file, deadline_s
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections, which the sessions opened on this platform share."""
        self.link.close()

    def acting_as(self, credentials: Credentials) -> Self:
        """Return a `Platform` for another key or bearer token, on the same connections."""
        other = copy.copy(self)
        other.link = self._connected().acting_as(credentials)
        return other

    def conferences(self) -> list[views.Listing]:
        """Return the conferences that this connection's key may read, sorted by name."""
        found = self._desk().ListConferences(conference_pb2.ListConferencesRequest())
        return [from_message(views.Listing, listing) for listing in found.conferences]

    def open(self, name: str, witness: Witness | None = None) -> Session:
        """Open a conference for reading.

        Args:
            name: The conference's name.
            witness: Remembers the last checkpoint. The default forgets it when the session ends.

        Raises:
            NotFound: There is no such conference.
            AccessDenied: The conference is not public, and this connection's key may not read it.
        """
        return Session(self._connected(), name, witness)

    def delegation(self, name: str, key: SigningKey, witness: Witness | None = None) -> Delegation:
        """Open a conference as the delegation that holds `key`, or raise AccessDenied."""
        delegation = Delegation(self._connected(), name, key, witness)
        if delegation.signer == acts.SECRETARIAT:
            raise AccessDenied("this needs a delegation's key, and that is the secretariat's")
        return delegation

    def secretariat(
        self, name: str, key: SigningKey, witness: Witness | None = None
    ) -> Secretariat:
        """Open a conference as its secretariat, which holds `key`, or raise AccessDenied."""
        secretariat = Secretariat(self._connected(), name, key, witness)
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
        """Build the unsigned first form of a conference, for a key that is held elsewhere.

        The arguments are those of `convene`. Send the signed form with `send_convening`.
        """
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
        """Send a signed convening with the basis that it names. Only an operator may do so."""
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
        """Start a conference, and open it as its secretariat. Only an operator may do so.

        Args:
            name: The conference's name, of a-z, 0-9 and hyphens.
            key: The key that becomes the secretariat's. It need not be the operator's.
            title: The title for reports.
            basis: The technical basis, if not the default.
            public: Let anybody read the conference.
            simulated_time: Let the secretariat advance the date ahead of the calendar.

        Raises:
            AccessDenied: This connection's key is not an operator's.
            Refusal: The name is taken, or the platform lacks the curves that the basis names.
        """
        form = self.convening(
            name, title=title, basis=basis, public=public, simulated_time=simulated_time
        )
        self.send_convening(name, form.sign(key).to_bytes(), basis)
        return self.secretariat(name, key)

    def import_bundle(self, path: Path | str) -> str:
        """Upload a conference.zip, and return the conference's name. Only an operator may do so.

        Another installation's conference is read-only here until `Secretariat.hand_over`.
        """

        def parts() -> Iterator[ImportRequest]:
            with Path(path).open("rb") as file:
                for chunk in iter(partial(file.read, CHUNK_BYTES), b""):
                    yield ImportRequest(chunk=chunk)

        with Bundle(path):  # report a missing or malformed file before the upload
            stub = LedgerServiceStub(self.link.channel("ledger"))
            return stub.Import(parts(), timeout=_IMPORT_S).conference

    def _connected(self) -> ServiceChannels:
        """Return the channels, once the platform has answered a first call."""
        _ = self.link.directory
        return self.link

    def _desk(self) -> ConferenceServiceStub:
        return ConferenceServiceStub(self._connected().channel("conference"))
