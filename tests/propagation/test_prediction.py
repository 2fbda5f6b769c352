import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wavepact.errors import InputError
from wavepact.propagation.curves import DISTANCES_KM, LAND, Curves
from wavepact.propagation.p1546 import (
    CLUTTER_M,
    Paths,
    Profile,
    predict,
    receiver_height_correction_db,
)

USUAL = {"frequency_mhz": 100, "heff_m": 150, "land_km": 50}

lengths_km = st.just(0.0) | st.floats(0.001, 2) | st.floats(2, 333)
any_path = st.fixed_dictionaries(
    {
        "frequency_mhz": st.floats(30, 4_000),
        "time_pct": st.floats(1, 50),
        "locations_pct": st.floats(1, 99),
        "heff_m": st.floats(-20, 20) | st.floats(-3_000, 9_000),
        "antenna_height_m": st.floats(0, 500),
        "receiver_height_m": st.floats(3, 100),
        "environment": st.sampled_from(list(CLUTTER_M)),
        "land_km": lengths_km,
        "cold_sea_km": lengths_km,
        "warm_sea_km": lengths_km,
    }
).filter(lambda path: path["land_km"] + path["cold_sea_km"] + path["warm_sea_km"] > 0)


def field(**changes):
    return predict(Paths(**USUAL | changes)).field_dbuv_m


def test_tabulated_inputs_give_the_tabulated_values():
    tabulated = Curves.builtin().field_dbuv_m[1, LAND, 1, 3]
    found = field(frequency_mhz=600, time_pct=10, heff_m=75, land_km=DISTANCES_KM)
    assert found == pytest.approx(tabulated, abs=1e-9)


@given(st.lists(any_path, min_size=1, max_size=8))
def test_paths_give_sound_fields_and_the_same_alone_as_together(paths):
    together = predict(Paths(**{name: [path[name] for path in paths] for name in paths[0]}))
    assert np.isfinite(together.field_dbuv_m).all()
    assert np.all(together.field_1kw_dbuv_m <= together.ceiling_dbuv_m)
    alone = [predict(Paths(**path)).field_dbuv_m for path in paths]
    assert together.field_dbuv_m == pytest.approx(alone, abs=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("surface", ["land_km", "cold_sea_km", "warm_sea_km"])
def test_the_corners_of_the_accepted_range_give_numbers(surface):
    frequency_mhz, km, heff_m, time_pct, receiver_m, environment = np.ix_(
        [30, 100, 4_000],
        [0.001, 0.015, 0.04, 0.5, 1, 15, 1_000],
        [-9_000, -1, 0, 1, 3, 10, 3_000, 9_000],
        [1, 50],
        [3, 10, 3_000],
        list(CLUTTER_M),
    )
    found = field(
        frequency_mhz=frequency_mhz,
        heff_m=heff_m,
        time_pct=time_pct,
        receiver_height_m=receiver_m,
        environment=environment,
        antenna_height_m=30,
        **{"land_km": 0} | {surface: km},
    )
    assert found.shape == (3, 7, 8, 2, 3, 5)
    assert np.isfinite(found).all()


def test_a_milliwatt_gives_60_db_less_than_a_kilowatt():
    assert field(erp_kw=1e-6) == pytest.approx(field() - 60)


def test_a_negative_height_weakens_the_field_also_on_a_mixed_path():
    assert np.all(np.diff(field(heff_m=[-300, -50, 0, 5, 10], cold_sea_km=20)) > 0)


def test_cold_sea_counts_as_warm_beside_warm_sea():
    both = field(time_pct=1, cold_sea_km=200, warm_sea_km=100)
    assert both == pytest.approx(field(time_pct=1, warm_sea_km=300))
    assert both > field(time_pct=1, cold_sea_km=300)


def test_no_paths_give_no_fields():
    assert field(land_km=[]).shape == (0,)


def test_a_car_antenna_loses_what_equation_28b_says():
    loss_db = receiver_height_correction_db(frequency_mhz=100, height_m=1.5)
    assert loss_db == pytest.approx(-12.853, abs=0.001)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequency_mhz": 29}, "frequency_mhz is 29.0: accepted is 30 to 4000 MHz"),
        ({"time_pct": [50, 51]}, "time_pct of path 1 is 51.0"),
        ({"heff_m": np.nan}, "heff_m is not given"),
        ({"erp_kw": np.inf}, "erp_kw is inf"),
        ({"land_km": 0}, "above 0 and up to 1000 km"),
        ({"cold_sea_km": 951}, "distance_km is 1001.0"),
        ({"cold_sea_km": -1}, "may not be negative"),
        ({"land_km": 0.5}, "shorter than 1 km needs it"),
        ({"environment": "forest"}, "'forest': accepted are rural"),
        ({"environment": "sea", "receiver_height_m": 2}, "at sea is 3 m"),
        ({"terrain_known": True, "locations_pct": 95}, "area_width_m is not given"),
        ({"transmitter_horizon_deg": 1}, "at both ends or at neither"),
        ({"land_km": [1, 2], "heff_m": [1, 2, 3]}, "broadcast"),
    ],
)
def test_inputs_outside_the_method_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        field(**changes)


def test_a_profile_down_to_the_coast():
    km = np.arange(41.0)
    ground = Profile(km, np.maximum(300 - 10 * km, 0), np.where(km > 30, "cold_sea", "land"))
    inputs = ground.inputs(antenna_height_m=100, receiver_height_m=10)
    assert inputs["heff_m"] == pytest.approx(100 + 10 * 9)
    assert (inputs["land_km"], inputs["cold_sea_km"]) == (30.5, 9.5)
    assert inputs["clearance_deg"] == pytest.approx(np.degrees(np.arctan(50 / 16_000)))
