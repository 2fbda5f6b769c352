"""What an operator sees of the real services: logs, metrics, traces, health and shutdown."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psycopg
import pytest

from tests.faults import faults
from tests.runtime.toys import eventually, health, log_lines, metric
from tests.support.cli import wavepact
from tests.support.conference import Meeting
from wavepact.audit import views
from wavepact.errors import Refusal
from wavepact.procedure import acts
from wavepact_api.ledger.v1.ledger_pb2 import EntriesAppended
from wavepact_platform.credentials import SERVICES

FOLLOWERS = ("conference", "registry", "compatibility", "assignment")


def test_the_log_names_the_conference_and_the_form_whether_taken_or_refused(rough, operator):
    meeting = Meeting(operator)
    taken, refused = (
        meeting["POL"].sign(acts.Object(interferer="D/1", victim=victim))
        for victim in ("POL/1", "CZE/1")
    )
    before = metric(rough, "conference", "wavepact_refusals_total", code="not-yours")
    receipt, refusal = meeting["POL"].send_all([taken, refused])
    assert isinstance(refusal, Refusal)
    lines = {line.get("form"): line for line in log_lines(rough, "conference")}
    for form, message in ((taken, f"entry {receipt.index}: object"), (refused, str(refusal))):
        expected = {"conference": meeting.name, "signer": "POL", "message": message}
        assert expected.items() <= lines[form.form.id].items()
    assert metric(rough, "conference", "wavepact_refusals_total", code="not-yours") == before + 1


def test_a_round_is_timed_and_one_trace_follows_it_from_close_to_publication(
    rough, operator, collector
):
    way = (
        *("conference Submit", "conference sitting", "ledger Append", "ledger publish"),
        "compatibility follow",
    )
    back = ("compatibility publish", "conference follow")
    expected = {
        (*way, "propagation shard", "registry GetSnapshot"),
        (*way, *back, "conference sitting", "ledger Append"),
    }
    before = metric(rough, "compatibility", "wavepact_round_seconds_count")
    # Polling sometimes outruns an event, and the work is then part of no trace.
    for _ in range(5):
        Meeting(operator).close()
        with suppress(AssertionError):
            eventually(lambda: expected <= collector.lineages(), 3)
            break
    assert expected <= collector.lineages()
    assert metric(rough, "compatibility", "wavepact_round_seconds_count") > before


def test_lag_shows_in_the_outbox_and_in_a_consumer(rough, operator):
    def pending():
        return metric(rough, "conference", "wavepact_consumer_pending", consumer="results")

    meeting = Meeting(operator)
    rough.stop("nats")
    meeting.secretariat.close_round()
    eventually(lambda: metric(rough, "ledger", "wavepact_outbox_pending") >= 1)
    assert metric(rough, "ledger", "wavepact_outbox_lag_seconds") > 0
    with psycopg.connect(rough.database_url()) as database:
        database.execute("LOCK conference.calculated_rounds IN SHARE MODE")
        rough.start("nats")
        eventually(lambda: pending() >= 1)
    meeting.secretariat.wait_for_results(1, 60)
    eventually(lambda: pending() == metric(rough, "ledger", "wavepact_outbox_pending") == 0)


def test_an_event_that_cannot_be_handled_is_reported_and_spoils_no_answer(
    rough, operator, monkeypatch
):
    meeting = Meeting(operator)
    subject, size = f"wavepact.events.ledger.{meeting.name}.appended", meeting["D"].known_size
    false = [
        EntriesAppended(conference=meeting.name, size=size + 1, entries=[b"no form"]),
        EntriesAppended(conference=meeting.name, size=2**40),
        EntriesAppended(conference="no-such-conference", size=3),
    ]
    payloads = [*(event.SerializeToString() for event in false), b"\xff no event"]
    faults.publish(rough, "ledger", [(subject, payload) for payload in payloads])
    for name in FOLLOWERS:
        eventually(lambda name=name: f"{name}.set_aside" in str(health(rough, name).problems))
    monkeypatch.setenv("WAVEPACT_HOME", str(rough.directory))
    assert "unhealthy" in wavepact("status", expect=1).err

    meeting["POL"].modify([meeting.change("POL/1", frequency_khz=90_000)])
    assert meeting.close().open == 0
    assert meeting["D"].search(views.StationQuery(max_frequency_khz=90_000)).total == 1
    wavepact("admin", "rebuild", "--timeout", 120)
    rough.wait_until_healthy()


@pytest.mark.long
def test_every_service_stops_cleanly_in_the_midst_of_calls(rough, operator):
    meeting = Meeting(operator)
    feed = meeting["D"].watch(meeting["D"].known_size)
    with ThreadPoolExecutor() as pool:
        watched = pool.submit(next, feed)
        results = pool.submit(meeting["D"].wait_for_results, 1)
        closing = meeting.secretariat.close_round()
        rough.stop(*SERVICES)
        last_lines = [log_lines(rough, name)[-1]["message"] for name in SERVICES]
        rough.start(*SERVICES)
        assert last_lines == ["stopped"] * len(SERVICES)
        assert results.result().closed == closing.index
        assert watched.result().index == closing.index
