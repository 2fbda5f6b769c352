"""Every entry point of the radio calculation that takes a path takes it as text too."""

import csv

import numpy as np
import pytest
import rasterio

from wavepact.analysis.aeronautical import read_beacons
from wavepact.compatibility.calculator import Calculator, load_basis
from wavepact.errors import InputError
from wavepact.pictures import planning, style
from wavepact.propagation.curves import CURVE_AXES, DISTANCES_KM, Curves
from wavepact.terrain import Terrain
from wavepact.terrain.grids import GeoTiff, SrtmTile

INSIDE = np.array([52.5]), np.array([19.5])


@pytest.fixture(scope="module")
def curves_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("curves") / "curves.csv"
    axes = (*CURVE_AXES, DISTANCES_KM.tolist())
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["freq_mhz", "path", "time_pct", "h1_m", "distance_km", "e_dbuvm"])
        for index, field in np.ndenumerate(Curves.builtin().field_dbuv_m):
            writer.writerow([*(axis[i] for axis, i in zip(axes, index, strict=True)), field])
    return str(path)


@pytest.fixture
def basis_file(tmp_path):
    path = tmp_path / "basis.toml"
    path.write_text('[usable]\nmethod = "power_sum"\n')
    return str(path)


@pytest.fixture
def tile_file(tmp_path):
    path = tmp_path / "N52E019.hgt"
    np.full((1_201, 1_201), 120, ">i2").tofile(path)
    return str(path)


def test_curves_load(curves_file):
    assert Curves.load(curves_file).name.startswith("itu:")


def test_load_basis(basis_file, curves_file):
    basis, curves = load_basis(basis_file, curves_file)
    assert basis.usable.method == "power_sum"
    assert basis.curves == curves.name != Curves.builtin().name


def test_calculator_load(basis_file, curves_file):
    calculator = Calculator.load(basis_file, curves_file)
    assert calculator.basis.usable.method == "power_sum"
    assert calculator.curves.name.startswith("itu:")


def test_srtm_tile(tile_file):
    _, altitude_m = SrtmTile(tile_file).sample(*INSIDE)
    assert altitude_m.tolist() == [120]


def test_geotiff(tmp_path):
    path = str(tmp_path / "ground.tif")
    grid = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.1, 0, 19, 0, -0.1, 53)}
    with rasterio.open(path, "w", "GTiff", 10, 10, 1, dtype="float32", **grid) as file:
        file.write(np.full((10, 10), 80, np.float32), 1)
    _, altitude_m = GeoTiff(path).sample(*INSIDE)
    assert altitude_m.tolist() == [80]


def test_terrain_open(tile_file, tmp_path):
    for paths in (tile_file, [tile_file], str(tmp_path)):
        assert Terrain.open(paths).altitude_m(*INSIDE).tolist() == [120]


def test_read_beacons(tmp_path):
    path = tmp_path / "beacons.csv"
    path.write_text("name,frequency_mhz,lat,lon\nOkecie,110.3,52.17,20.97\n")
    [beacon] = read_beacons(str(path))
    assert (beacon.name, beacon.frequency_mhz) == ("Okecie", 110.3)


def test_saving_a_planning_picture(tmp_path):
    def draw():
        return style.titled_figure("Empty", 2, 2)

    planning.save(str(tmp_path / "empty.svg"), draw)
    assert b"<svg" in (tmp_path / "empty.svg").read_bytes()
    with pytest.raises(InputError, match=r"empty\.gif"):
        planning.save(str(tmp_path / "empty.gif"), draw)
