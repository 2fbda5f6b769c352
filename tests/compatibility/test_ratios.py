import numpy as np
import pytest

from wavepact.compatibility.calculator import signals
from wavepact.errors import InputError
from wavepact.stations.channels import VISION_CARRIERS_KHZ as CARRIERS

NONE = (-np.inf, -np.inf)


@pytest.fixture
def ratios(calculator):
    """Steady and tropospheric, for two signals given as the arguments of `signals`."""
    return lambda wanted, other: tuple(
        map(float, calculator.ratios(signals(*wanted), signals(*other)))
    )


def television(system, channel, *offset):
    return system, CARRIERS[system][channel], *offset


@pytest.mark.parametrize(
    ("system", "spacing_khz", "expected"),
    [
        ("1", 0, (36, 28)),
        ("1", 200, (6, 6)),
        ("2", 0, (39, 32)),
        ("2", 200, (-2.5, -2.5)),
        ("3", 0, (49, 41)),
        ("3", 30, (52.6, 44.6)),
        ("4", 0, (45, 37)),
        ("4", 100, (33, 25)),
        ("4", 300, (-7, -7)),
        ("4", 400, (-20, -20)),
        ("4", 401, NONE),
        ("5", 275, (0, 0)),
    ],
)
def test_fm_ratios_follow_the_wanted_system(ratios, system, spacing_khz, expected):
    for own_khz in (70_010, 100_000):
        for other_system, sign in (("1", 1), ("4", -1)):
            other = other_system, own_khz + sign * spacing_khz
            assert ratios((system, own_khz), other) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("own", "other", "expected"),
    [
        ((0,), (0,), (52, 45)),
        ((0,), (8,), (40, 30)),
        ((8,), (-8,), (40, 30)),
        ((8,), (-4,), (52, 45)),
        ((-3,), (3,), (33, 27)),
        ((0, True), (8, True), (27, 22)),
        ((0, True), (8, False), (40, 30)),
    ],
)
def test_co_channel_ratios_follow_the_difference_of_offsets(ratios, own, other, expected):
    assert ratios(television("K", 30, *own), television("G", 30, *other)) == expected


@pytest.mark.parametrize(
    ("system", "tropospheric_db"),
    [
        ("G", {-1: -6, 0: 45, 1: -12, 9: 3}),
        ("I", {-1: -6, 0: 45, 1: -12, 9: -10}),
        ("K", {-1: -6, 0: 45, 1: -12, 8: -12, 9: 15}),
    ],
)
def test_only_neighbours_and_images_interfere_at_uhf(ratios, system, tropospheric_db):
    found = {n - 40: ratios(television(system, 40), television("G", n)) for n in range(21, 70)}
    assert {n: pair for n, pair in found.items() if pair != NONE} == {
        n: (ratio + (10 if n else 7), ratio) for n, ratio in tropospheric_db.items()
    }


@pytest.mark.parametrize(
    ("wanted", "other", "expected"),
    [
        (("B", 5), ("D", 6), (52, 45)),  # one vision carrier
        (("B", 6), ("D", 7), (58, 50)),  # vision 1 MHz above
        (("D", 7), ("B", 6), (43 - 23 / 7, 35 - 20 / 7)),  # the sound, 4.5 MHz above, governs
        (("B", 7), ("D", 8), (54, 44)),
        (("B", 6), ("D", 6), (40, 34)),  # the sound, 0.5 MHz below and 10 dB weaker
        (("D", 6), ("B", 6), (-2, -12)),  # clear of the channel, and next to it
        (("D", 6), ("B", 7), NONE),
        (("B", 6), ("B", 5), (4, -6)),
        (("D", 4), ("D", 5), (-2, -12)),
        (("D", 5), ("D", 6), NONE),  # next in number only
    ],
)
def test_overlapping_rasters_go_by_each_carrier(ratios, wanted, other, expected):
    assert ratios(television(*wanted), television(*other)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("fm_khz", "relief_db"),
    [(92_000, 25), (92_550, 9), (93_800, 0), (96_200, 17), (97_500, 5), (99_700, 12), (99_900, 25)],
)
def test_fm_into_television_channel_5(ratios, fm_khz, relief_db):
    assert ratios(television("D", 5), ("4", fm_khz)) == (60 - relief_db, 50 - relief_db)


def test_channel_4_takes_the_same_table_8_mhz_lower(ratios):
    assert ratios(television("D", 4), ("4", 89_500)) == (55, 45)
    assert ratios(television("D", 4), ("4", 92_000)) == NONE
    assert ratios(television("D", 5), ("4", 91_900)) == NONE


@pytest.mark.parametrize(
    ("above_vision_khz", "mono_db", "stereo_db"),
    [(-2_000, -30, -12), (-50, 30, 50), (0, 35, 45), (1_500, -2, 19), (6_450, 15, 40)],
)
def test_system_d_into_fm(ratios, above_vision_khz, mono_db, stereo_db):
    for systems, steady_db in (("12", mono_db), ("345", stereo_db)):
        for system in systems:
            wanted = system, 93_250 + above_vision_khz
            assert ratios(wanted, television("D", 5)) == (steady_db, steady_db - 8)


def test_the_sound_of_system_b_meets_the_oirt_band(ratios):
    assert ratios(("3", 62_250 + 5_500), television("B", 4)) == (35, 27)


def test_distant_services_and_missing_frequencies_do_not_interfere(ratios):
    assert ratios(("4", 100_300), television("D", 5)) == NONE
    assert ratios(("4", 100_000), television("G", 21)) == NONE
    assert ratios(("4", 0), ("4", 0)) == NONE


@pytest.mark.parametrize(
    ("signal", "minimum", "threshold"),
    [
        (("1", 100_000), 48, 60),
        (("3", 70_010), 54, 60),
        (television("B", 2), 48, 54),
        (television("D", 4), 52, 58),
        (television("D", 6), 55, 61),
        (television("K", 34), 65, 71),
        (television("K", 35), 70, 76),
    ],
)
def test_minimum_fields_and_thresholds(calculator, signal, minimum, threshold):
    assert calculator.minimum_dbuv_m(signals(*signal)) == minimum
    assert calculator.threshold_dbuv_m(signals(*signal)) == threshold


def test_an_unknown_system_is_refused():
    with pytest.raises(InputError, match="system is 'L'"):
        signals("L", 471_250)
