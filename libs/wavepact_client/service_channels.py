"""The gRPC channels to a platform's services."""

import copy
import time
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Self, TypeVar

from wavepact.errors import Unreachable
from wavepact_api.channels import Channel, Credentials
from wavepact_api.conference.v1.conference_pb2 import GetDirectoryRequest, GetDirectoryResponse
from wavepact_api.conference.v1.conference_pb2_grpc import ConferenceServiceStub

Reply = TypeVar("Reply")
_FIRST_CONTACT_S = 5.0


class ServiceChannels:
    """One caller's channels to a platform. Each is opened when it is first needed.

    `address` is that of the conference service, which knows where the others are.
    """

    def __init__(
        self, address: str, credentials: Credentials, ca_file: Path | str | None, deadline_s: float
    ) -> None:
        self._credentials, self._ca_file, self.deadline_s = credentials, ca_file, deadline_s
        self._shared = {"conference": Channel(address, ca_file=ca_file, deadline_s=deadline_s)}
        self._own: dict[str, Channel] = {}

    @cached_property
    def directory(self) -> GetDirectoryResponse:
        """The services' addresses, and the keys of the ledger and the desk.

        It is the first call made, and has a shorter deadline so that a wrong address fails soon.
        """
        stub = ConferenceServiceStub(self.channel("conference"))
        timeout_s = max(min(self.deadline_s, _FIRST_CONTACT_S), self.deadline_s / 6)
        return stub.GetDirectory(GetDirectoryRequest(), timeout=timeout_s)

    def channel(self, service: str) -> Channel:
        """Return the channel to a service, by name. Raise Unreachable if the platform lacks it."""
        if service not in self._own:
            if service not in self._shared:
                if not (address := self.directory.addresses.get(service)):
                    raise Unreachable(f"this platform has no {service} service")
                channel = Channel(address, ca_file=self._ca_file, deadline_s=self.deadline_s)
                if self._shared.setdefault(service, channel) is not channel:
                    channel.close()
            self._own[service] = self._shared[service].acting_as(self._credentials)
        return self._own[service]

    def whole(self, call: Callable[..., Iterable[Reply]], request: object) -> list[Reply]:
        """Collect all replies of a finite stream, starting again if it breaks half way."""
        end = time.monotonic() + self.deadline_s
        while True:
            replies: list[Reply] = []
            try:
                replies.extend(call(request))
            except Unreachable:
                if not replies or time.monotonic() > end:
                    raise
            else:
                return replies

    def acting_as(self, credentials: Credentials) -> Self:
        """Return the channels for another caller, on the same connections."""
        other = copy.copy(self)
        other._credentials, other._own = credentials, {}
        return other

    def close(self) -> None:
        """Close every connection, also for the copies that `acting_as` made."""
        for channel in self._shared.values():
            channel.close()
