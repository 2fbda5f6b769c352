"""The runner, which takes jobs from the queue, gives each a process, and saves its findings."""

import asyncio
import logging
import pickle
import sys
import time
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from functools import partial

from wavepact.errors import InputError, Unreachable
from wavepact.propagation.curves import Curves
from wavepact_assignment.jobs.store import Claim, JobStore
from wavepact_assignment.jobs.task import SearchOutcome, SearchProgress
from wavepact_runtime import logs
from wavepact_runtime.calculators import Calculators
from wavepact_runtime.service import ServiceContext

log = logging.getLogger(__name__)

_POLL_S = 1.0
_SAVE_S = 0.5
_OVERTIME_S = 900
"""Extra time for what a job's limit omits: compiling, a classical method, the final check."""
_STOPPING_S = 120
_MOST_STARTS_WITHOUT_PROGRESS = 5


class Runner:
    """The background task that runs queued jobs, up to `job_processes` of them at once."""

    def __init__(self, context: ServiceContext, store: JobStore, calculators: Calculators) -> None:
        self._context, self._store, self._calculators = context, store, calculators
        self._busy: set[int] = set()
        self._wake = asyncio.Event()
        context.spawn("jobs", self._dispatch)

    def wake(self) -> None:
        """Look for a queued job now, rather than at the next poll."""
        self._wake.set()

    async def _dispatch(self) -> None:
        while True:
            self._wake.clear()
            has_room = len(self._busy) < self._context.settings.job_processes
            if has_room and (claim := await self._store.claim(list(self._busy))):
                self._busy.add(claim.id)
                self._context.spawn(f"job {claim.id}", partial(self._work, claim))
            else:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._wake.wait(), _POLL_S)

    async def _work(self, claim: Claim) -> None:
        logs.bind(conference=claim.conference)
        log.info("job %d starts with %.1f s spent", claim.id, claim.task.spent_s)
        try:
            if outcome := await self._outcome(claim):
                await self._end(claim, outcome)
            else:
                await self._store.release(claim)
        except Exception:
            # The lease runs out, and the job is taken up again from what was saved.
            log.exception("job %d was interrupted", claim.id)
        finally:
            self._busy.remove(claim.id)
            self.wake()

    async def _outcome(self, claim: Claim) -> SearchOutcome | None:
        """Run a job's search. Returns None if its process died, or another runner has the job."""
        if claim.starts_since_progress > _MOST_STARTS_WITHOUT_PROGRESS:
            return SearchOutcome(
                f"the search died {_MOST_STARTS_WITHOUT_PROGRESS} times without progress; "
                "the service's log may have the reason"
            )
        try:
            calculator = await asyncio.to_thread(self._calculators.of, claim.task.basis)
        except InputError as error:
            return SearchOutcome(str(error))
        process = await asyncio.create_subprocess_exec(
            sys.executable, "-P", "-m", f"{__package__}.search", stdin=PIPE, stdout=PIPE
        )
        search = _SearchProcess(process, claim, calculator.curves)
        try:
            return await self._follow(claim, search)
        finally:
            await search.close()

    async def _follow(self, claim: Claim, search: "_SearchProcess") -> SearchOutcome | None:
        """Wait for a search, saving its progress, renewing its lease and passing on a cancel."""
        task = claim.task
        end = time.monotonic() + task.options.seconds - task.spent_s + _OVERTIME_S
        while time.monotonic() < end:
            has_ended, _ = await asyncio.wait([search.outcome], timeout=_SAVE_S)
            progress = search.unsaved
            with suppress(Unreachable):  # the search goes on while the database is away
                if not (state := await self._store.renew(claim, progress)):
                    return None
                if search.unsaved is progress:
                    search.unsaved = None
                if state == "cancelling":
                    search.ask_to_stop()
                    end = min(end, time.monotonic() + _STOPPING_S)
            if has_ended:
                return search.outcome.result()
        return SearchOutcome("the search did not end in time, and was killed")

    async def _end(self, claim: Claim, outcome: SearchOutcome) -> None:
        while True:
            with suppress(Unreachable):
                await self._store.end(claim, outcome)
                log.info("job %d has ended: %s", claim.id, outcome.summary)
                return
            await asyncio.sleep(_POLL_S)


class _SearchProcess:
    """The runner's end of the pipes to a process that runs `search.py`."""

    def __init__(self, process: Process, claim: Claim, curves: Curves) -> None:
        assert process.stdin and process.stdout
        self._process, self._input, self._output = process, process.stdin, process.stdout
        self._input.write(pickle.dumps((claim.task, curves)))
        self._asked_to_stop = False
        self.unsaved: SearchProgress | None = None
        self.outcome = asyncio.create_task(self._read(claim.id))

    def ask_to_stop(self) -> None:
        if not self._asked_to_stop:
            self._input.write(b"\n")
            self._asked_to_stop = True

    async def close(self) -> None:
        """Wait for the process to end, and first kill it if it has given no outcome."""
        if self.outcome.cancel():
            with suppress(ProcessLookupError):
                self._process.kill()
            await asyncio.wait([self.outcome])
        await self._process.communicate()

    async def _read(self, job_id: int) -> SearchOutcome | None:
        with suppress(asyncio.IncompleteReadError):
            while True:
                length = int.from_bytes(await self._output.readexactly(8))
                message = pickle.loads(await self._output.readexactly(length))
                if isinstance(message, SearchOutcome):
                    return message
                self.unsaved = message
        log.warning("the search of job %d died with status %d", job_id, await self._process.wait())
        return None
