"""The Polish and British registers, unedited."""

import csv
import io
import math
from collections import defaultdict

import openpyxl
import pytest

from tests.support.station_files import faults, read, warned
from wavepact.formats import NamedBytes, draft_mapping, read_stations
from wavepact.formats.cells import coordinates
from wavepact.geo import sphere

UKE = "stations/uke-poland-2025-06-09.xlsx"
OFCOM = "stations/ofcom-TxParamsVHF.csv"


@pytest.fixture(scope="module")
def polish(data):
    return read_stations(data / UKE)


@pytest.fixture(scope="module")
def british(data):
    return read_stations(data / OFCOM)


@pytest.mark.slow
def test_each_polish_station_of_the_reference_table_is_in_the_register(data, polish):
    def radiation(s):
        return s.frequency_khz, s.erp_dbw, s.polarisation, s.heff_m, s.attenuation_db

    sites = defaultdict(list)
    for station in polish.stations:
        sites[radiation(station)].append((station.lat_deg, station.lon_deg))
    shifts_m = [
        1_000 * min(sphere.distance_km(s.lat_deg, s.lon_deg, *site) for site in sites[radiation(s)])
        for s in read_stations(data / "stations/central-europe-fm.csv").stations
        if s.administration == "POL"
    ]
    assert len(shifts_m) == 1_191
    assert all(shift_m < 1 or 100 < shift_m < 140 for shift_m in shifts_m)
    assert 0 < sum(shift_m > 1 for shift_m in shifts_m) <= 114


def test_every_polish_row_is_accounted_for(polish):
    assert len(polish.stations) == 1_441 - 75 - 152
    assert warned(polish, "revoked decisions: rows 15, 56, 138 and 72 more")
    assert warned(polish, "repeats in every figure: rows 13, 31, 36 and 149 more")
    assert polish.stations.heff_assumed.all()


def test_the_1942_datum_shifts_as_the_regulator_says():
    """UKE lists the mast at Solec Kujawski in both datums, to the second."""
    given = coordinates.degrees("18E15'40\"", "lon"), coordinates.degrees("53N01'22\"", "lat")
    expected = coordinates.degrees("18E15'33\"", "lon"), coordinates.degrees("53N01'21\"", "lat")
    assert coordinates.datum("EPSG:4179")(*given) == pytest.approx(expected, abs=0.5 / 3600)


def test_the_polish_register_saved_as_csv_by_a_polish_spreadsheet(data, polish):
    book = openpyxl.load_workbook(data / UKE, read_only=True)
    rows = book.worksheets[0].iter_rows(max_row=11, values_only=True)
    csv.writer(out := io.StringIO(), delimiter=";").writerows(
        [str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row]
        for row in rows
    )
    book.close()
    assert list(read(out.getvalue().encode("cp1250")).stations) == list(polish.stations[:10])


@pytest.mark.slow
def test_british_power_in_every_direction_is_that_of_the_file(data, british):
    with (data / OFCOM).open(encoding="cp1252") as file:
        _, *rows = csv.reader(file)
    assert len(british.stations) == len(rows) == 2_089
    for cells, station in zip(rows, british.stations, strict=True):
        in_use = [(cells[14], cells[17:53]), (cells[15], cells[53:89])]
        licensed = [(cells[89], cells[91:127]), (cells[90], cells[127:163])]
        sides = licensed if cells[14] == cells[15] == "0.000,000" else in_use
        for step in range(36):
            kilowatts = sum(
                float(power.replace(",", "")) / 10 ** (float(pattern[step] or 0) / 10)
                for power, pattern in sides
            )
            found_dbw = station.erp_dbw - (station.attenuation_db or (0,) * 36)[step]
            assert abs(found_dbw - 10 * math.log10(1_000 * kilowatts)) < 0.002
        assert (station.lat_deg, station.lon_deg) == (float(cells[163]), float(cells[164]))


def test_the_british_station_without_power_or_aerial_is_named(british):
    assert warned(british, "licensed power and patterns: row 1402")
    assert warned(british, "150 m is assumed, and marked so: row 1402")


def test_a_new_edition_with_a_renamed_column_is_recognised_and_can_be_mapped(data):
    sample = b"".join((data / OFCOM).read_bytes().splitlines(True)[:3])
    renamed = sample.replace(b"Site Ht", b"Site Hgt")
    assert "the nearest is 'Site Hgt'" in faults(renamed)[0].accepted
    mapping = draft_mapping(NamedBytes("sample", renamed)).replace("Site Ht", "Site Hgt")
    assert list(read(renamed, mapping).stations) == list(read(sample).stations)
