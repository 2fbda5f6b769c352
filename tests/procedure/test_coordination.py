import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.stations import station
from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator
from wavepact.geo import borders, sphere
from wavepact.procedure.coordination import affected_administrations, consultations, coordination_km

BASIS = Basis.default()
POZNAN = {"lat_deg": 52.41, "lon_deg": 16.93}


def broadcasting(subject, **options):
    return {s for s, why in consultations(subject, BASIS, **options).items() if why.broadcasting}


def test_the_tables_are_those_of_annex_4(data):
    with (data / "ge84/annex4_coordination_distances.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["table"] != "4.4"]
    assert len(rows) == 576
    for row in rows:
        service = "sound" if row["protected_service"] == "fm" else "television"
        km = coordination_km(service, erp_dbw=float(row["erp_dbw"]), heff_m=float(row["heff_m"]))
        surface = ["land", "cold_sea", "warm_sea"].index(row["path"])
        assert km[surface] == float(row["distance_km"]), row


@pytest.mark.parametrize(
    ("erp_dbw", "heff_m", "land_km"),
    [
        (32.5, 150, 300),
        (30, 225, 280),
        (32.5, 225, 307.5),
        (30, -80, 250),
        (30, 3_000, 400),
        (-20, 10, 20),
        (60, 150, 590),
    ],
)
def test_between_and_beyond_the_rows(erp_dbw, heff_m, land_km):
    assert coordination_km("sound", erp_dbw=erp_dbw, heff_m=heff_m)[0] == pytest.approx(land_km)


def test_neighbours_within_the_distance_are_asked():
    assert broadcasting(station(**POZNAN, erp_dbw=10)) == set()
    assert broadcasting(station(**POZNAN, erp_dbw=24)) == {"CZE", "D"}


def test_aeronautical_radionavigation_adds_everyone_within_500_km():
    asked = affected_administrations(station(**POZNAN, erp_dbw=0), BASIS)
    others = set(borders.symbols()) - {"POL"}
    near = others & set(borders.countries_near(**POZNAN, radius_km=900))
    km = {symbol: float(borders.nearest(symbol, **POZNAN).distance_km) for symbol in near}
    assert asked == pytest.approx({s: d for s, d in km.items() if d < 500}, abs=0.06)
    assert list(asked) == sorted(asked)
    assert {"D", "S", "AUT"} <= set(asked)


def test_the_oirt_band_is_far_from_the_aeronautical_band():
    subject = station(**POZNAN, erp_dbw=0, frequency_khz=70_010, system="3")
    assert affected_administrations(subject, BASIS) == {}


def test_attenuation_and_height_count_toward_each_border():
    west = np.isin(np.arange(0, 360, 30), (240, 270, 300, 330))
    screened = station(**POZNAN, erp_dbw=24, attenuation_db=tuple(20.0 * west))
    shadowed = station(**POZNAN, erp_dbw=24, heff_m=tuple(np.where(west, -50.0, 150.0)))
    assert broadcasting(screened) == broadcasting(shadowed) == {"CZE"}


def test_the_sea_lengthens_the_distance():
    on_the_coast = station(lat_deg=54.75, lon_deg=17.55, erp_dbw=15)
    land_km, sea_km, _ = coordination_km("sound", erp_dbw=15, heff_m=150)
    asked = consultations(on_the_coast, BASIS)
    assert land_km < asked["S"].distance_km < asked["D"].distance_km < sea_km
    assert asked["S"].broadcasting


def test_television_abroad_lengthens_the_distance_below_100_mhz():
    low, high = (station(**POZNAN, erp_dbw=10, frequency_khz=khz) for khz in (93_000, 104_000))
    assert broadcasting(low, with_television={"D"}) == {"D"}
    assert broadcasting(high, with_television={"D"}) == set()


def test_states_of_1984_are_asked_as_one_and_do_not_ask_their_successors():
    assert broadcasting(station(**POZNAN), among=["TCH", "YUG", "POL"]) == {"TCH"}
    in_brno = station("TCH/1", lat_deg=49.2, lon_deg=16.6)
    assert not {"CZE", "SVK"} & set(affected_administrations(in_brno, BASIS))


def test_a_station_on_foreign_ground_is_0_km_from_it():
    assert affected_administrations(station("D/1", **POZNAN), BASIS)["POL"] == 0


def test_across_the_180th_meridian():
    on_vanua_levu = station("FJI/1", lat_deg=-16.5, lon_deg=179.4, erp_dbw=40)
    assert "WAL" in broadcasting(on_vanua_levu)


@settings(max_examples=20)
@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(-40, 70), st.floats(-5_000, 9_000))
def test_any_station_is_answered_and_each_answer_has_a_reason(lat, lon, erp_dbw, heff_m):
    subject = station(lat_deg=lat, lon_deg=lon, erp_dbw=erp_dbw, heff_m=(heff_m,))
    reasons = consultations(subject, BASIS)
    assert affected_administrations(subject, BASIS) == {
        symbol: why.distance_km for symbol, why in reasons.items()
    }


@pytest.mark.parametrize("seed", range(6))
def test_the_short_cuts_agree_with_trying_every_border_point(seed):
    random = np.random.default_rng(seed)
    site = random.uniform(38, 57), random.uniform(8, 24)
    subject = station("ISL/1", lat_deg=site[0], lon_deg=site[1], erp_dbw=random.uniform(10, 35))
    land_km, cold_km, warm_km = coordination_km("sound", erp_dbw=subject.erp_dbw, heff_m=150)
    expected, calculator = set(), Calculator()
    for symbol in borders.countries_near(*site, warm_km):
        lat, lon = borders.vertices(symbol)
        km = sphere.distance_km(*site, lat, lon)
        near = km < warm_km
        share, warm = calculator.sea(*site, lat[near], lon[near])
        limit_km = land_km + share * (np.where(warm, warm_km, cold_km) - land_km)
        if np.any(km[near] < limit_km) or borders.contains(symbol, *site):
            expected.add(symbol)
    assert broadcasting(subject) == expected
