import math

import numpy as np
import pytest
import shapely
from scipy.optimize import brentq
from scipy.special import ndtr

from tests.analysis.cases import away, only
from tests.support.stations import station
from wavepact.analysis import shapes
from wavepact.analysis.models import Filter, RangesRequest
from wavepact.analysis.service_area import service_area
from wavepact.analysis.study import study
from wavepact.compatibility.calculator import signals_of
from wavepact.compatibility.network import Network
from wavepact.geo import sphere, towns

INLAND = {"lat_deg": 52.0, "lon_deg": 30.0}


@pytest.mark.parametrize(
    ("system", "frequency_khz", "erp_kw", "heff_m", "minimum", "printed_km", "p1546_km"),
    [
        ("D", 59_250, 24, 200, 50, 70, 75.6),
        ("D", 93_250, 45, 200, 54, 66, 68.1),
        ("D", 199_250, 67, 200, 57, 63, 60.2),
        ("K", 599_250, 300, 450, 76, 53, 50.6),
        ("K", 599_250, 100, 300, 76, 35, 34.9),
        ("K", 599_250, 30, 150, 76, 22, 19.0),
    ],
)
def test_published_noise_limited_ranges(
    run, system, frequency_khz, erp_kw, heff_m, minimum, printed_km, p1546_km
):
    alone = station(system=system, frequency_khz=frequency_khz, heff_m=(heff_m,), **INLAND)
    alone = alone.replace(erp_dbw=30 + 10 * math.log10(erp_kw))
    minima = {"minimum_dbuv_m": {alone.band: minimum}}
    (area,) = run([alone], RangesRequest(azimuths=12), television=minima).areas
    assert area.ranges_km == pytest.approx([p1546_km] * 12, abs=0.2)
    assert area.ranges_km[0] == pytest.approx(printed_km, rel=0.15)
    assert set(area.limited_by) == {"noise"}
    assert area.area_km2 == pytest.approx(math.pi * area.ranges_km[0] ** 2, rel=1e-3)


def margin_by_hand(network, table, row, lat_deg, lon_deg):
    """Every interferer of a horizontally polarised stereo plan, with nothing skipped."""
    calculator, signals = network.calculator, signals_of(table)
    paths = calculator.fields(table, np.arange(len(table)), lat_deg, lon_deg)
    bearings_deg = sphere.azimuth_deg(lat_deg, lon_deg, table.lat_deg, table.lon_deg)
    off_axis_deg = np.abs((bearings_deg - bearings_deg[row] + 180) % 360 - 180)
    nuisance = paths.nuisance_dbuv_m(calculator.ratios(signals[row : row + 1], signals))
    nuisance = np.sort(np.delete(nuisance + np.interp(off_axis_deg, [27, 60], [0, -12]), row))[-20:]
    usable = brentq(lambda e: ndtr((e - nuisance) / 8.3 / math.sqrt(2)).prod() - 0.45, -100, 300)
    return paths.median_dbuv_m[row] - max(usable, 54)


def test_exact_ranges_agree_with_a_plain_calculation(calculator, poland):
    table = poland.table()
    table = table.with_columns(polarisation=["H"] * len(table), system=["4"] * len(table))
    network = Network(calculator, table)
    for row in range(0, len(table), 25):
        area = service_area(network, table.ids[row], azimuths=12, quick=False)
        for lat_deg, lon_deg in zip(*area.outline(12), strict=True):
            assert abs(margin_by_hand(network, table, row, lat_deg, lon_deg)) < 0.15, area.station


def test_a_quick_range_keeps_its_error_bound(poland):
    wanted = Filter(countries=("POL",))
    exact, quick = (study(poland, RangesRequest(wanted=wanted, quick=q)) for q in (False, True))
    bounded = [(e, q) for e, q in zip(exact.areas, quick.areas, strict=True) if not q.unfit_by]
    assert len(bounded) > 0.7 * len(exact.areas)
    for truth, estimate in bounded:
        error_km = np.abs(np.subtract(truth.ranges_km, estimate.ranges_km)).max()
        assert error_km <= estimate.error_bound_km + 0.01, truth.station


def test_an_interferer_inside_the_area_ends_the_range_and_makes_the_quick_form_unfit(run):
    wanted = station(erp_dbw=50, **INLAND)
    stations = [wanted, station("D/1", erp_dbw=0, heff_m=(30,), **away(wanted, 90, 30))]
    (exact,) = run(stations, RangesRequest(wanted=only(wanted.id))).areas
    (quick,) = run(stations, RangesRequest(wanted=only(wanted.id), quick=True)).areas
    assert exact.ranges_km[9] < 30 < exact.ranges_km[27]
    assert exact.limited_by[9] == "D/1"
    assert (quick.unfit_by, quick.error_bound_km) == ("D/1", None)


def test_a_pattern_is_read_across_north(run):
    notched = station(attenuation_db=(20,) + (0,) * 11, **INLAND)
    (area,) = run([notched], RangesRequest()).areas
    assert area.ranges_km[1:4] == pytest.approx(area.ranges_km[:-4:-1], rel=2e-3)
    assert area.ranges_km[0] < area.ranges_km[1] < area.ranges_km[2] < area.ranges_km[3]


def test_area_and_population_are_those_of_the_outline(poland):
    world = towns.world()
    for station_id in poland.table().ids[:60:6]:
        area = service_area(poland, station_id, quick=False)
        shape = shapes.enclosed(*area.outline(720))
        inside = shapely.contains_xy(shape, world.lon_deg, world.lat_deg)
        assert area.area_km2 == pytest.approx(shapes.area_km2(shape), rel=2e-3)
        assert area.population == world.population[inside].sum()
        home = inside & (world.administration == "POL")
        assert area.home_population == world.population[home].sum()
