"""Logs, metrics, traces and health."""

import json
import subprocess

import psutil
import psycopg
import pytest

from tests.runtime.toys import (
    copied,
    eventually,
    health,
    log_lines,
    metric,
    monitor,
    note,
    toy,
)
from wavepact.errors import Refusal
from wavepact.proofs.keys import SigningKey
from wavepact_api.tokens import TokenSigner


def refuse(toys, code):
    ledger = toy(toys, "ledger", TokenSigner(SigningKey.generate(), conference="ge84"))
    with pytest.raises(Refusal):
        ledger.Fail({"kind": "Refusal", "arguments": [code, "One line,\nand another."]})


def test_a_log_line_is_json_with_the_conference_and_the_form(toys):
    refuse(toys, "logged")
    (line,) = (line for line in log_lines(toys, "ledger") if "(logged)" in line["message"])
    expected = {"service": "ledger", "rpc": "Fail", "conference": "ge84", "form": "form-1"}
    assert expected.items() <= line.items()


def test_metrics_count_calls_and_refusals(toys):
    labels = {"method": "Fail", "status": "FAILED_PRECONDITION"}
    before = metric(toys, "ledger", "wavepact_rpcs_total", **labels)
    refuse(toys, "counted")
    assert metric(toys, "ledger", "wavepact_rpcs_total", **labels) == before + 1
    assert metric(toys, "ledger", "wavepact_refusals_total", code="counted") == 1
    assert monitor(toys, "ledger", "/elsewhere").status_code == 404


def test_consumer_lag_shows_while_a_handler_is_held_up(toys):
    def pending():
        return metric(toys, "compatibility", "wavepact_consumer_pending", consumer="notes")

    with psycopg.connect(toys.database_url()) as database:
        database.execute("LOCK compatibility.notes")
        note(toys, "lag", 7)
        eventually(lambda: pending() == 7)
    eventually(lambda: pending() == 0)


def test_a_trace_crosses_grpc_events_and_the_work_queue(toys, collector):
    note(toys, "traced", 1)
    copied(toys, "traced", 1)
    toy(toys, "compatibility").Relay("ledger")
    toy(toys, "compatibility").Work({"shards": [{"number": 1}]})
    expected = {
        ("ledger Note", "ledger publish", "compatibility consume notes"),
        ("compatibility Relay", "ledger Guarded"),
        ("compatibility Work", "propagation shard"),
    }
    assert eventually(lambda: expected <= collector.lineages())


def test_a_failing_task_shows_in_health_until_it_succeeds(toys):
    toy(toys, "ledger").Crash({})
    assert eventually(lambda: health(toys, "ledger").problems)[0].startswith("task fragile")
    eventually(lambda: health(toys, "ledger").state == "healthy")


def test_a_taken_port_is_reported_in_json_alone(toys):
    first = psutil.Process(toys.pids["propagation"])
    environment = first.environ() | {"WAVEPACT_METRICS_LISTEN": ""}
    environment.pop("GRPC_VERBOSITY", None)
    second = subprocess.run(first.cmdline(), env=environment, capture_output=True, timeout=60)
    lines = [json.loads(line) for line in second.stderr.splitlines()]
    assert "the port is taken" in lines[-1]["message"]


def test_sigterm_stops_a_service_cleanly(toys):
    toys.stop("ledger")
    assert log_lines(toys, "ledger")[-1]["message"] == "stopped"
    assert health(toys, "ledger").state == "unreachable"


def test_no_log_holds_a_secret(toys):
    logs = "".join(toys.log_file(name).read_text() for name in toys.pids)
    passwords = [path.read_text() for path in toys.secrets.directory.glob("*-password")]
    keys = [path.read_text().splitlines()[1] for path in toys.secrets.directory.glob("*.key")]
    assert passwords and keys
    assert not [secret for secret in passwords + keys if secret in logs]
