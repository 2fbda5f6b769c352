"""Store a small synthetic conference as this release writes it: `python -m tests.stored.keep`.

Run it once for each release. What it wrote is never changed, and every later release must open it.
"""

import datetime
import gzip
import hashlib
import json
import shutil
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path

from tests.support.conference import Meeting, connect
from tests.support.stations import station
from wavepact.audit.certificate import Certificate
from wavepact.procedure.acts import Change
from wavepact.proofs.keys import SigningKey
from wavepact_cli.backup import Backup
from wavepact_platform.credentials import SERVICES, Secrets
from wavepact_platform.local import LocalPlatform
from wavepact_platform.servers import postgres_programs

RELEASES = Path(__file__).with_name("releases")
PASSPHRASE = "Genève 1984"


def known_key(holder):
    """Public knowledge, so that later tests can go on signing."""
    return SigningKey.from_seed(hashlib.sha256(f"stored {holder}".encode()).digest())


def install_known_keys(directory):
    (secrets := Secrets(directory / "secrets")).directory.mkdir(parents=True)
    for holder in (*SERVICES, "operator"):
        known_key(holder).save(secrets.key_file(holder))


def hold(client):
    """Most kinds of form, collisions cleared in several ways, and a notice left pending."""
    meeting = Meeting(client, title="Stored conference", simulated_time=True)
    secretariat = meeting.secretariat
    secretariat.add_key(known_key("secretariat").public)
    meeting["D"].add_key((spare := SigningKey.generate()).public)
    meeting["D"].revoke_key(spare.public)
    figures = {"frequency_khz": 101_000, "erp_dbw": 40, "heff_m": (300,), "lon_deg": 15.7}
    extra = station("POL/2", name="Łódź", lat_deg=51.2, attenuation_db=(0,) * 11 + (6,), **figures)
    meeting["POL"].modify([Change.add(extra)])
    meeting.close()
    secretariat.open_round()
    meeting["CZE"].object_to("D/1", "CZE/1", "too near")
    meeting["CZE"].lift("D/1", "CZE/1")
    offer = [meeting.change("CZE/1", erp_dbw=10)]
    meeting["CZE"].refuse(meeting["POL"].propose("CZE", offer).index, "too much")
    meeting["POL"].retract(meeting["POL"].propose("CZE", offer).index)
    receipt = meeting.agree(
        "POL", "CZE", [meeting.change("POL/1", erp_dbw=37)], [("POL/1", "CZE/1")]
    )
    meeting["POL"].modify([Change.withdraw(extra)])
    meeting.adopt()
    meeting["D"].modify([meeting.change("D/1", frequency_khz=100_100)])
    clock = secretariat.advance_clock(secretariat.status().today + datetime.timedelta(101))
    secretariat.wait_for_results(clock.round)
    notice = meeting["POL"].modify([meeting.change("POL/1", erp_dbw=38)])
    meeting["CZE"].ask_information(notice.index, "Why?")
    meeting["CZE"].cosign()
    return meeting, receipt


def main():
    folder = RELEASES / version("wavepact")
    with tempfile.TemporaryDirectory() as temporary:
        install_known_keys(directory := Path(temporary))
        with LocalPlatform(directory) as platform, connect(platform, deadline_s=120) as client:
            meeting, receipt = hold(client)
            Backup.make(client, folder, None)
            folder.chmod(0o755)
            poland = meeting["POL"]
            meeting.keys["CZE"].save(folder / "CZE.pem", PASSPHRASE)
            (folder / "receipt.tlog-proof").write_text(str(receipt.proof))
            certificate = Certificate.of_agreement(poland, receipt.index)
            (folder / "certificate.json").write_bytes(certificate.to_bytes())
            (folder / "answers.json").write_text(json.dumps(answers(poland), indent=1) + "\n")
            platform.stop(*SERVICES)
            dump = [postgres_programs() / "pg_dump", "--inserts", platform.database_url()]
            lines = subprocess.run(dump, check=True, capture_output=True).stdout.splitlines(True)
            statements = b"".join(line for line in lines if not line.startswith(b"\\"))
            (folder / "database.sql.gz").write_bytes(gzip.compress(statements, mtime=0))
            shutil.copytree(directory / "state", folder / "state")


def answers(source):
    """What the conference means, in few enough words to stay the same."""
    status, plan = source.status(), source.plan()
    return {
        "name": status.name,
        "ledger_key": status.ledger_key,
        "entries": status.size,
        "plan": [
            [one.id, one.digest, lacking]
            for one, lacking in zip(plan.stations, plan.lacking, strict=True)
        ],
        "collisions": sorted(
            [one.interferer, one.victim, one.state, one.reason or "", one.entry or 0]
            for one in source.audit().items
        ),
        "requests": [[one.entry, one.state] for one in source.requests().items],
    }


if __name__ == "__main__":
    main()
