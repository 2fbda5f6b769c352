"""The client, the channels and the commands' helpers take a path as text too."""

import io
import json
from pathlib import Path

import grpc
import pytest

from tests.support.conference import Meeting
from tests.support.stations import station
from wavepact.errors import InputError
from wavepact.formats import ReadOptions, write_stations
from wavepact.procedure.acts import AddKey
from wavepact.proofs.keys import SigningKey
from wavepact_api.channels import AsyncChannel, Channel, plain_channel
from wavepact_cli.backup import Backup
from wavepact_cli.commands.status import announced_addresses
from wavepact_cli.commands.study.sources import is_bundle, network_of_bundle
from wavepact_cli.edits import Edits
from wavepact_cli.players import Players
from wavepact_cli.signing import Signing
from wavepact_cli.simulating import SimulationPlatform, stations_of
from wavepact_cli.sources import open_source
from wavepact_cli.station_files import load_current, load_reading
from wavepact_client import ConferenceAccess, Platform, Witness
from wavepact_client.simulation import Scenario
from wavepact_platform.credentials import Secrets
from wavepact_platform.local import LocalPlatform
from wavepact_runtime.access import Trust


@pytest.fixture(scope="module")
def secure():
    """A platform with TLS, and with no other tests' conferences to back up."""
    with LocalPlatform(tls=True, services=("conference", "ledger", "registry")) as running:
        yield running


@pytest.fixture(scope="module")
def meeting(secure):
    with Platform(secure.address, secure.operator_key, ca_file=str(secure.ca_file)) as operator:
        yield Meeting(operator)


@pytest.fixture
def stations_file(tmp_path):
    write_stations(tmp_path / "stations.csv", [station("POL/9", frequency_khz=95_000)])
    return str(tmp_path / "stations.csv")


@pytest.mark.services
def test_channels_trust_an_authority(secure):
    with plain_channel(secure.address, str(secure.ca_file)) as channel:
        grpc.channel_ready_future(channel).result(timeout=30)
    assert "ledger" in announced_addresses(secure.address, str(secure.ca_file))


@pytest.mark.parametrize("kind", [Channel, AsyncChannel, Platform])
@pytest.mark.services
def test_a_missing_authority_is_named(kind, secure, tmp_path):
    with pytest.raises(InputError, match=r"cannot read the certificate .*absent\.crt"):
        kind(secure.address, ca_file=str(tmp_path / "absent.crt"))


@pytest.mark.services
def test_a_bundle_is_exported_read_and_imported(meeting, tmp_path):
    bundle = str(tmp_path / "conference.zip")
    checkpoint = meeting.secretariat.export(bundle)
    assert is_bundle(bundle)
    assert open_source(str(tmp_path), ConferenceAccess()).status().size == checkpoint.size
    assert len(network_of_bundle(bundle, None, None)) == 3
    assert meeting.client.import_bundle(bundle) == meeting.name


@pytest.mark.services
def test_a_witness_remembers(meeting, tmp_path):
    file = str(tmp_path / "seen" / "last.checkpoint")
    checkpoint = meeting.client.open(meeting.name, Witness(file)).checkpoint()
    assert Witness(file).size == checkpoint.size > 0


@pytest.mark.services
def test_the_last_checkpoint_is_kept_beside_the_key(meeting, secure, tmp_path, monkeypatch):
    monkeypatch.setenv("WAVEPACT_HOME", str(secure.directory))
    meeting.keys["POL"].save(tmp_path / "POL.pem")
    with ConferenceAccess(meeting.name, str(tmp_path / "POL.pem")) as access:
        assert access.key_file == tmp_path / "POL.pem"
        access.delegation().checkpoint()
    assert (tmp_path / "POL.pem.seen" / f"{meeting.name}.checkpoint").is_file()


@pytest.mark.services
def test_a_backup_is_made_and_opened(meeting, tmp_path):
    folder = str(tmp_path / "backup")
    made = Backup.make(meeting.client, folder, None)
    assert (
        Backup(folder).bundles
        == made.bundles
        == {meeting.name: Path(folder, f"{meeting.name}.zip")}
    )


@pytest.mark.services
def test_a_receipt_is_saved(meeting, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO())
    signing = Signing(receipt_file=str(tmp_path / "receipts" / "key"))
    receipt = signing.submit(meeting["POL"], AddKey(key=SigningKey.generate().public))
    assert (tmp_path / "receipts" / "key").read_text(encoding="utf-8") == str(receipt.proof)


@pytest.mark.services
def test_an_edited_file_gives_changes(meeting, stations_file):
    [change] = Edits().changes(meeting["POL"], ["POL"], stations_file, ReadOptions())
    assert (change.station, change.replaces) == ("POL/9", None)


def test_station_files_are_read(stations_file):
    reading = load_reading(stations_file)
    assert list(load_current(stations_file, reading, ReadOptions())) == ["POL/9"]
    assert len(stations_of(Scenario(), [stations_file], ReadOptions())) == 1
    scenario = Scenario(stations=(stations_file,))
    assert scenario.stations == (Path(stations_file),)
    assert len(stations_of(scenario, [], ReadOptions())) == 1


@pytest.mark.services
def test_a_simulation_is_set_up(meeting, secure, tmp_path, monkeypatch):
    (tmp_path / "short.toml").write_text("rounds = 2")
    assert SimulationPlatform().scenario(str(tmp_path / "short.toml"), None).rounds == 2
    assert SimulationPlatform(curves="curves.csv").curves == Path("curves.csv")

    monkeypatch.setenv("WAVEPACT_HOME", str(secure.directory))
    secure.operator_key.save(tmp_path / "operator.key")
    host = SimulationPlatform(secure.address, str(tmp_path / "operator.key"))
    with host.opened() as (operator, connection):
        assert [listing.name for listing in operator.conferences()] == [meeting.name]
    Players(connection, str(tmp_path / "keys"), None).seat("talks", {"POL": meeting.keys["POL"]})
    assert SigningKey.load(tmp_path / "keys" / "POL-talks.key").public == meeting.keys["POL"].public


def test_a_trust_file_is_read(tmp_path):
    secrets = Secrets(tmp_path)
    secrets.create()
    written = json.loads(secrets.trust_file.read_text())
    assert Trust.load(str(secrets.trust_file)).model_dump() == written
