import pytest

from tests.support.cli import wavepact
from tests.support.conference import Meeting, border_stations
from tests.support.stations import station
from wavepact.audit.views import Draft
from wavepact.compatibility.calculator import Calculator
from wavepact.errors import Refusal
from wavepact.formats import write_stations
from wavepact.remedies import search
from wavepact.remedies.in_memory import in_memory_conference
from wavepact.stations import StationTable
from wavepact_client.remedies import (
    RemedyQuery,
    appraise,
    find_remedies,
    free_channels,
    with_frequencies,
)

ALL = [one for own in border_stations().values() for one in own]


@pytest.fixture
def meeting(client):
    return Meeting(client)


def seat(platform, meeting, symbol, tmp_path):
    meeting.keys[symbol].save(key_file := tmp_path / f"{symbol}.key")
    return ["--server", platform.address, "--conference", meeting.name, "--key", key_file]


def test_the_service_answers_as_the_library_does(meeting):
    query = RemedyQuery(administration="POL", other="CZE")
    found = find_remedies(meeting["POL"], query)
    assert found.items
    assert found == search.find_remedies(in_memory_conference(ALL, Calculator()), query)


def test_a_package_can_be_signed_as_it_comes(meeting):
    query = RemedyQuery(
        administration="POL",
        kind="proposal",
        measures=("attenuation", "acceptance"),
        tolerance_db=25,
        other_tolerance_db=25,
    )
    best = find_remedies(meeting["POL"], query).items[0]
    assert best.cleared == 2
    entry = meeting["POL"].submit(best.act()).index
    meeting["CZE"].countersign(meeting["CZE"].request(entry))
    assert not meeting["POL"].my_collisions().total


def test_a_station_that_a_concession_binds_is_not_retuned_alone(meeting):
    query = RemedyQuery(administration="POL", kind="modification", measures=("frequency",))
    assert find_remedies(meeting["POL"], query).items
    meeting.agree("POL", "CZE", [meeting.change("POL/1", erp_dbw=39)], [("POL/1", "CZE/1")])
    found = find_remedies(meeting["POL"], query)
    assert (found.collisions, found.items) == (1, ())


def test_an_appraisal_names_third_countries_and_refuses_as_the_desk_would(meeting):
    onto_germany = meeting.change("POL/1", frequency_khz=101_000)
    remedy = appraise(meeting["POL"], Draft(sender="POL", to="CZE", changes=(onto_germany,)))
    assert {effect.third_party for effect in remedy.hurts_others} == {"D"}
    [germany] = [party for party in remedy.parties if party.third_party]
    assert germany.area_lost_km2 > 0
    with pytest.raises(Refusal, match="not-yours"):
        appraise(meeting["POL"], Draft(sender="CZE", changes=(onto_germany,)))


def test_a_long_filing_gets_all_its_frequencies(meeting):
    filing = [
        station(f"POL/n{n}", frequency_khz=None if n else 90_000, lat_deg=52 + n / 100, erp_dbw=0)
        for n in range(202)
    ]
    filled = with_frequencies(meeting["POL"], filing)
    assert filled.frequency_khz.all()
    assert filled[0] == filing[0]
    assert filled[201].replace(frequency_khz=None) == filing[201]


def test_the_file_command_chooses_a_missing_frequency(platform, meeting, tmp_path):
    new = ALL[0].replace(ref="2", frequency_khz=None)
    free_khz = [channel.frequency_khz for channel in free_channels(meeting["POL"], new)]
    write_stations(path := tmp_path / "new.csv", StationTable.of([new]))
    result = wavepact("file", path, *seat(platform, meeting, "POL", tmp_path))
    meeting["POL"].status()
    assert "POL/2 has no frequency, and gets" in result.err
    assert meeting["POL"].station("POL/2").frequency_khz in free_khz
    assert 100_500 not in free_khz


def test_the_command_shows_remedies_and_signs_the_chosen_one(platform, meeting, tmp_path):
    arguments = ["remedies", "--with", "cze", *seat(platform, meeting, "POL", tmp_path)]
    listed = wavepact(*arguments, "--json").json["items"]
    number, chosen = next((n, r) for n, r in enumerate(listed, 1) if r["draft"]["to"])
    assert f"{number}. Proposal to CZE" in wavepact(*arguments).out
    entry = wavepact(*arguments, "--sign", number, "--json").json["entry"]
    meeting["CZE"].saw(entry + 1)
    assert meeting["CZE"].request(entry).draft == Draft.model_validate(chosen["draft"])
    assert "but there are" in wavepact(*arguments, "--sign", 99, expect=2).err


def test_the_command_works_on_plain_files(tmp_path):
    write_stations(path := tmp_path / "all.csv", StationTable.of(ALL))
    assert "Clears 2, opens 0" in wavepact("remedies", path, "--collision", "POL/1,CZE/1").out
    channels = wavepact("remedies", path, "--station", "POL/1", "--channels", "--json").json
    assert len(channels) == 206
    assert channels[-1]["frequency_mhz"] in (100.0, 101.0)
    assert "no such open collision" in wavepact("remedies", path, "--station", "D/1").out
    assert "who asks" in wavepact("remedies", path, expect=2).err
    assert "measures" in wavepact("remedies", path, "--for", "POL", "--measure", "x", expect=2).err
