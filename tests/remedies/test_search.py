import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.stations import station
from wavepact.analysis.impact import impact
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.network import Network
from wavepact.compatibility.site_rules import blocked_carriers, breaches
from wavepact.errors import InputError
from wavepact.examples import example
from wavepact.procedure.radiation import radiates_more
from wavepact.remedies import measures
from wavepact.remedies.in_memory import in_memory_conference
from wavepact.remedies.search import find_remedies
from wavepact.remedies.tuning import choose_frequencies, free_channels
from wavepact.remedies.views import MEASURES, RemedyQuery
from wavepact.stations import StationTable

PAIR = ("POL/1", "CZE/1")


@pytest.fixture(scope="module")
def calculator():
    return Calculator()


@pytest.fixture(scope="module")
def poland(calculator):
    return in_memory_conference(example(), calculator)


def two(calculator, excess_db=3.0, victim=None, **fields):
    """POL/1 is this far above the threshold at CZE/1, which is too weak to collide in return."""
    place = {"lat_deg": 50.1, "lon_deg": 15.6, "erp_dbw": 0}
    weak = station("CZE/1", **fields | place | (victim or {}))
    strong = station("POL/1", lat_deg=50.6, lon_deg=16.4, heff_m=(300,), **fields)
    margin_db = calculator.budget(strong, weak).margin_db
    return [strong.replace(erp_dbw=round(strong.erp_dbw + margin_db + excess_db, 2)), weak]


def ask(calculator, stations, **fields):
    query = RemedyQuery(**{"administration": "POL", "limit": 50, "brief": True} | fields)
    return find_remedies(in_memory_conference(stations, calculator), query).items


def collisions_after(calculator, stations, changes):
    """By a calculation from nothing."""
    changed = {s.id: s for s in stations} | {change.station: change.new for change in changes}
    levels = Network.of_plan(calculator, list(changed.values())).collisions()
    return {level[:2]: level.nuisance_cdb for level in levels}


@given(
    pattern=st.sampled_from([0, 12, 36, 72]).flatmap(
        lambda n: st.lists(st.integers(0, 300).map(lambda k: k / 10), min_size=n, max_size=n)
    ),
    azimuth_deg=st.floats(0, 359.99),
    more_db=st.floats(0.01, 10),
    component=st.sampled_from([(), (1.0, 2.0) * 6, (0.0, 7.0) * 36]),
)
def test_a_sector_adds_what_is_asked_and_radiates_nowhere_more(
    pattern, azimuth_deg, more_db, component
):
    old = station(attenuation_db=pattern, attenuation_h_db=component)
    new = measures.attenuated(old, [(azimuth_deg, more_db)])

    def toward(values):
        values = values or [0]
        return np.interp(
            azimuth_deg, np.arange(len(values)) * 360 / len(values), values, period=360
        )

    assert more_db - 1e-6 <= toward(new.attenuation_db) - toward(pattern) <= more_db + 0.1 + 1e-6
    assert not radiates_more(old, new)


@pytest.mark.parametrize("excess_db", [0.05, 3.0, 9.9])
def test_the_attenuation_is_the_least_that_clears(calculator, excess_db):
    stations = two(calculator, excess_db)
    [remedy] = ask(calculator, stations, measures=["attenuation"])
    [change] = remedy.draft.changes
    assert excess_db <= max(change.new.attenuation_db) <= excess_db + 0.11
    assert not collisions_after(calculator, stations, [change])


def test_attenuation_stops_at_10_db_and_power_gives_the_rest(calculator):
    stations = two(calculator, 12)
    assert not ask(calculator, stations, measures=["attenuation"])
    best = ask(calculator, stations, measures=["attenuation", "power"])[0]
    new = best.draft.changes[0].new
    assert max(new.attenuation_db) <= 10
    assert stations[0].erp_dbw - new.erp_dbw == pytest.approx(2, abs=0.11)
    assert not collisions_after(calculator, stations, best.draft.changes)


def test_every_measure_is_offered_and_each_remedy_does_what_it_says(calculator):
    stations = two(calculator)
    remedies = ask(calculator, stations, tolerance_db=1, other_tolerance_db=1, max_loss_db=10)
    assert {measure for remedy in remedies for measure in remedy.measures} == set(MEASURES)
    assert {c.station for r in remedies if "frequency" in r.measures for c in r.concessions} == {
        *PAIR
    }
    for remedy in remedies:
        left = collisions_after(calculator, stations, remedy.draft.changes)
        assert left == {(a.interferer, a.victim): a.nuisance_cdb for a in remedy.draft.acceptances}
        assert all(burden.rise_db <= 1 for burden in remedy.burdens)
    assert remedies[0].measures == ("attenuation",)


def test_a_burden_is_the_rise_over_the_threshold(calculator):
    """With one interferer, the usable field follows its nuisance field dB for dB."""
    [remedy] = ask(calculator, two(calculator, 2.5), measures=["acceptance"])
    assert remedy.burdens[0].rise_db == pytest.approx(2.5, abs=0.02)
    assert not ask(calculator, two(calculator, 2.5), measures=["acceptance"], other_tolerance_db=2)


def test_a_new_frequency_keeps_the_site_rules(calculator):
    strong, weak = two(calculator, 20)
    mates = [
        strong.replace(ref=f"m{khz}", frequency_khz=khz, erp_dbw=-30)
        for khz in (87_600, 88_900, 90_700, 93_800)
    ]
    [remedy] = ask(
        calculator, [strong, weak, *mates], measures=["frequency"], kind="modification", limit=1
    )
    new = remedy.draft.changes[0].new
    found = breaches(calculator.basis, StationTable.of([new, *mates]))
    assert new.frequency_khz != strong.frequency_khz
    assert not [breach for breach in found if new.id in breach.stations]


def test_a_protected_victim_is_relieved_by_its_own_test_and_never_moved(calculator):
    stations = two(calculator, 0, {"protected": True})
    assert PAIR in collisions_after(calculator, stations, [])
    remedies = ask(calculator, stations, max_loss_db=10, measures=MEASURES[1:])
    assert ("attenuation",) in [remedy.measures for remedy in remedies]
    for remedy in remedies:
        assert [change.station for change in remedy.draft.changes] == ["POL/1"]
        assert not collisions_after(calculator, stations, remedy.draft.changes)


def test_television_gets_another_channel_of_its_band(calculator):
    stations = two(calculator, 15, system="K", frequency_khz=551_250)
    [remedy] = ask(calculator, stations, measures=["frequency"], kind="modification")
    assert remedy.draft.changes[0].new.channel in range(21, 70)
    assert not collisions_after(calculator, stations, remedy.draft.changes)


@pytest.mark.slow
def test_packages_between_two_countries_hold_together(poland, calculator):
    before, standing = collisions_after(calculator, example(), []), poland.network.table().pack()
    asked = {pair for pair in before if {pair[0][:3], pair[1][:3]} == {"POL", "CZE"}}
    query = RemedyQuery(administration="POL", other="CZE", limit=100, brief=True)
    found = find_remedies(poland, query)
    assert found.collisions == len(asked)
    left = []
    for remedy in found.items:
        accepted = {(a.interferer, a.victim) for a in remedy.draft.acceptances}
        still = collisions_after(calculator, example(), remedy.draft.changes).keys() - accepted
        assert len(before.keys() - still) == remedy.cleared
        assert len(still - before.keys()) == remedy.opened
        assert not any(concession.site_rule for concession in remedy.concessions)
        left.append(len(still & asked) + remedy.opened)
    assert left == sorted(left)
    assert left[0] == 0 < left[-1]
    assert poland.network.table().pack() == standing


def test_costs_in_service_area_cover_both_sides_and_third_countries(calculator):
    stations = two(calculator)
    stations.append(stations[1].replace(administration="D", lat_deg=50.0, lon_deg=15.4))
    fields = {"collisions": [dict(zip(("interferer", "victim"), PAIR, strict=True))]}
    [remedy] = ask(calculator, stations, measures=["power"], brief=False, **fields)
    parties = {party.administration: party for party in remedy.parties}
    whole = impact(Network(calculator, stations), [remedy.draft.changes[0].new], quick=True)
    assert {p.administration: p.area_lost_km2 for p in whole.parties} == {
        symbol: party.area_lost_km2 for symbol, party in parties.items()
    }
    assert parties["POL"].area_lost_km2 > 100
    assert parties["D"].third_party
    assert parties["D"].cost_db < 0
    assert "e.r.p." in remedy.text[0]


def test_free_channels_agree_with_the_spectrum(poland, calculator):
    network = poland.network
    wanted = network.station(min(poland.conference.book.liabilities))
    spectrum, found = network.spectrum(wanted), free_channels(network, wanted)
    blocked = blocked_carriers(calculator.basis, wanted, network.table())
    columns = (
        spectrum.usable_dbuv_m.round(2),
        spectrum.collisions_caused,
        spectrum.collisions_suffered,
    )
    rows = zip(spectrum.carriers_khz.tolist(), *columns, strict=True)
    assert blocked
    assert {
        c.frequency_khz: [c.usable_dbuv_m, c.collisions_caused, c.collisions_suffered]
        for c in found
    } == {khz: pytest.approx(figures) for khz, *figures in rows if khz not in blocked}
    assert found[0].collisions_caused == 0 < found[-1].collisions_caused


def test_stations_without_a_frequency_are_placed_around_each_other(poland, calculator):
    filing = StationTable.of(station(f"POL/new{n}", frequency_khz=None) for n in range(5))
    chosen_khz = choose_frequencies(poland.network, filing, 10)
    assert not breaches(calculator.basis, filing.with_columns(frequency_khz=np.array(chosen_khz)))
    assert "POL/new0" not in poland.network


def test_a_full_site_still_gets_frequencies(poland):
    filing = StationTable.of(station(f"POL/new{n}", frequency_khz=None) for n in range(30))
    assert len(set(choose_frequencies(poland.network, filing, 30))) == 30


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"station": "POL/none"}, "no station 'POL/none'"),
        ({"other": "F"}, "no administration F"),
        ({"other": "POL"}, "no agreement with itself"),
    ],
)
def test_a_bad_question_is_named(poland, fields, message):
    with pytest.raises(InputError, match=message):
        find_remedies(poland, RemedyQuery(administration="POL", **fields))
