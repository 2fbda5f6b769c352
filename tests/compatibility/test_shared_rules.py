"""Rules that several parts of Wavepact share, tried on synthetic stations."""

from itertools import combinations_with_replacement
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

from tests.support.stations import station
from wavepact.basis import Basis
from wavepact.compatibility import _carrier_rules, collision_rule, site_rules
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.full_analysis import analyze
from wavepact.compatibility.network import Network
from wavepact.compatibility.results import NO_PATH_CDB, SILENT_CDB, ceil_to_cdb, to_cdb
from wavepact.errors import CheckFailed
from wavepact.geo import sphere
from wavepact.planning.checker import check_stations
from wavepact.planning.options import Goal, Options
from wavepact.planning.problem import IntermodulationGroups
from wavepact.planning.search.tables import mark_products
from wavepact.propagation.curves import Curves
from wavepact.stations import StationTable, channels

INLAND, NORTH_SEA = (50.31, 70.17), (56.13, 3.21)
RASTER_KHZ = np.array(channels.FM_BAND_KHZ)


@pytest.fixture(scope="module")
def calculator():
    return Calculator()


def placed(station_id, azimuth_deg=0, distance_km=0, **fields):
    lat, lon = sphere.destination(*INLAND, azimuth_deg=azimuth_deg, distance_km=distance_km)
    return station(station_id, lat_deg=float(lat), lon_deg=float(lon), **fields)


def test_the_default_basis_names_the_built_in_curves():
    assert Basis.default().curves == Curves.builtin().name


@pytest.mark.parametrize("added_later", [False, True])
def test_a_network_takes_its_protected_rows_as_the_reference(calculator, added_later):
    # C/2 already swamps C/1, so B/1 adds next to nothing there, though it exceeds the threshold.
    stations = [
        placed("C/1", protected=True, erp_dbw=-10),
        placed("C/2", 0, 20, protected=True, erp_dbw=45),
        placed("B/1", 180, 120),
    ]
    network = Network(calculator, [] if added_later else stations)
    if added_later:
        network.apply(stations)
    found = list(network.collisions())
    assert calculator.budget(stations[2], stations[0]).margin_db < 0
    assert [pair[:2] for pair in found] == [("B/1", "C/2")]
    assert found == list(analyze(calculator, stations, threads=1).collisions)


@given(
    st.lists(
        st.tuples(st.sampled_from("AB"), st.integers(0, 359), st.integers(5, 300), st.booleans()),
        min_size=2,
        max_size=7,
    )
)
def test_a_network_and_the_full_analysis_find_the_same_collisions(calculator, rows):
    stations = [
        placed(f"{symbol}/{k}", azimuth_deg, distance_km, protected=protected)
        for k, (symbol, azimuth_deg, distance_km, protected) in enumerate(rows)
    ]
    expected = analyze(calculator, stations, threads=1).collisions
    assert list(Network(calculator, stations).collisions()) == list(expected)


DIRECTIONAL = {"heff_m": tuple(range(40, 520, 40)), "attenuation_db": tuple(range(36))}


@given(azimuth_deg=st.floats(-360, 720), distance_km=st.floats(0.5, 300))
def test_fields_over_land_are_those_of_a_real_inland_path(calculator, azimuth_deg, distance_km):
    source, end = placed("A/1", **DIRECTIONAL), placed("B/1", azimuth_deg, distance_km)
    real = calculator.fields(StationTable.of([source]), 0, end.lat_deg, end.lon_deg)
    assumed = calculator.fields_over_land(source, distance_km, azimuth_deg)
    assert real.sea_share == 0
    for name in ("erp_dbw", "heff_m", "median_dbuv_m", "tropospheric_dbuv_m"):
        assert getattr(assumed, name) == pytest.approx(getattr(real, name), abs=1e-4)


def test_fields_over_land_ignore_the_sea(calculator):
    afloat = station(lat_deg=NORTH_SEA[0], lon_deg=NORTH_SEA[1])
    end = sphere.destination(*NORTH_SEA, azimuth_deg=20, distance_km=160)
    real = calculator.fields(StationTable.of([afloat]), 0, *end)
    assumed = calculator.fields_over_land(afloat, 160, 20)
    assert (real.sea_share, assumed.sea_share) == (1, 0)
    assert assumed == calculator.fields_over_land(placed("A/1"), 160, 20)
    assert assumed.tropospheric_dbuv_m < real.tropospheric_dbuv_m - 3


def test_only_an_unprotected_foreigner_may_collide():
    cases = [("D", "POL", False), ("D", "POL", True), ("D", "D", False), ("D", "D", True)]
    expected = [True, False, False, False]
    assert [collision_rule.may_collide(*case) for case in cases] == expected
    assert collision_rule.may_collide(*map(np.array, zip(*cases, strict=True))).tolist() == expected


@pytest.mark.parametrize("given_as", [lambda value: value, np.atleast_1d], ids=["single", "array"])
@pytest.mark.parametrize(
    ("protected", "nuisance_cdb", "rise_cdb", "expected_cdb"),
    [
        (False, 5_999, 900, -1),
        (False, 6_000, 900, 0),
        (False, 6_001, 0, 1),
        (True, 9_000, 49, -1),
        (True, 9_000, 50, 0),
        (True, 3_000, 51, 1),
    ],
)
def test_the_victim_decides_which_limit_counts(
    given_as, protected, nuisance_cdb, rise_cdb, expected_cdb
):
    excess_cdb = collision_rule.excess_cdb(
        given_as(nuisance_cdb),
        given_as(rise_cdb),
        victim_protected=given_as(protected),
        threshold_cdb=given_as(6_000),
        rise_limit_cdb=50,
    )
    assert excess_cdb == expected_cdb


@pytest.mark.parametrize(
    "is_over", [collision_rule.exceeds_threshold, collision_rule.is_objectionable]
)
def test_a_level_on_its_limit_is_not_over_it(is_over):
    assert is_over(np.array([5_399, 5_400, 5_401]), 5_400).tolist() == [False, False, True]


def test_an_objection_can_only_lower_the_limit():
    floors, objected = np.array([60.0, 60.0, 41.0]), np.array([False, True, True])
    assert collision_rule.limit_dbuv_m(floors, np.full(3, 54.0), objected).tolist() == [60, 54, 41]


def verdicts(calculator, interferer, victim):
    """Whether the pair collides, by the shared rule and by the optimiser's independent checker."""
    plan = StationTable.of([interferer, victim])
    found = [pair[:2] for pair in Network(calculator, plan).collisions()]
    options = Options(goal=Goal.MOST_PLACED, collisions_only=True)
    try:
        check_stations(calculator, plan, plan, options)
    except CheckFailed as failure:
        return found == [(interferer.id, victim.id)], f"check: {interferer.id} " in str(failure)
    return bool(found), False


@pytest.mark.parametrize(
    ("interferer_id", "protected", "level_dbuv_m", "collides"),
    [
        ("B/1", False, 60.004, False),
        ("B/1", False, 60.006, True),
        ("B/1", True, 70, False),
        ("A/2", False, 70, False),
    ],
)
def test_the_checker_agrees_at_the_threshold(
    calculator, interferer_id, protected, level_dbuv_m, collides
):
    victim, other = placed("A/1", erp_dbw=-40), placed(interferer_id, 0, 150, protected=protected)
    step_db = level_dbuv_m - calculator.budget(other, victim).nuisance_dbuv_m
    other = other.replace(erp_dbw=other.erp_dbw + step_db)
    assert verdicts(calculator, other, victim) == (collides, collides)


@pytest.mark.parametrize(("rise_db", "collides"), [(0.504, False), (0.506, True)])
def test_the_checker_agrees_at_the_rise_limit(calculator, rise_db, collides):
    # Alone, the victim's usable field is its minimum of 54 dB(µV/m). With one interferer it is the
    # level that beats the nuisance field at 45 % of locations, where each varies by 8.3 dB.
    nuisance_dbuv_m = 54 + rise_db - NormalDist(0, 8.3 * 2**0.5).inv_cdf(0.45)
    victim, other = placed("A/1", erp_dbw=-40, protected=True), placed("B/1", 0, 150)
    step_db = nuisance_dbuv_m - calculator.budget(other, victim).nuisance_dbuv_m
    other = other.replace(erp_dbw=other.erp_dbw + step_db)
    assert verdicts(calculator, other, victim) == (collides, collides)


def has_product(carriers_khz):
    """By the definition: some f1 + f2 − f3, where f1 may be f2, falls on a carrier."""
    return any(
        one + two - third in carriers_khz
        for one, two in combinations_with_replacement(carriers_khz, 2)
        for third in set(carriers_khz) - {one, two}
    )


@given(st.lists(st.integers(0, len(RASTER_KHZ) - 1), min_size=2, max_size=4, unique=True))
@example([0, 40])
@example([0, 20, 70])
def test_the_site_rules_and_the_optimiser_find_the_same_products(places):
    mates_khz, size = RASTER_KHZ[places].tolist(), len(places) + 1
    assume(not has_product(mates_khz))
    marked = np.zeros(len(RASTER_KHZ), np.int32)
    groups = IntermodulationGroups.of(size, [list(range(size))], RASTER_KHZ)
    mark_products(groups, np.array([*places, -1]), size - 1, marked, 1)

    spacings = ("same_antenna_spacing_khz", "same_site_spacing_khz", "intermediate_tolerance_khz")
    # With these settings only products block a free carrier.
    loose = dict.fromkeys((*spacings, "intermediate_frequency_khz"), 1)
    basis = Basis.default().override({"site": loose})
    mates = [station(f"A/{khz}", frequency_khz=khz) for khz in mates_khz]
    broken_on = site_rules.carrier_test(basis, station(), mates)
    for khz, mark in zip(RASTER_KHZ.tolist(), marked.tolist(), strict=True):
        if khz not in mates_khz:
            hit, together = has_product([*mates_khz, khz]), np.array([[*mates_khz, khz]]).T
            assert (mark == 1) == hit
            assert (broken_on(khz) == "intermodulation") == hit
            assert _carrier_rules.can_share_antenna(basis.site, together) != hit


@pytest.mark.parametrize(("one_antenna", "spacing_khz"), [(False, 800), (True, 1_800)])
def test_arrays_of_carriers_clash_by_spacing_and_intermediate_frequency(one_antenna, spacing_khz):
    rules, carriers_khz = Basis.default().site, (RASTER_KHZ[:, None], RASTER_KHZ)
    found = _carrier_rules.clashes_on_site(rules, ("4", "4"), carriers_khz, one_antenna=one_antenna)
    apart_khz = np.abs(np.subtract(*carriers_khz))
    assert set(apart_khz[found]) == {*range(0, spacing_khz, 100), *range(10_500, 11_000, 100)}
    assert not set(apart_khz[found]) & set(apart_khz[~found])


def test_an_antenna_is_not_shared_within_its_spacing():
    rules = Basis.default().site
    assert _carrier_rules.can_share_antenna(rules, np.array([[90_000], [91_800]]))
    assert not _carrier_rules.can_share_antenna(rules, np.array([[90_000], [91_700]]))


def test_levels_round_to_the_nearest_or_up():
    levels_db = [60, 60.004, 60.006, -3.006, 0.07, -np.inf]
    assert to_cdb(levels_db).tolist() == [6_000, 6_000, 6_001, -301, 7, NO_PATH_CDB]
    # 0.07 × 100 is slightly more than 7 in floating point.
    assert ceil_to_cdb(levels_db).tolist() == [6_000, 6_001, 6_001, -300, 7, SILENT_CDB]
    assert ceil_to_cdb([-151, 151]).tolist() == [-15_000, 15_000]


@given(st.floats(-150, 150))
def test_the_optimiser_never_takes_a_level_for_lower_than_the_conference_does(level_db):
    assert 0 <= ceil_to_cdb(level_db) - to_cdb(level_db) <= 1
