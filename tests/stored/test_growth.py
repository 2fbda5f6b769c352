"""Formats can gain columns, settings and editions, and neither side loses what it could read."""

import json
import typing
from contextlib import closing

import grpc
import pytest

from tests.stored.keep import RELEASES
from tests.stored.later_release import LaterRelease
from tests.support.chamber import Chamber, key_of
from tests.support.cli import wavepact
from tests.support.conference import Meeting, border_stations, connect
from tests.support.stations import station
from wavepact import columns
from wavepact.audit.certificate import Certificate
from wavepact.audit.verify import verify
from wavepact.basis import Basis
from wavepact.errors import CheckFailed, InputError, NewerFormat
from wavepact.procedure import acts, editions
from wavepact.procedure.forms import PAYLOAD_TYPE, SignedForm
from wavepact.procedure.results import Results
from wavepact.proofs.checkpoints import InclusionProof
from wavepact.proofs.envelope import Envelope
from wavepact.proofs.keys import SigningKey
from wavepact.stations import Station, StationTable
from wavepact_api.channels import plain_channel
from wavepact_api.common.v1 import station_pb2
from wavepact_api.common.v1.record_pb2 import Scope
from wavepact_api.conference.v1 import conference_pb2 as pb
from wavepact_api.conference.v1.conference_pb2_grpc import ConferenceServiceStub
from wavepact_api.tokens import TokenSigner
from wavepact_cli.backup import Backup
from wavepact_platform.local import LocalPlatform

RELEASE = RELEASES / "0.1.0"


@pytest.fixture(scope="module")
def later(tmp_path_factory):
    return LaterRelease(tmp_path_factory.mktemp("later"))


def test_a_release_with_more_columns_and_settings_opens_the_stored_one(later):
    later.run("the_stored_release_opens_and_keeps_its_bytes")


@pytest.mark.slow
def test_a_later_release_keeps_what_is_new_out_of_edition_1(later):
    later.run("edition_1_takes_nothing_new")


@pytest.mark.slow
def test_what_a_later_release_added_is_stored_and_is_named_as_newer_here(later, tmp_path):
    later.run("new_columns_and_settings_survive_a_round_trip", tmp_path)
    with pytest.raises(NewerFormat, match=r"clutter_m.*upgrade"):
        StationTable.unpack((tmp_path / "stations").read_bytes())
    with pytest.raises(NewerFormat, match=r"small_move_km.*upgrade"):
        Basis.from_bytes((tmp_path / "basis").read_bytes())


@pytest.mark.services
def test_on_a_later_platform_this_client_keeps_edition_1_and_is_told_to_upgrade(later, tmp_path):
    with LocalPlatform(environment=later.environment) as platform, connect(platform) as client:
        meeting = Meeting(client)
        meeting.agree("POL", "CZE", [meeting.change("POL/1", erp_dbw=37)], [("POL/1", "CZE/1")])
        meeting.close()
        assert meeting["POL"].status().edition == 1
        assert len(meeting["POL"].plan().stations) == 3
        meeting["POL"].export(tmp_path / "first.zip")
        verify(tmp_path / "first.zip", recompute=True)

        operator = platform.connection.operator_key_file
        later.run("convene_edition_2", platform.address, operator, tmp_path)
        name, key = (tmp_path / "name").read_text(), SigningKey.load(tmp_path / "POL.pem")
        with pytest.raises(InputError, match=r"follows edition 2.*upgrade Wavepact"):
            client.delegation(name, key)

        # Release 0.1.0 states no edition.
        headers = [("authorization", f"Bearer {TokenSigner(key).token()}")]
        with closing(plain_channel(platform.address, None)) as channel:
            desk = ConferenceServiceStub(channel)
            for call, request in (
                (desk.GetStatus, pb.GetStatusRequest(scope=Scope(conference=name))),
                (desk.Submit, pb.SubmitRequest(conference=name, forms=[b"{}"])),
            ):
                with pytest.raises(grpc.RpcError, match="upgrade Wavepact"):
                    call(request, metadata=headers)
                assert call(request, metadata=[*headers, ("wavepact-edition", "2")])
                with pytest.raises(grpc.RpcError, match="a number from 1"):
                    call(request, metadata=[*headers, ("wavepact-edition", "two")])
    for file in ("conference.zip", "certificate.json"):
        assert "upgrade" in wavepact("verify", tmp_path / file, expect=2).err


def test_the_latest_edition_lists_every_field_and_setting():
    """A new one needs a new edition, unless the latest has not been released."""
    models = [*typing.get_args(acts.Act), acts.Change, acts.Acceptance, Station]
    present = {model.__name__: model.model_fields.keys() - {"kind"} for model in models}
    if editions.LATEST is editions.FIRST:
        present["Convene"].remove("edition")
    assert {name: set(fields) for name, fields in editions.LATEST.fields.items()} == present
    editions.LATEST.check_basis(Basis.default())


def test_the_message_of_a_station_has_every_field():
    assert set(station_pb2.Station.DESCRIPTOR.fields_by_name) == set(Station.model_fields)


def without(packed, *names):
    kept = {n: c for n, c in columns.unpack("stations/1", packed).items() if n not in names}
    return columns.pack("stations/1", kept)


def test_a_missing_column_takes_its_default_if_it_has_one():
    full = station(remarks="x", delta_h_m=80, attenuation_db=(1,) * 12, polarisation="V")
    packed = StationTable.of([full]).pack()
    names = ("remarks", "delta_h_m", "attenuation_db", "attenuation_db.counts", "polarisation")
    assert list(StationTable.unpack(without(packed, *names))) == [station()]
    for name in ("lat_deg", "attenuation_db", "attenuation_db.counts"):
        with pytest.raises(InputError, match=f"column {name} is missing"):
            StationTable.unpack(without(packed, name))


def test_edition_1_takes_no_filing_that_its_release_could_not_read():
    chamber = Chamber(border_stations())
    packed = without(StationTable.of([station("POL/2")]).pack(), "remarks")
    with pytest.raises(InputError, match="column remarks is missing"):
        chamber.submit("POL", acts.File(stations=chamber.attach(packed)))


def resigned(entry, act=(), **form):
    fields = json.loads(SignedForm.parse(entry).envelope.payload) | form
    fields["act"] |= act
    return Envelope.sign(
        PAYLOAD_TYPE, json.dumps(fields).encode(), key_of("secretariat")
    ).to_bytes()


def test_the_convening_of_edition_1_names_no_edition():
    convening = Chamber({}).entries[0]
    assert "edition" not in json.loads(SignedForm.parse(convening).envelope.payload)["act"]
    with pytest.raises(InputError, match="edition is 1, its default; leave it out"):
        SignedForm.parse(resigned(convening, {"edition": 1}))


@pytest.mark.parametrize(
    ("act", "form", "words"),
    [
        ({"edition": 99}, {}, "edition 99 of the rules"),
        ({}, {"format": 2}, "its format is 2"),
        ({"quorum": 3}, {}, "quorum"),
        ({"kind": "summon"}, {}, "summon"),
    ],
)
def test_a_newer_bundle_is_named_as_newer_and_not_as_false(act, form, words, tmp_path):
    chamber = Chamber({})
    bundle = chamber.bundle(tmp_path / "b.zip", [resigned(chamber.entries[0], act, **form)])
    with pytest.raises(NewerFormat, match=f"{words}.*upgrade"):
        verify(bundle)


def test_a_newer_form_in_a_log_of_edition_1_is_a_bad_entry(tmp_path):
    chamber = Chamber({})
    entries = [chamber.entries[0], resigned(chamber.entries[1], format=2)]
    with pytest.raises(CheckFailed, match="entry 1 is bad"):
        verify(chamber.bundle(tmp_path / "b.zip", entries))


def test_a_platform_says_that_it_is_too_old_for_a_convening(client):
    entry = client.convening("too-new").sign(key_of("secretariat")).to_bytes()
    with pytest.raises(InputError, match=r"platform cannot read.*edition 99"):
        client.send_convening("too-new", resigned(entry, {"edition": 99}))


@pytest.mark.parametrize(
    ("read", "stored", "old", "new"),
    [
        (StationTable.unpack, StationTable.of([]).pack(), b"stations/1", b"stations/2"),
        (StationTable.unpack, StationTable.of([]).pack(), b"columns/1", b"columns/2"),
        (Results.from_bytes, Results().to_bytes(), b"results/1", b"results/12"),
        (Results.from_bytes, Results().to_bytes(), b'"rise_cdb"', b'"earlier_cdb"'),
        (Certificate.parse, RELEASE / "certificate.json", b'"format": 1,', b'"format": 2,'),
        (
            lambda d: InclusionProof.parse(d.decode()),
            RELEASE / "receipt.tlog-proof",
            b"@v1",
            b"@v2",
        ),
    ],
    ids=["stations", "columns", "results", "a column of results", "certificate", "receipt"],
)
def test_each_reader_names_a_newer_format(read, stored, old, new):
    data = stored if isinstance(stored, bytes) else stored.read_bytes()
    read(data)
    with pytest.raises(NewerFormat, match="upgrade"):
        read(data.replace(old, new))


def test_a_newer_backup_is_named_as_newer(tmp_path):
    (tmp_path / "backup.json").write_text('{"format": 2, "logs": []}')
    with pytest.raises(NewerFormat, match="its format is 2"):
        Backup(tmp_path)
