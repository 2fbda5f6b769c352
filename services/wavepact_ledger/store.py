"""The logs in PostgreSQL, with each one's Merkle tree in memory."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakValueDictionary

from wavepact.errors import CheckFailed, NotFound, Refusal, Unreachable, shorten
from wavepact.procedure.forms import digest_of, origin_of
from wavepact.proofs.checkpoints import Checkpoint
from wavepact.proofs.merkle import Tree, leaf_hash
from wavepact.proofs.notes import MAX_SIGNATURES, Signature
from wavepact_api.ledger.v1.ledger_pb2 import EntriesAppended
from wavepact_ledger.high_water_marks import HighWaterMarks
from wavepact_runtime.database import DatabaseConnection
from wavepact_runtime.service import ServiceContext

_PAGE_ENTRIES = 2_000
_PAGE_BYTES = 16 * 2**20
_EVENT_BYTES = 256 * 2**10
_INSERT_BYTES = 32 * 2**20


class Head(NamedTuple):
    """The current state of one log: its Merkle tree and its latest checkpoint."""

    tree: Tree
    """The tree of the entries. During an append it is longer than the checkpoint says."""
    checkpoint: Checkpoint


class LogStore:
    """The store of every conference's entries, attachments, checkpoint and cosignatures.

    Each function in `on_append` is called with a log's name and size when the log grows or is
    loaded.
    """

    def __init__(self, context: ServiceContext) -> None:
        self._context, self._pool = context, context.pool
        self._heads: dict[str, Head] = {}
        self._locks: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._high_water = HighWaterMarks(context.settings.state_dir)
        self.on_append: list[Callable[[str, int], None]] = []
        context.health.add_probe("history", self._find_losses)

    async def head(self, conference: str) -> Head:
        """Return a log's tree and checkpoint, loading them on first use. NotFound if unknown."""
        if not (head := self._heads.get(conference)):
            async with self._lock(conference):
                head = await self._load(conference)
        if not head:
            raise NotFound(f"there is no conference {conference}")
        return head

    async def append(
        self,
        conference: str,
        first_index: int,
        entries: Sequence[bytes],
        attachments: Iterable[bytes] = (),
        checkpoint: Checkpoint | None = None,
    ) -> Head:
        """Append entries at `first_index` in one transaction, and return the new head.

        Entries that are there already are skipped. An imported log brings its own `checkpoint`;
        otherwise a new one is signed. Raises Refusal if an index holds another entry, and
        CheckFailed if the database has lost entries.
        """
        async with self._lock(conference):
            head = self._heads.get(conference)
            if checkpoint or (head and first_index > len(head.tree)):
                self._heads.pop(conference, None)  # the cached head may be out of date
            head = await self._load(conference)
            tree = head.tree if head else Tree()
            size, leaves = len(tree), list(map(leaf_hash, entries))
            mark = self._high_water.marks.get(conference)
            if first_index > size:
                raise CheckFailed(_loss(conference, size, first_index))
            for index, leaf in zip(range(first_index, size), leaves, strict=False):
                if tree.leaf(index) != leaf:
                    raise Refusal("index-taken", f"{conference} has another entry {index}")
            known = size - first_index
            if head and known >= len(entries):
                return head
            if mark and not checkpoint and not mark.is_in(tree):
                raise CheckFailed(_loss(conference, size, mark.size))
            try:
                for leaf in leaves[known:]:
                    tree.append(leaf)
                if mark and mark.size <= len(tree) and not mark.is_in(tree):
                    raise CheckFailed(f"that is not the history of {conference} that was kept here")
                # The signature leaves this process only if the entries are committed with it.
                checkpoint = checkpoint or Checkpoint.sign(
                    origin_of(conference), len(tree), tree.root(), self._context.key
                )
                async with self._pool.connection() as connection:
                    await self._move_head(connection, conference, size, checkpoint)
                    await _insert(connection, conference, size, entries[known:], leaves[known:])
                    for data in attachments:
                        await _attach(connection, conference, data)
                    await self._announce(connection, conference, checkpoint, entries[known:])
                await asyncio.to_thread(self._high_water.keep, conference, checkpoint)
            except BaseException:
                self._heads.pop(conference, None)  # the commit may or may not have happened
                raise
            self._heads[conference] = head = Head(tree, checkpoint)
        for listener in self.on_append:
            listener(conference, checkpoint.size)
        return head

    async def attach(self, conference: str, data: bytes) -> str:
        """Store an attachment of an existing conference, and return its digest."""
        await self.head(conference)
        async with self._pool.connection() as connection:
            return await _attach(connection, conference, data)

    async def sizes(self) -> dict[str, int]:
        """Return the number of entries in each log, as the database has it.

        Cached heads that differ are dropped: a commit that seemed to fail may have succeeded, and a
        restore may have undone one.
        """
        before = dict(self._heads)
        async with self._pool.connection() as connection:
            found = await connection.execute("SELECT conference, size FROM logs")
            sizes: dict[str, int] = dict(await found.fetchall())
        for name, head in before.items():
            is_idle = self._heads.get(name) is head and not self._lock(name).locked()
            if is_idle and sizes.get(name) != head.checkpoint.size:
                del self._heads[name]
        return sizes

    async def survey(self) -> tuple[dict[str, int], dict[str, int]]:
        """Return the size of each log, and the former size of each that has lost entries."""
        marks, incomplete = dict(self._high_water.marks), {}
        sizes = await self.sizes()
        for name, mark in marks.items():
            head = self._heads.get(name)
            if sizes.get(name, 0) < mark.size or (head and not mark.is_in(head.tree)):
                incomplete[name] = mark.size
        return sizes, incomplete

    async def entries(self, conference: str, start: int, stop: int) -> list[bytes]:
        """Return the entries from `start` up to `stop`, at most 2,000 or 16 MiB of them.

        Each is checked against the tree, and one that has been altered raises CheckFailed.
        """
        tree, checkpoint = await self.head(conference)
        start, stop = min(start, checkpoint.size), min(stop, checkpoint.size, start + _PAGE_ENTRIES)
        async with self._pool.connection() as connection:
            found = await connection.execute(
                "SELECT entry FROM ("
                "  SELECT index, entry, sum(length(entry)) OVER (ORDER BY index) AS bytes"
                "  FROM entries WHERE conference = %s AND index >= %s AND index < %s"
                ") AS page WHERE bytes <= %s ORDER BY index",
                [conference, start, stop, _PAGE_BYTES],
                binary=True,
            )
            entries = [entry for (entry,) in await found.fetchall()]
        for index, entry in enumerate(entries, start):
            if leaf_hash(entry) != tree.leaf(index):
                raise CheckFailed(f"the stored entry {index} of {conference} has been altered")
        return entries

    async def attachment(self, conference: str, digest: str) -> bytes:
        """Return the attachment with this digest, or raise NotFound."""
        async with self._pool.connection() as connection:
            found = await connection.execute(
                "SELECT data FROM attachments WHERE conference = %s AND digest = %s",
                [conference, digest if digest.isalnum() else ""],
                binary=True,
            )
            if not (row := await found.fetchone()):
                raise NotFound(f"{conference} has no attachment {shorten(digest, 70)}")
            return bytes(row[0])

    async def cosign(self, conference: str, key: str, size: int, line: Signature) -> None:
        """Store a key's cosignature of the checkpoint at `size`, unless it has a later one."""
        async with self._pool.connection() as connection:
            await connection.execute(
                "INSERT INTO cosignatures VALUES (%s, %s, %s, %s, %s)"
                " ON CONFLICT (conference, key) DO UPDATE"
                " SET size = excluded.size, signature = excluded.signature"
                " WHERE cosignatures.size <= excluded.size",
                [conference, key, size, *line],
            )

    async def with_cosignatures(self, conference: str, checkpoint: Checkpoint) -> Checkpoint:
        """Return the checkpoint with the stored cosignatures of its size added."""
        async with self._pool.connection() as connection:
            found = await connection.execute(
                "SELECT name, signature FROM cosignatures WHERE conference = %s AND size = %s"
                " ORDER BY name, key",
                [conference, checkpoint.size],
            )
            lines = [*checkpoint.note.signatures, *[Signature(*row) async for row in found]]
        signatures = tuple(dict.fromkeys(lines))[:MAX_SIGNATURES]
        return replace(checkpoint, note=replace(checkpoint.note, signatures=signatures))

    def _lock(self, conference: str) -> asyncio.Lock:
        return self._locks.setdefault(conference, asyncio.Lock())

    async def _find_losses(self) -> str | None:
        with suppress(Unreachable):  # the database has a probe of its own
            sizes, incomplete = await self.survey()
            for name, signed in incomplete.items():
                return _loss(name, sizes.get(name, 0), signed)
        return None

    async def _load(self, conference: str) -> Head | None:
        if conference in self._heads:
            return self._heads[conference]
        async with self._pool.connection() as connection:
            found = await connection.execute(
                "SELECT checkpoint, ARRAY(SELECT leaf FROM entries"
                "  WHERE conference = logs.conference ORDER BY index)"
                " FROM logs WHERE conference = %s",
                [conference],
                binary=True,
            )
            if not (row := await found.fetchone()):
                return None
        note, leaves = row
        head = Head(await asyncio.to_thread(Tree, leaves), Checkpoint.parse(note))
        if (len(head.tree), head.tree.root()) != (head.checkpoint.size, head.checkpoint.root):
            raise CheckFailed(f"the stored entries of {conference} are not those of its checkpoint")
        if not (mark := self._high_water.marks.get(conference)) or mark.is_in(head.tree):
            await asyncio.to_thread(self._high_water.keep, conference, head.checkpoint)
        self._heads[conference] = head
        for listener in self.on_append:
            listener(conference, head.checkpoint.size)
        return head

    @staticmethod
    async def _move_head(
        connection: DatabaseConnection, conference: str, old_size: int, checkpoint: Checkpoint
    ) -> None:
        moved = await connection.execute(
            "UPDATE logs SET size = %(size)s, checkpoint = %(checkpoint)s"
            " WHERE conference = %(name)s AND size = %(old_size)s"
            if old_size
            else "INSERT INTO logs VALUES (%(name)s, %(size)s, %(checkpoint)s)"
            " ON CONFLICT DO NOTHING",
            {
                "name": conference,
                "size": checkpoint.size,
                "checkpoint": str(checkpoint),
                "old_size": old_size,
            },
        )
        if not moved.rowcount:
            raise Refusal("index-taken", f"the log of {conference} is not of size {old_size}")

    async def _announce(
        self,
        connection: DatabaseConnection,
        name: str,
        checkpoint: Checkpoint,
        entries: Sequence[bytes],
    ) -> None:
        event = EntriesAppended(
            conference=name,
            first_index=checkpoint.size - len(entries),
            size=checkpoint.size,
            entries=entries if sum(map(len, entries)) <= _EVENT_BYTES else [],
            checkpoint=str(checkpoint),
        )
        await self._context.outbox.add(
            connection,
            f"wavepact.events.ledger.{name}.appended",
            event.SerializeToString(),
            f"{name}/{checkpoint.root.hex()}",
        )


def _loss(conference: str, size: int, signed: int) -> str:
    state = f"only {size}" if size < signed else "others"
    return (
        f"{conference} had {signed} entries and the database has {state}; nothing more is signed "
        "until `wavepact admin import` brings a bundle with them all"
    )


async def _insert(
    connection: DatabaseConnection,
    name: str,
    first: int,
    entries: Sequence[bytes],
    leaves: list[bytes],
) -> None:
    step = max(1, _INSERT_BYTES // max(map(len, entries)))
    for start in range(0, len(entries), step):
        await connection.execute(
            "INSERT INTO entries SELECT %s, %s + place - 1, leaf, entry"
            " FROM unnest(%b::bytea[], %b::bytea[]) WITH ORDINALITY AS new (leaf, entry, place)",
            [name, first + start, leaves[start : start + step], [*entries[start : start + step]]],
        )


async def _attach(connection: DatabaseConnection, conference: str, data: bytes) -> str:
    digest = digest_of(data)
    await connection.execute(
        "INSERT INTO attachments VALUES (%s, %s, %b) ON CONFLICT DO NOTHING",
        [conference, digest, data],
    )
    return digest
