import csv

import numpy as np
import pytest
from scipy.interpolate import BSpline

from scripts import fit_curves
from wavepact.errors import InputError
from wavepact.propagation import curves
from wavepact.propagation.curves import COLD_SEA, DISTANCES_KM, WARM_SEA, Curves

WORKBOOK = "p1546/Tabulated_field_strength_values_P1546.xls"
COLUMNS = ["freq_mhz", "path", "time_pct", "h1_m", "distance_km", "e_dbuvm"]


@pytest.fixture(scope="module")
def rows():
    """The built-in values, laid out as a user's CSV."""
    axes = curves.FREQUENCIES_MHZ, curves.PATHS, curves.TIMES_PCT, curves.HEIGHTS_M, DISTANCES_KM
    return [
        [*(str(axis[i]) for axis, i in zip(axes, index, strict=True)), str(field)]
        for index, field in np.ndenumerate(Curves.builtin().field_dbuv_m)
    ]


def saved(folder, rows, encoding="utf-8", delimiter=","):
    path = folder / "curves.csv"
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([COLUMNS, *rows])
    return path


def test_the_fit_follows_every_tabulated_value(data):
    tables = Curves.load(data / WORKBOOK)
    assert np.abs(Curves.builtin().field_dbuv_m - tables.field_dbuv_m).max() < 0.05


def test_workbook_and_csv_are_the_same_curves(data):
    workbook, table = Curves.load(data / WORKBOOK), Curves.load(data / "p1546/curves.csv")
    assert workbook.name == table.name != Curves.builtin().name
    assert np.abs(workbook.field_dbuv_m - table.field_dbuv_m).max() < 0.0001


def test_the_fitting_script_meets_its_tolerance_with_few_knots(data):
    field = Curves.load(data / WORKBOOK).field_dbuv_m[0, curves.LAND, 2, 4]
    knots_km = fit_curves.fewest_knots(field)
    assert fit_curves.solve(knots_km, field)[1] <= fit_curves.TOLERANCE_DB
    assert len(knots_km) < 16


def test_the_spline_basis_is_that_of_scipy():
    inner_km = np.array([3.0, 20, 150, 700])
    knots = np.r_[[0.0] * 4, np.log10(inner_km), [3.0] * 4]
    expected = BSpline.design_matrix(np.log10(DISTANCES_KM), knots, 3).toarray()
    assert curves.spline_basis(inner_km) == pytest.approx(expected, abs=1e-9)


def test_both_seas_share_the_median_curves():
    median = Curves.builtin().field_dbuv_m[:, :, 2]
    assert np.array_equal(median[:, COLD_SEA], median[:, WARM_SEA])


def test_the_shared_values_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        Curves.builtin().field_dbuv_m[0] = 0


@pytest.mark.parametrize(
    ("encoding", "delimiter", "point"),
    [("utf-8-sig", ",", "."), ("cp1250", ";", ","), ("utf-16", "\t", ".")],
)
def test_a_csv_is_read_as_spreadsheets_save_it(tmp_path, rows, encoding, delimiter, point):
    spelled = [[cell.replace(".", point) for cell in row] for row in reversed(rows)]
    loaded = Curves.load(saved(tmp_path, spelled, encoding, delimiter))
    assert np.array_equal(loaded.field_dbuv_m, Curves.builtin().field_dbuv_m)


def test_one_changed_value_changes_the_name(tmp_path, rows):
    changed = [[*rows[0][:-1], "90.5"], *rows[1:]]
    assert Curves.load(saved(tmp_path, rows)).name != Curves.load(saved(tmp_path, changed)).name


@pytest.mark.parametrize(
    ("first_rows", "message"),
    [
        ([], "first at 100 MHz, land, 1 % of time, 10 m, 1 km"),
        ([["100", "land", "1", "10", "1", "nan"]], "missing or beyond"),
        ([["100", "land", "1", "15", "1", "90"]], "row 2: .* is not a tabulated"),
        ([["100", "lake", "1", "10", "1", "90"]], "row 2: .*lake"),
        ([["100", "land", "1", "10", "1", e] for e in ("90", "80")], "row 3: .* another value"),
    ],
)
def test_a_faulty_table_is_refused_with_the_place(tmp_path, rows, first_rows, message):
    with pytest.raises(InputError, match=message):
        Curves.load(saved(tmp_path, first_rows + rows[1:]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"lat,lon\n1,2\n", "freq_mhz"),
        (b"PK\x03\x04 cut short", "workbook"),
        (b"0" * 10_000_001, "up to 10 MB"),
    ],
    ids=["other table", "damaged workbook", "too large"],
)
def test_other_files_are_refused(tmp_path, content, message):
    (tmp_path / "other").write_bytes(content)
    with pytest.raises(InputError, match=message):
        Curves.load(tmp_path / "other")
