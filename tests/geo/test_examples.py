from collections import Counter

import numpy as np
import pytest

from scripts import make_example
from tests.support.cli import wavepact
from wavepact import examples
from wavepact.basis import Basis
from wavepact.compatibility import site_rules
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.full_analysis import analyze
from wavepact.formats import read_stations
from wavepact.geo import borders, towns


@pytest.fixture(scope="module")
def poland():
    return examples.example("poland")


def test_poland_is_what_its_script_makes(poland):
    planned = []
    make_example.plan_country(planned, "POL", np.random.default_rng(make_example.SEED))
    assert planned == [each for each in poland if each.administration == "POL"]
    assert Counter(poland.administration) == make_example.STATIONS


def test_its_stations_are_called_synthetic_and_stand_at_their_own_towns(poland):
    assert {each.remarks for each in poland} == {"synthetic"}
    assert borders.country_at(poland.lat_deg, poland.lon_deg).tolist() == [*poland.administration]
    assert {each.name for each in poland} <= set(towns.towns_of(*make_example.STATIONS).name)


def test_three_stations_in_four_cause_no_collision(poland):
    interferers = set(analyze(Calculator(), poland).collisions.interferers)
    assert 0.75 <= 1 - len(interferers) / len(poland) <= 0.80
    assert len({station_id.partition("/")[0] for station_id in interferers}) >= 8


def test_only_a_few_deep_patterns_break_the_site_rules(poland):
    found = site_rules.breaches(Basis.default(), poland, area_km=50)
    assert {breach.rule for breach in found} == {"deep_attenuation"}
    assert len(found) < 0.05 * len(poland)


def test_stockholm_has_the_published_totals():
    plan = examples.example("stockholm-1961")
    assert (len(plan), len({each.name for each in plan})) == (128, 57)
    assert np.sum(10 ** (plan.erp_dbw / 10 - 3)) == pytest.approx(81_200, rel=0.002)


def test_stockholm_is_the_historical_table(data):
    source = data / "history/stockholm-1961-poland-uhf.csv"
    assert examples.example_path("stockholm-1961").read_bytes() == source.read_bytes()


@pytest.mark.parametrize("name", examples.DESCRIPTIONS)
def test_the_command_writes_an_example(tmp_path, name):
    wavepact("example", name, "--out", tmp_path / "out.csv")
    assert list(read_stations(tmp_path / "out.csv").stations) == list(examples.example(name))


def test_the_command_lists_the_examples():
    listed = {row["name"]: row["stations"] for row in wavepact("example", "--json").json}
    assert listed == {"poland": 400, "stockholm-1961": 128}
    assert "there are poland, stockholm-1961" in wavepact("example", "mars", expect=2).err
