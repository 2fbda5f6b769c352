"""Speed changes no answer: each quick route equals the plain calculation to the last bit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_equal

from tests.compatibility import plans
from tests.compatibility.plans import (
    Planner,
    all_levels,
    calculator_for,
    plain_collisions,
    plain_usable,
)
from wavepact.compatibility.full_analysis import analyze
from wavepact.compatibility.incremental import IncrementalUsableFields
from wavepact.compatibility.network import Network
from wavepact.compatibility.results import UsableFields, to_cdb
from wavepact.compatibility.spectrum import sweep, transmitters_by_carrier
from wavepact.errors import InputError

planners = st.builds(
    Planner,
    st.integers(0, 2**32),
    st.sampled_from(list(plans.PLACES)),
    st.sampled_from(list(plans.SIGNALS)),
    st.sampled_from([0.2, 2.0, 6.0]),
)
calculators = st.sampled_from(list(plans.BASES)).map(calculator_for)


def by_id(survey):
    return dict(zip(survey.victims, survey.usable_dbuv_m, strict=True))


def protected(stations):
    return [each for each in stations if each.protected]


def change(planner, held, most=4):
    """Some stations to put and some to remove. `held` follows."""
    r = planner.random
    chosen = r.sample(sorted(held), r.randint(0, most))
    removed = [station_id for station_id in chosen if r.random() < 0.4]
    put = [planner.station(s) for s in chosen if s not in removed] + planner.plan(r.randint(0, 2))
    held.update({each.id: each for each in put})
    for station_id in removed:
        del held[station_id]
    return put, removed


@given(calculators, planners, st.integers(1, 3))
def test_pruned_equals_plain(calculator, planner, threads):
    stations = planner.plan(50)
    result = analyze(calculator, stations, threads)
    assert list(result.collisions) == plain_collisions(calculator, stations, protected(stations))
    assert_equal(result.usable_dbuv_m, list(plain_usable(calculator, stations).values()))
    assert_equal(result.dominant_dbuv_m, all_levels(calculator, stations, stations).max(axis=1))
    reference = plain_usable(calculator, protected(stations))
    assert_equal(result.reference_dbuv_m, [reference.get(each.id, np.nan) for each in stations])


@given(calculators, planners)
def test_no_bound_lies_below_its_level(calculator, planner):
    stations = planner.plan(60)
    index, levels = Network(calculator, stations).index, all_levels(calculator, stations, stations)
    for row, caused in enumerate(levels.T):
        found = index.outgoing(index.records[[row]], np.array([row]), caused - 1e-9)
        assert sorted(found.victims) == np.flatnonzero(caused > -np.inf).tolist()


@pytest.mark.parametrize("place", plans.PLACES)
def test_pruning_a_crowded_plan_loses_nothing(calculator, place):
    stations = Planner(1, place, spread_deg=7).plan(250)
    usable = plain_usable(calculator, stations)
    assert_equal(analyze(calculator, stations).usable_dbuv_m, list(usable.values()))


@settings(max_examples=25)
@given(calculators, planners)
def test_collisions_after_changes_equal_plain(calculator, planner):
    first = planner.plan(30)
    network, held = Network.of_plan(calculator, first), {each.id: each for each in first}
    for _ in range(3):
        put, removed = change(planner, held)
        network.apply(put, removed)
        expected = plain_collisions(calculator, list(held.values()), protected(first))
        assert list(network.collisions()) == expected
        touched = {each.id for each in put} | set(removed)
        touching = [level for level in expected if touched & set(level[:2])]
        assert list(network.collisions(touched)) == touching
        pairs = [level.interferer for level in expected], [level.victim for level in expected]
        assert list(network.levels(*pairs)) == expected
    assert {each.id: each for each in network.table()} == held


@settings(max_examples=30)
@given(calculators, planners, st.integers(1, 5))
def test_kept_and_sharded_usable_fields_equal_plain(calculator, planner, shards):
    held = {each.id: each for each in planner.plan(60)}
    network, r = Network(calculator, list(held.values())), planner.random
    keeper = IncrementalUsableFields(network)
    for _ in range(8):
        network.apply(*change(planner, held, most=7))
        refresh = keeper.refresh()
        worker = Network(calculator, r.sample(list(held.values()), len(held)))
        victims = r.sample(refresh.victims, len(refresh.victims))
        abandoned = r.random() < 0.2
        for shard in range(shards - abandoned):
            refresh.take(UsableFields.from_bytes(worker.survey(victims[shard::shards]).to_bytes()))
        if not abandoned:
            assert_equal(by_id(refresh.result()), plain_usable(calculator, held.values()))


def test_a_list_that_runs_short_is_surveyed_again():
    calculator, stations = calculator_for("few"), Planner(3, spread_deg=1).plan(80)
    network, victim = Network(calculator, stations), stations[0].id
    keeper = IncrementalUsableFields(network)
    keeper.update()
    asked = []
    for _ in range(10):
        network.apply(remove=[network.strongest([victim])[victim][0].station])
        refresh = keeper.refresh()
        asked.append(victim in refresh.victims)
        refresh.take(network.survey(refresh.victims))
        assert_equal(by_id(refresh.result()), plain_usable(calculator, network.table()))
    assert asked == 2 * [False, False, False, False, True]


def test_levels_from_a_host_that_rounds_differently_are_not_left_behind(calculator):
    stations = Planner(5, spread_deg=1).plan(60)
    network = Network(calculator, stations)
    keeper = IncrementalUsableFields(network)
    refresh, survey = keeper.refresh(), network.survey()
    survey.strongest_dbuv_m[...] += 1e-13
    refresh.take(survey)
    network.apply(remove=[each.id for each in stations[:5]])
    usable = plain_usable(calculator, stations[5:])
    assert by_id(keeper.update()) == pytest.approx(usable, abs=1e-9, nan_ok=True)


def test_a_refresh_takes_only_what_it_asked_for(calculator):
    stations = Planner(1).plan(10)
    network = Network(calculator, stations)
    keeper = IncrementalUsableFields(network)
    with pytest.raises(RuntimeError, match="10 victims"):
        keeper.refresh().result()
    keeper.update()
    with pytest.raises(InputError, match="not asked for"):
        keeper.refresh().take(network.survey())
    with pytest.raises(InputError, match="not packed"):
        UsableFields.from_bytes(network.survey().to_bytes()[:-1])


@settings(max_examples=20)
@given(planners)
def test_a_trial_leaves_no_trace(calculator, planner):
    first = planner.plan(30)
    network, held = Network.of_plan(calculator, first), {each.id: each for each in first}
    before = list(network.collisions()), by_id(network.survey())
    with pytest.raises(KeyError), network.trial(*change(planner, held)):
        with network.trial(*change(planner, held)):
            assert_equal(by_id(network.survey()), plain_usable(calculator, held.values()))
        raise KeyError
    assert_equal((list(network.collisions()), by_id(network.survey())), before)
    assert list(network.table()) == first


@settings(max_examples=25)
@given(calculators, planners)
def test_the_spectrum_equals_trying_each_carrier(calculator, planner):
    *others, last = planner.plan(30)
    system, frequency_khz = planner.signals[0]
    mover = last.replace(protected=False, system=system, frequency_khz=frequency_khz)
    network = Network.of_plan(calculator, [*others, mover])
    spectrum = network.spectrum(mover)
    for i in np.argsort(abs(spectrum.carriers_khz - frequency_khz))[:12]:
        with network.trial([mover.replace(frequency_khz=int(spectrum.carriers_khz[i]))]):
            collisions = network.collisions([mover.id])
            assert spectrum.usable_dbuv_m[i] == network.survey([mover.id]).usable_dbuv_m[0]
            assert spectrum.collisions_caused[i] == collisions.interferers.count(mover.id)
            assert spectrum.collisions_suffered[i] == collisions.victims.count(mover.id)


@settings(max_examples=25)
@given(calculators, planners)
def test_a_sweep_for_collisions_alone_misses_none(calculator, planner):
    *others, last = planner.plan(40)
    system, frequency_khz = planner.signals[0]
    mover = last.replace(protected=False, system=system, frequency_khz=frequency_khz)
    network = Network.of_plan(calculator, [*others, mover])
    tunings = transmitters_by_carrier(
        network, mover, network.spectrum(mover).carriers_khz, mover.offset_twelfths
    )

    def found(colliding):
        pairs, strongest = sweep(network, mover.id, tunings, keep=5, colliding=colliding)
        columns = pairs.tunings, pairs.rows
        suffered = np.column_stack([*columns, pairs.suffered_dbuv_m])[pairs.suffers_collision]
        caused = np.column_stack([*columns, pairs.caused_dbuv_m])[pairs.causes_collision]
        return sorted(suffered.tolist()), sorted(caused.tolist()), strongest.nuisance_dbuv_m

    assert_equal(found(colliding=True), found(colliding=False))


@settings(max_examples=20)
@given(planners, st.floats(0, 90))
def test_neighbours_are_all_pairs_above_the_floor(calculator, planner, floor):
    stations = planner.plan(30)
    levels = all_levels(calculator, stations, stations)
    expected = sorted(
        (stations[i].id, stations[v].id, to_cdb(levels[v, i]))
        for v, i in np.argwhere(levels > floor)
        if 0 in (v, i)
    )
    found = Network(calculator, stations).neighbours(stations[0].id, floor)
    assert [level[:3] for level in found] == expected
