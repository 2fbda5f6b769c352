"""The client connects in one call, and simulates in one call."""

import gc
import subprocess
import sys

import pytest

import wavepact as wp
from tests.support.cli import wavepact
from tests.support.conference import Meeting, border_stations
from wavepact.errors import InputError, Unreachable
from wavepact_client import connect, run_simulation

BORDER = [one for own in border_stations().values() for one in own]


@pytest.fixture(autouse=True)
def _no_settings(monkeypatch, tmp_path):
    monkeypatch.setenv("WAVEPACT_HOME", str(tmp_path / "home"))
    for name in ("SERVER", "KEY", "CONFERENCE", "LEDGER_KEY", "TIMEOUT"):
        monkeypatch.delenv(f"WAVEPACT_{name}", raising=False)


def test_the_platform_key_and_conference_are_found_as_commands_find_them(
    platform, client, tmp_path, monkeypatch
):
    meeting = Meeting(client)
    meeting.keys["POL"].save(tmp_path / "POL.pem", "Genève")
    monkeypatch.setenv("WAVEPACT_HOME", str(platform.directory))
    monkeypatch.setenv("WAVEPACT_KEY", str(tmp_path / "POL.pem"))
    monkeypatch.setenv("WAVEPACT_PASSPHRASE", "Genève")
    with connect() as access:
        poland = access.delegation()
        assert (poland.name, poland.signer) == (meeting.name, "POL")
        poland.modify([meeting.change("POL/1", erp_dbw=39)])
    assert (tmp_path / "POL.pem.seen" / f"{meeting.name}.checkpoint").exists()


def test_arguments_come_before_the_environment(platform, client, tmp_path, monkeypatch):
    meeting = Meeting(client)
    meeting.close()
    meeting.keys["CZE"].save(tmp_path / "CZE.pem")
    monkeypatch.setenv("WAVEPACT_KEY", "nothing.pem")
    monkeypatch.setenv("WAVEPACT_CONFERENCE", "another")
    with connect(meeting.name, key=str(tmp_path / "CZE.pem"), server=platform.address) as access:
        record = wp.ConferenceRecord(access.session())
        assert record.collisions["state"].tolist() == ["open", "open"]
        assert len(record.agreements) == 0
        access.session().export(str(tmp_path / "conference.zip"))
        assert wp.open_record(tmp_path).appendix == record.appendix


def test_connecting_fails_at_once_and_says_why(monkeypatch):
    with pytest.raises(Unreachable, match="no platform was found"):
        connect()
    monkeypatch.setenv("WAVEPACT_TIMEOUT", "soon")
    with pytest.raises(InputError, match="WAVEPACT_TIMEOUT is 'soon'"):
        connect()


def test_the_client_alone_loads_no_server_code():
    program = "import sys, wavepact_client; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"psycopg", "nats", "numba", "wavepact_runtime"} & set(loaded)


@pytest.mark.services
def test_a_simulation_gives_the_commands_plan_and_uses_its_own_servers(
    platform, tmp_path, monkeypatch
):
    wp.save(BORDER, path := tmp_path / "stations.csv")
    venue = ["--server", platform.address, "--operator-key", platform.connection.operator_key_file]
    wavepact("simulate", path, "--rounds", 3, "--seed", 4, "--out", tmp_path / "command", *venue)
    # Connecting to either would fail at once, since they are not addresses.
    monkeypatch.setenv("WAVEPACT_DATABASE_URL", "not a database")
    monkeypatch.setenv("WAVEPACT_NATS_URL", "not a server")
    record = run_simulation(str(path), rounds=3, seed=4, out=str(tmp_path / "call"))
    assert (record.status.phase, len(record.rounds)) == ("adopted", 3)
    assert (tmp_path / "call/plan.csv").read_text() == (tmp_path / "command/plan.csv").read_text()


@pytest.mark.services
def test_a_simulation_without_a_folder_keeps_its_bundle_as_long_as_its_record():
    record = run_simulation(BORDER, rounds=1)
    bundle = record.source.path
    assert record.source.entries(0, 1)[0].kind == "convene"
    del record
    gc.collect()
    assert not bundle.parent.exists()


def test_a_bad_simulation_is_refused_before_any_server_starts():
    with pytest.raises(InputError, match="rounds is 0"):
        run_simulation(BORDER, rounds=0)
