"""A local platform from inside: restarts, secrets, and servers that exist already."""

import socket
import stat

import psutil
import pytest

from tests.runtime.toys import copied, eventually, health, kill, note, toy, toy_platform
from tests.support.cli import wavepact
from wavepact.errors import InputError, Unreachable
from wavepact_platform.local import LocalPlatform

pytestmark = pytest.mark.services


@pytest.fixture(scope="module")
def lasting(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lasting")
    with toy_platform(folder, folder / "data", ("ledger", "compatibility")) as platform:
        yield platform


def test_whatever_dies_is_started_again_with_its_data(lasting):
    texts = note(lasting, "kept", 3)
    for name in lasting.pids:
        kill(lasting, name)
    lasting.wait_until_healthy()
    assert set(lasting.pids) == {"postgres", "nats", "ledger", "compatibility"}
    assert toy(lasting, "ledger").Seen("kept")["texts"] == texts
    assert copied(lasting, "kept", 3) == texts


def test_only_their_owner_can_read_the_secrets(lasting):
    secrets = lasting.secrets.directory
    modes = {stat.S_IMODE(path.stat().st_mode) for path in secrets.iterdir()}
    assert modes == {0o600}
    assert {stat.S_IMODE(path.stat().st_mode) for path in (secrets, secrets.parent)} == {0o700}


def test_no_password_shows_in_a_command_line_or_an_environment(lasting):
    processes = map(psutil.Process, lasting.pids.values())
    shown = str([(process.cmdline(), process.environ()) for process in processes])
    passwords = [path.read_text() for path in lasting.secrets.directory.glob("*-password")]
    assert passwords
    assert not [password for password in passwords if password in shown]


def test_everything_listens_on_loopback_only(lasting):
    sockets = [s for pid in lasting.pids.values() for s in psutil.Process(pid).net_connections()]
    hosts = {s.laddr.ip.removeprefix("::ffff:") for s in sockets if s.status == psutil.CONN_LISTEN}
    assert hosts == {"127.0.0.1"}


def test_status_tells_healthy_from_unhealthy_and_unreachable(lasting):
    status = ("status", "--json", "--server", lasting.address_of("ledger"))
    assert wavepact(*status).json[0]["state"] == "healthy"
    lasting.stop("postgres")
    eventually(lambda: health(lasting, "ledger").problems)
    assert wavepact(*status, expect=1).json[0]["problems"][0].startswith("database")
    lasting.stop("ledger")
    assert wavepact(*status, expect=3).json[0]["state"] == "unreachable"
    lasting.start("postgres", "ledger")
    lasting.wait_until_healthy()


def test_settings_point_at_existing_servers_and_none_is_started(lasting, tmp_path):
    password = lasting.secrets.nats_password_file("registry").read_text()
    existing = {
        "WAVEPACT_DATABASE_URL": lasting.database_url(),
        "WAVEPACT_NATS_URL": f"nats://registry:{password}@{lasting.address_of('nats')}",
    }
    texts = note(lasting, "shared", 2)
    with toy_platform(tmp_path, services=["registry"], environment=existing) as guest:
        assert list(guest.pids) == ["registry"]
        assert copied(guest, "shared", 2, by="registry") == texts


def test_a_service_that_cannot_start_is_reported_with_its_log(lasting, tmp_path):
    bad = {"WAVEPACT_DATABASE_URL": lasting.database_url(), "WAVEPACT_BURST_S": "soon"}
    before = psutil.Process().children()
    with (
        pytest.raises(Unreachable, match=r"(?s)propagation could not start.*WAVEPACT_BURST_S"),
        toy_platform(tmp_path, services=["propagation"], environment=bad),
    ):
        pass
    assert psutil.Process().children() == before


def test_a_port_in_use_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with (
            pytest.raises(InputError, match=f"port {port}, asked for conference"),
            LocalPlatform(tmp_path, ports={"conference": port}),
        ):
            pass
