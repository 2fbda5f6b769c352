import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.cli import wavepact
from tests.support.stations import station
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.site_rules import breaches
from wavepact.errors import InputError
from wavepact.examples import example_path
from wavepact.formats import read_stations, write_stations
from wavepact.geo import sphere
from wavepact.planning.classical.fillers import (
    FillerRules,
    channel_map,
    plan_translators,
    triangular_grid,
)
from wavepact.planning.classical.lattice import Lattice, groups, rhombic_numbers, search
from wavepact.planning.classical.offsets import choose_offsets
from wavepact.stations import StationTable, channels


@pytest.fixture(scope="module")
def calculator():
    return Calculator()


def television(station_id, channel=30, **fields):
    carrier_khz = channels.VISION_CARRIERS_KHZ["K"].get(channel)
    return station(station_id, system="K", frequency_khz=carrier_khz, **fields)


def main(station_id="POL/main", **fields):
    return television(station_id, **{"erp_dbw": 55.0, "heff_m": (300.0,)} | fields)


def test_the_rhombic_numbers():
    assert rhombic_numbers(7, 127) == [
        *(7, 13, 19, 21, 31, 37, 39, 43, 49, 57, 61, 67, 73, 79, 91, 93, 97, 103, 109, 111, 127)
    ]


def test_only_rhombic_numbers_have_equilateral_lattices():
    equilateral = [
        count
        for count in range(7, 50)
        if any(np.ptp(Lattice(count, 100, shear, 1).triangle_km) < 1e-9 for shear in range(count))
    ]
    assert equilateral == rhombic_numbers(7, 49)


def test_the_least_overlap_of_covering_circles():
    lattices = (Lattice(31, 480, shear, 1) for shear in range(31))
    overlap = min(math.pi * each.covering_radius_km**2 / each.node_area_km2 for each in lattices)
    assert overlap == pytest.approx(2 * math.pi / (3 * math.sqrt(3)))
    assert round(overlap, 3) == 1.209


def test_the_polish_lattice_has_353_nodes():
    assert int(312_683 / Lattice(127, 360, 19, 1).node_area_km2) == 353
    counted = wavepact("design", "lattice", 127, "--side", 360, "--country", "POL", "--json").json
    assert counted["nodes"] == pytest.approx(353, abs=2)


@given(st.sampled_from([7, 31, 79]), st.integers(0, 78), st.integers(1, 6))
def test_channels_are_linear_and_repeat_at_the_side_of_the_rhombus(count, shear, step):
    lattice = Lattice(count, 240, shear % count, step)
    nodes, _, numbers = lattice.around([500, -70], 2)
    assert np.array_equal(numbers, nodes @ lattice.p_q % count)
    points_km, numbers = lattice.within(250)
    assert sorted(np.hypot(*points_km[numbers == 0].T).round(6)) == [0] + [240] * 6
    assert set(numbers) == set(range(count))


def test_the_best_lattice_keeps_adjacent_channels_far_apart(calculator):
    found = search(calculator, station(erp_dbw=40.0), 79, 240)

    def adjacent_km(lattice):
        points_km, numbers = lattice.within(240)
        return np.hypot(*points_km[numbers == 1].T).min()

    assert adjacent_km(found[0][1]) > 120 > 40 > adjacent_km(found[-1][1])
    assert found[0][0] < found[-1][0] - 10


def test_grouped_programmes_break_no_site_rule(calculator):
    grouped = groups(31, 6, channels.FM_BAND_KHZ, calculator.basis.site)
    assert len({khz for group in grouped for khz in group}) == 31 * 6
    network = [
        station(f"POL/{khz}", frequency_khz=khz, lat_deg=node, antenna_height_m=100.0)
        for node, group in enumerate(grouped)
        for khz in group
    ]
    assert breaches(calculator.basis, StationTable.of(network)) == []


def test_a_co_channel_triangle_gets_three_offsets_and_translators_follow(calculator):
    network = [
        main("POL/a", protected=True, offset_twelfths=8),
        main("POL/b", lat_deg=53.5),
        main("POL/c", lat_deg=52.7, lon_deg=21.0),
        television("POL/t", 40, parent="POL/b"),
        television("POL/u", 50, parent="POL/t"),
    ]
    a, b, c, t, u = choose_offsets(calculator, StationTable.of(network)).offset_twelfths
    assert (a, {b, c}, t, u) == (8, {0, -8}, b, b)


def test_a_circle_of_parents_is_refused(calculator):
    network = [television("POL/a", parent="POL/b"), television("POL/b", parent="POL/a")]
    with pytest.raises(InputError, match="circle"):
        choose_offsets(calculator, StationTable.of(network))


@pytest.mark.parametrize(
    ("main_dbw", "height_m", "filler_dbw", "channel", "least_km"),
    [
        (50, 300, 31, 30, 115),
        (50, 299, 30, 30, 60),
        (49, 300, 19, 30, 45),
        (49, 299, 31, 30, 60),
        (50, 300, 31, 39, 36),
        (50, 300, 20, 26, 30),
    ],
)
def test_fillers_keep_the_distance_of_their_classes(
    calculator, main_dbw, height_m, filler_dbw, channel, least_km
):
    lat, lon = sphere.destination(52, 19, azimuth_deg=0, distance_km=np.add(least_km, [-0.1, 0.1]))
    network, filler = (
        [main(erp_dbw=main_dbw, heff_m=(height_m,))],
        television("POL/f", erp_dbw=filler_dbw),
    )
    found = channel_map(calculator, network, filler, FillerRules(), lat, lon)
    assert found.allowed[found.channels.index(channel)].tolist() == [False, True]
    assert found.allowed[found.channels.index(33)].all()


@pytest.mark.parametrize(("offset", "polarisation", "limit_dbuv_m"), [(0, "H", 28), (8, "V", 46)])
def test_fillers_by_field(calculator, offset, polarisation, limit_dbuv_m):
    lat, lon = np.linspace(46, 51.9, 60), np.full(60, 19.0)
    filler = television("POL/f", offset_twelfths=offset, polarisation=polarisation)
    found = channel_map(calculator, [main()], filler, FillerRules(by_field=True), lat, lon)
    quiet = (
        calculator.fields(StationTable.of([main()]), 0, lat, lon).tropospheric_dbuv_m < limit_dbuv_m
    )
    assert 0 < quiet.sum() < 60
    assert np.array_equal(found.allowed[found.channels.index(30)], quiet)


def test_the_grid_keeps_its_spacing_and_fills_the_country():
    points = list(zip(*triangular_grid("POL", 50), strict=True))
    assert 50 <= min(sphere.distance_km(*a, *b) for a, b in combinations(points, 2)) < 50.2
    assert len(points) == pytest.approx(312_683 / (50**2 * math.sqrt(3) / 2), rel=0.05)


def test_translators_get_a_channel_and_an_offset_or_a_fault(calculator):
    network = [
        television("POL/second", None, lat_deg=52.25, parent="POL/first"),
        television("POL/first", None, lat_deg=52.2, parent="POL/main"),
        television("POL/far", 60, lat_deg=54.0, parent="POL/main"),
        television("POL/same", 30, lat_deg=51.9, parent="POL/main"),
        main(offset_twelfths=-8),
    ]
    planned, found = plan_translators(calculator, StationTable.of(network), FillerRules())
    second, first = planned[0].channel, planned[1].channel
    assert {abs(first - 30), abs(second - 30), abs(first - second)}.isdisjoint({0, 1, 4, 9})
    assert set(planned.offset_twelfths) == {-8}
    faults = {each.station: each.fault[:14] for each in found if each.fault}
    assert faults == {"POL/far": "cannot receive", "POL/same": "may not use ch"}


@pytest.mark.slow
def test_the_commands_write_their_files(tmp_path):
    file = example_path("stockholm-1961")
    wavepact("design", "lattice", 31, "--side", 480, "--picture", tmp_path / "lattice.svg")
    assert "31 channels on a rhombus" in (tmp_path / "lattice.svg").read_text(encoding="utf-8")

    gain = wavepact("design", "offsets", file, "--out", tmp_path / "offsets.csv", "--json").json
    assert gain["mean_usable_after_dbuv_m"] < gain["mean_usable_before_dbuv_m"]

    fillers = ("design", "fillers", file, "--channel", 30, "--step", 20, "--json")
    (plains,) = wavepact(
        *fillers, "--out", tmp_path / "sites.csv", "--picture", tmp_path / "map.png"
    ).json
    assert len((tmp_path / "sites.csv").read_text().split()) == 1 + plains["sites"]
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    assert wavepact(*fillers, "--hills").json[0]["sites"] > 3 * plains["sites"]

    write_stations(
        chain := tmp_path / "chain.csv",
        [main(), television("POL/t", None, lat_deg=55.0, parent="POL/main")],
    )
    assert (
        "cannot receive" in wavepact("design", "translators", chain, "--out", chain, expect=1).out
    )
    assert read_stations(chain).stations[1].channel

    rows = wavepact(
        "design", "compare", chain, "--method", "lattice", "--method", "matrix", "--json"
    ).json
    assert [(row["method"], row["assigned"]) for row in rows] == [
        ("as filed", 2),
        ("lattice", 2),
        ("matrix", 2),
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("lattice", 300, "--side", 100), "accepted are 1 to 206"),
        (("lattice", 79, "--side", 240, "--programmes", 3), "need 237 carriers"),
        (("lattice", 7, "--side", 240, "--picture", "a.doc"), ".png and .svg"),
        (("fillers", example_path()), "need television stations"),
        (("fillers", example_path("stockholm-1961"), "--step", 0.1), "accepted for POL"),
        (("fillers", example_path("stockholm-1961"), "--offset", "8X"), "such as 8P"),
    ],
)
def test_bad_designs_are_refused(arguments, words):
    assert words in wavepact("design", *arguments, expect=2).err
