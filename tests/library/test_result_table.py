import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.stations import station
from wavepact import ResultTable, StationTable
from wavepact.errors import InputError, NotFound


@pytest.fixture
def table():
    return ResultTable(
        {
            "victim": ["POL/1", "CZE/1", None],
            "level_db": np.array([61.5, np.nan, 70.25]),
            "entry": [3, None, 5],
            "signers": [("POL", "CZE"), (), ("D",)],
            "open": [True, False, True],
        }
    )


def test_a_table_is_indexed_by_row_column_slice_and_mask(table):
    assert table[1] == {
        "victim": "CZE/1",
        "level_db": None,
        "entry": None,
        "signers": (),
        "open": False,
    }
    assert table[-1] == list(table)[2]
    assert table["signers"].tolist() == ["POL CZE", "", "D"]
    assert table[table["level_db"] > 65] == table[2:] == table[[2]]
    assert table[table["open"]]["entry"].tolist() == [3, 5]
    assert table[["entry", "victim"]].columns == ["entry", "victim"]
    assert len(table[[]]) == 0


def test_a_wrong_index_says_what_there_is(table):
    with pytest.raises(KeyError, match="no column 'level'; there are victim, level_db"):
        table["level"]
    with pytest.raises(IndexError, match="no row 3; the table has 3 rows"):
        table[3]
    with pytest.raises(IndexError):
        table[[True, False]]
    with pytest.raises(InputError, match="equally long"):
        ResultTable({"a": [1], "b": []})


def test_a_data_frame_has_numbers_with_nan_for_the_missing(table):
    frame = table.to_pandas()
    assert list(frame.columns) == table.columns
    assert (frame["level_db"].sum(), frame["entry"].sum()) == (131.75, 8)
    assert frame["open"].dtype == bool
    assert list(table[:0].to_pandas().columns) == table.columns


def test_without_pandas_the_extra_is_named(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match=r"wavepact\[pandas\]"):
        table.to_pandas()


def test_a_large_table_prints_briefly_and_says_what_it_leaves_out():
    lines = repr(ResultTable({f"column_{n:02}": range(5_000) for n in range(14)})).splitlines()
    assert lines[0] == "5,000 rows"
    assert lines[12:] == ["… 4,990 more rows", "… 3 more columns: column_11, column_12, column_13"]


@given(st.text(max_size=12))
def test_users_text_stays_text(text):
    table = ResultTable({"name": [f"<b>{text}\x1b[2J"]})
    assert repr(table).replace("\n", "").isprintable()
    assert table._repr_html_().count("<") == ResultTable({"name": ["x"]})._repr_html_().count("<")


def test_stations_print_and_are_indexed_like_a_table():
    stations = StationTable.of(station(f"POL/{n}", name="<Łódź>", erp_dbw=n) for n in range(30))
    assert repr(stations).startswith("30 stations of 1 administration\nadministration  ref  name")
    assert "… 20 more rows" in repr(stations)
    assert "&lt;Łódź&gt;" in stations._repr_html_()
    assert stations["POL/7"] == stations[7] == stations[np.int64(7)]
    assert stations[stations.erp_dbw > 27].ids == stations[[28, -1]].ids == ["POL/28", "POL/29"]
    assert stations.to_pandas()["frequency_mhz"].tolist() == [100.0] * 30
    assert repr(stations[:0]).startswith("0 stations")
    with pytest.raises(NotFound, match="ids look like"):
        stations["erp_dbw"]


def test_stations_are_chosen_by_administration_and_a_slip_is_not_an_answer():
    stations = StationTable.of(map(station, ["POL/1", "CZE/1", "D/1", "POL/2"]))
    assert stations.owned_by("POL", "D").ids == ["POL/1", "D/1", "POL/2"]
    with pytest.raises(NotFound, match="'PLO' has no stations; there are CZE, D, POL"):
        stations.owned_by("POL", "PLO")
    with pytest.raises(TypeError, match="owned_by"):
        stations[stations.administration == "POL"]
    with pytest.raises(TypeError, match="a value for each row"):
        stations.to_table()[True]
