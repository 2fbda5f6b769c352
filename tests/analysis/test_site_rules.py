from itertools import combinations_with_replacement

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.stations import station
from wavepact.analysis import aeronautical
from wavepact.analysis.aeronautical import Beacon
from wavepact.basis import Basis
from wavepact.compatibility.site_rules import blocked_carriers, breaches
from wavepact.errors import InputError
from wavepact.stations import StationTable
from wavepact.stations.channels import VISION_CARRIERS_KHZ

BASIS = Basis.default()


def site(*frequencies_khz, **fields):
    return [
        station(f"POL/{n}", frequency_khz=khz, **fields) for n, khz in enumerate(frequencies_khz)
    ]


def television(system, channel):
    khz = VISION_CARRIERS_KHZ[system][channel]
    return station(f"POL/{system}{channel}", system=system, frequency_khz=khz)


def rules(stations, **options):
    return {breach.rule for breach in breaches(BASIS, StationTable.of(stations), **options)}


@pytest.mark.parametrize(
    ("stations", "expected"),
    [
        ([], None),
        (site(None, None), None),
        (site(90_000, 90_700), "site_spacing"),
        (site(90_000, 90_800), None),
        (site(90_000, 91_700, antenna_height_m=80), "antenna_spacing"),
        (site(90_000, 91_800, antenna_height_m=80), None),
        (site(90_000, 100_500), "intermediate_frequency"),
        (site(90_000, 100_900), "intermediate_frequency"),
        (site(90_000, 101_000), None),
        (site(90_000, 92_000, 94_000), "intermodulation"),
        (site(90_000, 92_000, 95_000, 97_000), "intermodulation"),
        (site(90_000, 92_000, 95_000), None),
        ([*site(88_000), television("D", 6)], "harmonic"),
        ([*site(88_000), television("D", 8)], "oscillator"),
        ([*site(104_400), television("D", 12)], None),
        ([*site(68_000), television("D", 3)], "oscillator"),
        ([television("K", 30), television("K", 34)], "television_taboo"),
        ([television("K", 30), television("K", 35)], None),
        ([television("G", 30), television("G", 35)], "television_taboo"),
        ([television("G", 30), television("G", 39)], "television_taboo"),
        ([television("D", 2), television("D", 3)], None),
        ([station(attenuation_db=(0,) * 11 + (10.5,))], "deep_attenuation"),
        ([station(attenuation_db=(0,) * 11 + (10,))], None),
        (site(*[100_000] * 2_000), "crowded_site"),
    ],
)
def test_each_rule_at_its_edge(stations, expected):
    assert rules(stations) == ({expected} if expected else set())


def test_a_site_reaches_one_kilometre_even_across_the_180th_meridian():
    west = station("FJI/1", lat_deg=0, lon_deg=179.998)
    assert rules([west, station("FJI/2", lat_deg=0, lon_deg=-179.998)]) == {"site_spacing"}
    assert not rules([west, station("FJI/2", lat_deg=0, lon_deg=-179.99)])


def test_one_area_may_be_wider_than_a_site():
    pair = [station(frequency_khz=90_000), station("POL/2", frequency_khz=100_700, lat_deg=52.1)]
    assert (rules(pair), rules(pair, area_km=20)) == (set(), {"intermediate_frequency"})


def test_a_product_on_the_frequency_that_a_translator_receives():
    parent = station("POL/main", frequency_khz=94_000, lat_deg=53)
    [breach] = breaches(BASIS, StationTable.of([parent, *site(90_000, 92_000, parent="POL/main")]))[
        :1
    ]
    assert breach.sentence == "POL/main on 94 MHz is hit by 2 × 92 − 90 of POL/1, POL/0."


carriers = st.lists(st.sampled_from(range(88_000, 108_000, 500)), max_size=6, unique=True)


@given(carriers)
def test_products_equal_those_of_every_triple(frequencies):
    hit = {
        one + two - three
        for one, two in combinations_with_replacement(frequencies, 2)
        for three in set(frequencies) - {one, two}
    }
    found = breaches(BASIS, StationTable.of(site(*frequencies)))
    victims = {breach.stations[0] for breach in found if breach.rule == "intermodulation"}
    assert victims == {f"POL/{n}" for n, khz in enumerate(frequencies) if khz in hit}


@given(carriers.filter(lambda khz: not rules(site(*khz))), st.integers(875, 1_080))
def test_a_carrier_is_blocked_just_when_it_would_breach(frequencies, step):
    mates, newcomer = site(*frequencies), station("POL/new", frequency_khz=step * 100)
    blocked = blocked_carriers(BASIS, newcomer, StationTable.of([*mates, newcomer]))
    assert (step * 100 in blocked) == bool(rules([*mates, newcomer]))


@pytest.mark.parametrize(
    ("erp_dbw", "khz", "expected_km"),
    [
        (50, 104_000, 57),
        (47.5, 105_000, 76.5),
        (0, 108_000, 20),
        (55, 70_000, 40),
        (61, 88_000, 80),
    ],
)
def test_screening_distances(erp_dbw, khz, expected_km):
    distance_km = aeronautical.compatible_beyond_km(BASIS, erp_dbw=erp_dbw, frequency_khz=khz)
    assert distance_km == pytest.approx(expected_km, rel=0.003)


def test_screening_takes_the_highest_power_of_a_site_and_lists_products():
    stations = [
        station("POL/weak", frequency_khz=107_000, erp_dbw=10),
        station("POL/strong", frequency_khz=104_000, erp_dbw=50),
        station("POL/low", frequency_khz=88_000),
    ]
    beacon = Beacon(name="EPLL", frequency_mhz=110.1, lat_deg=52.4, lon_deg=19)
    screening = aeronautical.screen(BASIS, StationTable.of(stations), (beacon,))
    assert {f.station: f.compatible_beyond_km for f in screening.flags} == {
        "POL/weak": 302,
        "POL/strong": 57,
    }
    [product] = screening.products
    assert product.stations == ("POL/weak", "POL/weak", "POL/strong")
    assert product.off_beacon_khz == -100
    assert "never a clearance" in screening.notice
    assert "44 km from EPLL" in screening.remarks()["POL/weak"]
    assert not aeronautical.screen(BASIS, StationTable.of([]), (beacon,)).flags


def test_a_bad_beacon_is_named(tmp_path):
    path = tmp_path / "beacons.csv"
    path.write_text("name,frequency_mhz,lat,lon\nEPWA,110.3,52.1,21\nEPKK,101,50,19.8\n")
    with pytest.raises(InputError, match=r"row 3: frequency_mhz is 101.*108"):
        aeronautical.read_beacons(path)


def test_beacons_as_a_spreadsheet_and_an_aviation_authority_write_them(tmp_path):
    path = tmp_path / "beacons.csv"
    rows = "Name;Kind;Frequency_MHz;Lat;Lon\r\nOKC;vor;113,45;52°09'36\"N;020°57'36\"W\r\n"
    path.write_text(rows, encoding="utf-16")
    (beacon,) = aeronautical.read_beacons(path)
    assert (beacon.kind, beacon.frequency_mhz) == ("VOR", 113.45)
    assert (beacon.lat_deg, beacon.lon_deg) == pytest.approx((52.16, -20.96))
