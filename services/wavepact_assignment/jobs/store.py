"""The table of jobs, which is also their queue."""

from dataclasses import dataclass
from typing import Any

from psycopg.rows import class_row

from wavepact.errors import InputError, Refusal
from wavepact.planning import Options, Report
from wavepact_api.jobs import Job
from wavepact_assignment.jobs.task import SearchOutcome, SearchProgress, Task
from wavepact_runtime.database import DatabaseConnection, Pool

LEASE_S = 8
KEPT_FOR_AN_OWNER = 20

_JOB = (
    "id, owner, state, size, goal, method, stations, movable, held, seconds, spent_s, starts,"
    " summary, created_at, (best_khz IS NOT NULL OR planned IS NOT NULL) AS has_plan"
)
_TASK = "options, basis, filed, best_khz, spent_s"
_OURS = "id = %(id)s AND starts = %(starts)s AND ended_at IS NULL"
# Interrupted jobs go first. Then owners take turns, each with one search at a time.
_CLAIM = f"""
    UPDATE jobs SET state = CASE state WHEN 'queued' THEN 'running' ELSE state END,
        starts = starts + 1, starts_since_progress = starts_since_progress + 1,
        started_at = now(), leased_until = now() + %(lease_s)s * interval '1 s'
    WHERE ended_at IS NULL AND id = (
        SELECT id FROM jobs AS job, LATERAL (
            SELECT max(started_at) AS served_at,
                bool_or(state IN ('running', 'cancelling')) AS is_busy
            FROM jobs WHERE (conference, owner) = (job.conference, job.owner)
        ) AS its_owner
        WHERE ended_at IS NULL AND id <> ALL (%(busy)s::bigint[])
            AND CASE state WHEN 'queued' THEN NOT is_busy ELSE leased_until < now() END
        ORDER BY state = 'queued', served_at NULLS FIRST, id LIMIT 1
    )
    RETURNING id, starts, starts_since_progress, conference, {_TASK}
"""


@dataclass(frozen=True)
class JobOrigin:
    """The owner of a job and the request that started it, by which a repeat is recognised."""

    conference: str
    owner: str
    request_id: str
    request_digest: str


@dataclass(frozen=True)
class Claim:
    """A runner's right to run a job, until its lease runs out and another claim is made."""

    id: int
    starts: int
    """The number of this claim on the job. Only the latest claim may write."""
    starts_since_progress: int
    conference: str
    task: Task


class JobStore:
    """The planning jobs in PostgreSQL, with their progress, leases and results."""

    def __init__(self, pool: Pool, jobs_per_owner: int) -> None:
        self._pool, self._jobs_per_owner = pool, jobs_per_owner

    async def admit(self, origin: JobOrigin) -> Job | None:
        """Return the job that this request has started already, or None if it may start one.

        Raises Refusal if the owner has too many unfinished jobs, and InputError if the request id
        has started a different job.
        """
        async with self._pool.connection() as connection:
            return await self._admit(connection, origin)

    async def add(self, origin: JobOrigin, task: Task, **figures: int) -> Job:
        """Queue a job unless this request has done so, and delete the owner's oldest ended jobs.

        `figures` are the log's `size` and the counts `stations`, `movable` and `held`.
        """
        asked = task.options.model_dump(mode="json", include={"goal", "method", "seconds"})
        row = vars(origin) | asked | figures
        row |= {"options": task.options.model_dump_json(), "basis": task.basis, "filed": task.filed}
        async with self._pool.connection() as connection:
            await _lock(connection, f"{origin.conference} {origin.owner}")
            if earlier := await self._admit(connection, origin):
                return earlier
            await connection.execute(
                "DELETE FROM jobs WHERE id IN (SELECT id FROM jobs WHERE (conference, owner) ="
                " (%s, %s) AND ended_at IS NOT NULL ORDER BY ended_at DESC OFFSET %s)",
                [origin.conference, origin.owner, KEPT_FOR_AN_OWNER],
            )
            values = ", ".join(f"%({column})s" for column in row)
            insert = f"INSERT INTO jobs ({', '.join(row)}) VALUES ({values}) RETURNING {_JOB}"
            return (await _jobs(connection, insert, row))[0]

    async def find(self, conference: str, owner: str | None, job_id: int | None) -> list[Job]:
        """Return a conference's jobs, the oldest first. None selects every owner, or every id."""
        async with self._pool.connection() as connection:
            return await _jobs(
                connection,
                f"SELECT {_JOB} FROM jobs WHERE conference = %s AND owner = coalesce(%s, owner)"
                " AND id = coalesce(%s, id) ORDER BY id",
                [conference, owner, job_id],
            )

    async def report(self, job_id: int) -> Report | None:
        """Return a job's report, or None if it has not ended with a plan."""
        row = await self._row("SELECT report FROM jobs WHERE id = %s", [job_id])
        return Report.model_validate_json(row[0]) if row and row[0] else None

    async def plan(self, job_id: int) -> bytes | Task | None:
        """Return a job's packed result, or before that its task with the best plan so far.

        Returns None if there is no such job.
        """
        row = await self._row(f"SELECT planned, {_TASK} FROM jobs WHERE id = %s", [job_id])
        if row is None:
            return None
        planned, *task_columns = row
        return planned or _task(*task_columns)

    async def cancel(self, job_id: int) -> None:
        """Cancel a queued job at once, or mark a running one for its runner to stop."""
        await self._row(
            "UPDATE jobs SET ended_at = CASE state WHEN 'queued' THEN now() END,"
            " state = CASE state WHEN 'queued' THEN 'cancelled' ELSE 'cancelling' END"
            " WHERE id = %s AND ended_at IS NULL RETURNING id",
            [job_id],
        )

    async def claim(self, busy: list[int]) -> Claim | None:
        """Claim the next job in turn, if any. `busy` lists the jobs that this process runs."""
        async with self._pool.connection() as connection:
            await _lock(connection, "the queue")
            found = await connection.execute(_CLAIM, {"lease_s": LEASE_S, "busy": busy})
            row = await found.fetchone()
        return Claim(row[0], row[1], row[2], row[3], _task(*row[4:])) if row else None

    async def renew(self, claim: Claim, headway: SearchProgress | None) -> str | None:
        """Extend the lease, save any progress, and return the job's state.

        Returns None if the claim no longer holds.
        """
        news = headway._asdict() if headway else dict.fromkeys(SearchProgress._fields)
        row = await self._row(
            "UPDATE jobs SET leased_until = now() + %(lease_s)s * interval '1 s',"
            " starts_since_progress = CASE WHEN %(spent_s)s::float > spent_s THEN 0"
            " ELSE starts_since_progress END, spent_s = coalesce(%(spent_s)s, spent_s),"
            " summary = coalesce(%(summary)s, summary), best_khz = coalesce(%(best_khz)s, best_khz)"
            f" WHERE {_OURS} RETURNING state",
            {"id": claim.id, "starts": claim.starts, "lease_s": LEASE_S, **news},
        )
        return str(row[0]) if row else None

    async def release(self, claim: Claim) -> None:
        """End the lease, so that the job can be claimed again at once."""
        await self._row(
            f"UPDATE jobs SET leased_until = now() WHERE {_OURS} RETURNING id",
            {"id": claim.id, "starts": claim.starts},
        )

    async def end(self, claim: Claim, outcome: SearchOutcome) -> None:
        """Store the outcome, and mark the job as done, cancelled or failed."""
        report = outcome.report.model_dump_json() if outcome.report else None
        await self._row(
            "UPDATE jobs SET ended_at = now(), summary = %(summary)s, planned = %(planned)s,"
            " report = %(report)s, state = CASE WHEN state = 'cancelling' THEN 'cancelled'"
            f" WHEN %(report)s::text IS NULL THEN 'failed' ELSE 'done' END WHERE {_OURS}"
            " RETURNING id",
            {"id": claim.id, "starts": claim.starts, **outcome._asdict(), "report": report},
        )

    async def _admit(self, connection: DatabaseConnection, origin: JobOrigin) -> Job | None:
        theirs = "FROM jobs WHERE (conference, owner) = (%(conference)s, %(owner)s)"
        found = await connection.execute(
            "SELECT count(*) FILTER (WHERE ended_at IS NULL),"
            f" max(request_digest) FILTER (WHERE request_id = %(request_id)s) {theirs}",
            vars(origin),
        )
        [(unfinished, digest)] = await found.fetchall()
        if digest == origin.request_digest:
            same = f"SELECT {_JOB} {theirs} AND request_id = %(request_id)s"
            return next(iter(await _jobs(connection, same, vars(origin))), None)
        if digest:
            raise InputError(f"the request id {origin.request_id} has started a different job")
        # Not `Overloaded`, which a client would try again until its deadline.
        if unfinished >= self._jobs_per_owner:
            raise Refusal(
                "too-many-jobs",
                f"{origin.owner} has {unfinished} unfinished jobs, and may have "
                f"{self._jobs_per_owner}; wait for one, or cancel it",
            )
        return None

    async def _row(self, query: str, parameters: Any) -> tuple[Any, ...] | None:
        async with self._pool.connection() as connection:
            return await (await connection.execute(query, parameters)).fetchone()


async def _jobs(connection: DatabaseConnection, query: str, parameters: Any) -> list[Job]:
    cursor = connection.cursor(row_factory=class_row(Job))
    return await (await cursor.execute(query, parameters)).fetchall()


async def _lock(connection: DatabaseConnection, name: str) -> None:
    await connection.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [f"jobs of {name}"])


def _task(options: str, *rest: Any) -> Task:
    return Task(Options.model_validate_json(options), *rest)
