"""A whole platform on a small file system, which fills up."""

import asyncio
import subprocess

import nats
import pytest

from tests.faults import faults
from tests.faults.clerks import Clerks
from tests.runtime.toys import eventually
from tests.support.conference import connect
from wavepact.errors import Unreachable
from wavepact_platform.local import LocalPlatform


@pytest.fixture
def disk(tmp_path):
    (folder := tmp_path / "disk").mkdir()
    mount = ["mount", "--no-mtab", "--types=tmpfs", "--options=size=160m,mode=700", "small", folder]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs")
    yield folder
    subprocess.run(["umount", "--no-mtab", "--lazy", folder], check=True)


@pytest.mark.services
def test_a_full_disk_gives_a_refusal_and_no_damage(disk, tmp_path):
    with LocalPlatform(disk) as platform, connect(platform, deadline_s=120) as client:
        clerks = Clerks(client)
        clerks.hold_round()
        meeting = clerks.meeting
        with connect(platform, deadline_s=5) as hasty:
            poland = hasty.delegation(meeting.name, meeting.keys["POL"])
            package = poland.package("CZE", [meeting.change("POL/1", erp_dbw=1)])
            events = faults.latest_events(platform, "ledger")
            with faults.disk_filled(disk):
                with pytest.raises(Unreachable, match="disk is full"):
                    # The pages that PostgreSQL has already may take a few more forms.
                    for _ in range(1_000):
                        clerks.receipts.append(poland.send(form := poland.sign(package)))
                with pytest.raises(nats.errors.Error):
                    asyncio.run(faults.publish_once(platform, "ledger", events * 100))
                assert meeting["POL"].audit().total == 2

        clerks.receipts.append(meeting["POL"].send(form))
        clerks.modify("POL")
        waiting = "SELECT FROM ledger.outbox WHERE NOT published"
        eventually(lambda: not faults.execute(platform, waiting), 40)
        platform.wait_until_healthy()
        clerks.check(tmp_path / "conference.zip")
