import math

import pytest

from tests.analysis.cases import away, only
from tests.support.stations import station
from wavepact.analysis.models import (
    AntennasRequest,
    BestSiteRequest,
    ChannelTableRequest,
    DistancesRequest,
    EfficiencyRequest,
    OccupancyRequest,
    RangesRequest,
    SiteSpectrumRequest,
    TrialSites,
)
from wavepact.analysis.study import study
from wavepact.compatibility.network import Network
from wavepact.errors import InputError

NEW = station("POL/new", frequency_khz=None, lat_deg=51.0, lon_deg=16.0)
INLAND = station(lat_deg=52.0, lon_deg=30.0)


def test_each_channel_is_what_filing_it_would_give(poland):
    channels = study(poland, SiteSpectrumRequest(site=TrialSites(new=(NEW,)))).channels
    assert len(channels) == 206
    for channel in channels[::15]:
        with poland.trial([NEW.replace(frequency_khz=channel.frequency_khz)]):
            assert channel.usable_dbuv_m == round(poland.survey([NEW.id]).usable_dbuv_m[0], 2)
            assert channel.dominant == poland.strongest([NEW.id])[NEW.id][0].station
            assert channel.collisions == len(poland.collisions([NEW.id]))
            caused = [pair for pair in poland.neighbours(NEW.id, -100) if pair.victim != NEW.id]
        worst = max(caused, key=lambda pair: pair.nuisance_cdb)
        assert channel.worst_victim == worst.victim
        assert channel.caused_dbuv_m == pytest.approx(worst.nuisance_cdb / 100, abs=0.011)


def test_a_television_site_lists_channels_and_taboos(stockholm):
    spectrum = study(stockholm, SiteSpectrumRequest(site=TrialSites(stations=("POL/004",))))
    assert [each.channel for each in spectrum.channels] == list(range(21, 70))
    taboo = [each.channel for each in spectrum.channels if each.site_rule]
    assert taboo == [37, 42, 45, 46, 47, 50, 55]  # its mate is on 46


def test_the_table_grades_the_spectrum(poland):
    sites = TrialSites(stations=("POL/0001",), new=(NEW,))
    table = study(poland, ChannelTableRequest(sites=sites, thresholds_dbuv_m=(75, 60)))
    assert table.thresholds_dbuv_m == (60, 75)
    for row, site in zip(
        table.sites, (TrialSites(stations=("POL/0001",)), TrialSites(new=(NEW,))), strict=True
    ):
        channels = study(poland, SiteSpectrumRequest(site=site)).channels
        worst = [999 if c.site_rule else max(c.suffered_dbuv_m, c.caused_dbuv_m) for c in channels]
        assert list(row.grades) == [0 if db <= 60 else 1 if db <= 75 else -1 for db in worst]
        assert 0 < row.free[0] == row.grades.count(0) < row.free[1] < 206


def test_one_table_has_one_raster(poland):
    with pytest.raises(InputError, match="one table has one set of channels"):
        study(poland, ChannelTableRequest(sites=TrialSites(new=(NEW, NEW.replace(system="K")))))


def test_the_best_site_is_the_one_that_the_ranking_asks_for(run):
    near, far = (INLAND.replace(ref=f"{km}", **away(INLAND, 90, km)) for km in (150, 400))
    sites = TrialSites(new=(near.replace(erp_dbw=50), far.replace(erp_dbw=10)))
    for rank_by, best in (("usable", far), ("caused", far), ("area", near)):
        request = BestSiteRequest(sites=sites, frequency_khz=100_000, rank_by=rank_by)
        assert run([INLAND], request).candidates[0].site == best.id
    with pytest.raises(InputError, match=r"100\.03 MHz is off the raster; 100 is the nearest"):
        run([INLAND], BestSiteRequest(sites=sites, frequency_khz=100_030))


def test_a_site_that_breaks_a_rule_comes_last(run):
    shared, noisy = INLAND.replace(ref="shared"), INLAND.replace(ref="b", **away(INLAND, 0, 300))
    plan = [INLAND, station("D/1", frequency_khz=100_500, **away(INLAND, 0, 330))]
    found = run(plan, BestSiteRequest(sites=TrialSites(new=(shared, noisy)), frequency_khz=100_500))
    assert [each.tried.site_rule for each in found.candidates] == ["", "site_spacing"]
    assert found.candidates[0].tried.usable_dbuv_m > found.candidates[1].tried.usable_dbuv_m


def interference_km(calculator, spacing_khz):
    """By bisection on whole budgets: where a twin's nuisance field at the station falls to 54."""
    near, far = 1, 600
    for _ in range(20):
        middle = (near + far) / 2
        twin = INLAND.replace(frequency_khz=100_000 + spacing_khz, **away(INLAND, 90, middle))
        above = calculator.budget(twin, INLAND).nuisance_dbuv_m > 54
        near, far = (middle, far) if above else (near, middle)
    return near


def test_efficiency_of_one_station_by_hand(run, calculator):
    range_km = run([INLAND], RangesRequest()).areas[0].ranges_km[0]
    zones_km = [range_km + interference_km(calculator, khz) for khz in range(-400, 401, 100)]
    (band,) = run([INLAND], EfficiencyRequest()).bands
    assert band.useful_mhz_km2 == pytest.approx(0.256 * math.pi * range_km**2, rel=0.002)
    assert band.denied_mhz_km2 == pytest.approx(0.1 * math.pi * sum(r**2 for r in zones_km), 0.002)
    assert band.efficiency == pytest.approx(band.useful_mhz_km2 / band.denied_mhz_km2, abs=1e-5)


def test_denied_zones_that_overlap_count_once(run):
    far, near = ([INLAND, INLAND.replace(ref="2", **away(INLAND, 90, km))] for km in (900, 250))
    alone, apart, packed = (run(s, EfficiencyRequest()).bands[0] for s in ([INLAND], far, near))
    assert apart.efficiency == pytest.approx(alone.efficiency, rel=0.002)
    assert packed.efficiency > 1.03 * alone.efficiency


def test_least_distances(run, calculator):
    range_km = run([INLAND], RangesRequest()).areas[0].ranges_km[0]
    others = [
        station(f"D/{khz}", frequency_khz=100_000 + khz, **away(INLAND, 90, km))
        for khz, km in ((0, 100), (200, 150), (500, 200), (-100, 400))
    ]
    pairs = run([INLAND, *others], DistancesRequest(wanted=only(INLAND.id))).pairs
    assert [(p.spacing_khz, p.distance_km, p.azimuth_deg) for p in pairs] == [
        (0, 100, 90),
        (200, 150, 90),
    ]
    least_km = [range_km + interference_km(calculator, khz) for khz in (0, 200)]
    assert [pair.least_km for pair in pairs] == pytest.approx(least_km, abs=0.15)
    assert [pair.shortfall_km for pair in pairs] == pytest.approx([least_km[0] - 100, 0], abs=0.15)
    every = run([INLAND, *others], DistancesRequest(within_km=500, any_frequency=True)).pairs
    assert len(every) == 10


def test_occupancy_of_the_stockholm_plan(stockholm):
    carriers = study(stockholm, OccupancyRequest()).carriers
    assert [each.channel for each in carriers] == list(range(21, 70))
    assert sum(each.stations for each in carriers) == 128
    assert sum(each.erp_kw for each in carriers) == pytest.approx(81_200, rel=0.002)
    assert (carriers[-1].stations, carriers[-1].mean_usable_dbuv_m) == (0, None)


def test_occupancy_of_several_bands(calculator):
    stations = [
        station("POL/1"),
        station("POL/2", frequency_khz=70_010),
        station("POL/3", frequency_khz=100_050),
        station("POL/4", system="D", frequency_khz=175_250),
        station("D/5", system="B", frequency_khz=175_250),
        station("D/6", frequency_khz=None),
    ]
    carriers = study(Network(calculator, stations), OccupancyRequest()).carriers
    used = [(each.band, each.channel, each.stations) for each in carriers if each.stations]
    assert used == [("OIRT", None, 1), *[("FM", None, 1)] * 2, ("III", 5, 1), ("III", 6, 1)]


def test_antenna_components_add_up(run):
    mixed = station(polarisation="M", erp_h_dbw=29, attenuation_db=(6,) + (0,) * 11)
    mixed_one, plain = run([mixed, station("POL/2")], AntennasRequest()).antennas
    assert mixed_one.erp_dbw[:7:3] == (24, 27, 30) and mixed_one.erp_h_dbw[6] == 29
    assert mixed_one.erp_v_dbw[6] == pytest.approx(10 * math.log10(10**3 - 10**2.9), abs=0.01)
    assert (plain.erp_h_dbw, plain.erp_v_dbw) == ((30,) * 72, ())
