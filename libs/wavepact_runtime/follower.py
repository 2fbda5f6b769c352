"""A service's in-memory copy of each conference, kept up to date with the ledger.

The copy is a `Conference` to which the log's entries are applied in order. An entry is applied only
at its own index, so NATS events may be repeated, late or lost. They only reduce latency: polling
the ledger brings anything that they miss.
"""

import asyncio
import contextvars
import logging
import time
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Generic, ParamSpec, TypeVar

from wavepact.errors import AccessDenied, CheckFailed, NotFound, Unreachable, shorten
from wavepact.procedure.conference import Conference
from wavepact.procedure.forms import SignedForm, conference_name
from wavepact_api.common.v1.record_pb2 import Scope
from wavepact_api.ledger.v1.ledger_pb2 import EntriesAppended
from wavepact_api.maintenance.v1.maintenance_pb2_grpc import (
    add_MaintenanceServiceServicer_to_server,
)
from wavepact_runtime import logs, maintenance, tracing
from wavepact_runtime.access import caller, caller_if_any, check_edition
from wavepact_runtime.bus import BusEvent
from wavepact_runtime.ledger_source import LedgerSource
from wavepact_runtime.rpc import error_for_caller
from wavepact_runtime.service import ServiceContext

log = logging.getLogger(__name__)
P = ParamSpec("P")
T = TypeVar("T")

_POLL_S = 1.0
_IDLE_S = 900.0
_RETRY_BROKEN_S = 30.0
_MAX_EARLY_ENTRIES = 5_000
_MAX_CAUSES = 32
_READERS = frozenset({"assignment", "compatibility", "conference", "propagation", "registry"})


def reads_everything() -> bool:
    """Return whether the caller is an operator, or a service that may read any conference."""
    return caller().operator or caller().service in _READERS


def check_reader(conference: Conference) -> None:
    """Raise AccessDenied unless the caller may read this conference.

    A caller that predates the conference's edition of the rules gets NewerFormat.
    """
    who = caller()
    is_member = conference.members.holder(who.public_key) is not None
    if who.conference not in ("", conference.name):
        raise AccessDenied(f"the bearer token is for the conference {shorten(who.conference)}")
    if not (is_member or conference.convening.public or reads_everything()):
        record = conference.members.keys.get(who.public_key)
        why = f": entry {record.revoked} revoked it" if record else ""
        raise AccessDenied(f"the key {who.public_key} does not take part in {conference.name}{why}")
    check_edition(conference)


def check_acting_for(conference: Conference, administration: str) -> None:
    """Raise AccessDenied unless the caller's key is a valid key of this administration."""
    if conference.members.holder(caller().public_key) != administration:
        raise AccessDenied(f"the key {caller().public_key} is not of {shorten(administration)}")


class FollowedConference:
    """A service's copy of one conference, with the thread that works on it.

    Subclasses add state of their own, which only work passed to `run` or `run_next` may touch.
    """

    conference: Conference

    def __init__(self, name: str) -> None:
        self.name = name
        self.size = 0
        """How many entries of the ledger have been applied."""
        self.lock = asyncio.Lock()
        """Held while entries are applied."""
        self.wake = asyncio.Event()
        """Set to make the work loop run again."""
        self.dropped = False
        """Whether this copy has been discarded. It then gets no more entries."""
        self.used_at = time.monotonic()
        self.early: dict[int, bytes] = {}
        """Entries received ahead of being applied, by index."""
        self.causes: deque[str | None] = deque(maxlen=_MAX_CAUSES)
        """The traces that the next pass of the work loop continues."""
        self.tended = False
        """Whether the service's work has run to its end at least once on this copy."""
        self._changed = asyncio.Event()
        self._party_locks: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._thread = ThreadPoolExecutor(1, name)

    async def until(self, condition: Callable[[], object]) -> None:
        """Wait until `condition()` is true, or until this copy is dropped."""
        while not (self.dropped or condition()):
            await self._changed.wait()

    def announce(self) -> None:
        """Wake the tasks that wait in `until`, so that they test their conditions again."""
        self._changed.set()
        self._changed = asyncio.Event()

    async def run(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run `work` in this conference's own thread, and return its result.

        Each party has one call queued at a time, so a busy administration cannot starve the others.
        """
        call = partial(work, *args, **kwargs)
        if not (who := caller_if_any()):
            return await self.run_next(call)
        party = who.service or self.conference.members.holder(who.public_key) or "visitors"
        async with self._party_locks[party]:
            return await self.run_next(call)

    async def run_next(self, call: Callable[[], T]) -> T:
        """Run `call` in this conference's thread, without waiting behind the caller's backlog.

        It is for work that every caller waits for, such as applying entries.
        """
        context = contextvars.copy_context()
        return await asyncio.get_running_loop().run_in_executor(self._thread, context.run, call)

    def fold(self, forms: Sequence[SignedForm], attachments: dict[str, bytes]) -> None:
        """Apply the next entries of the log. Entry 0 creates the conference."""
        for signed in forms:
            if self.size:
                self.conference.apply(signed, attachments, trusted=True)
            else:
                self.conference = Conference(signed, attachments)
            self.size += 1


F = TypeVar("F", bound=FollowedConference)
Work = Callable[[F], Awaitable[bool]]
"""What a service does after new entries. It returns False to be run again, even after a restart."""


class Follower(Generic[F]):
    """The loader of a service's conferences, which runs the service's work on new entries.

    Args:
        context: The running service.
        source: Where the entries are read.
        make: Creates an empty copy from a conference's name.
        work: Run after new entries. Without it, a conference is updated only when it is asked for.
        derived: The tables that `work` fills, and fills again after a rebuild.
    """

    def __init__(
        self,
        context: ServiceContext,
        source: LedgerSource,
        make: Callable[[str], F],
        work: Work[F] | None = None,
        *,
        derived: Sequence[str] = (),
    ) -> None:
        self._context, self._source, self._make, self._work = context, source, make, work
        self._followed: dict[str, F] = {}
        self._known_sizes: dict[str, int] = {}
        self._worked_sizes: dict[str, int] = {}
        self._broken_at: dict[str, float] = {}
        self._cursors: dict[str, int] = {}
        self._sizes_before_rollback: dict[str, int] = {}
        context.spawn("follower", self._poll)
        context.add_servicer(
            add_MaintenanceServiceServicer_to_server,
            maintenance.Maintenance(context.pool, derived, self._reread),
            maintenance.RULES,
        )

    def listen(self) -> None:
        """Subscribe to the ledger's events. The ledger service itself calls `notice` instead."""
        self._context.consume("ledger", "wavepact.events.ledger.>", self._take_events)

    def notice(
        self, name: str, size: int, entries: Sequence[bytes] = (), cause: str | None = None
    ) -> None:
        """Record that a log has at least `size` entries, and wake the work loop.

        `entries` are the last of them, if they are at hand. `cause` is a trace to continue.
        """
        self._known_sizes[name] = max(size, self._known_sizes.get(name, 0))
        if self._work and name not in self._broken_at:
            followed = self._copy_of(name)
            followed.used_at = time.monotonic()
            if followed.size < size and len(followed.early) < _MAX_EARLY_ENTRIES:
                followed.early.update(enumerate(entries, size - len(entries)))
            followed.causes.append(cause or tracing.current())
            followed.wake.set()

    async def get(self, name: str, min_size: int = 0) -> F:
        """Return a conference with every entry known to exist applied, and at least `min_size`.

        Raises:
            NotFound: There is no such conference, or its log is shorter than `min_size`.
            Unreachable: The ledger does not answer, or an entry cannot be applied.
        """
        known = self._known_sizes.get(conference_name(name), 0) if name in self._followed else 0
        if 0 < known < min_size:
            known = await self._fetch_ahead(name, known, min_size)
        if known < max(min_size, 1):
            size = (await self._source.sizes()).get(name, 0)
            if not size:
                raise NotFound(f"there is no conference {name}")
            if size < min_size:
                raise NotFound(f"the log of {name} has {size} entries, not {min_size}")
            self._known_sizes[name] = max(size, self._known_sizes.get(name, 0))
        if name in self._broken_at:
            raise Unreachable(f"the {self._context.name} service cannot follow {name}")
        followed = self._copy_of(name)
        followed.used_at = time.monotonic()
        if followed.size < self._known_sizes[name]:
            await asyncio.shield(self._catch_up(followed, self._known_sizes[name]))
        return followed

    async def reading(self, scope: Scope) -> F:
        """Return the conference that an RPC names, after checking that the caller may read it."""
        followed = await self.get(scope.conference, scope.min_size)
        logs.bind(conference=followed.name)
        check_reader(followed.conference)
        return followed

    def drop(self, followed: F) -> None:
        """Discard a copy. The next use of the conference reads its log from the start."""
        if self._followed.get(followed.name) is followed:
            del self._followed[followed.name]
        followed.dropped = True
        followed.wake.set()
        followed.announce()

    async def _fetch_ahead(self, name: str, start: int, stop: int) -> int:
        """Fetch entries that a caller has seen before their event came. Return the size reached."""
        entries = await self._source.entries(name, start, stop)
        if entries and (followed := self._followed.get(name)):
            followed.early.update(enumerate(entries, start))
            self._known_sizes[name] = max(start + len(entries), self._known_sizes.get(name, 0))
            return start + len(entries)
        return start

    async def _reread(self) -> dict[str, int]:
        """Discard all copies, read every log again, and return each log's size."""
        for followed in list(self._followed.values()):
            self.drop(followed)
        for known in (
            self._known_sizes,
            self._worked_sizes,
            self._cursors,
            self._sizes_before_rollback,
            self._broken_at,
        ):
            known.clear()
        sizes = {}
        for name in await self._source.sizes():
            try:
                followed = await self.get(name)
            except Unreachable:
                if name not in self._broken_at:
                    raise
                raise CheckFailed(self._context.health.problems[f"conference {name}"]) from None
            if self._work:
                await followed.until(partial(getattr, followed, "tended"))
            if followed.dropped:
                raise Unreachable(f"the {self._context.name} service must reload {name}")
            sizes[name] = followed.size
        return sizes

    def _copy_of(self, name: str) -> F:
        if name not in self._followed:
            self._followed[name] = followed = self._make(name)
            if self._work:
                self._context.spawn(
                    f"work on {name}", partial(self._work_loop, followed, self._work)
                )
        return self._followed[name]

    async def _take_events(self, events: list[BusEvent]) -> None:
        for event in events:
            appended = EntriesAppended.FromString(event.payload)
            name = conference_name(appended.conference)
            self.notice(name, appended.size, appended.entries, event.traceparent)

    async def _catch_up(self, followed: F, size: int) -> None:
        async with followed.lock:
            while followed.size < size and not followed.dropped:
                came_from_event = followed.size in followed.early
                try:
                    await self._fold_next(followed, size)
                except Exception as failure:
                    if isinstance(error := error_for_caller(failure), Unreachable):
                        raise error from None
                    log.error("cannot apply entry %d: %s", followed.size, error)
                    self.drop(followed)
                    if came_from_event:  # the event may be wrong, so the next copy asks the ledger
                        break
                    problem = f"cannot go on from entry {followed.size}: {error}"
                    self._context.health.report(f"conference {followed.name}", problem)
                    self._broken_at[followed.name] = time.monotonic()
            if followed.dropped:
                raise Unreachable(f"the {self._context.name} service must reload {followed.name}")
            followed.early = {n: entry for n, entry in followed.early.items() if n >= followed.size}
            self._context.health.report(f"conference {followed.name}", None)

    async def _fold_next(self, followed: F, size: int) -> None:
        entries: list[bytes] = []
        while (index := followed.size + len(entries)) in followed.early:
            entries.append(followed.early.pop(index))
        entries = entries or await self._source.entries(followed.name, followed.size, size)
        if not entries:
            raise Unreachable(f"the ledger has lost entry {followed.size} of {followed.name}")
        forms = await followed.run_next(lambda: list(map(SignedForm.parse, entries)))
        attachments = {
            digest: await self._source.attachment(followed.name, digest)
            for signed in forms
            for digest in signed.form.act.attachments
        }
        await followed.run_next(partial(followed.fold, forms, attachments))
        followed.announce()

    async def _work_loop(self, followed: F, work: Work[F]) -> None:
        logs.bind(conference=followed.name)
        while not followed.dropped:
            followed.wake.clear()
            with tracing.span_of_causes("follow", reversed(followed.causes)):
                followed.causes.clear()
                await self._catch_up(followed, self._known_sizes[followed.name])
                size = followed.size
                if await work(followed) and not followed.dropped:
                    self._worked_sizes[followed.name] = size
            followed.tended = True
            followed.announce()
            await followed.wake.wait()

    async def _poll(self) -> None:
        if self._work:
            async with self._context.pool.connection() as connection:
                found = await connection.execute("SELECT conference, size FROM cursors")
                self._cursors = dict(await found.fetchall())
        while True:
            known = dict(self._known_sizes)
            with suppress(Unreachable):
                sizes = await self._source.sizes()
                self._handle_rollback(known, sizes)
                for name, size in sizes.items():
                    if size != self._worked_sizes.setdefault(name, self._cursors.get(name, 0)):
                        self.notice(name, size)
                    self._known_sizes[name] = max(size, self._known_sizes.get(name, 0))
            self._forget_idle()
            moved = {
                name: size
                for name, size in self._worked_sizes.items()
                if size != self._cursors.get(name, 0)
            }
            if moved:
                self._cursors |= moved  # if the write fails, a restart only repeats some work
                with suppress(Unreachable):
                    await self._store_cursors(moved)
            await asyncio.sleep(_POLL_S)

    def _handle_rollback(self, known: dict[str, int], sizes: dict[str, int]) -> None:
        """Drop copies that are ahead of a rolled-back ledger. Be unhealthy until it recovers."""
        for name, size in known.items():
            if sizes.get(name, 0) < size:
                self._sizes_before_rollback[name] = max(
                    size, self._sizes_before_rollback.get(name, 0)
                )
                self._known_sizes[name], self._worked_sizes[name] = sizes.get(name, 0), 0
                if name in self._followed:
                    self.drop(self._followed[name])
        self._sizes_before_rollback = {
            name: size
            for name, size in self._sizes_before_rollback.items()
            if sizes.get(name, 0) < size
        }
        problem = (
            f"it has lost entries of {', '.join(self._sizes_before_rollback)}"
            if self._sizes_before_rollback
            else None
        )
        self._context.health.report("ledger", problem)

    def _forget_idle(self) -> None:
        now = time.monotonic()
        for name, broken_at in list(self._broken_at.items()):
            if not self._known_sizes.get(name):  # an event named a log that does not exist
                self._context.health.report(f"conference {name}", None)
            if not self._known_sizes.get(name) or now - broken_at > _RETRY_BROKEN_S:
                del self._broken_at[name]
        for followed in list(self._followed.values()):
            if now - followed.used_at > _IDLE_S:
                self.drop(followed)

    async def _store_cursors(self, sizes: dict[str, int]) -> None:
        async with self._context.pool.connection() as connection:
            await connection.execute(
                "INSERT INTO cursors SELECT * FROM unnest(%s::text[], %s::bigint[])"
                " ON CONFLICT (conference) DO UPDATE SET size = excluded.size",
                [list(sizes), list(sizes.values())],
            )
