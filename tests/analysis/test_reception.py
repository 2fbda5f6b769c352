import math
from statistics import NormalDist

import numpy as np
import pytest

from tests.analysis.cases import away, only
from tests.support.stations import station
from wavepact.analysis.models import Point, Receiver, ReceptionRequest
from wavepact.analysis.reception import location_sigma_db
from wavepact.compatibility.calculator import Calculator
from wavepact.stations import StationTable

WANTED = station("POL/wanted", erp_dbw=40)
HERE = Point(**away(WANTED, 180, 20))
SWIDNICA = "99.7 100 99.8 100 99.0 100 76.1 99.9 99.3 100 90.7 99.7 100 95.3 92.4 89.9"
SLESIN = "99.8 90.6 97.8 57.3 99.7 87.3 64.2 93.7 98.8 82.3 99.2 98.6"


@pytest.fixture
def heard(run):
    def signal(*others, wanted=WANTED, at=HERE, **fields):
        request = ReceptionRequest(point=at, wanted=only(wanted.id), **fields)
        (found,) = run([wanted, *others], request).signals
        return found

    return signal


def fields_here(calculator, source):
    return calculator.fields(StationTable.of([source]), 0, HERE.lat_deg, HERE.lon_deg)


@pytest.mark.parametrize(
    ("printout", "probability_pct", "receivable"), [(SWIDNICA, 53.2, True), (SLESIN, 21.1, False)]
)
def test_printouts_of_the_period(calculator, heard, printout, probability_pct, receivable):
    """Interferers behind the wanted station, each with the power that gives one printed factor."""
    factors_pct = [min(float(text), 99.99) for text in printout.split()]
    behind = station("D/0", **away(WANTED, 0, 100))
    path = fields_here(calculator, behind)
    nuisance = max(path.median_dbuv_m + 45, path.tropospheric_dbuv_m + 37)
    field = fields_here(calculator, WANTED).median_dbuv_m
    margins_db = [NormalDist(0, 8.3 * math.sqrt(2)).inv_cdf(pct / 100) for pct in factors_pct]
    others = [
        behind.replace(ref=str(k), erp_dbw=30 + field - nuisance - margin_db)
        for k, margin_db in enumerate(margins_db)
    ]
    signal = heard(*others)
    assert [i.factor_pct for i in signal.interferers] == pytest.approx(
        sorted(factors_pct), abs=0.01
    )
    assert signal.probability_pct == pytest.approx(probability_pct, abs=0.1)
    assert signal.receivable is receivable


def test_a_lone_station_is_limited_by_its_minimum_field(calculator, heard):
    signal = heard()
    assert signal.field_dbuv_m == round(fields_here(calculator, WANTED).median_dbuv_m.item(), 2)
    assert (signal.usable_dbuv_m, signal.probability_pct, signal.interferers) == (54, 100, ())
    assert (signal.distance_km, signal.azimuth_deg) == (20, 0)


def test_a_station_below_its_minimum_field_is_not_listed(run):
    assert run([WANTED], ReceptionRequest(point=Point(**away(WANTED, 0, 60)))).signals == ()


@pytest.mark.parametrize(
    ("system", "frequency_khz", "off_axis_deg", "expected_db"),
    [
        ("4", 100_000, 27, 0),
        ("4", 100_000, 43.5, -6),
        ("4", 100_000, 180, -12),
        ("3", 70_010, 60, -12),
        ("1", 100_000, 50, 0),
        ("2", 100_000, 60, -3),
        ("D", 49_750, 90, -6),
        ("B", 175_250, 43.5, -6),
        ("K", 471_250, 40, -8),
        ("G", 703_250, 300, -16),
    ],
)
def test_the_antenna_discriminates(heard, system, frequency_khz, off_axis_deg, expected_db):
    wanted = WANTED.replace(system=system, frequency_khz=frequency_khz, erp_dbw=55)
    other = wanted.replace(ref="other", **away(HERE, off_axis_deg, 200))
    (interferer,) = heard(other, wanted=wanted).interferers
    assert interferer.discrimination_db == pytest.approx(expected_db, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "expected_db"),
    [
        ({"polarisation": "V"}, -10),
        ({"polarisation": "M"}, 10 * math.log10(0.5 + 0.05)),
        ({"polarisation": "M", "erp_h_dbw": 20}, 10 * math.log10(0.1 + 0.09)),
        ({"polarisation": "M", "attenuation_v_db": (10,) * 12}, 10 * math.log10(1.01 / 1.1)),
    ],
)
def test_polarisation_is_split_into_components(heard, changes, expected_db):
    (interferer,) = heard(station("D/1", **away(WANTED, 0, 100), **changes)).interferers
    assert interferer.discrimination_db == pytest.approx(expected_db, abs=0.01)


def test_a_fixed_antenna_takes_one_component_of_a_mixed_station(heard):
    mixed = heard(wanted=WANTED.replace(polarisation="M"))
    assert heard().field_dbuv_m - mixed.field_dbuv_m == pytest.approx(3.01, abs=0.02)


@pytest.mark.parametrize("kind", ["portable", "car"])
def test_a_low_antenna_loses_height_and_discrimination(heard, kind):
    behind_the_listener = station("D/1", polarisation="V", **away(HERE, 180, 100))
    low = heard(behind_the_listener, receiver=Receiver(kind=kind))
    loss_db = (3.2 + 6.2 * 2) * math.log10(10 / 1.5)
    assert heard().field_dbuv_m - low.field_dbuv_m == pytest.approx(loss_db, abs=0.02)
    assert low.interferers[0].discrimination_db == 0


@pytest.mark.parametrize(("distance_km", "loss_db"), [(8, 0), (30, 4), (75, 8), (150, 6.25)])
def test_rough_ground_attenuates_by_distance(heard, distance_km, loss_db):
    wanted = WANTED.replace(erp_dbw=70, heff_m=(1_200,), delta_h_m=150)
    at = Point(**away(wanted, 180, distance_km))
    smooth, rough = (heard(wanted=wanted, at=at, receiver=Receiver(roughness=r)) for r in (0, 1))
    assert smooth.field_dbuv_m - rough.field_dbuv_m == pytest.approx(loss_db, abs=0.02)


def test_own_spreads_by_hand(calculator, heard):
    other = station("D/1", delta_h_m=150, erp_dbw=35, **away(WANTED, 0, 180))
    ten = Calculator(calculator.basis.override({"propagation": {"tropospheric_time_pct": 10}}))
    medians, location, time = [], [], []
    for source, delta_h_m in ((WANTED, 50), (other, 150)):
        path, waves = fields_here(calculator, source), delta_h_m / 2.998
        e50, e1 = path.median_dbuv_m.item(), path.tropospheric_dbuv_m.item()
        e10 = fields_here(ten, source).tropospheric_dbuv_m.item()
        medians.append(e50)
        location.append(6 + 0.69 * math.sqrt(waves) - 0.0063 * waves)
        time.append((0.429 * (e1 - e50) + 0.781 * (e10 - e50)) / 2)
    margin_db = medians[0] - medians[1] - 37 - 2.3263 * math.hypot(*time)
    expected_pct = 100 * NormalDist(0, math.hypot(*location)).cdf(margin_db)
    assert 50 < expected_pct < 99
    assert heard(other, own_spreads=True).probability_pct == pytest.approx(expected_pct, abs=0.02)


def test_the_location_spread_never_falls_with_roughness(calculator):
    delta_h_m = np.linspace(0, 9_000, 50)
    sigma_db = location_sigma_db(calculator.basis, delta_h_m=delta_h_m, frequency_khz=855_250)
    assert (np.diff(sigma_db) >= 0).all()


def test_fm_and_television_disturb_each_other(run):
    television = WANTED.replace(ref="tv", system="D", frequency_khz=93_250, erp_dbw=50)
    radio = station("D/1", frequency_khz=93_300, erp_dbw=50, **away(WANTED, 0, 10))
    signals = run([television, radio], ReceptionRequest(point=HERE)).signals
    assert [(s.station, s.interferers[0].station, s.receivable) for s in signals] == [
        ("POL/tv", "D/1", False),
        ("D/1", "POL/tv", False),
    ]
