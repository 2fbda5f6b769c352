import csv
import os
import subprocess
import sys
from itertools import chain

import pytest

from tests.support.cli import wavepact
from tests.support.conference import border_stations
from tests.support.notices import write_czech_notices
from tests.support.stations import station
from wavepact.audit import views
from wavepact.audit.archive import Archive, all_pages
from wavepact.basis import Basis
from wavepact.compatibility.site_rules import breaches
from wavepact.examples import example
from wavepact.formats import read_stations, write_stations
from wavepact.stations import StationTable

OUTPUTS = "plan.csv appendix.csv collisions.csv rounds.csv report.html conference.zip"


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def held(venue, tmp_path_factory):
    out = tmp_path_factory.mktemp("example")
    return out, wavepact("simulate", *venue, "--out", out, "--json")


def test_the_example_ends_in_a_better_plan_by_both_ways(held):
    out, result = held
    first, last = result.json["first"], result.json["last"]
    assert sorted(path.name for path in out.iterdir()) == sorted(OUTPUTS.split())
    assert [f"Round {n}:" in result.err for n in range(1, 7)] == [True] * 5 + [False]
    assert first["clear"] < 0.8 * 400
    assert len(rows(out / "plan.csv")) == last["clear"] >= 0.973 * 400
    assert last["mean_usable_dbuv_m"] <= first["mean_usable_dbuv_m"]
    assert min(last["cleared"]["modified"], last["cleared"]["accepted"]) > 10
    wavepact("verify", out / "conference.zip", "--recompute")


def test_a_fresh_analysis_finds_only_collisions_that_stand_accepted(held, tmp_path):
    out, _ = held
    wavepact("analyze", out / "plan.csv", "--out", tmp_path)
    accepted = {
        (c.interferer, c.victim): c.accepted_dbuv_m
        for c in all_pages(Archive(out / "conference.zip").audit, views.CollisionQuery())
        if c.reason == "accepted" and len(c.signers) == 2
    }
    found = rows(tmp_path / "collisions.csv")
    assert found
    for row in found:
        assert float(row["nuisance_dbuv_m"]) <= accepted[row["interferer"], row["victim"]] + 0.1


def test_no_retuning_breaks_a_site_rule(held):
    before, after = (
        {(breach.rule, *breach.stations) for breach in breaches(Basis.default(), stations)}
        for stations in (example(), Archive(held[0] / "conference.zip").stations())
    )
    assert after <= before


def test_the_seed_alone_decides_the_plan(held, venue, tmp_path):
    """In another process, so that the order of Python's sets differs too."""
    command = [sys.executable, "-m", "wavepact_cli", "simulate", *venue, "--out", tmp_path / "same"]
    subprocess.run(
        command, check=True, capture_output=True, env=os.environ | {"PYTHONHASHSEED": "7"}
    )
    wavepact("simulate", *venue, "--out", tmp_path / "other", "--seed", 1)
    plan = (held[0] / "plan.csv").read_bytes()
    assert (tmp_path / "same/plan.csv").read_bytes() == plan
    assert (tmp_path / "other/plan.csv").read_bytes() != plan


def test_television_fm_protected_rows_and_missing_frequencies_in_one_conference(venue, tmp_path):
    [polish], [czech], _ = border_stations().values()
    television = {"ref": "tv", "system": "K", "frequency_khz": 551_250, "erp_dbw": 50}
    stations = [
        polish,
        czech.replace(protected=True),
        polish.replace(**television),
        czech.replace(**television),
        station("POL/fm", frequency_khz=None),
        station("POL/uhf", frequency_khz=None, system="K"),
    ]
    write_stations(path := tmp_path / "mixed.csv", StationTable.of(stations))
    summary = wavepact("simulate", path, *venue, "--rounds", 3, "--out", tmp_path, "--json").json
    assert (summary["first"]["open"], summary["last"]["open"]) == (3, 0)
    plan = read_stations(tmp_path / "plan.csv").stations
    assert plan.find("CZE/1").digest == czech.digest
    assert plan.find("CZE/1").protected
    assert (plan.find("POL/fm").band, plan.find("POL/uhf").channel > 20) == ("FM", True)
    archive = Archive(tmp_path / "conference.zip")
    [filing] = archive.entries(entry := archive.versions("CZE/1")[0].entry, entry + 1)
    assert filing.signers == ("secretariat",)


def test_one_round_is_the_filing_alone(venue, tmp_path):
    write_stations(
        path := tmp_path / "two.csv", StationTable.of(chain(*border_stations().values()))
    )
    wavepact("simulate", path, *venue, "--rounds", 1, "--out", tmp_path)
    assert [row["administration"] for row in rows(tmp_path / "appendix.csv")] == ["CZE", "POL"]


def test_the_polish_workbook_meets_czech_notices(venue, data, tmp_path):
    count = write_czech_notices(data, notices := tmp_path / "cze.txt", limit=250)
    workbook = data / "stations/uke-poland-2025-06-09.xlsx"
    arguments = workbook, notices, *venue, "--rounds", 2, "--out", tmp_path, "--json"
    summary = wavepact("simulate", *arguments).json
    assert summary["last"]["stations"] == count + len(read_stations(workbook).stations)
    assert summary["last"]["open"] < summary["first"]["open"] / 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--play", "F"], "'F' has no stations"),
        (["--rounds", 0], "--rounds"),
        (["missing.csv"], "missing.csv"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(arguments, message, tmp_path):
    result = wavepact("simulate", *arguments, "--out", tmp_path / "out", expect=2)
    assert message in result.err
    assert "Starting" not in result.err
    assert not (tmp_path / "out").exists()
