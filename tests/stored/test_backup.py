"""Backup, restore, rebuild, and moving a conference to another installation."""

import shutil
import stat
import zipfile

import psycopg
import pytest
from psycopg import sql

from tests.runtime.toys import eventually
from tests.support.cli import wavepact
from tests.support.conference import Meeting, connect
from wavepact.audit import views
from wavepact.audit.verify import Pins, verify
from wavepact.errors import Refusal
from wavepact.proofs.keys import SigningKey
from wavepact_platform.local import LocalPlatform

HISTORY = views.CollisionQuery(history=True)
DERIVED = [
    ("registry", "versions"),
    ("registry", "indexed"),
    ("conference", "participants"),
    ("conference", "conferences"),
]


def negotiated(operator):
    meeting = Meeting(operator)
    meeting.close()
    meeting.secretariat.open_round()
    meeting.agree("POL", "CZE", [meeting.change("POL/1", erp_dbw=37)], [("POL/1", "CZE/1")])
    return meeting


def answers(session):
    return (
        session.status(),
        session.audit(HISTORY),
        session.collisions(),
        session.requests(),
        session.search(views.StationQuery()),
    )


def carry_on(client, meeting, bundle):
    """To adoption, with the witness that saw the conference where it was before."""
    witness = meeting["POL"].witness
    earlier = witness.checkpoint
    secretariat = client.secretariat(meeting.name, meeting.keys["secretariat"])
    secretariat.wait_for_results(secretariat.close_round().round, 120)
    secretariat.open_round(final=True)
    secretariat.wait_for_results(secretariat.close_round().round, 120)
    secretariat.adopt()
    client.delegation(meeting.name, meeting.keys["POL"], witness).export(bundle)
    conference = verify(bundle, Pins(checkpoints=[earlier]), recompute=True).conference
    assert conference.rounds.phase == "adopted"


def test_a_backup_restored_into_an_empty_folder_carries_on(operator, tmp_path):
    meeting, folder, new = negotiated(operator), tmp_path / "backup", tmp_path / "new"
    saved = wavepact("admin", "backup", folder, "--json").json
    assert {"conference": meeting.name, "entries": meeting["POL"].known_size} in saved
    keys = (folder / "secrets").iterdir()
    assert {stat.S_IMODE(path.stat().st_mode) for path in (folder, *keys)} == {0o700, 0o600}
    assert "exists" in wavepact("admin", "backup", folder, expect=2).err
    # A delegation's later bundle may take the place of the backup's.
    meeting["CZE"].object_to("D/1", "CZE/1")
    meeting["POL"].export(folder / f"{meeting.name}.zip")

    restored = wavepact("admin", "restore", folder, "--dir", new, "--json").json
    assert [row["conference"] for row in restored] == [row["conference"] for row in saved]
    with LocalPlatform(new) as platform, connect(platform, deadline_s=120) as client:
        assert answers(client.open(meeting.name)) == answers(meeting["POL"])
        carry_on(client, meeting, tmp_path / "conference.zip")
        size = client.open(meeting.name).opened.size
        again = wavepact("admin", "restore", folder, "--dir", new, "--json").json
        assert {"conference": meeting.name, "entries": size, "state": "kept here"} in again


def test_a_damaged_backup_is_refused_before_anything_is_restored(operator, tmp_path):
    meeting, folder, new = Meeting(operator), tmp_path / "backup", tmp_path / "new"
    meeting["POL"].export(older := tmp_path / "older.zip")
    meeting["CZE"].object_to("D/1", "CZE/1")
    wavepact("admin", "backup", folder, "--no-keys")
    assert not (folder / "secrets").exists()
    restore, bundle = ("admin", "restore", folder, "--dir", new), folder / f"{meeting.name}.zip"
    shutil.copy(older, bundle)
    assert f"{bundle}: entry" in wavepact(*restore, expect=1).err
    bundle.unlink()
    assert str(bundle) in wavepact(*restore, expect=2).err
    (folder / "backup.json").write_text('{"format": 2, "checkpoints": {"../up": ""}}')
    assert "format is 2" in wavepact(*restore, expect=2).err
    (folder / "backup.json").unlink()
    assert "not a backup" in wavepact(*restore, expect=2).err
    assert not new.exists()


def test_a_conference_continues_on_another_installation(client, operator, tmp_path):
    meeting, bundle = negotiated(client), tmp_path / "moving.zip"
    meeting["POL"].export(bundle)
    assert wavepact("admin", "import", bundle, "--json").json[0]["state"] == "copy"
    copy = operator.delegation(meeting.name, meeting.keys["CZE"])
    assert answers(copy) == answers(meeting["CZE"])
    with pytest.raises(Refusal, match="kept-elsewhere"):
        copy.object_to("D/1", "CZE/1")

    for signer, status in (("POL", 1), ("secretariat", 0), ("secretariat", 0)):
        if not (key_file := tmp_path / signer).exists():
            meeting.keys[signer].save(key_file)
        wavepact("admin", "import", bundle, "--hand-over", key_file, expect=status)
    assert copy.object_to("D/1", "CZE/1").index == meeting["POL"].known_size + 1
    carry_on(operator, meeting, bundle)

    # The first installation learns of the move, and then takes no more forms.
    client.import_bundle(bundle)
    with pytest.raises(Refusal, match="kept-elsewhere"):
        meeting["CZE"].object_to("POL/1", "CZE/1")


def test_an_altered_bundle_is_not_imported(client, operator, tmp_path):
    meeting = Meeting(client)
    meeting["POL"].export(tmp_path / "true.zip")
    with (
        zipfile.ZipFile(tmp_path / "true.zip") as source,
        zipfile.ZipFile(tmp_path / "false.zip", "w") as target,
    ):
        for name in source.namelist():
            lines = source.read(name).splitlines(keepends=True)
            target.writestr(name, b"".join(lines[:-1] if name == "entries.jsonl" else lines))
    assert "is missing" in wavepact("admin", "import", tmp_path / "false.zip", expect=1).err
    assert meeting.name not in {listing.name for listing in operator.conferences()}


def test_rebuild_makes_every_derived_table_again(lasting, operator, tmp_path):
    meeting = negotiated(operator)
    before = answers(meeting["POL"])

    def rows(database):
        select = sql.SQL("SELECT t::text FROM {} t WHERE t::text LIKE %s ORDER BY 1")
        return [
            database.execute(select.format(sql.Identifier(*name)), [f"%{meeting.name}%"]).fetchall()
            for name in DERIVED
        ]

    with psycopg.connect(lasting.database_url(), autocommit=True) as database:
        eventually(lambda: len(rows(database)[2]) == 4)
        true = rows(database)
        database.execute("UPDATE registry.versions SET frequency_khz = 1, ended_by = NULL")
        database.execute("UPDATE conference.participants SET holder = 'X'")
        database.execute("UPDATE conference.conferences SET public = true")
        assert answers(meeting["POL"]) != before
        done = wavepact("admin", "rebuild", "--json", "--timeout", 120).json
        assert rows(database) == true
    assert len({(row["conferences"], row["entries"]) for row in done}) == 1
    assert answers(meeting["POL"]) == before


def test_rebuild_frees_a_round_whose_results_were_lost_on_their_way(lasting, operator):
    meeting = Meeting(operator)
    with psycopg.connect(lasting.database_url(), autocommit=True) as database:
        database.execute("ALTER TABLE compatibility.outbox ALTER published SET DEFAULT true")
        try:
            meeting.secretariat.close_round()
            calculated = "SELECT FROM compatibility.results WHERE conference = %s"
            eventually(lambda: database.execute(calculated, [meeting.name]).rowcount)
        finally:
            database.execute("ALTER TABLE compatibility.outbox ALTER published SET DEFAULT false")
    assert meeting["POL"].status().rounds[0].published is None
    wavepact("admin", "rebuild", "--timeout", 120)
    assert meeting.secretariat.wait_for_results(1, 60).open == 2


def test_only_an_operator_may(lasting, tmp_path):
    SigningKey.generate().save(key := tmp_path / "key")
    for command in (["backup", tmp_path / "backup"], ["rebuild"]):
        assert "may not call" in wavepact("admin", *command, "--operator-key", key, expect=1).err
    assert [path.name for path in tmp_path.iterdir()] == ["key"]
