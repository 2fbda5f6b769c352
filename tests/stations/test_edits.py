"""Patterns by azimuth, and edits of synthetic stations."""

from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.station_files import faults, read, table
from tests.support.stations import station
from wavepact.errors import InputError
from wavepact.formats import ReadOptions
from wavepact.stations import patterns
from wavepact.stations.edits import edited
from wavepact_cli.commands.design import _twelfths
from wavepact_cli.edits import Edits

MIXED = station(
    polarisation="M",
    erp_h_dbw=28,
    erp_v_dbw=25.5,
    attenuation_h_db=(0, 3) * 6,
    attenuation_v_db=(0, 6) * 6,
    heff_assumed=True,
)
TELEVISION = station(system="K", frequency_khz=471_250, offset_twelfths=1)


@pytest.mark.parametrize(("count", "step_deg"), [(12, 30), (36, 10), (72, 5)])
def test_a_pattern_is_linear_between_its_values_and_wraps_at_north(count, step_deg):
    pattern, last = tuple(range(8, 8 + count)), 7 + count
    expected = {
        0: 8,
        step_deg: 9,
        2.25 * step_deg: 10.25,
        360 - step_deg: last,
        360 - step_deg / 4: last / 4 + 6,
        -step_deg / 4: last / 4 + 6,
        360: 8,
        720 + step_deg: 9,
    }
    assert patterns.toward(pattern, list(expected)) == pytest.approx(list(expected.values()))


@pytest.mark.parametrize(("pattern", "value"), [((), 0), ((150,), 150)])
def test_a_pattern_of_one_value_or_none_is_round(pattern, value):
    assert patterns.toward(pattern, [0, 77, 359.9]).tolist() == [value] * 3
    assert patterns.sampled(pattern, 12).tolist() == [value] * 12


@given(st.lists(st.integers(0, 40), min_size=12, max_size=12), st.sampled_from([1, 3, 6]))
def test_finer_sampling_divides_each_step_evenly(values, parts):
    steps = zip(values, [*values[1:], values[0]], strict=True)
    expected = [a + (b - a) * part / parts for a, b in steps for part in range(parts)]
    finer = patterns.sampled(values, 12 * parts)
    assert finer == pytest.approx(expected)
    assert patterns.sampled(finer.tolist(), 12) == pytest.approx(values)


NO_COMPONENTS = {"erp_h_dbw": None, "erp_v_dbw": None}
NO_COMPONENTS |= {"attenuation_h_db": (), "attenuation_v_db": ()}


@pytest.mark.parametrize(
    ("edit", "follows"),
    [
        ({}, {}),
        ({"name": "Hill"}, {}),
        ({"erp_dbw": 26.9}, {"erp_h_dbw": 24.9, "erp_v_dbw": 22.4}),
        ({"erp_dbw": 33, "erp_h_dbw": 32}, {}),
        ({"polarisation": "M"}, {}),
        ({"polarisation": "V"}, NO_COMPONENTS),
        ({"polarisation": "V", "erp_dbw": 20}, NO_COMPONENTS),
        ({"polarisation": "V", "erp_v_dbw": 30}, NO_COMPONENTS),
        ({"heff_m": (75,)}, {"heff_assumed": False}),
        ({"heff_m": (75,), "heff_assumed": True}, {}),
    ],
)
def test_dependent_fields_follow_an_edit_unless_they_are_given(edit, follows):
    assert dict(edited(MIXED, **edit)) == dict(MIXED) | follows | edit


def test_a_carrier_is_given_in_mhz_or_as_a_channel():
    assert edited(station(system="2"), frequency_mhz=66.02).frequency_khz == 66_020
    assert edited(TELEVISION, channel=30).frequency_khz == 543_250
    assert edited(TELEVISION, system="B", channel=6).frequency_khz == 182_250
    assert edited(TELEVISION, system="D", channel=6).frequency_khz == 175_250


@pytest.mark.parametrize(
    ("before", "edit", "refusal"),
    [
        (MIXED, {"frequency_mhz": float("nan")}, "frequency_mhz is"),
        (MIXED, {"frequency_mhz": 101_300}, "up to 1000"),
        (MIXED, {"frequency_mhz": 108.1}, "87.5 to 108"),
        (MIXED, {"channel": 21}, "its system has none"),
        (TELEVISION, {"channel": 70}, "21 to 69"),
        (MIXED, {"erp_dbw": 71}, "erp_dbw"),
    ],
)
def test_a_bad_edit_is_refused(before, edit, refusal):
    with pytest.raises(InputError, match=refusal):
        edited(before, **edit)


def file_with_offset(text):
    return table({"system": "K", "frequency_mhz": "471.25", "offset": text})


def set_offset(text):
    """What `--set` makes of it. The conference is a stand-in that knows one station."""
    conference = SimpleNamespace(station=lambda _: TELEVISION)
    edits = Edits(settings=[f"POL/1:offset={text}"])
    [change] = edits.changes(conference, ["POL"], None, ReadOptions())
    return change.new.offset_twelfths


@pytest.mark.parametrize(
    ("text", "twelfths"),
    {
        "0": 0,
        "8P": 8,
        "4M": -4,
        "8p": 8,
        "4 m": -4,
        " 20M ": -20,
        "+8": 8,
        "-4": -4,
        "8.0": 8,
    }.items(),
)
def test_files_and_commands_accept_the_same_offsets(text, twelfths):
    assert read(file_with_offset(text)).stations[0].offset_twelfths == twelfths
    assert set_offset(text) == twelfths
    assert _twelfths(text) == twelfths


@pytest.mark.parametrize("text", ["8X", "P8", "-4M", "8.5", "8PM", "1_0"])
def test_files_and_commands_refuse_the_same_offsets(text):
    [fault] = faults(file_with_offset(text))
    assert "such as 8P, 4M or 0" in str(fault)
    with pytest.raises(InputError, match="offset"):
        set_offset(text)
    with pytest.raises(InputError, match="such as 8P, 4M or 0"):
        _twelfths(text)
