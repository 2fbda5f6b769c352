"""The gRPC MaintenanceService, which rebuilds a service's derived tables from the ledger."""

from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from psycopg import sql

from wavepact_api.maintenance.v1 import maintenance_pb2 as pb
from wavepact_runtime.access import OPERATOR
from wavepact_runtime.database import Pool

RULES = {"Rebuild": OPERATOR}


class Maintenance:
    """The servicer that empties the `derived` tables and calls `reread` to fill them again."""

    def __init__(
        self, pool: Pool, derived: Sequence[str], reread: Callable[[], Awaitable[dict[str, int]]]
    ) -> None:
        self._pool, self._reread = pool, reread
        self._tables = [*derived, "cursors", "set_aside"]

    async def Rebuild(self, request: pb.RebuildRequest, _: Any) -> pb.RebuildResponse:
        """Empty the derived tables, read every log again, and return the logs' sizes.

        The cursors are emptied too, so a service that dies half way finishes the work at its next
        start.
        """
        names = sql.SQL(", ").join(map(sql.Identifier, self._tables))
        async with self._pool.connection() as connection:
            await connection.execute(sql.SQL("TRUNCATE {}").format(names))
        return pb.RebuildResponse(sizes=await self._reread(), tables=self._tables)
