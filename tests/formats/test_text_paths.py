"""Every reader and writer takes its path as a `str` as well as a `Path`."""

import numpy as np
import pytest
from pydantic import BaseModel

from wavepact.errors import InputError
from wavepact.formats import (
    ReadOptions,
    draft_mapping,
    read_stations,
    read_table,
    write_atomically,
    write_rows,
    write_stations,
)
from wavepact.formats._benchmarks import read_graph, read_repacking
from wavepact.formats.assignment_inputs import read_agreements, read_test_points
from wavepact.formats.containers.recognition import open_file
from wavepact.formats.curves import read_curve_tables
from wavepact.formats.export import format_of
from wavepact.formats.layouts.mapping import load_mapping
from wavepact.formats.points import read_points
from wavepact.formats.propagation_cases import read_cases, read_profile
from wavepact.formats.source import load, open_content
from wavepact.planning.classical.fillers import FillerRules
from wavepact.planning.instances import is_instance, read_instance

STATIONS = (
    "administration,ref,frequency_mhz,lat,lon,erp_dbw,antenna_height_m,site_altitude_m\n"
    "POL,1,98.4,51.5,19.5,30,40,180\n"
)


@pytest.fixture
def saved(tmp_path):
    """Save a text under a name, and return its path as a `str`."""

    def save(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return save


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx", "plan.txt", "new/plan.json.gz"])
def test_stations_are_written_and_read(saved, tmp_path, name):
    path = str(tmp_path / name)
    write_stations(path, read_stations(saved("filed.csv", STATIONS)).stations)
    [station] = read_stations(path).stations
    assert (station.id, station.frequency_khz) == ("POL/1", 98_400)


def test_a_table_is_written_and_read(tmp_path):
    path = str(tmp_path / "table.CSV.gz")
    write_rows(path, ["a", "b"], [[1, "x"]])
    assert format_of(path) == "csv.gz"
    assert list(read_table(path).records()) == [(2, {"a": "1", "b": "x"})]


def test_bytes_are_written_and_read(tmp_path):
    path = str(tmp_path / "new" / "note")
    write_atomically(path, b"text")
    assert load(path) == (path, b"text")
    assert open_content(path).size_bytes == 4
    assert open_file(path, None)[0] == path
    with pytest.raises(InputError, match="not a regular file"):
        write_atomically(str(tmp_path), b"text")


def test_a_mapping_is_drafted_and_used(saved):
    sample = saved("filed.csv", STATIONS)
    mapping = saved("layout.toml", draft_mapping(sample))
    assert load_mapping(mapping).columns["erp"].unit == "dBW"
    assert read_stations(sample, ReadOptions(mapping=mapping)).layout == "a mapping file"


def test_terrain_gives_effective_heights(saved, tmp_path):
    np.full((1201, 1201), 100, ">i2").tofile(tmp_path / "N51E019.hgt")
    options = ReadOptions(terrain=str(tmp_path))
    assert options == ReadOptions(terrain=tmp_path)
    [station] = read_stations(saved("filed.csv", STATIONS), options).stations
    assert station.heff_m == (120,) * 36


def test_propagation_inputs_are_read(saved):
    cases = read_cases(saved("cases.csv", "id,f_mhz,heff_m,d_km\nfirst,100,150,50\n"))
    assert cases.ids == ["first"]
    rows = "".join(f"{km},100\n" for km in range(21))
    assert (
        read_profile(saved("profile.csv", f"distance_km,altitude_m\n{rows}")).distance_km[-1] == 20
    )
    curves = "freq_mhz,path,time_pct,h1_m,distance_km,e_dbuvm\n100,land,50,10,1,90\n"
    with pytest.raises(InputError, match="field strengths are missing"):
        read_curve_tables(saved("curves.csv", curves))


def test_assignment_inputs_are_read(saved):
    class Point(BaseModel):
        lat_deg: float

    points = saved("points.csv", "station,lat,lon\nPOL/1,52,19\n")
    assert read_points(points, Point) == (Point(lat_deg=52),)
    assert read_test_points(points) == {"POL/1": [(52, 19)]}
    agreements = saved("agreed.csv", "interferer,victim\nPOL/1,CZE/2\n")
    assert read_agreements(agreements) == [("POL/1", "CZE/2")]
    assert FillerRules.load(saved("rules.toml", "main_erp_dbw = 45")).main_erp_dbw == 45


def test_benchmark_problems_are_read(saved, tmp_path):
    graph = saved("pair.col", "p edge 2 1\ne 1 2\n")
    assert is_instance(graph)
    assert read_graph(graph, False)[1] == read_instance(graph).spacings == {(1, 2): 1}
    saved("Domain.csv", "DOMAIN,1,14,15\nDOMAIN,2,14\n")
    saved("Interference_Paired.csv", "CO,14,14,1,2\n")
    folder = str(tmp_path)
    assert read_repacking(folder)[0] == read_instance(folder).domains == {1: [14, 15], 2: [14]}
