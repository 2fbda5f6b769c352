"""P.1546-6 against the ITU's reference software, and against printed planning figures."""

import csv

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.support.cli import wavepact
from wavepact.procedure.coordination import coordination_km
from wavepact.propagation.curves import PATHS
from wavepact.propagation.p1546 import Paths, predict

ITU_TABLES = ["curves.csv", "Tabulated_field_strength_values_P1546.xls"]
LOGGED_STEPS = {
    "Horizontal path length d (km)": "distance_km",
    "Tx antenna height h1 (m)": "h1_m",
    "Field strength (dBuV/m)": "curves_dbuv_m",
    "TCA correction (dB)": "clearance_db",
    "Trop. Scatt. field strength Ets (dBuV/m)": "troposcatter_dbuv_m",
    "Rx antenna height correction (dB)": "receiver_height_db",
    "Tx clutter correction (dB)": "transmitter_clutter_db",
    "Rx slope-path correction (dB)": "slope_db",
    "Resulting field strength for Ptx = 1kW (dBuV/m)": "field_1kw_dbuv_m",
    "Resulting basic transmission loss (dB)": "lb_db",
}
LOGGED_RESULT = "Resulting field strength for given PTx (dBuV/m)"


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def case_errors_db(data, out, *options):
    wavepact("field", data / "p1546/cases.csv", "--out", out, *options)
    ours, theirs = table(out), table(data / "p1546/cases.csv")
    assert [row["id"] for row in ours] == [row["id"] for row in theirs]
    assert len(ours) == 3_000
    ours, theirs = (
        np.array([(row["e_dbuvm"], row["lb_db"]) for row in rows], float) for rows in (ours, theirs)
    )
    return np.abs(ours - theirs)


def validation_cases(data, *options):
    """Our row and the reference software's log, for each official case."""
    folder = data / "p1546/validation"
    rows = wavepact("field", *sorted(folder.glob("profiles/*")), "--json", *options).json
    assert len(rows) == 52
    for row in rows:
        lines = (folder / f"results/{row['id']}_log.csv").read_text().splitlines()
        yield row, {cells[0]: cells[3] for cells in csv.reader(lines) if len(cells) > 3}


@pytest.mark.parametrize("tables", ITU_TABLES)
def test_cases_with_the_itu_tables(data, tmp_path, tables):
    errors_db = case_errors_db(data, tmp_path / "out.csv", "--curves", data / "p1546" / tables)
    assert errors_db.max() < 0.001


def test_cases_with_the_built_in_fit(data, tmp_path):
    errors_db = case_errors_db(data, tmp_path / "out.csv")
    assert np.percentile(errors_db, 99) < 0.15
    assert errors_db.max() < 0.4


@pytest.mark.parametrize("tables", [*ITU_TABLES, None])
def test_official_validation_cases(data, tables):
    options = ["--curves", data / "p1546" / tables] if tables else []
    for row, log in validation_cases(data, *options):
        expected = pytest.approx(float(log[LOGGED_RESULT]), abs=0.001 if tables else 0.15)
        assert row["e_dbuvm"] == expected, row["id"]


def test_intermediate_values_are_those_of_the_reference_logs(data):
    for row, log in validation_cases(data, "--steps", "--curves", data / "p1546/curves.csv"):
        for label, step in LOGGED_STEPS.items():
            expected = pytest.approx(float(log[label]), abs=0.001, rel=1e-5)
            assert row[step] == expected, (row["id"], step)


@pytest.mark.parametrize(
    ("erp_kw", "heff_m", "frequency_mhz", "minimum_dbuv_m", "range_km", "printed_km"),
    [
        (24, 200, 60, 50, 75.6, 70),
        (45, 200, 100, 54, 68.1, 66),
        (67, 200, 200, 57, 60.2, 63),
        (300, 450, 600, 76, 50.6, 53),
        (100, 300, 600, 76, 34.9, 35),
        (30, 150, 600, 76, 19.0, 22),
    ],
)
def test_noise_limited_ranges(erp_kw, heff_m, frequency_mhz, minimum_dbuv_m, range_km, printed_km):
    """The printed ranges are from Polish planning papers, which used CCIR Rec. 370."""

    def margin_db(km):
        path = Paths(frequency_mhz=frequency_mhz, heff_m=heff_m, erp_kw=erp_kw, land_km=km)
        return predict(path).field_dbuv_m - minimum_dbuv_m

    found_km = brentq(margin_db, 1, 200, xtol=0.001)
    assert found_km == pytest.approx(range_km, abs=0.15)
    assert found_km == pytest.approx(printed_km, abs=6)


@pytest.mark.parametrize(("table", "surface"), list(enumerate(PATHS)))
def test_annex_4_distances_give_a_nuisance_field_of_54(table, surface):
    erp_dbw, heff_m = np.meshgrid(np.arange(0, 56, 5), [37.5, 75, 150, 300, 600, 1_200])
    km = coordination_km("sound", erp_dbw=erp_dbw, heff_m=heff_m)[table]
    within = km <= 1_000
    paths = Paths(
        frequency_mhz=100,
        time_pct=[[50], [1]],
        erp_kw=10 ** (erp_dbw[within] / 10 - 3),
        heff_m=heff_m[within],
        **{f"{surface}_km": km[within]},
    )
    errors_db = (predict(paths).field_dbuv_m + np.array([[47], [39]])).max(axis=0) - 54
    assert np.sqrt(np.mean(errors_db**2)) < 0.7
