"""Assignment jobs: long searches for a whole frequency plan, which the platform runs and keeps."""

import secrets
import time
from collections.abc import Iterator
from dataclasses import dataclass

from wavepact.errors import InputError
from wavepact.planning import Options, Report
from wavepact.procedure.acts import Change
from wavepact.stations import StationTable
from wavepact_api.assignment.v1 import jobs_pb2 as pb
from wavepact_api.assignment.v1.jobs_pb2_grpc import JobServiceStub
from wavepact_api.jobs import Job, options_message, report_of
from wavepact_api.messages import from_message
from wavepact_client.session import Session

__all__ = ["Job", "JobPlan", "Jobs"]

_POLL_S = 0.3


@dataclass(frozen=True, eq=False)
class JobPlan:
    """The plan that a job has found, after the platform has checked it.

    Both tables hold every station of the conference, in the same order.
    """

    job: Job
    """The job's state when this plan was taken."""
    filed: StationTable
    """The stations that the job started from."""
    planned: StationTable
    """The stations as planned. One that could not be placed has no frequency."""

    def changes(self, administration: str | None = None) -> list[Change]:
        """Return the plan's changes, of one administration or all, for `modify` or `propose`.

        Stations that could not be placed are left out.
        """
        owners = self.filed.administration
        rows = [row for row, owner in enumerate(owners) if administration in (None, owner)]
        return [
            Change.replace(old, new)
            for old, new in zip(self.filed.take(rows), self.planned.take(rows), strict=True)
            if new.frequency_khz and new != old
        ]


class Jobs:
    """The assignment jobs of a conference. A job changes nothing in the conference.

    A delegation's session sees its own jobs, and the secretariat's sees everybody's.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self._stub = JobServiceStub(session.link.channel("assignment"))

    def start(
        self, options: Options | None = None, *, size: int | None = None, request_id: str = ""
    ) -> Job:
        """Start a search for a plan, and return the job without waiting for it.

        Args:
            options: The goal, the method and the limits. Unless they set `movable`, a delegation
                moves its own stations and the secretariat all.
            size: Plan the stations as they stood after this many entries, and not as they are now.
            request_id: An id of your own. Starting again with the same id gives the same job.
        """
        request = pb.StartJobRequest(
            scope=self._session.scope,
            request_id=request_id or secrets.token_hex(16),
            options=options_message(options or Options()),
            size=None if size is None else _number("size", size),
        )
        return from_message(Job, self._stub.StartJob(request).job)

    def get(self, job_id: int) -> Job:
        """Return a job's current state."""
        return from_message(Job, self._get(job_id).job)

    def all(self) -> list[Job]:
        """Return every job that the session may see, the oldest first."""
        reply = self._stub.ListJobs(pb.ListJobsRequest(scope=self._session.scope))
        return [from_message(Job, job) for job in reply.jobs]

    def watch(self, job_id: int) -> Iterator[Job]:
        """Yield a job's state now and after each change, until the job has ended."""
        job = self.get(job_id)
        yield job
        while not job.has_ended:
            time.sleep(_POLL_S)
            if (latest := self.get(job_id)) != job:
                job = latest
                yield job

    def wait(self, job_id: int) -> Job:
        """Wait until a job is done, cancelled or has failed, and return its last state."""
        *_, last = self.watch(job_id)
        return last

    def cancel(self, job_id: int) -> Job:
        """Stop a job and keep its best plan. It is `cancelling` until that plan is checked."""
        request = pb.CancelJobRequest(scope=self._session.scope, id=_number("the job", job_id))
        return from_message(Job, self._stub.CancelJob(request).job)

    def report(self, job_id: int) -> Report | None:
        """Return what a job's plan achieves, or None unless the search has ended with a plan."""
        reply = self._get(job_id)
        return report_of(reply.report) if reply.HasField("report") else None

    def plan(self, job_id: int) -> JobPlan:
        """Fetch a job's result, or its best plan so far. Raise Refusal while there is none."""
        request = pb.GetJobPlanRequest(scope=self._session.scope, id=_number("the job", job_id))
        replies = list(self._stub.GetJobPlan(request))
        job = from_message(Job, replies[0].job)
        self._session.saw(job.size)
        planned = StationTable.unpack(b"".join(reply.chunk for reply in replies))
        return JobPlan(job, self._session.stations(size=job.size), planned)

    def _get(self, job_id: int) -> pb.GetJobResponse:
        request = pb.GetJobRequest(scope=self._session.scope, id=_number("the job", job_id))
        return self._stub.GetJob(request)


def _number(name: str, value: int) -> int:
    if not 1 <= value < 2**63:
        raise InputError(f"{name} is {value}; a number from 1 is accepted")
    return value
