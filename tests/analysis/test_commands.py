import csv
import json

import pytest

from tests.support.cli import wavepact
from tests.support.stations import station
from wavepact.analysis import models
from wavepact.examples import example_path
from wavepact.formats import write_stations

STOCKHOLM = example_path("stockholm-1961")
ARGUMENTS = {
    "point": "--at 52.1,19 --interferers",
    "range": "--station POL/1 --azimuths 12 --receiver car",
    "coverage": "--territory Poland --gaps",
    "grid": "--box 51,18,53,20 --step-km 10",
    "route": "--through 52,19 --through 52,20",
    "spectrum": "--at 52,19.5 --band oirt",
    "channels": "--station POL/1 --at 53,19 --threshold 70",
    "sites": "--at 53,19 --at 51,19 --mhz 100 --rank-by area",
    "impact": "--withdraw D/1 --at 52.1,19",
    "efficiency": "--country PL --territory POL",
    "occupancy": "--frequency 99-101",
    "distances": "--within-km 500",
    "antenna": "--programme One",
    "rules": "",
    "aeronautical": "--beacons beacons.csv",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = [station(programme="One"), station("POL/2", frequency_khz=100_500)]
    write_stations(tmp_path / "plan.csv", [*plan, station("D/1", lon_deg=17.5)])
    write_stations(tmp_path / "trial.csv", [station("POL/1", erp_dbw=50)])
    (tmp_path / "beacons.csv").write_text("name,frequency_mhz,lat,lon\nEPLL,110.5,52.1,19\n")


def study(line, expect=0):
    name, *rest = line.split()
    return wavepact("study", name, "plan.csv", *rest, expect=expect)


@pytest.mark.parametrize("kind", models.REQUESTS, ids=lambda kind: kind.name)
@pytest.mark.slow
def test_each_analysis_prints_and_writes(tmp_path, kind):
    line = f"{kind.name} {ARGUMENTS[kind.name]}"
    printed = study(f"{line} --json --out all.json --out table.csv").json
    assert printed == json.loads((tmp_path / "all.json").read_text(encoding="utf-8"))
    assert kind.result_type().model_validate(printed).rows()
    header, *rows = csv.reader((tmp_path / "table.csv").read_text(encoding="utf-8").splitlines())
    assert rows and study(line).out.split()[0] == header[0]


def test_options_change_the_set_of_stations():
    def area_km2(options):
        return study(f"range --station POL/1 --json {options}").json["areas"][0]["area_km2"]

    alone = area_km2("--without D/1")
    assert area_km2("") < alone < area_km2("--without D/1 --trial trial.csv")
    for only in ("--only-country poland", "--only-programme One", "--only-area 50,18,54,20"):
        assert area_km2(only) == alone


def test_the_documented_stockholm_command(tmp_path):
    printed = wavepact("study", "coverage", STOCKHOLM, "--layers", "--out", "map.kml").out
    assert "layer 2" in printed and "Population: GeoNames towns" in printed
    assert b"<Polygon>" in (tmp_path / "map.kml").read_bytes()


def test_a_route_from_a_file(tmp_path):
    (tmp_path / "road.csv").write_text("lat,lon\n52,19\n52,20\n")
    assert study("route --points road.csv").out == study(f"route {ARGUMENTS['route']}").out


def test_screening_says_that_it_is_no_clearance():
    assert "never a clearance" in study("aeronautical --beacons beacons.csv --products").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("point --at 52", "--at is '52'; accepted are degrees"),
        ("point --at nan,19", "--at is 'nan,19'"),
        ("point --at 95,19", "point.lat_deg is 95.0"),
        ("range --station POL/9", "there is no station 'POL/9'"),
        ("range --azimuths 13", "12, 36 or 72"),
        ("range --frequency 101-99", "from the lower to the higher"),
        ("range --frequency high", "accepted is 98.5 or 87.5-100"),
        ("range --area 55,14,49,24", "from south to north"),
        ("range --without POL/9", "there is no station 'POL/9'"),
        ("range --out map.pdf", "this analysis writes csv"),
        ("rules --out map.png", "this analysis writes csv"),
        ("route --through 52,19", "at least 2"),
        ("spectrum", "name a site"),
        ("spectrum --at 52,19 --at 53,19", "that of one site"),
        ("spectrum --at 0,-30", "lies in no country"),
        ("spectrum --at 52,19 --system K --band I", "system K has IV, V"),
        ("spectrum --at 52,19 --system X", "system is 'X'"),
        ("sites --at 52,19 --mhz 120", "87.5 to 108"),
        ("sites --at 52,19 --mhz nan", "--mhz"),
        ("impact", "at least one station"),
    ],
)
def test_bad_input_is_named(line, message):
    assert message in study(line, expect=2).err


def test_a_point_in_degrees_and_minutes():
    assert study("point --at 52°06'N,19°E --json").json == study("point --at 52.1,19 --json").json
