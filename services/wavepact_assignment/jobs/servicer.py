"""The gRPC JobService: starting, watching and cancelling searches for a whole plan."""

import asyncio
import re
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from wavepact.errors import AccessDenied, InputError, NotFound, Refusal, shorten
from wavepact.planning import Goal, Options
from wavepact.planning.checker import check_stations
from wavepact.planning.model.channel_axis import ChannelAxis
from wavepact.procedure.acts import SECRETARIAT
from wavepact.procedure.forms import digest_of
from wavepact.stations import StationTable
from wavepact_api.assignment.v1 import jobs_pb2 as pb
from wavepact_api.assignment.v1.jobs_pb2_grpc import add_JobServiceServicer_to_server
from wavepact_api.common.v1.record_pb2 import Scope
from wavepact_api.jobs import Job, options_of
from wavepact_api.messages import chunks, to_message
from wavepact_assignment.jobs.agreements import held_stations
from wavepact_assignment.jobs.runner import Runner
from wavepact_assignment.jobs.store import JobOrigin, JobStore
from wavepact_assignment.jobs.task import Task, with_frequencies
from wavepact_runtime.access import SIGNED, caller
from wavepact_runtime.calculators import CalculatedConference, Calculators
from wavepact_runtime.follower import Follower
from wavepact_runtime.service import ServiceContext

_RULES = dict.fromkeys(("StartJob", "GetJob", "ListJobs", "CancelJob", "GetJobPlan"), SIGNED)
_MAX_SECONDS = 3_600
_MAX_STATIONS = 100_000
_MAX_OPTIONS_BYTES = 1_000_000
_STATIONS_A_REQUEST = 10
"""Copying or checking this many stations counts as one request toward the rate limit."""
_REQUEST_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)


def serve_jobs(
    context: ServiceContext, follower: Follower[CalculatedConference], calculators: Calculators
) -> None:
    """Register the job servicer, and start running the queued jobs."""
    servicer = JobServicer(context, follower, calculators)
    context.add_servicer(add_JobServiceServicer_to_server, servicer, _RULES)


class JobServicer:
    """The servicer for planning jobs. Only a job's owner and the secretariat can see it."""

    def __init__(
        self,
        context: ServiceContext,
        follower: Follower[CalculatedConference],
        calculators: Calculators,
    ) -> None:
        self._reading, self._calculators = follower.reading, calculators
        self._limiter = context.limiter
        self._store = JobStore(context.pool, context.settings.jobs_per_administration)
        self._runner = Runner(context, self._store, calculators)
        self._checker = ThreadPoolExecutor(1, "checker")

    async def StartJob(self, request: pb.StartJobRequest, _: Any) -> pb.StartJobResponse:
        """Queue a job and return it. A repeated request returns the job that it first started."""
        live, owner = await self._member(request.scope)
        options = _options(request, owner)
        size = request.size if request.HasField("size") else None
        digest = digest_of(f"{size} {options.model_dump_json()}".encode())
        origin = JobOrigin(live.name, owner, request.request_id, digest)
        if not (job := await self._store.admit(origin)):
            self._charge(live, owner, len(live.conference.register.latest))
            task, figures = await live.run(_prepare, live, options, size)
            job = await self._store.add(origin, task, **figures)
            self._runner.wake()
        return pb.StartJobResponse(job=to_message(pb.Job, job))

    async def GetJob(self, request: pb.GetJobRequest, _: Any) -> pb.GetJobResponse:
        """Return a job, with its report if it has ended with a plan."""
        job = await self._job(*await self._member(request.scope), request.id)
        report = await self._store.report(job.id) if job.has_ended else None
        return pb.GetJobResponse(
            job=to_message(pb.Job, job), report=to_message(pb.JobReport, report) if report else None
        )

    async def ListJobs(self, request: pb.ListJobsRequest, _: Any) -> pb.ListJobsResponse:
        """Return the caller's jobs, or all for the secretariat, the oldest first."""
        jobs = await self._visible(*await self._member(request.scope))
        return pb.ListJobsResponse(jobs=[to_message(pb.Job, job) for job in jobs])

    async def CancelJob(self, request: pb.CancelJobRequest, _: Any) -> pb.CancelJobResponse:
        """Stop a job's search and keep its best plan. A job that has ended stays as it is."""
        live, who = await self._member(request.scope)
        await self._store.cancel((await self._job(live, who, request.id)).id)
        return pb.CancelJobResponse(job=to_message(pb.Job, await self._job(live, who, request.id)))

    async def GetJobPlan(
        self, request: pb.GetJobPlanRequest, _: Any
    ) -> AsyncIterator[pb.GetJobPlanResponse]:
        """Stream a job's result, or its best plan so far. Either has passed the checker."""
        live, who = await self._member(request.scope)
        job = await self._job(live, who, request.id)
        self._charge(live, who, job.stations)
        plan = await self._store.plan(job.id) if job.has_plan else None
        if not plan:
            why = f": {job.summary}" if job.summary else ""
            raise Refusal("no-plan", f"job {job.id} has no plan; its state is {job.state}{why}")
        if isinstance(plan, Task):
            loop = asyncio.get_running_loop()
            plan = await loop.run_in_executor(self._checker, self._checked, plan)
        yield pb.GetJobPlanResponse(job=to_message(pb.Job, job))
        for chunk in chunks(plan):
            yield pb.GetJobPlanResponse(chunk=chunk)

    async def _member(self, scope: Scope) -> tuple[CalculatedConference, str]:
        live, key = await self._reading(scope), caller().public_key
        if not (who := live.conference.members.holder(key)):
            raise AccessDenied(
                f"jobs are for the delegations and the secretariat of {live.name}, "
                f"and the key {key} is of neither"
            )
        return live, who

    async def _visible(
        self, live: CalculatedConference, who: str, job_id: int | None = None
    ) -> list[Job]:
        return await self._store.find(live.name, None if who == SECRETARIAT else who, job_id)

    async def _job(self, live: CalculatedConference, who: str, job_id: int) -> Job:
        if not (found := await self._visible(live, who, job_id)):
            raise NotFound(f"{who} has no job {job_id} in {live.name}")
        return found[0]

    def _charge(self, live: CalculatedConference, who: str, stations: int) -> None:
        self._limiter.take(f"{who} in {live.name}", stations / _STATIONS_A_REQUEST)

    def _checked(self, task: Task) -> bytes:
        assert task.best_khz is not None
        filed = StationTable.unpack(task.filed)
        best = with_frequencies(filed, task.best_khz)
        check_stations(self._calculators.of(task.basis), filed, best, task.options)
        return best.pack()


def _options(request: pb.StartJobRequest, owner: str) -> Options:
    if not _REQUEST_ID.fullmatch(request.request_id):
        raise InputError(
            f"the request id is {shorten(request.request_id)}; "
            "1 to 64 letters, digits, dots, hyphens or underscores are accepted"
        )
    if (length := request.options.ByteSize()) > _MAX_OPTIONS_BYTES:
        raise InputError(
            f"the options have {length:,} bytes; at most {_MAX_OPTIONS_BYTES:,} are accepted"
        )
    if request.options.seconds > _MAX_SECONDS:
        raise InputError(
            f"seconds is {request.options.seconds:g}; a job may take at most {_MAX_SECONDS:,}"
        )
    movable = ["*" if owner == SECRETARIAT else owner]
    return options_of(request.options, goal=Goal.LEAST_INTERFERENCE, movable=movable, threads=1)


def _prepare(
    live: CalculatedConference, options: Options, size: int | None
) -> tuple[Task, dict[str, int]]:
    """Build a job's task and its counts, and raise for any fault that needs no search to find."""
    conference = live.conference
    size = len(conference) if size is None else size
    if not 1 <= size <= len(conference):
        raise InputError(f"size is {size}; the log has 1 to {len(conference)} entries")
    filed = conference.register.table(size)
    if not 1 <= len(filed) <= _MAX_STATIONS:
        raise InputError(
            f"{len(filed):,} stations are on file after {size} entries; "
            f"a job takes 1 to {_MAX_STATIONS:,}"
        )
    held = held_stations(live.settled().conference, size)
    options = options.model_copy(update={"fixed": (*options.fixed, *sorted(held))})
    movable = len(filed) - int(ChannelAxis.of(filed, conference.basis, options).fixed.sum())
    if not movable:
        raise InputError(
            "no station may move: those selected are fixed, protected or held by an agreement"
        )
    figures = {"size": size, "stations": len(filed), "movable": movable, "held": len(held)}
    return Task(options, live.basis, filed.pack()), figures
