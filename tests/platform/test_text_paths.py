"""Keys, the platform's tools and the runtime take a path as text as well as a `Path`."""

import asyncio
import json
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import psycopg
import pytest
from pydantic import SecretStr

from tests.runtime.toys import eventually, stand_ins, system_postgres
from wavepact.errors import InputError
from wavepact.proofs.checkpoints import Checkpoint
from wavepact.proofs.keys import SigningKey
from wavepact.proofs.merkle import Tree, leaf_hash
from wavepact_ledger.high_water_marks import HighWaterMarks
from wavepact_ledger.ledger import LedgerServicer
from wavepact_platform.certificates import Authority
from wavepact_platform.credentials import Secrets, write_private
from wavepact_platform.discovery import Connection, find_platform, running_platform
from wavepact_platform.health import check_health
from wavepact_platform.local import LocalPlatform
from wavepact_platform.ports import assign_ports
from wavepact_platform.processes import Child, Processes
from wavepact_platform.servers import Postgres, nats_server
from wavepact_runtime.database import Pool
from wavepact_runtime.settings import Settings, read_secret

SERVICE = """
from wavepact_runtime.service import serve

async def setup(context):
    pass

serve("registry", setup, migrations={migrations!r})
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")
    (folder / "migrations").mkdir()
    (folder / "migrations" / "001_items.sql").write_text("CREATE TABLE items (a text)")
    (folder / "curves.csv").touch()
    return folder


@pytest.fixture(scope="module")
def running(folder):
    """A platform of one empty service, with every path given as text."""
    environment = stand_ins(folder / "stand-ins")
    main = folder / "stand-ins" / "wavepact_registry" / "__main__.py"
    main.write_text(SERVICE.format(migrations=str(folder / "migrations")))
    programs = system_postgres()
    with LocalPlatform(
        str(folder / "data"),
        services=["registry"],
        curves=str(folder / "curves.csv"),
        tls=True,
        postgres_programs=str(programs) if programs else None,
        environment=environment,
    ) as platform:
        yield platform


@pytest.fixture
def processes(tmp_path):
    with (tmp_path / "lock").open("w") as lock:
        supervisor = Processes(str(tmp_path / "logs"), lock.fileno())
        yield supervisor
        supervisor.close()


def test_a_signing_key_is_saved_and_loaded(tmp_path):
    key, file = SigningKey.generate(), str(tmp_path / "own.key")
    key.save(file)
    assert SigningKey.load(file).public == key.public


def test_a_secret_is_written_and_read(tmp_path):
    write_private(str(tmp_path / "password"), "word\n")
    assert read_secret(str(tmp_path / "password")) == "word"


def test_secrets_and_certificates_are_made(tmp_path):
    secrets, authority = Secrets(str(tmp_path)), Authority(str(tmp_path))
    assert (secrets, authority) == (Secrets(tmp_path), Authority(tmp_path))
    assert tmp_path / "trust.json" in secrets.create()
    assert all(file.exists() for file in authority.issue("portal", ["127.0.0.1"]))


def test_a_connection_holds_paths_and_is_saved(tmp_path):
    connection = Connection("127.0.0.1:1", "ca.crt", "operator.key")
    assert connection == Connection("127.0.0.1:1", Path("ca.crt"), Path("operator.key"))
    assert replace(connection, ca_file="other.crt").ca_file == Path("other.crt")
    connection.save(str(tmp_path))
    assert json.loads((tmp_path / "connection.json").read_text())["ca_file"] == "ca.crt"


def test_a_named_platform_is_found_with_its_authority(tmp_path, monkeypatch):
    monkeypatch.setenv("WAVEPACT_HOME", str(tmp_path))
    assert find_platform("127.0.0.1:1", "ca.crt").ca_file == Path("ca.crt")


def test_ports_are_remembered(tmp_path):
    with ExitStack() as stack:
        ports = assign_ports(str(tmp_path / "ports.json"), ["nats"], {}, stack)
    assert json.loads((tmp_path / "ports.json").read_text()) == ports


def test_a_supervisor_keeps_logs_and_removes_a_folder(tmp_path):
    (tmp_path / "scratch").mkdir()
    with (tmp_path / "lock").open("w") as lock:
        supervisor = Processes(str(tmp_path / "logs"), lock.fileno())
        supervisor.remove_at_exit(str(tmp_path / "scratch"))
        supervisor.run(Child("greeter", [sys.executable, "-c", "print('hello')"]))
        supervisor.close()
    assert supervisor.log_tail("greeter") == "hello"
    assert not (tmp_path / "scratch").exists()


def test_the_servers_are_configured(tmp_path, processes):
    secrets = Secrets(tmp_path / "secrets")
    secrets.create()
    certificate, key = Authority(secrets.directory).issue("server", ["127.0.0.1"])
    tls = str(certificate), str(key)

    nats = nats_server(str(tmp_path), secrets, 1, tls)
    assert str(tmp_path / "nats") in nats.command[-1].read_text()

    (tmp_path / "postgres").mkdir()
    with ExitStack() as stack:
        postgres = Postgres(str(tmp_path), processes, str(tmp_path / "bin"), stack).server(1, tls)
    assert tmp_path / "bin" / "postgres" in postgres.command
    assert (tmp_path / "postgres" / "server.crt").read_text() == certificate.read_text()


def test_high_water_marks_are_kept(tmp_path):
    tree = Tree([leaf_hash(b"entry")])
    checkpoint = Checkpoint.sign("log", 1, tree.root(), SigningKey.generate())
    HighWaterMarks(str(tmp_path)).keep("trial", checkpoint)
    assert HighWaterMarks(str(tmp_path)).marks["trial"].is_in(tree)


def test_a_bad_curves_file_is_named(tmp_path):
    file = tmp_path / "curves.csv"
    with pytest.raises(InputError, match=r"curves\.csv does not exist"):
        LocalPlatform(curves=str(file))
    file.write_text("no,curves\n1,2\n")
    with pytest.raises(InputError, match=r"curves\.csv"):
        LedgerServicer(None, None, str(file))


def test_a_platform_runs_and_is_found(running, folder):
    assert running_platform(str(folder / "data")) == running.connection
    address, ca_file = running.address_of("registry"), str(running.ca_file)
    eventually(lambda: check_health(address, ca_file).state == "healthy")


def test_migrations_are_applied(running, folder):
    url = running.database_url()

    async def migrate():
        pool = Pool("trial", Settings.model_construct(database_url=SecretStr(url)))
        await pool.start(str(folder / "migrations"))
        await pool.close()

    asyncio.run(migrate())
    with psycopg.connect(url) as database:
        found = database.execute("SELECT schemaname FROM pg_tables WHERE tablename = 'items'")
        assert sorted(found) == [("registry",), ("trial",)]
