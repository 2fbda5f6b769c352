"""What holds for every analysis: its scope, awkward plans, and the network left as it was."""

import subprocess
import sys

import pytest

from tests.analysis.cases import away, only, requests_around
from tests.support.stations import station
from wavepact.analysis import models
from wavepact.analysis.models import Box, CoverageRequest, Filter, RangesRequest, Scope
from wavepact.analysis.selection import chosen_stations
from wavepact.analysis.study import study
from wavepact.compatibility.network import Network
from wavepact.errors import NotFound

FIJI = station("FJI/1", lat_deg=-16.8, lon_deg=179.95, erp_dbw=40)
TELEVISION = station(system="K", frequency_khz=471_250, erp_dbw=50)
PLANS = {
    "two at one point": [station(), station("D/1")],
    "negative heights": [
        station(heff_m=(-300,)),
        station("D/1", heff_m=(-50, 200) * 6, lon_deg=19.2),
    ],
    "a milliwatt": [station(erp_dbw=-30), station("D/1", erp_dbw=0, lon_deg=19.01)],
    "drowned": [station(erp_dbw=-40), station("D/1", erp_dbw=70, heff_m=(9_000,))],
    "across north": [station(attenuation_db=(30,) + (0,) * 35), station("D/1", lat_deg=52.5)],
    "across 180°": [FIJI, FIJI.replace(ref="2", lon_deg=-179.5)],
    "south and west": [station("ARG/1", lat_deg=-34.6, lon_deg=-58.4)],
    "near the pole": [station("NOR/1", lat_deg=89.0, erp_dbw=60, heff_m=(900,))],
    "no frequency": [station(), station("D/1", frequency_khz=None)],
    "television": [TELEVISION, TELEVISION.replace(ref="2", frequency_khz=543_250)],
    "both services": [
        station(system="D", frequency_khz=93_250),
        station("D/1", frequency_khz=93_300, lon_deg=20),
    ],
    "OIRT": [station(system="3", frequency_khz=70_010), station("D/1", frequency_khz=70_040)],
    "empty": [],
}


def test_the_cases_cover_every_analysis():
    assert tuple(map(type, requests_around(station()))) == models.REQUESTS


@pytest.mark.parametrize("plan", PLANS.values(), ids=PLANS)
def test_awkward_plans_give_finite_results(calculator, plan):
    network = Network(calculator, plan)
    for request in requests_around(plan[0] if plan else station()):
        result = study(network, request)
        # Reading it back refuses NaN and infinity, which JSON would have turned into null.
        assert request.result_type().model_validate(result.model_dump()) == result
        assert all(list(row) == list(result.rows()[0]) for row in result.rows()[:3])
        assert all(result.notes())
    assert list(network.table()) == plan


def test_the_180th_meridian_is_like_any_other(run):
    def twins(lon_deg):
        first = FIJI.replace(lat_deg=-45, lon_deg=lon_deg)
        return [first, first.replace(ref="2", **away(first, 90, 300))]

    across, beside = (run(twins(lon_deg), RangesRequest()).areas for lon_deg in (179.9, -150))
    assert across[0].limited_by[27] == "FJI/2"
    for one, other in zip(across, beside, strict=True):
        assert one.ranges_km == pytest.approx(other.ranges_km, rel=1e-3)
    (drawn,) = run([FIJI], CoverageRequest()).maps
    assert {polygon.rings[0].lon_deg[0] > 0 for polygon in drawn.served} == {True, False}


def test_a_wanted_filter_keeps_the_interferers_and_a_scope_drops_them(poland):
    polish = Filter(countries=("POL",))
    among_all = study(poland, CoverageRequest(wanted=polish))
    alone = study(poland, CoverageRequest(scope=Scope(only=polish)))
    assert alone.shares[0].stations == among_all.shares[0].stations
    assert alone.shares[0].area_pct > among_all.shares[0].area_pct + 1


def test_a_scope_is_the_same_as_another_plan(calculator, poland):
    table, first = poland.table(), poland.station("POL/0001")
    trial = (first.replace(erp_dbw=45), first.replace(administration="D", lon_deg=18.5))
    scope = Scope(only=Filter(countries=("POL",)), without=("POL/0002",), trial=trial)
    kept = [s for s in table if s.administration == "POL" and s.ref not in ("0001", "0002")]
    other = Network(calculator, [*trial, *kept])
    for request in requests_around(first, only("POL/0001", "POL/0003")):
        scoped = request.model_copy(update={"scope": scope})
        assert study(poland, scoped) == study(other, request), request.name
    assert list(poland.table()) == list(table)


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        ({"countries": ("FJI",)}, ["FJI/1"]),
        ({"programmes": ("A", "B")}, ["D/1", "POL/1"]),
        ({"programmes": ("A", "B"), "low_khz": 90_001}, ["POL/1"]),
        ({"high_khz": 90_000}, ["D/1"]),
        ({"area": Box(south_deg=-20, west_deg=170, north_deg=60, east_deg=-170)}, ["FJI/1"]),
    ],
)
def test_filters(calculator, conditions, expected):
    stations = [
        station(programme="A"),
        station("D/1", programme="B", frequency_khz=90_000),
        station("D/2", frequency_khz=None),
        FIJI,
    ]
    assert chosen_stations(Network(calculator, stations), Filter(**conditions)).ids == expected


def test_a_filter_that_matches_nothing_says_so(poland):
    with pytest.raises(NotFound, match=r"no station matches .*POL1"):
        study(poland, CoverageRequest(wanted=Filter(programmes=("POL1",))))


@pytest.mark.slow
def test_requests_and_pictures_need_no_compiler():
    modules = (
        "wavepact.compatibility.site_rules, wavepact.pictures.drawing, wavepact_cli.commands.study"
    )
    code = f"import sys, {modules}; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_progress_can_stop_an_analysis(poland):
    seen = []

    def stop_early(done, total):
        seen.append((done, total))
        if done == 3:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        study(poland, RangesRequest(scope=Scope(without=("POL/0001",))), stop_early)
    assert [done for done, _ in seen] == [0, 1, 2, 3] and "POL/0001" in poland
