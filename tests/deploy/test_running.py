"""The compose file and the manifests at work, across network namespaces."""

import json
import subprocess

import pytest

from tests.deploy import network, workload
from tests.deploy.containers import MACHINE, from_compose, from_kubernetes
from tests.deploy.rig import deployed
from tests.runtime.toys import system_postgres

pytestmark = pytest.mark.skipif(
    not (network.is_available() and system_postgres()),
    reason="needs root, and Debian's iproute2, nftables and postgresql",
)
NODES = {"nats-0", "nats-1", "nats-2"}


def output(rig, *command):
    with rig.client(*command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as client:
        return client.stdout.read()


def fetch(rig, url):
    code = (
        "import ssl, sys, urllib.request as r; t = ssl.create_default_context(cafile=sys.argv[2]);"
        "print(r.urlopen(sys.argv[1], context=t).read().decode())"
    )
    return output(rig, "python", "-c", code, url, rig.secrets / "ca.crt")


def leader(rig, node):
    """The node that leads the stream of the ledger's events, in the opinion of `node`."""
    url = f"http://{node}.nats:8222/jsz?streams=true"
    (account,) = json.loads(fetch(rig, url))["account_details"]
    streams = {stream["name"]: stream for stream in account["stream_detail"]}
    cluster = streams["wavepact_events_ledger"]["cluster"]
    assert len(cluster["replicas"]) == 2
    return cluster["leader"]


@pytest.mark.services
def test_the_compose_file_serves_clients_on_its_published_ports(tmp_path):
    with deployed(from_compose(), tmp_path) as rig:
        with workload.busy(rig, f"{MACHINE}:7400") as advance:
            advance()
        status = output(rig, "wavepact", "status", "--json", "--server", f"{MACHINE}:7400")
        assert [row["state"] for row in json.loads(status)] == ["healthy"] * 6
        assert "Wavepact" in fetch(rig, f"https://{MACHINE}:8443/")
        plain = "postgresql://postgres@postgres/postgres?sslmode=disable"
        assert "no encryption" in output(rig, "psql", "--no-password", plain)


@pytest.mark.long
@pytest.mark.services
def test_the_manifests_work_through_a_partition_and_the_loss_of_a_node(tmp_path):
    with (
        deployed(from_kubernetes(), tmp_path) as rig,
        workload.busy(rig, "conference:7400") as advance,
    ):
        advance()
        first = leader(rig, "nats-0")
        witness = min(NODES - {first})
        # The services can still reach this node, and must leave it by themselves.
        rig.network.partition(first, among=NODES)
        rig.network.partition("propagation-0")
        advance()
        assert leader(rig, witness) != first

        rig.network.heal(first, "propagation-0")
        rig.wait_until_ready(*NODES, "propagation-0")
        advance()
        second = leader(rig, witness)
        rig.lose(second)
        advance()
        assert leader(rig, min(NODES - {second})) != second
