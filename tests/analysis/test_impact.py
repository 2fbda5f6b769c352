import pytest

from tests.analysis.cases import away
from tests.support.stations import station
from wavepact.analysis.impact import impact
from wavepact.analysis.models import Point
from wavepact.analysis.ranges import service_areas
from wavepact.compatibility.network import Network
from wavepact.errors import NotFound

OURS = station("POL/1", erp_dbw=40, lat_deg=52.4, lon_deg=16.9)
THEIRS = station("D/1", erp_dbw=40, lat_deg=52.5, lon_deg=14.0)


@pytest.fixture
def pair(calculator):
    return Network(calculator, [OURS, THEIRS, station("CZE/1", frequency_khz=90_000)])


@pytest.mark.parametrize("quick", [False, True])
def test_more_power_gains_at_home_and_costs_the_neighbour(pair, quick):
    german, polish = impact(pair, [OURS.replace(erp_dbw=50)], quick=quick).parties
    assert (german.administration, polish.administration) == ("D", "POL")
    assert polish.area_gained_km2 > 500 and polish.population_gained > 0 == polish.area_lost_km2
    assert german.area_lost_km2 > 500 and german.population_lost > 0 == german.area_gained_km2
    assert pair.station(OURS.id) == OURS


def test_the_rise_at_the_site_the_edge_and_a_test_point(pair):
    at = Point(**away(THEIRS, 270, 10))
    found = impact(pair, [OURS.replace(erp_dbw=50)], points=[at])
    changed, victim = found.stations
    assert (changed.changed, changed.edge_rise_db, victim.changed) == (True, 0, False)
    assert victim.after.usable_dbuv_m - victim.before.usable_dbuv_m == pytest.approx(10, abs=0.02)
    assert victim.edge_rise_db == pytest.approx(10, abs=0.02)
    (point,) = found.points
    assert point.margin_before_db - point.margin_after_db == pytest.approx(10, abs=0.02)


def test_a_withdrawal_undoes_an_addition(calculator, pair):
    removed = impact(pair, remove=[OURS.id]).stations
    added = impact(Network(calculator, [THEIRS]), [OURS]).stations
    assert [(s.before, s.after) for s in removed] == [(s.after, s.before) for s in added]
    assert removed[0].after is None


def test_giving_up_a_frequency_loses_the_whole_area(pair):
    changed = impact(pair, [OURS.replace(frequency_khz=None)]).stations[0]
    assert changed.area_change_km2 == -changed.before.area_km2 < 0


def test_an_unknown_station_changes_nothing(pair):
    with pytest.raises(NotFound, match="POL/9"):
        impact(pair, [OURS.replace(erp_dbw=50)], ["POL/9"])
    assert pair.station(OURS.id) == OURS


def test_no_station_whose_area_alters_is_missed(poland):
    ids = poland.table().ids
    moved = poland.station("POL/0005").replace(frequency_khz=95_000, erp_dbw=50)
    before = service_areas(poland, ids)
    with poland.trial([moved]):
        after = service_areas(poland, ids)
    listed = {each.station: each.area_change_km2 for each in impact(poland, [moved]).stations}
    assert len(listed) > 5
    for old, new in zip(before, after, strict=True):
        change_km2 = new.area_km2 - old.area_km2
        assert listed.get(old.station, 0) == pytest.approx(
            change_km2, abs=0.11 + old.area_km2 / 1e3
        )


def test_a_faint_station_inside_the_area_is_not_overlooked(calculator):
    faint = station("D/1", frequency_khz=100_200, erp_dbw=-15, heff_m=(10,), **away(OURS, 90, 30))
    assert calculator.budget(faint, OURS).nuisance_dbuv_m < 0
    _, victim = impact(Network(calculator, [OURS]), [faint]).stations
    assert victim.after.service.ranges_km[9] < 30 < victim.before.service.ranges_km[9]
