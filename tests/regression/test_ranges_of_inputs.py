"""The radio methods take synthetic inputs up to their limits, and none beyond."""

from math import nan

import numpy as np
import pytest

from tests.regression.cases.common import INLAND, at, calculator_for
from tests.regression.cases.terrain import SITE, hills
from wavepact.compatibility.calculator import signals
from wavepact.errors import InputError, NotFound
from wavepact.propagation.p1546 import Paths, Profile, predict, receiver_height_correction_db
from wavepact.stations import RaggedColumn, StationTable

PLAIN = {"frequency_mhz": 230, "heff_m": 120, "land_km": 42}
ENDS = {
    "transmitter_horizon_deg": 0,
    "receiver_horizon_deg": 0,
    "transmitter_altitude_m": 0,
    "receiver_altitude_m": 0,
}
LIMITS = {
    "frequency_mhz": (30, 4_000),
    "time_pct": (1, 50),
    "locations_pct": (1, 99),
    "erp_kw": (1e-9, 100_000),
    "heff_m": (-9_000, 9_000),
    "receiver_height_m": (1, 3_000),
    "area_width_m": (1, 100_000),
    "antenna_height_m": (0, 9_000),
    "hb_m": (-9_000, 9_000),
    "receiver_clutter_m": (0, 1_000),
    "transmitter_clutter_m": (0, 1_000),
    "clearance_deg": (-90, 90),
    "transmitter_horizon_deg": (-90, 90),
    "receiver_horizon_deg": (-90, 90),
    "transmitter_altitude_m": (-500, 9_000),
    "receiver_altitude_m": (-500, 9_000),
}


@pytest.mark.parametrize("name", LIMITS)
def test_an_input_is_accepted_up_to_its_limits(name):
    low, high = LIMITS[name]
    assert np.isfinite(predict(Paths(**PLAIN | ENDS | {name: [low, high]})).field_dbuv_m).all()
    for beyond in (np.nextafter(low, -np.inf), np.nextafter(high, np.inf)):
        with pytest.raises(InputError, match=f"^{name} of path 1 "):
            predict(Paths(**PLAIN | ENDS | {name: [low, beyond]}))


@pytest.mark.parametrize(
    ("inputs", "refusal"),
    [
        ({"heff_m": nan}, "^heff_m is not given"),
        ({"cold_sea_km": -0.001}, "^cold_sea_km is -0.001"),
        ({"land_km": 0}, "^distance_km"),
        ({"warm_sea_km": 958.001}, "^distance_km"),
        ({"environment": "forest"}, "^environment"),
        ({"environment": "sea", "receiver_height_m": 1}, "^receiver_height_m"),
        ({"environment": "sea", "receiver_height_m": 2.999}, "^receiver_height_m"),
        ({"land_km": 0.999}, "^antenna_height_m"),
        ({"terrain_known": True, "locations_pct": 90}, "^area_width_m"),
        ({"transmitter_horizon_deg": 1}, "^receiver_horizon_deg"),
        ({"receiver_altitude_m": 1}, "^transmitter_altitude_m"),
        ({"land_km": [1, 2], "heff_m": [10, 20, 30]}, "broadcast"),
    ],
)
def test_a_path_that_breaks_a_rule_is_refused(inputs, refusal):
    with pytest.raises(InputError, match=refusal):
        predict(Paths(**PLAIN | inputs))


def test_the_height_correction_refuses_an_unknown_environment():
    with pytest.raises(InputError, match="forest"):
        receiver_height_correction_db(frequency_mhz=100, height_m=2, environment="forest")


@pytest.mark.parametrize("distance_km", [[0], [1, 5], [0, 5, 5], [0, 2, 16]])
def test_a_profile_needs_rising_distances_and_ground_to_average(distance_km):
    km = np.array(distance_km, float)
    with pytest.raises(InputError, match="a profile needs"):
        Profile(km, 0 * km, np.full(len(km), "land")).inputs(
            antenna_height_m=30, receiver_height_m=10
        )


@pytest.mark.parametrize(
    "column",
    [
        {"erp_dbw": np.array([30, nan])},
        {"lat_deg": np.array([50, 90.001])},
        {"heff_m": RaggedColumn(np.array([1, 1]), np.array([150, nan]))},
        {"attenuation_db": RaggedColumn(np.array([0, 12]), np.linspace(0, -1, 12))},
    ],
    ids=lambda column: next(iter(column)),
)
def test_a_table_that_skipped_validation_is_not_calculated(column):
    stations = StationTable.of([at(INLAND), at(INLAND, "A/2")]).with_columns(**column)
    with pytest.raises(InputError, match="station 'A/2'"):
        calculator_for("default").transmitters(stations)


def test_the_calculator_refuses_what_has_no_result():
    calculator, station = calculator_for("default"), at(INLAND)
    with pytest.raises(InputError, match="the system is"):
        signals("L", 100_000)
    with pytest.raises(InputError, match="a carrier is"):
        signals("4", 1_000_000)
    with pytest.raises(InputError, match="a nuisance field"):
        calculator.usable_dbuv_m(signals("4", 100_000), [60, nan])
    with pytest.raises(InputError, match="accepted are distances"):
        calculator.fields_over_land(station, -0.001)
    with pytest.raises(IndexError):
        calculator.fields(StationTable.of([station]), 1, *INLAND)


def test_terrain_refuses_what_it_cannot_measure():
    terrain = hills()
    with pytest.raises(NotFound, match="add N49E070"):
        terrain.altitude_m(49.99, 70.5)
    with pytest.raises(InputError, match="an antenna height"):
        terrain.effective_heights_m(**SITE, antenna_height_m=2_001)
    with pytest.raises(InputError, match=r"the path is 0\.000 km long"):
        terrain.profile(INLAND, INLAND)
