"""The gRPC RegistryService: snapshots, searches and versions of stations."""

import asyncio
from collections.abc import AsyncIterator
from typing import Any

from wavepact.audit import views
from wavepact.audit.record import RecordQueries
from wavepact.errors import NotFound, shorten
from wavepact.procedure.station_register import StationRegister, table_of
from wavepact_api.common.v1 import station_pb2
from wavepact_api.messages import chunks, from_message, to_message
from wavepact_api.registry.v1 import registry_pb2 as pb
from wavepact_registry import index
from wavepact_runtime.access import SIGNED
from wavepact_runtime.follower import FollowedConference, Follower
from wavepact_runtime.ledger_source import RemoteLedger
from wavepact_runtime.service import ServiceContext

_GATHER_S = 0.25

RULES = dict.fromkeys(("GetSnapshot", "SearchStations", "ListVersions"), SIGNED)


class RegistryServicer:
    """The servicer that answers for the stations on file, and keeps their search index current."""

    def __init__(self, context: ServiceContext) -> None:
        self._pool = context.pool
        self._last_snapshot: tuple[object, tuple[bytes, list[str]]] | None = None
        self._follower = Follower(
            context,
            RemoteLedger(context),
            FollowedConference,
            self._keep_index,
            derived=index.TABLES,
        )
        self._follower.listen()

    async def GetSnapshot(
        self, request: pb.GetSnapshotRequest, _: Any
    ) -> AsyncIterator[pb.GetSnapshotResponse]:
        """Stream the packed stations as of a log size, or only the changes after `since_size`."""
        request.scope.min_size = max(request.scope.min_size, request.size)
        followed = await self._follower.reading(request.scope)
        size = request.size if request.HasField("size") else followed.size
        packed, removed = await followed.run(self._snapshot, followed, request, size)
        first, *rest = chunks(packed)
        yield pb.GetSnapshotResponse(chunk=first, size=size, removed=removed)
        for chunk in rest:
            yield pb.GetSnapshotResponse(chunk=chunk)

    async def SearchStations(
        self, request: pb.SearchStationsRequest, _: Any
    ) -> pb.SearchStationsResponse:
        """Return one page of the stations now on file that match a query, sorted by id."""
        followed = await self._follower.reading(request.scope)
        query = from_message(views.StationQuery, request.query)
        size = await index.catch_up(self._pool, followed)
        total, ids = await index.search(self._pool, followed.name, size, query)

        def page() -> list[station_pb2.Station]:
            stations = followed.conference.register.table(size, ids)
            return [to_message(station_pb2.Station, station) for station in stations]

        return pb.SearchStationsResponse(total=total, items=await followed.run(page))

    async def ListVersions(
        self, request: pb.ListVersionsRequest, _: Any
    ) -> pb.ListVersionsResponse:
        """Return every version of one station, the oldest first."""
        followed = await self._follower.reading(request.scope)
        versions = await followed.run(RecordQueries(followed.conference).versions, request.station)
        return pb.ListVersionsResponse(versions=[to_message(pb.Version, v) for v in versions])

    def _snapshot(
        self, followed: FollowedConference, request: pb.GetSnapshotRequest, size: int
    ) -> tuple[bytes, list[str]]:
        register = followed.conference.register
        if request.ids or request.administration:
            return _packed(register, request, size)
        key = followed, size, request.since_size  # at a close, every worker asks for the same
        last = self._last_snapshot
        if last is None or last[0] != key:
            last = key, _packed(register, request, size)
            self._last_snapshot = last
        return last[1]

    async def _keep_index(self, followed: FollowedConference) -> bool:
        await index.catch_up(self._pool, followed)
        await asyncio.sleep(_GATHER_S)  # a search catches up by itself, so there is no hurry
        return True


def _packed(
    register: StationRegister, request: pb.GetSnapshotRequest, size: int
) -> tuple[bytes, list[str]]:
    """Return the selected stations, packed, and the ids of those withdrawn after `since_size`."""
    for station_id in request.ids:
        if not register.at(station_id, size):
            raise NotFound(f"there is no station {shorten(station_id)}; ids look like POL/0042")
    ids = set(request.ids) or {version.id for version in register.between(request.since_size, size)}
    prefix = f"{request.administration}/" if request.administration else ""
    chosen = sorted(station_id for station_id in ids if station_id.startswith(prefix))
    versions = [register.at(station_id, size) for station_id in chosen]
    gone = (station_id for station_id, now in zip(chosen, versions, strict=True) if not now)
    removed = [station_id for station_id in gone if register.at(station_id, request.since_size)]
    return table_of(list(filter(None, versions))).pack(), removed
