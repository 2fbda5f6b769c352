"""What each release stored. A failure here means that users' files no longer open."""

import gzip
import json
import shutil

import psycopg
import pytest

from tests.stored.keep import PASSPHRASE, RELEASES, answers, install_known_keys
from tests.support.cli import wavepact
from tests.support.conference import connect
from wavepact.audit import views
from wavepact.audit.archive import Archive
from wavepact.audit.verify import verify
from wavepact.procedure.acts import Change
from wavepact.proofs.keys import SigningKey
from wavepact_cli.backup import Backup
from wavepact_platform.credentials import WITH_DATABASE
from wavepact_platform.local import LocalPlatform


@pytest.fixture(params=["0.1.0"])
def release(request):
    return RELEASES / request.param


@pytest.fixture
def expected(release):
    return json.loads((release / "answers.json").read_text())


def test_the_bundle_and_the_proofs_verify_and_mean_the_same(release, expected):
    [bundle], receipt = Backup(release).bundles.values(), release / "receipt.tlog-proof"
    key = ("--key", expected["ledger_key"])
    wavepact("verify", bundle, "--recompute", "--checkpoint", receipt, *key)
    wavepact("verify", receipt, *key)
    wavepact("verify", release / "certificate.json", *key)
    archive = Archive(bundle)
    assert (answers(archive), archive.verified.cosigners) == (expected, ["CZE"])


@pytest.mark.services
def test_the_database_is_migrated_and_the_conference_goes_on(release, expected, tmp_path):
    install_known_keys(directory := tmp_path / "platform")
    shutil.copytree(release / "state", directory / "state")
    with (
        LocalPlatform(directory, services=()) as servers,
        psycopg.connect(servers.database_url()) as database,
    ):
        database.execute(f"DROP SCHEMA {', '.join(WITH_DATABASE)}")
        database.execute(gzip.decompress((release / "database.sql.gz").read_bytes()))
    with LocalPlatform(directory) as platform, connect(platform, deadline_s=120) as client:
        key = SigningKey.load(release / "CZE.pem", PASSPHRASE)
        czech = client.delegation(expected["name"], key)
        assert answers(czech) == expected
        assert czech.search(views.StationQuery()).total == len(expected["plan"])
        assert [listing.name for listing in client.conferences()] == [expected["name"]]

        [notice] = czech.inbox()
        czech.countersign(notice)
        quieter = (old := czech.station("CZE/1")).replace(erp_dbw=20)
        czech.wait_for_results(czech.modify([Change.replace(old, quieter)]).round, 120)
        czech.export(tmp_path / "conference.zip")
        platform.wait_until_healthy()
    verify(tmp_path / "conference.zip", recompute=True)
