"""The channels to a platform's services, and who is calling on them."""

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
    def __init__(
        self, address: str, credentials: Credentials, ca_file: Path | None, deadline_s: float
    ) -> None:
        self._credentials, self._ca_file, self.deadline_s = credentials, ca_file, deadline_s
        self._shared = {"conference": Channel(address, ca_file=ca_file, deadline_s=deadline_s)}
        self._own: dict[str, Channel] = {}

    @cached_property
    def directory(self) -> GetDirectoryResponse:
        """A wrong address shows here, and should not cost the whole deadline."""
        stub = ConferenceServiceStub(self.channel("conference"))
        timeout_s = max(min(self.deadline_s, _FIRST_CONTACT_S), self.deadline_s / 6)
        return stub.GetDirectory(GetDirectoryRequest(), timeout=timeout_s)

    def channel(self, service: str) -> Channel:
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
        """Every reply of a stream that ends. One that breaks half way is asked for again."""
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
        """On the same connections."""
        twin = copy.copy(self)
        twin._credentials, twin._own = credentials, {}
        return twin

    def close(self) -> None:
        for channel in self._shared.values():
            channel.close()
