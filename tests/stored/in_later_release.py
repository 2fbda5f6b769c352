"""Checks that run inside the synthetic later release, for `test_growth.py`."""

import json
from pathlib import Path

import pytest

from tests.stored.keep import RELEASES, answers
from tests.support.chamber import Chamber, key_of
from tests.support.conference import Meeting, border_stations
from tests.support.stations import station
from wavepact.audit.archive import Archive
from wavepact.audit.bundle import Bundle
from wavepact.audit.certificate import Certificate
from wavepact.basis import Basis
from wavepact.errors import Refusal
from wavepact.procedure import acts
from wavepact.procedure.forms import Form, SignedForm
from wavepact.proofs.keys import SigningKey
from wavepact.stations import StationTable
from wavepact_cli.backup import Backup
from wavepact_client import Platform

RELEASE = RELEASES / "0.1.0"
NEW = {"call_sign": "SP1A", "tilt_deg": 1.5, "bays": 8, "clutter_m": (5.0, 20.0)}


def the_stored_release_opens_and_keeps_its_bytes():
    [path] = Backup(RELEASE).bundles.values()
    archive = Archive(path, recompute=True)
    assert answers(archive) == json.loads((RELEASE / "answers.json").read_text())
    assert archive.status().edition == 1

    assert Basis.default().procedure.small_move_km == 1.5
    assert archive.basis().procedure.small_move_km == 0
    assert archive.basis().digest == archive.status().basis

    first = archive.stations()[0]
    assert [getattr(first, name) for name in NEW] == ["", None, 4, ()]
    with Bundle(path) as bundle:
        forms = list(map(SignedForm.parse, bundle.entries()))
        filings = [bundle[f.form.act.stations] for f in forms if f.form.act.kind == "file"]
    assert len(filings) == 3
    assert all(StationTable.unpack(data).pack() == data for data in filings)
    assert all(signed.form.payload() == signed.envelope.payload for signed in forms)

    stored = (RELEASE / "certificate.json").read_bytes()
    certificate = Certificate.parse(stored)
    certificate.check()
    assert certificate.replaced
    assert certificate.to_bytes() == stored


def new_columns_and_settings_survive_a_round_trip(folder):
    for name, value in NEW.items():
        stations = [station("POL/1"), station("POL/2", **{name: value})]
        packed = StationTable.of(stations).pack()
        assert list(StationTable.unpack(packed)) == stations
        assert NEW.keys() & set(StationTable.packed_columns(packed)) == {name}
    assert Basis.from_bytes(Basis.default().to_bytes()) == Basis.default()
    Path(folder, "stations").write_bytes(packed)
    Path(folder, "basis").write_bytes(Basis.default().to_bytes())


def edition_1_takes_nothing_new():
    chamber = Chamber(border_stations())
    with pytest.raises(Refusal, match="edition 1 of the rules has no column bays"):
        chamber.file("POL", [station("POL/2", bays=8)])
    with pytest.raises(Refusal, match="edition 1 of the rules has no field call_sign"):
        chamber.modify("POL/1", call_sign="SP1A")
    chamber.modify("POL/1", erp_dbw=20)
    assert chamber.station("POL/1").erp_dbw == 20


def convene_edition_2(address, operator_key_file, folder):
    with Platform(address, SigningKey.load(operator_key_file)) as client:
        meeting = Meeting(client, public=True)
        assert meeting.secretariat.status().edition == 2
        meeting["POL"].modify([meeting.change("POL/1", **NEW)])
        meeting["POL"].file([station("POL/2", **NEW)])
        agreement = meeting.agree("POL", "CZE", [meeting.change("CZE/1", erp_dbw=37)])
        meeting.secretariat.saw(agreement.index + 1)
        meeting.secretariat.export(Path(folder, "conference.zip"))
        certificate = Certificate.of_agreement(meeting["CZE"], agreement.index)
        Path(folder, "certificate.json").write_bytes(certificate.to_bytes())
        Path(folder, "name").write_text(meeting.name)
        meeting.keys["POL"].save(Path(folder, "POL.pem"))

        act = acts.Convene(**vars(client.convening("mixed").act) | {"edition": 1})
        form = Form(conference="mixed", signer="secretariat", act=act)
        with pytest.raises(Refusal, match=r"has no setting procedure\.small_move_km"):
            client.send_convening("mixed", form.sign(key_of("secretariat")).to_bytes())
