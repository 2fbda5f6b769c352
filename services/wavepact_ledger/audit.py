"""The gRPC AuditService: queries on the log, with the same answers as a bundle gives offline."""

import asyncio
from contextlib import suppress
from typing import Any

from wavepact.audit import views
from wavepact.audit.record import RecordQueries
from wavepact_api.common.v1 import record_pb2
from wavepact_api.ledger.v1 import audit_pb2 as pb
from wavepact_api.messages import from_message, to_message
from wavepact_ledger.store import LogStore
from wavepact_runtime.access import SIGNED
from wavepact_runtime.follower import FollowedConference, Follower

_MAX_WAIT_S = 20.0
_MAX_DESCRIBED = 500

RULES = dict.fromkeys(("ListCollisions", "GetMatrix", "ListRequests", "DescribeEntries"), SIGNED)


class AuditServicer:
    """The servicer for published collisions, agreement requests and entries in plain words."""

    def __init__(self, store: LogStore, follower: Follower[FollowedConference]) -> None:
        self._store, self._follower = store, follower
        self._appended: dict[str, asyncio.Event] = {}
        store.on_append.append(self._wake)

    async def ListCollisions(
        self, request: pb.ListCollisionsRequest, _: Any
    ) -> pb.ListCollisionsResponse:
        """Return the collisions that match a query, as last published."""
        followed = await self._follower.reading(request.scope)
        query = from_message(views.CollisionQuery, request.query)
        found = await followed.run(RecordQueries(followed.conference).collisions, query)
        collisions = await followed.run(to_message, record_pb2.Collisions, found)
        return pb.ListCollisionsResponse(collisions=collisions)

    async def GetMatrix(self, request: pb.GetMatrixRequest, _: Any) -> pb.GetMatrixResponse:
        """Return the counts of published collisions for each pair of administrations."""
        followed = await self._follower.reading(request.scope)
        matrix = await followed.run(RecordQueries(followed.conference).matrix)
        return to_message(pb.GetMatrixResponse, matrix)

    async def ListRequests(
        self, request: pb.ListRequestsRequest, _: Any
    ) -> pb.ListRequestsResponse:
        """Return the proposals, agreements and Article 4 notices that match a query."""
        followed = await self._follower.reading(request.scope)
        query = from_message(views.RequestQuery, request.query)
        found = await followed.run(RecordQueries(followed.conference).requests, query)
        return await followed.run(to_message, pb.ListRequestsResponse, found)

    async def DescribeEntries(
        self, request: pb.DescribeEntriesRequest, _: Any
    ) -> pb.DescribeEntriesResponse:
        """Describe up to 500 entries in plain words.

        With `wait_s`, wait that long, and at most 20 s, for an entry at `start`.
        """
        followed, start = await self._follower.reading(request.scope), request.start
        if request.wait_s > 0:
            appended = self._appended.setdefault(followed.name, asyncio.Event())
            if (await self._store.head(followed.name)).checkpoint.size <= start:
                with suppress(TimeoutError):
                    await asyncio.wait_for(appended.wait(), min(request.wait_s, _MAX_WAIT_S))
            followed = await self._follower.reading(request.scope)
        stop = min(request.stop, followed.size, start + _MAX_DESCRIBED)
        entries = await self._store.entries(followed.name, start, stop)
        record = RecordQueries(followed.conference)
        described = await followed.run(list, map(record.entry, range(start, stop), entries))
        return pb.DescribeEntriesResponse(entries=[to_message(pb.Entry, e) for e in described])

    def _wake(self, conference: str, size: int) -> None:
        if appended := self._appended.pop(conference, None):
            appended.set()
