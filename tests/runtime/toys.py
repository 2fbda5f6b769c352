"""Real platforms on which the toy stands in for the services."""

import json
import os
import signal
import time
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from tests.runtime.toy import Stub
from wavepact.proofs.keys import SigningKey
from wavepact_api.channels import Channel
from wavepact_platform.credentials import SERVICES
from wavepact_platform.health import check_health
from wavepact_platform.local import LocalPlatform

NAMES = ("ledger", "compatibility", "propagation")
ROOT = Path(__file__).resolve().parents[2]


def stand_ins(folder):
    """The environment in which `python -m wavepact_<name>` runs the toy."""
    for name in (*SERVICES, "portal"):
        package = folder / f"wavepact_{name}"
        package.mkdir(parents=True, exist_ok=True)
        (package / "__init__.py").touch()
        (package / "__main__.py").write_text(f"from tests.runtime.toy import main\nmain({name!r})")
    return {
        "PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)]),
        "TOY_ANTIDOTE": str(folder / "antidote"),
    }


def toy_platform(folder, directory=None, services=NAMES, environment=(), **options):
    environment = stand_ins(folder / "stand-ins") | dict(environment)
    return LocalPlatform(directory, services=services, environment=environment, **options)


def toy(platform, name, credentials=None, **options):
    credentials = credentials or SigningKey.generate()
    address = platform.address_of(name)
    return Stub(Channel(address, credentials, ca_file=platform.ca_file, **options))


def eventually(condition, timeout_s=60):
    end = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < end, "it did not happen in time"
        time.sleep(0.05)
    return result


def log_lines(platform, name):
    return [json.loads(line) for line in platform.log_file(name).read_text().splitlines()]


def monitor(platform, name, path):
    return httpx.get(f"http://{platform.address_of(f'{name}-metrics')}{path}", trust_env=False)


def metric(platform, name, sample_name, **labels):
    for family in text_string_to_metric_families(monitor(platform, name, "/metrics").text):
        for sample in family.samples:
            if (sample.name, sample.labels) == (sample_name, labels):
                return sample.value
    return 0


def health(platform, name):
    return check_health(platform.address_of(name), platform.ca_file)


def kill(platform, name):
    """SIGKILL a process, and wait until the supervisor has started another."""
    before = platform.restarts[name]
    os.kill(platform.pids[name], signal.SIGKILL)
    eventually(lambda: platform.restarts[name] > before)


def note(platform, prefix, count):
    texts = [f"{prefix}-{number}" for number in range(count)]
    toy(platform, "ledger").Note({"texts": texts})
    return texts


def copied(platform, prefix, count, by="compatibility"):
    """The notes that reached the consumer, once there are `count`."""
    reader = toy(platform, by)
    eventually(lambda: len(reader.Seen(prefix)["texts"]) >= count)
    return reader.Seen(prefix)["texts"]


def system_postgres():
    """The programs of Debian's PostgreSQL, which unlike the wheel's has TLS."""
    servers = Path("/usr/lib/postgresql").glob("*/bin/postgres")
    return max((server.parent for server in servers), default=None)
