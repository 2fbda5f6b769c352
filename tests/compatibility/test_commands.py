import csv
import json

import numpy as np
import pytest

from tests.support.cli import wavepact
from tests.support.stations import station
from wavepact.compatibility.network import Network
from wavepact.formats import read_stations, write_stations


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def plan(tmp_path):
    """POL/1 and POL/2 are protected. Three newcomers lie ever farther to the west."""
    path = tmp_path / "plan.csv"
    stations = [
        station("POL/1", protected=True),
        station("POL/2", lon_deg=21, protected=True),
        station("D/near", lon_deg=17),
        station("D/far", lon_deg=13.5, erp_dbw=35),
        station("D/off", lon_deg=13.5, frequency_khz=104_000),
        station("F/1", lon_deg=0),
        station("F/idle", frequency_khz=None),
    ]
    write_stations(path, stations)
    return path


def test_real_stations_agree_with_the_reference(data, calculator, tmp_path):
    source = data / "stations/central-europe-fm.csv"
    summary = wavepact("analyze", source, "--out", tmp_path, "--json").json
    found = {
        (row["interferer"], row["victim"]): float(row["nuisance_dbuv_m"])
        for row in rows(tmp_path / "collisions.csv")
    }
    reference = rows(source.with_suffix(".pairs.csv"))
    pairs = [(row["interferer"], row["victim"]) for row in reference]
    network = Network(calculator, read_stations(source).stations)
    levels = network.levels(*zip(*pairs, strict=True)).nuisance_cdb / 100
    assert set(found) <= set(pairs)
    for pair, row, level in zip(pairs, reference, levels, strict=True):
        expected, margin_db = (
            float(row["nuisance_dbuv_m"]),
            1 if float(row["sea_fraction"]) else 0.15,
        )
        assert level == pytest.approx(expected, abs=margin_db), pair
        assert found.get(pair, level) == level
        assert (pair in found) == (expected > 60) or abs(expected - 60) <= margin_db, pair

    expected, usable = (
        {row["station"]: float(row["usable_field_dbuv_m"]) for row in rows(path)}
        for path in (source.with_suffix(".usable.csv"), tmp_path / "usable.csv")
    )
    assert usable.keys() == expected.keys()
    assert np.mean([abs(usable[s] - expected[s]) <= 0.3 for s in expected]) >= 0.99
    assert (summary["stations"], summary["collisions"]) == (4_333, len(found))


def test_a_protected_victim_gets_its_single_and_combined_rise(plan, tmp_path):
    result = wavepact("analyze", plan, "--out", tmp_path, "--json")
    assert "want of a frequency: 1" in result.err
    assert json.loads((tmp_path / "summary.json").read_text()) == result.json
    usable = {row["station"]: row for row in rows(tmp_path / "usable.csv")}
    collisions = {
        (row["interferer"], row["victim"]): row for row in rows(tmp_path / "collisions.csv")
    }
    assert {interferer for interferer, _ in collisions} <= {"D/near", "D/far"}
    collision, victim = collisions["D/near", "POL/1"], usable["POL/1"]
    combined_db = float(victim["usable_field_dbuv_m"]) - float(victim["reference_field_dbuv_m"])
    assert 0.5 < float(collision["rise_db"]) < float(collision["combined_rise_db"])
    assert float(collision["combined_rise_db"]) == pytest.approx(combined_db, abs=0.011)
    assert (usable["F/idle"]["usable_field_dbuv_m"], usable["F/1"]["combined_rise_db"]) == ("", "")


@pytest.mark.parametrize(
    ("interferer", "victim", "verdict"),
    [
        ("D/near", "POL/1", "A collision: it raises a protected usable field by"),
        ("D/far", "POL/2", "No collision: it raises a protected usable field by 0."),
        ("POL/1", "D/near", "No collision: a protected station is never the interferer"),
        ("D/near", "D/far", "No collision: both stations belong to D"),
        ("D/off", "POL/1", "No collision: no protection ratio applies"),
        ("F/1", "POL/1", "No collision: the stations are more than 1000 km apart"),
        ("F/1", "D/far", "No collision: the nuisance field is within the threshold"),
        ("F/idle", "POL/1", "No collision: F/idle has no frequency"),
        ("POL/1", "F/idle", "No collision: F/idle has no frequency"),
    ],
)
def test_explain_gives_the_reason(plan, interferer, victim, verdict):
    text = wavepact("explain", interferer, victim, plan).out
    assert verdict in text
    assert "nan" not in text.split() and "-inf" not in text


def test_a_budget_adds_up_to_the_reported_collision(plan, tmp_path):
    wavepact("analyze", plan, "--out", tmp_path)
    row = next(r for r in rows(tmp_path / "collisions.csv") if r["victim"] == "POL/1")
    budget = wavepact("explain", row["interferer"], "POL/1", plan, "--json").json
    total = budget["tropospheric_dbuv_m"] + budget["tropospheric_ratio_db"]
    assert total > budget["median_dbuv_m"] + budget["steady_ratio_db"]
    assert (budget["governing"], budget["collides"]) == ("tropospheric", True)
    assert round(total, 2) == float(row["nuisance_dbuv_m"])
    assert budget["margin_db"] == pytest.approx(60 - total)
    assert budget["rise_db"] == float(row["rise_db"])


def test_a_basis_file_changes_the_result_and_the_digest(plan, tmp_path):
    (basis := tmp_path / "basis.toml").write_text("[procedure]\nprotected_rise_db = 40\n")
    usual = wavepact("analyze", plan, "--out", tmp_path, "--json").json
    lenient = wavepact("analyze", plan, "--out", tmp_path, "--json", "--basis", basis).json
    assert lenient["collisions"] < usual["collisions"]
    assert lenient["basis"] != usual["basis"]


def test_an_empty_file_gives_empty_tables(tmp_path):
    write_stations(empty := tmp_path / "empty.csv", [])
    assert wavepact("analyze", empty, "--out", tmp_path, "--json").json["stations"] == 0
    assert rows(tmp_path / "usable.csv") == rows(tmp_path / "collisions.csv") == []


def test_bad_input_is_named_and_nothing_is_written(plan, tmp_path):
    out = tmp_path / "out"
    assert "POL/1" in wavepact("analyze", plan, plan, "--out", out, expect=2).err
    assert "name a folder" in wavepact("analyze", plan, "--out", plan, expect=2).err
    assert "no station 'D/9'" in wavepact("explain", "D/9", "POL/1", plan, expect=2).err
    assert "name two" in wavepact("explain", "POL/1", "POL/1", plan, expect=2).err
    assert not out.exists()
