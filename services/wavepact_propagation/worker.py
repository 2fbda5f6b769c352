"""The worker that calculates the usable fields of a closed round, one shard at a time."""

import asyncio
from typing import NamedTuple

from wavepact._jit.threads import cores
from wavepact.compatibility.network import Network
from wavepact.stations import StationTable
from wavepact_api.common.v1.record_pb2 import Scope
from wavepact_api.propagation.v1.propagation_pb2 import Shard
from wavepact_api.registry.v1.registry_pb2 import GetSnapshotRequest
from wavepact_api.registry.v1.registry_pb2_grpc import RegistryServiceStub
from wavepact_runtime.calculators import Calculators
from wavepact_runtime.service import ServiceContext

_KEPT = 4


class _Snapshot(NamedTuple):
    network: Network
    size: int


class Worker:
    """A calculator of shards that keeps its last networks, and fetches only changed stations."""

    def __init__(self, context: ServiceContext, calculators: Calculators) -> None:
        self._registry = RegistryServiceStub(context.channel("registry"))
        self._calculators = calculators
        self._threads = context.settings.survey_threads or cores()
        self._kept: dict[str, _Snapshot] = {}

    async def survey(self, data: bytes) -> bytes:
        """Calculate the usable fields of the victims in an encoded `Shard`, and encode them."""
        shard = Shard.FromString(data)
        # Out of the cache while in use, so that a failure cannot leave it half updated there.
        kept = self._kept.pop(shard.convening, None)
        if kept is None or kept.size > shard.size:
            calculator = await asyncio.to_thread(self._calculators.of, shard.basis)
            kept = _Snapshot(await asyncio.to_thread(Network, calculator), 0)
            kept.network.index.threads = self._threads
        if kept.size < shard.size:
            await self._advance(kept, shard)
        survey = await asyncio.to_thread(kept.network.survey, list(shard.victims))
        self._kept[shard.convening] = _Snapshot(kept.network, shard.size)
        if len(self._kept) > _KEPT:
            del self._kept[next(iter(self._kept))]
        return survey.to_bytes()

    async def _advance(self, kept: _Snapshot, shard: Shard) -> None:
        """Apply the registry's changes between the cached network's log size and the shard's."""
        request = GetSnapshotRequest(
            scope=Scope(conference=shard.conference), size=shard.size, since_size=kept.size
        )
        replies = [reply async for reply in self._registry.GetSnapshot(request, timeout=120)]
        packed = b"".join(reply.chunk for reply in replies)
        await asyncio.to_thread(
            lambda: kept.network.apply(StationTable.unpack(packed), replies[0].removed)
        )
