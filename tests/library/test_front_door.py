"""What `import wavepact` offers gives the same answers as the commands."""

import io
import json
import subprocess
import sys

import pytest
from matplotlib.figure import Figure

import wavepact as wp
from tests.support.chamber import Chamber
from tests.support.cli import wavepact
from tests.support.conference import border_stations
from tests.support.stations import station
from wavepact.errors import CheckFailed, InputError, NotFound
from wavepact.examples import example_path
from wavepact.procedure import acts

EXAMPLE = str(example_path())
BORDER = [one for own in border_stations().values() for one in own]


def as_csv(table, tmp_path):
    wp.save(table, str(tmp_path / "saved.csv"))
    return (tmp_path / "saved.csv").read_text(encoding="utf-8")


def test_importing_loads_nothing_heavy():
    program = "import sys, wavepact; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"numpy", "numba", "pydantic", "matplotlib", "pandas"} & set(loaded)


def test_every_name_resolves_and_a_misspelt_one_does_not():
    assert all(getattr(wp, name).__doc__ for name in dir(wp))
    assert len(dir(wp)) == 16
    with pytest.raises(AttributeError, match="analyse"):
        _ = wp.analyse


def test_stations_are_saved_and_loaded_from_one_file_or_several(tmp_path):
    first, second = str(tmp_path / "a.xlsx"), tmp_path / "b.csv"
    wp.save(BORDER[:2], first)
    wp.save(BORDER[2:], second)
    assert (
        list(wp.load_stations(first, second)) == list(wp.load_stations([first, second])) == BORDER
    )
    with pytest.raises(InputError, match="has the same station"):
        wp.load_stations(first, first)
    with pytest.raises(InputError, match=r"nothing\.csv"):
        wp.load_stations("nothing.csv")
    with pytest.raises(InputError, match="at least one"):
        wp.load_stations()


def test_a_skipped_row_is_a_warning_at_the_callers_line(tmp_path):
    (path := tmp_path / "a.csv").write_text(as_csv(BORDER, tmp_path).replace("50.1", "north"))
    with pytest.warns(UserWarning, match="skipped.*north") as caught:
        assert wp.load_stations(path, skip_bad_rows=True).ids == ["POL/1", "D/1"]
    assert caught[0].filename == __file__


def test_an_analysis_has_the_tables_that_the_command_writes(tmp_path):
    wavepact("analyze", EXAMPLE, "--out", tmp_path)
    result = wp.analyze(EXAMPLE)
    assert as_csv(result.collisions, tmp_path) == (tmp_path / "collisions.csv").read_text()
    assert as_csv(result.usable, tmp_path) == (tmp_path / "usable.csv").read_text()
    assert result.summary == json.loads((tmp_path / "summary.json").read_text())
    assert 60 < result.collisions.to_pandas()["nuisance_dbuv_m"].min() < 61
    assert repr(result).startswith(f"{len(result.collisions)} collisions among 400 stations")


def test_a_basis_may_be_an_object_or_a_file(tmp_path):
    (path := tmp_path / "basis.toml").write_text("[fm]\nthreshold_dbuv_m = 120")
    lenient = wp.Basis.default().override({"fm": {"threshold_dbuv_m": 120}})
    assert len(wp.analyze(BORDER).collisions) == 2
    for basis in (lenient, path, str(path)):
        assert len(wp.analyze(BORDER, basis=basis).collisions) == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: wp.analyze(42), "stations is of type int"),
        (lambda: wp.analyze(BORDER[0]), "stations is of type Station"),
        (lambda: wp.analyze(wp.example().to_pandas()), "stations is of type DataFrame"),
        (lambda: wp.analyze(BORDER * 2), "POL/1 is given twice"),
        (lambda: wp.analyze(BORDER, {"fm": {}}), "accepted are a TOML file's path or a `Basis`"),
        (lambda: wp.coverage(BORDER, "AUT"), "'AUT' has no stations; there are CZE, D, POL"),
        (lambda: wp.coverage(BORDER, programme="Trójka"), "no station matches"),
        (lambda: wp.coverage(BORDER, receiver="bike"), "'bike'.*'fixed', 'portable' or 'car'"),
        (lambda: wp.assign(BORDER, second=5), "no option second; accepted are goal"),
        (lambda: wp.assign(BORDER, seconds=-1), "seconds is -1"),
        (lambda: wp.save(wp.analyze(BORDER), "a.csv"), "of type AnalysisResult"),
        (lambda: wp.open_record("nothing.zip"), "cannot read the bundle nothing.zip"),
    ],
)
def test_a_bad_argument_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_station_without_a_frequency_is_left_out_with_a_warning():
    with pytest.warns(UserWarning, match="for want of a frequency: 1"):
        result = wp.analyze([*BORDER, station("POL/2", frequency_khz=None)])
    assert result.usable[-1]["usable_field_dbuv_m"] is None
    assert len(result.plot().axes[0].collections[1].get_offsets()) == 3


@pytest.mark.parametrize("stations", [BORDER, BORDER[:1], []], ids=["three", "one", "none"])
def test_the_map_has_a_line_for_each_collision(stations):
    result = wp.analyze(stations)
    figure = result.plot()
    assert isinstance(figure, Figure)
    assert len(figure.axes[0].collections[0].get_segments()) == len(result.collisions)
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.slow
def test_coverage_has_the_tables_that_the_command_writes(tmp_path):
    result = wp.coverage(EXAMPLE, country="PL", quick=True)
    command = ("study", "coverage", EXAMPLE, "--country", "POL", "--quick", "--out")
    wavepact(*command, tmp_path / "shares.csv")
    wavepact(*command, tmp_path / "gaps.csv", "--gaps")
    assert as_csv(result.shares, tmp_path) == (tmp_path / "shares.csv").read_text()
    assert as_csv(result.gaps, tmp_path) == (tmp_path / "gaps.csv").read_text(encoding="utf-8")
    assert set(result.shares["country"]) == {"POL"}
    result.plot().savefig(out := io.BytesIO(), format="svg")
    assert "<td>POL</td>" in result._repr_html_()
    assert b"Coverage of Poland" in out.getvalue()


def test_an_assignment_clears_the_collisions_and_lists_what_it_changed():
    result = wp.assign(BORDER, steps=2_000, movable=["POL"])
    assert len(wp.analyze(result.stations).collisions) == 0
    [change] = result.changes
    assert (change["station"], change["before_mhz"]) == ("POL/1", 100)
    assert change["after_mhz"] == result.stations["POL/1"].frequency_khz / 1_000
    assert result.administrations[-1]["collisions_before"] == 2
    assert repr(result).startswith("3 of 3 stations assigned, 1 retuned. Collisions: 2 before, 0")


@pytest.fixture(scope="module")
def held():
    """One acceptance, one retuning that moves a collision to D, and a proposal left pending."""
    chamber = Chamber(border_stations())
    chamber.next_round()
    accepted = chamber.agree("POL", "CZE", pairs=[("POL/1", "CZE/1")])
    chamber.submit("D", chamber.package("POL", [chamber.change("D/1", erp_dbw=39)]))
    chamber.next_round()
    retuned = chamber.agree("CZE", "POL", [chamber.change("CZE/1", frequency_khz=101_000)])
    chamber.adopt()
    return chamber, accepted, retuned


@pytest.mark.parametrize(
    "name", ["collisions", "agreements", "audit", "plan", "appendix", "rounds"]
)
def test_a_record_has_the_tables_that_the_command_writes(held, name, tmp_path):
    bundle = held[0].bundle(tmp_path / "conference.zip")
    wavepact("export", name, bundle, "--out", tmp_path / "exported.csv")
    table = getattr(wp.open_record(str(tmp_path)), name)
    assert len(table.to_pandas()) > 0
    assert as_csv(table, tmp_path) == (tmp_path / "exported.csv").read_text()


def test_an_agreement_has_its_proposals_number_and_counts_what_it_did(held, tmp_path):
    chamber, accepted, retuned = held
    record = wp.open_record(chamber.bundle(tmp_path / "a.zip"), recompute=True)
    names = ["agreement", "parties", "round", "effective_entry", "cleared", "opened"]
    assert list(record.agreements[names].rows()) == [
        (accepted - 1, ("POL", "CZE"), 2, accepted, 1, 0),
        (retuned - 1, ("CZE", "POL"), 3, retuned, 2, 2),
    ]
    assert record.stations(round=1)["CZE/1"].frequency_khz == 100_000
    assert "adopted, with 4 published rounds" in repr(record)
    with pytest.raises(NotFound):
        record.stations(round=9)


def test_notices_that_take_effect_together_each_count_their_own_collisions(tmp_path):
    chamber = Chamber(border_stations() | {"CZE": [], "AUT": []})
    chamber.adopt()
    for station_id, frequency_khz in (("CZE/2", 100_000), ("CZE/3", 104_000)):
        new = station(station_id, frequency_khz=frequency_khz, lat_deg=50.4, lon_deg=16, erp_dbw=40)
        chamber.submit("CZE", acts.Modify(changes=[acts.Change.add(new)]))
    clock = chamber.wait(120)
    assert len(wp.open_record(chamber.bundle(tmp_path / "a.zip")).agreements) == 0
    chamber.close()
    agreements = wp.open_record(chamber.bundle(tmp_path / "a.zip")).agreements
    assert list(agreements[["kind", "effective_entry", "cleared"]].rows()) == [
        ("notice", clock, 2),
        ("notice", clock, 0),
    ]


def test_a_record_is_verified_when_it_is_opened(held, tmp_path):
    chamber = held[0]
    with pytest.raises(CheckFailed, match="is bad"):
        wp.open_record(
            chamber.bundle(tmp_path / "a.zip", chamber.entries[:1] + chamber.entries[2:])
        )
    other_key = chamber.conference.convening.desk_key
    with pytest.raises(CheckFailed, match="not the pinned"):
        wp.open_record(chamber.bundle(tmp_path / "b.zip"), ledger_key=other_key)
