"""A second platform, with TLS and tight limits."""

import socket
from types import SimpleNamespace

import psycopg
import pytest

from tests.runtime.toy import Stub
from tests.runtime.toys import copied, note, system_postgres, toy, toy_platform
from wavepact.errors import Overloaded, Unreachable
from wavepact_api.channels import Channel
from wavepact_platform.certificates import Authority
from wavepact_runtime.limits import RateLimiter
from wavepact_runtime.settings import split_address

pytestmark = pytest.mark.services


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    limits = {"WAVEPACT_REQUESTS_PER_S": "0.5", "WAVEPACT_BURST_S": "60"}
    with toy_platform(
        tmp_path_factory.mktemp("strict"),
        services=("ledger", "compatibility"),
        environment=limits,
        tls=True,
        postgres_programs=system_postgres(),
    ) as platform:
        yield platform


def test_calls_and_events_travel_under_tls(strict):
    texts = note(strict, "tls", 2)
    assert copied(strict, "tls", 2) == texts
    assert toy(strict, "compatibility").Relay("ledger")["service"] == "compatibility"
    with socket.create_connection(split_address(strict.address_of("nats"))) as bus:
        assert b'"tls_required":true' in bus.recv(4096)


@pytest.mark.skipif(not system_postgres(), reason="the wheel's PostgreSQL is built without TLS")
def test_the_database_is_reached_under_tls(strict):
    with psycopg.connect(strict.database_url()) as database:
        found = database.execute(
            "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)"
            " WHERE starts_with(usename, 'wavepact_')"
        )
        assert found.fetchall() == [(True,)]


def test_plaintext_and_another_authority_get_no_answer(strict, tmp_path):
    other = Authority(tmp_path)
    other.issue("ledger", ["127.0.0.1"])
    for ca_file in (None, other.ca_file):
        channel = Channel(strict.address_of("ledger"), strict.operator_key, ca_file=ca_file)
        with channel, pytest.raises(Unreachable):
            Stub(channel).Who({}, timeout=0.3)


def test_one_caller_past_its_limit_does_not_hold_up_another(strict):
    greedy = toy(strict, "ledger")
    with pytest.raises(Overloaded, match=r"0\.5 requests a second"):
        for _ in range(100):
            greedy.Who({}, timeout=1)
    assert toy(strict, "ledger").Who({})["public_key"]


def test_a_bucket_refills_at_its_rate_up_to_its_size(monkeypatch):
    def admitted_at(now):
        monkeypatch.setattr("wavepact_runtime.limits.time", SimpleNamespace(monotonic=lambda: now))
        for count in range(100):
            try:
                limiter.take("POL")
            except Overloaded:
                return count
        return None

    limiter = RateLimiter("forms", per_s=4, burst_s=2)
    assert [admitted_at(now) for now in (0, 0, 0.5, 1000)] == [8, 0, 2, 8]
