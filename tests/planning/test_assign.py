import ast
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.cli import wavepact
from tests.support.stations import station
from wavepact.compatibility.calculator import Calculator
from wavepact.errors import CheckFailed, InputError
from wavepact.examples import example, example_path
from wavepact.formats import read_stations, write_stations
from wavepact.planning import Goal, Method, Options, assign, checker
from wavepact.planning.model.assignment_model import AssignmentModel, EnforcedRules
from wavepact.planning.partial_plan import PartialPlan
from wavepact.planning.search_limit import SearchLimit
from wavepact.stations import StationTable, channels


@pytest.fixture(scope="module")
def calculator():
    return Calculator()


@pytest.fixture(scope="module")
def run(calculator):
    def assigned(stations, *, start=None, on_progress=None, should_stop=None, **options):
        hooks = {"start": start, "on_progress": on_progress, "should_stop": should_stop}
        return assign(stations, calculator, Options.of(**{"steps": 4} | options), **hooks)

    return assigned


@pytest.fixture(scope="module")
def south():
    poland = example("poland")
    return poland.take(poland.lat_deg < 50.3)


def row_of(count, administration="POL", **fields):
    """Stations 11 km apart, which collide on one channel."""
    return [station(f"{administration}/{n}", lat_deg=52 + n / 10, **fields) for n in range(count)]


def khz(result):
    return result.stations.frequency_khz.tolist()


@st.composite
def stations(draw, number):
    system = draw(st.sampled_from("1445BDGK"))
    carriers = channels.VISION_CARRIERS_KHZ.get(system, {}).values() or (
        66_200,
        93_300,
        98_050,
        104_000,
    )
    frequency_khz = draw(st.sampled_from([None, *carriers]))
    return station(
        f"{draw(st.sampled_from(['POL', 'D']))}/{number}",
        system=system,
        frequency_khz=frequency_khz,
        protected=bool(frequency_khz) and draw(st.integers(0, 3)) == 0,
        offset_twelfths=draw(st.sampled_from([0, 8])),
        lat_deg=draw(st.sampled_from([54.0, 54.0, 54.005, 54.1, 55.0, 56.5])),
        erp_dbw=draw(st.sampled_from([10.0, 30.0, 50.0])),
        antenna_height_m=draw(st.sampled_from([None, 80.0])),
        parent=draw(st.sampled_from(["", "", "POL/0"])) if number else "",
    )


@settings(max_examples=40)
@given(st.tuples(*map(stations, range(6))), st.sampled_from(Goal), st.booleans())
@pytest.mark.slow
def test_any_mix_of_services_gets_a_plan_that_passes_the_check(run, mix, goal, collisions_only):
    goal = Goal.MOST_PLACED if goal is Goal.NARROWEST_BAND else goal
    result = run(mix, goal=goal, collisions_only=collisions_only, steps=2)
    unplaced = {each.id for each in result.stations if each.frequency_khz is None}
    assert unplaced <= {blocked.station for blocked in result.report.blocked}
    for before, after in zip(mix, result.stations, strict=True):
        assert after == (
            before if before.protected else before.replace(frequency_khz=after.frequency_khz)
        )


@settings(max_examples=15)
@given(stations(0), stations(1))
def test_the_solver_and_the_checker_bar_the_same_channels(calculator, first, second):
    first = first.replace(
        frequency_khz=first.frequency_khz or channels.raster_khz(first.system, None)[0],
        protected=False,
    )
    pair = StationTable.of([first, second.replace(protected=False)])
    options = Options(goal=Goal.MOST_PLACED, fixed=(first.id,))
    scene = AssignmentModel(calculator, pair, options, SearchLimit(options))
    is_open = PartialPlan(scene.problem(EnforcedRules(margin_db=0))).open(1)
    edges = np.flatnonzero(is_open != np.roll(is_open, 1))
    for channel in {*edges, *(edges - 1)} & set(np.flatnonzero(scene.dial.allowed[1])):
        plan = pair.with_columns(
            frequency_khz=scene.dial.frequencies_khz(np.array([scene.dial.home[0], channel]))
        )
        try:
            checker.check_stations(calculator, pair, plan, options)
        except CheckFailed:
            assert not is_open[channel]
        else:
            assert is_open[channel]


def test_least_interference_leaves_every_administration_better_off(run, south):
    report = run(south, steps=30).report
    assert (report.before.collisions > 30, report.after.collisions, report.breaches) == (
        True,
        0,
        (),
    )
    for share in report.administrations:
        after = share.after.mean_usable_dbuv_m
        assert after < share.before.mean_usable_dbuv_m or after == 54


@pytest.mark.parametrize(("method", "goal"), list(product(list(Method)[2:7], list(Goal)[:2])))
@pytest.mark.slow
def test_every_classical_method_plans_fm_and_television(run, south, method, goal):
    for network in (south[:60], example("stockholm-1961")[:40]):
        report = run(network, method=method, goal=goal, steps=1).report
        assert report.after.assigned >= 0.9 * len(network)
        assert report.changed > len(network) / 2


def test_minimum_distance_is_stricter_than_the_field_at_the_site(run):
    pair = [station("POL/1"), station("POL/2", lat_deg=54.0)]
    one = {"goal": "most-placed", "allowed_khz": {"*": [100_000]}}
    assert run(pair, method="colouring", **one).report.after.assigned == 2
    assert run(pair, method="minimum-distance", **one).report.after.assigned == 1


def test_least_power_just_serves_the_test_point(run, calculator):
    result = run(
        [station(erp_h_dbw=30.0)], method="least-power", test_points={"POL/1": [(52.1, 19.0)]}
    )
    field = calculator.fields(result.stations, 0, 52.1, 19.0).median_dbuv_m
    assert 54 <= field < 54.1
    assert result.stations[0].erp_h_dbw == result.stations[0].erp_dbw < 30


def test_only_a_station_without_a_frequency_gets_one_when_nothing_may_move(run):
    result = run([*row_of(3), station("D/9", frequency_khz=None, lat_deg=52.05)], movable=())
    assert khz(result)[:3] == [100_000] * 3
    assert abs(khz(result)[3] - 100_000) >= 400
    assert result.report.changed == 0


@pytest.mark.parametrize("goal", Goal)
def test_fixed_protected_agreed_and_allowed_are_honoured(run, goal):
    network = row_of(6)
    network[0] = network[0].replace(protected=True)
    result = run(
        network,
        goal=goal,
        fixed=["POL/1"],
        agreements=[("POL/2", "POL/3")],
        allowed_khz={"POL": [100_000, 101_000], "POL/5": [100_100, 107_000]},
    )
    assert khz(result) == [100_000] * 4 + [101_000, 107_000]


def test_a_station_that_would_harm_a_protected_one_is_told_so(run):
    network = [station("D/1", protected=True), station("POL/1", lat_deg=52.3, frequency_khz=None)]
    for goal in Goal:
        result = run(network, goal=goal, allowed_khz={"POL": [100_000, 100_100]})
        (blocked,) = result.report.blocked
        assert khz(result) == [100_000, 0]
        assert tuple(dict(blocked.blockers[0]).values()) == ("D/1", "protected station", 2)


def test_site_rules_are_hard_except_for_least_interference(run):
    site, narrow = [station(f"POL/{n}") for n in range(3)], {"*": range(100_000, 101_001, 100)}
    soft = run(site, allowed_khz=narrow, steps=20).report
    assert (soft.after.assigned, [breach.rule for breach in soft.breaches]) == (3, ["site_spacing"])
    hard = run(site, goal="most-placed", allowed_khz=narrow).report
    assert (hard.after.assigned, hard.breaches) == (2, ())
    assert "site rule" in {blocker.rule for blocker in hard.blocked[0].blockers}


@pytest.mark.slow
def test_the_narrowest_band_of_a_site_avoids_equal_spacings(run):
    site = [station(f"POL/{n}") for n in range(3)]
    assert run(site, goal="narrowest-band", steps=9).report.band_khz == (87_500, 89_200)
    plain = run(site, goal="narrowest-band", intermodulation=False, method="exact", steps=99).report
    assert (plain.band_khz, plain.bound.optimal) == ((87_500, 89_100), True)


def test_fewest_changes_moves_one_strong_station_instead_of_its_victims(run):
    victims = [station(f"D/{n}", erp_dbw=0.0, lon_deg=18 + n) for n in (0, 2)]
    result = run([station(erp_dbw=45.0), *victims], goal="fewest-changes")
    assert (result.report.changed, khz(result)[1:]) == (1, [100_000] * 2)


@pytest.mark.slow
def test_fairness_places_a_lone_station_that_displaces_two_of_a_neighbour(run):
    small = [
        station(f"D/{n}", erp_dbw=0.0, lat_deg=44 + n // 2 * 6, lon_deg=18 + n % 2 * 2)
        for n in range(6)
    ]
    large = [station(f"POL/{n}", erp_dbw=35.0, lat_deg=44 + n * 6) for n in range(3)]

    def placed(fairness):
        options = {"goal": "most-placed", "allowed_khz": {"*": [100_000]}, "steps": 30}
        report = run(small + large, fairness=fairness, **options).report
        return [share.after.assigned for share in report.administrations]

    assert (placed(0), placed(0.7)) == ([6, 0], [4, 1])


def test_fairness_spreads_the_gain_in_usable_field(run, south):
    def least_gain_db(fairness):
        band = {"*": range(87_500, 93_000, 100)}
        network = run(south, method="colouring", allowed_khz=band).stations
        shares = run(network, fairness=fairness, allowed_khz=band, steps=80).report.administrations
        return min(
            s.before.mean_usable_dbuv_m - s.after.mean_usable_dbuv_m
            for s in shares
            if s.after.assigned > 9
        )

    assert least_gain_db(1) > least_gain_db(0)


def test_one_seed_gives_one_plan(run, south):
    assert khz(run(south, threads=1)) == khz(run(south)) != khz(run(south, seed=1))


def test_a_stopped_search_returns_its_best_plan_and_can_be_resumed(run, south):
    seen = []
    stopped = run(south, steps=10**6, on_progress=seen.append, should_stop=lambda: bool(seen))
    assert stopped.report.stopped
    assert khz(stopped) == seen[0].stations.frequency_khz.tolist()
    assert stopped.report.after.collisions < stopped.report.before.collisions
    resumed = run(south, start=seen[0].stations, steps=20).report
    assert resumed.before == stopped.report.before
    assert resumed.after.mean_usable_dbuv_m < stopped.report.after.mean_usable_dbuv_m


@pytest.mark.parametrize("goal", list(Goal)[:2])
def test_stopping_at_once_loses_no_earlier_plan(run, goal):
    earlier = run(row_of(3), goal=goal)
    assert khz(run(row_of(3), goal=goal, start=earlier.stations, should_stop=lambda: True)) == khz(
        earlier
    )


@pytest.mark.parametrize(
    ("network", "options", "words"),
    [
        ([], {}, "no station"),
        ([station()] * 2, {}, "POL/1 is given twice"),
        ([station()], {"fixed": ["CZE"]}, "'CZE' selects no station"),
        ([station()], {"allowed_khz": {"*": [471_250]}}, "suits POL/1"),
        ([station()], {"method": "exact"}, "cannot be solved exactly"),
        ([station()], {"method": "least-power"}, "needs test points"),
        ([station()], {"seconds": -1}, "seconds is -1"),
        ([station(frequency_khz=None, protected=True)], {}, "needs a frequency"),
        ([station(f"POL/{n}") for n in range(101)], {}, "101 stations share the site"),
        (
            [station(), station("D/1", frequency_khz=70_100)],
            {"goal": "narrowest-band"},
            "2 rasters",
        ),
    ],
)
def test_a_bad_request_is_refused(run, network, options, words):
    with pytest.raises(InputError, match=words):
        run(network, **options)


@pytest.mark.parametrize(
    ("frequencies_khz", "options", "words"),
    [
        ([90_000, 95_000, 99_000], {}, "D/0 had to stay"),
        ([100_000, 95_050, 99_000], {}, "may not use 95050"),
        ([100_000, 95_000, 99_000], {"allowed_khz": {"POL": [99_000]}}, "may not use 95000"),
        ([100_000, 95_000, 99_000], {"agreements": [("POL/1", "D/0")]}, "POL/1 had to stay"),
        ([100_000, 100_100, 90_000], {"goal": "least-interference"}, "raises the protected D/0"),
        ([100_000, 0, 90_000], {"goal": "least-interference"}, "lost its frequency"),
        ([100_000, 95_000, 95_000], {}, "causes"),
        ([100_000, 95_000, 105_700], {}, "intermediate frequency"),
        ([100_000, 95_000, 95_000], {"collisions_only": True}, "one site needs"),
    ],
)
def test_the_checker_refuses_a_wrong_plan(calculator, frequencies_khz, options, words):
    filed = StationTable.of(
        [station("D/0", lat_deg=52.3, protected=True), station("POL/1"), station("POL/2")]
    )
    plan = filed.with_columns(frequency_khz=np.array(frequencies_khz))
    with pytest.raises(CheckFailed, match=words):
        checker.check_stations(
            calculator, filed, plan, Options(**{"goal": "most-placed"} | options)
        )


def test_the_checker_imports_no_solver():
    tree = ast.parse(Path(checker.__file__).read_text(encoding="utf-8"))
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    ours = {module.removeprefix("wavepact.planning") for module in modules if ".planning" in module}
    assert ours == {".options", ".results"}


@pytest.mark.slow
def test_the_command_writes_the_stations_and_lists_what_it_breaks(tmp_path):
    write_stations(
        file := tmp_path / "in.csv", [station(f"POL/{n}", frequency_khz=None) for n in range(3)]
    )
    command = (
        "assign",
        file,
        "--out",
        out := tmp_path / "out.csv",
        "--steps",
        9,
        "--allow",
        "100-101",
    )
    assert "one site needs 0.8 MHz" in wavepact(*command).out
    assert all(100_000 <= each.frequency_khz <= 101_000 for each in read_stations(out).stations)
    assert wavepact(*command, "--goal", "most-placed", "--json").json["after"]["assigned"] == 2
    assert (
        "all its channels are barred"
        in wavepact(*command, "--goal", "fewest-changes", expect=1).out
    )


def test_the_command_reads_agreements_and_television_channels(tmp_path):
    (agreed := tmp_path / "agreed.csv").write_text(
        "interferer,victim,reason\nPOL/001,POL/002,accepted\nPOL/003,POL/004,modified\n"
    )
    file, out = example_path("stockholm-1961"), tmp_path / "out.csv"
    wavepact(
        "assign",
        file,
        "--out",
        out,
        "--steps",
        2,
        "--agreements",
        agreed,
        "--allow",
        "POL=ch30-ch69",
    )
    assert [each.channel >= 30 for each in read_stations(out).stations] == [False] * 2 + [
        True
    ] * 126


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--allow", "120-130"), "names no carrier"),
        (("--demands",), "need a graph"),
        (("--out", "plan.doc"), "cannot write"),
    ],
)
def test_the_command_refuses_bad_options_before_it_searches(tmp_path, arguments, words):
    command = ("assign", example_path(), "--out", tmp_path / "out.csv", "--seconds", 9_999)
    assert words in wavepact(*command, *arguments, expect=2).err
