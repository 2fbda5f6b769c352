"""Planning jobs on the real platform. A job with a long time is always cancelled or cut short."""

import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import psycopg
import pytest

from tests.support.cli import wavepact
from tests.support.conference import Meeting, border_stations, connect
from tests.support.stations import station
from wavepact.basis import Basis
from wavepact.errors import AccessDenied, InputError, NotFound, Refusal
from wavepact.examples import example
from wavepact.formats import read_stations
from wavepact.planning import Goal, Method, Options
from wavepact.proofs.keys import SigningKey
from wavepact.propagation.curves import Curves
from wavepact_api.assignment.v1.jobs_pb2 import JobOptions
from wavepact_api.jobs import options_message, options_of
from wavepact_assignment.jobs.task import Task
from wavepact_client.jobs import Jobs

QUICK = Options(seconds=0.3)
LONG = Options(seconds=600)
BOTH_WAYS = [("POL/1", "CZE/1"), ("CZE/1", "POL/1")]


@pytest.fixture
def meet(client):
    """Convenes conferences, and leaves no job running in them."""
    meetings = []

    def convene(stations=None):
        meetings.append(Meeting(client, stations))
        return meetings[-1]

    yield convene
    for meeting in meetings:
        jobs = Jobs(meeting.secretariat)
        for job in [jobs.cancel(job.id) for job in reversed(jobs.all())]:
            jobs.wait(job.id)


def region():
    """The synthetic example, which keeps a search busy."""
    stations = {}
    for one in example():
        stations.setdefault(one.administration, []).append(one.replace(protected=False))
    return stations


def until(jobs, job, condition):
    job = next((seen for seen in jobs.watch(job.id) if condition(seen)), None)
    assert job, "the job ended first"
    return job


def searches(platform):
    """The process ids of the assignment service's children."""
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == platform.pids["assignment"]:
                found.append(int(stat.parent.name))
    return found


def has_ended(pid):
    for _ in range(200):
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                return True
        except OSError:
            return True
        time.sleep(0.05)
    return False


def sql(platform, query, *values):
    with psycopg.connect(platform.database_url("assignment")) as connection:
        return connection.execute(query, values).fetchall()


def test_a_delegations_job_moves_its_own_stations_and_can_be_signed(meet, platform):
    poland = meet()["POL"]
    jobs, size = Jobs(poland), poland.status().size
    job = jobs.wait(jobs.start(QUICK).id)
    assert (job.state, job.owner, job.size, job.movable) == ("done", "POL", size, 1)
    report = jobs.report(job.id)
    assert (report.before.collisions, report.after.collisions, report.changed) == (2, 0, 1)
    assert poland.status().size == size
    assert searches(platform) == []
    changes = jobs.plan(job.id).changes()
    assert [change.station for change in changes] == ["POL/1"]
    poland.modify(changes)
    assert poland.my_collisions().total == 0
    assert jobs.cancel(job.id) == job


def test_the_secretariat_moves_all_but_the_protected(client):
    meeting = Meeting(client, {"POL": [], "CZE": [], "D": []})
    stations = border_stations()
    meeting.secretariat.protect(stations.pop("D"))
    for symbol, own in stations.items():
        meeting.secretariat.saw(meeting[symbol].file(own).index + 1)
    jobs = Jobs(meeting.secretariat)
    allowed = {"*": (104_000,)}
    options = Options(goal=Goal.MOST_PLACED, method=Method.COLOURING, allowed_khz=allowed)
    job = jobs.wait(jobs.start(options).id)
    plan, report = jobs.plan(job.id), jobs.report(job.id)
    assert (job.state, job.movable, report.band_khz) == ("done", 2, (104_000, 104_000))
    assert plan.planned.find("D/1").frequency_khz == 101_000
    [moved], [blocked] = plan.changes(), report.blocked
    assert {moved.station, blocked.station} == {"POL/1", "CZE/1"}
    assert plan.planned.find(blocked.station).frequency_khz is None


def test_agreements_hold_stations_while_they_stand(meet):
    stations = border_stations()
    stations["POL"] += [station("POL/2", lat_deg=54.0), station("POL/3", lon_deg=23.0)]
    meeting = meet(stations)
    concession = meeting.change("POL/2", frequency_khz=92_000)
    agreed = meeting.agree("POL", "CZE", [concession], BOTH_WAYS).index
    jobs = Jobs(meeting["POL"])
    with pytest.raises(InputError, match="no station may move"):
        Jobs(meeting["CZE"]).start(QUICK)
    standing = jobs.start(Options(seconds=0.3, allowed_khz={"POL": (105_000,)}))
    lapsed = meeting["POL"].modify([meeting.change("POL/1", frequency_khz=95_000)]).index
    for size, held in ((agreed, 0), (agreed + 1, 3), (lapsed, 3), (lapsed + 1, 0)):
        job = jobs.cancel(jobs.start(QUICK, size=size).id)
        assert (job.size, job.held, job.movable) == (size, held, 1 if held else 3)
    jobs.wait(standing.id)
    plan = jobs.plan(standing.id)
    assert [change.station for change in plan.changes()] == ["POL/3"]
    assert plan.planned.find("POL/1").frequency_khz == 100_000


def test_only_the_owner_and_the_secretariat_see_a_job(meet, platform, client):
    meeting = meet()
    job = Jobs(meeting["POL"]).start(QUICK)
    assert [each.id for each in Jobs(meeting.secretariat).all()] == [job.id]
    for other in (Jobs(meeting["CZE"]), Jobs(meet()["POL"])):
        assert other.all() == []
        for call in (other.get, other.cancel, other.plan, other.report):
            with pytest.raises(NotFound):
                call(job.id)
    with pytest.raises(AccessDenied, match="is of neither"):
        Jobs(client.open(meeting.name)).start(QUICK)
    public = Meeting(client, public=True)
    with connect(platform, SigningKey.generate()) as stranger, pytest.raises(AccessDenied):
        Jobs(stranger.open(public.name)).all()


def test_a_repeated_start_makes_one_job(meet):
    meeting = meet()
    jobs = Jobs(meeting["POL"])
    with ThreadPoolExecutor(6) as pool:
        ids = set(pool.map(lambda _: jobs.start(QUICK, request_id="one").id, range(6)))
    meeting["POL"].modify([meeting.change("POL/1", erp_dbw=35)])
    assert ids == {jobs.start(QUICK, request_id="one").id} == {job.id for job in jobs.all()}
    with pytest.raises(InputError, match="has started a different job"):
        jobs.start(LONG, request_id="one")


@pytest.mark.parametrize(
    ("options", "more", "message"),
    [
        (Options(seconds=3_601), {}, "at most 3,600"),
        (Options(steps=5), {}, "does not take the option steps"),
        (Options(movable=("S",)), {}, "'S' selects no station"),
        (Options(movable=()), {}, "movable selects no station"),
        (Options(allowed_khz={"*": (1,)}), {}, "no carrier allowed"),
        (Options(allowed_khz={"*": (-1,)}), {}, "out of range"),
        (Options(fixed=("POL/1",) * 200_000), {}, "at most 1,000,000"),
        (QUICK, {"size": 1}, "0 stations are on file"),
        (QUICK, {"size": 999}, "size is 999"),
        (QUICK, {"request_id": "'; --"}, "the request id is"),
    ],
)
def test_bad_requests_start_nothing(meet, options, more, message):
    jobs = Jobs(meet()["POL"])
    with pytest.raises(InputError, match=message):
        jobs.start(options, **more)
    assert jobs.all() == []


def test_every_option_of_a_job_survives_the_wire():
    options = Options(
        goal="most-placed", method="lattice", seconds=5, seed=2**62, prove=True, movable=["D"],
        fixed=["D/1"], allowed_khz={"D": [90_000]}, collisions_only=True, margin_db=-3,
        intermodulation=False, collision_db=0, fairness=0, order="largest-first",
        choice="most-used", backtrack=2, lattice_side_km=200, test_points={"D/2": [(50, 14)]},
    )  # fmt: skip
    assert options.model_fields_set == set(JobOptions.DESCRIPTOR.fields_by_name)
    assert options_of(options_message(options)) == options


def test_one_administration_cannot_starve_the_rest(meet):
    meeting = meet(region())
    poland, czechia, germany = (Jobs(meeting[symbol]) for symbol in ("POL", "CZE", "D"))
    polish = [poland.start(LONG) for _ in range(4)]
    with pytest.raises(Refusal, match="too-many-jobs"):
        poland.start(LONG)
    until(czechia, czechia.start(LONG), lambda job: job.state == "running")
    assert [job.state for job in poland.all()] == ["running", "queued", "queued", "queued"]
    german = germany.start(LONG)
    poland.cancel(polish[0].id)
    until(germany, german, lambda job: job.state == "running")
    assert [job.state for job in poland.all()] == ["cancelled", "queued", "queued", "queued"]
    assert poland.cancel(polish[1].id).state == "cancelled"
    with pytest.raises(Refusal, match="no-plan"):
        poland.plan(polish[1].id)


def test_a_cancelled_job_keeps_its_best_plan(meet, platform):
    meeting = meet(region())
    jobs = Jobs(meeting["POL"])
    job = until(jobs, jobs.start(LONG), lambda job: job.has_plan)
    assert 0 < job.fraction < 1
    [search] = searches(platform)
    assert os.getpriority(os.PRIO_PROCESS, search) > os.getpriority(os.PRIO_PROCESS, 0)
    assert {change.new.administration for change in jobs.plan(job.id).changes()} == {"POL"}
    Jobs(meeting.secretariat).cancel(job.id)
    assert jobs.wait(job.id).state == "cancelled"
    report = jobs.report(job.id)
    assert report.stopped
    assert report.after.collisions < report.before.collisions
    assert len(jobs.plan(job.id).changes()) == report.changed
    assert searches(platform) == []


def test_a_killed_service_resumes_from_the_best_plan_with_the_time_left(meet, platform):
    jobs = Jobs(meet(region())["POL"])
    job = until(jobs, jobs.start(LONG), lambda job: job.has_plan)
    [search] = searches(platform)
    os.kill(platform.pids["assignment"], signal.SIGKILL)
    assert has_ended(search)
    # As if the kill had come just before the end, and the lease had run out since.
    # With another seed, a search from the beginning would not find the saved plan again.
    [(best_khz,)] = sql(
        platform,
        "UPDATE assignment.jobs SET spent_s = 599.99, leased_until = now(),"
        " options = jsonb_set(options::jsonb, '{seed}', '7') WHERE id = %s RETURNING best_khz",
        job.id,
    )
    job = jobs.wait(job.id)
    plan = jobs.plan(job.id)
    assert (job.state, job.starts) == ("done", 2)
    saved_khz = np.frombuffer(best_khz, "<i4")
    moved = saved_khz != plan.filed.frequency_khz
    assert np.mean(plan.planned.frequency_khz[moved] == saved_khz[moved]) > 0.25


@pytest.mark.slow
def test_a_search_ends_by_itself_when_its_service_has_gone():
    """The local supervisor would kill it too, but not every supervisor does."""
    task = Task(LONG, Basis.default().to_bytes(), example().pack())
    command = [sys.executable, "-m", "wavepact_assignment.jobs.search"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as search:
        try:
            _, errors = search.communicate(pickle.dumps((task, Curves.builtin())), timeout=120)
        finally:
            search.kill()
    assert (search.returncode, errors) == (1, b"")


def test_a_search_is_ended_when_another_service_has_taken_its_job(meet, platform):
    jobs = Jobs(meet(region())["POL"])
    job = until(jobs, jobs.start(LONG), lambda job: job.state == "running")
    while not (running := searches(platform)):
        time.sleep(0.05)
    taken = "UPDATE assignment.jobs SET starts = 2, leased_until = 'infinity' WHERE id = %s"
    sql(platform, f"{taken} RETURNING id", job.id)
    assert has_ended(running[0])
    assert jobs.get(job.id).state == "running"
    ended = "UPDATE assignment.jobs SET state = 'failed', ended_at = now() WHERE id = %s"
    sql(platform, f"{ended} RETURNING id", job.id)


def test_only_the_latest_finished_jobs_are_kept(meet):
    jobs = Jobs(meet(region())["POL"])
    running = jobs.start(LONG).id
    finished = [jobs.cancel(jobs.start(LONG).id).id for _ in range(23)]
    assert [job.id for job in jobs.all()] == [running, *finished[2:]]


def test_a_search_that_keeps_dying_fails_its_job(meet, platform):
    jobs = Jobs(meet()["POL"])
    job = jobs.start(LONG)
    while not (job := jobs.get(job.id)).has_ended:
        for search in searches(platform):
            with suppress(ProcessLookupError):
                os.kill(search, signal.SIGKILL)
        time.sleep(0.05)
    assert job.state == "failed"
    assert "died 5 times" in job.summary


@pytest.fixture
def seated(platform, tmp_path):
    """The options by which a command acts for a delegation."""

    def options(meeting, symbol):
        meeting.keys[symbol].save(key := tmp_path / f"{symbol}.key")
        return "--server", platform.address, "--conference", meeting.name, "--key", key

    return options


def test_the_commands_lead_to_a_modification(meet, seated, tmp_path):
    stations = border_stations()
    stations["POL"].append(station("POL/2", lat_deg=54.0, lon_deg=22.0))
    meeting, file = meet(stations), tmp_path / "new.csv"
    seat = seated(meeting, "POL")
    asked = "--seconds", 0.3, "--allow", "104-105"
    job = wavepact("job", "start", *asked, "--wait", "--json", *seat).json
    assert (job["state"], job["report"]["changed"]) == ("done", 2)
    assert "collisions from 2 to 0" in wavepact("job", "list", *seat).out
    assert "collisions_after" in wavepact("job", "show", job["id"], *seat).out

    meeting["POL"].modify([meeting.change("POL/2", erp_dbw=20)])
    saved = wavepact("job", "result", job["id"], "--out", file, "--json", *seat)
    assert (saved.json["changed"], saved.json["changed_since"]) == (1, ["POL/2"])
    assert "POL/2" in saved.err
    assert read_stations(file).stations.ids == ["POL/1", "POL/2"]
    wavepact("modify", file, *seat)
    poland = meeting["POL"]
    poland.status()
    assert poland.my_collisions().total == 0
    assert poland.station("POL/2").erp_dbw == 20


def test_a_failed_job_says_why(meet, seated):
    seat = seated(meet(), "POL")
    failed = wavepact("job", "start", "--method", "least-power", "--wait", *seat, expect=1)
    assert "needs test points" in failed.err
    assert "a number from 1" in wavepact("job", "cancel", 0, *seat, expect=2).err
    assert "has not closed" in wavepact("job", "start", "--round", 1, *seat, expect=2).err
