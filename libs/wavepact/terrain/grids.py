"""Files of ground heights: SRTM tiles and GeoTIFF."""

import gzip
import math
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wavepact._arrays import Floats
from wavepact.errors import InputError

GEOTIFF_ENDINGS: Final = (".tif", ".tiff")
SRTM_ENDINGS: Final = (".hgt", ".hgt.zip", ".hgt.gz")

Sample: TypeAlias = tuple[NDArray[np.bool_], Floats]
"""Which points a file covers, and their altitudes in m, with NaN at a void."""

_TILE_NAME = re.compile(r"([NS])(\d\d)([EW])(\d\d\d)", re.IGNORECASE)
_TILE_SIDES = {2 * side**2: side for side in (1_201, 3_601)}
_MARGIN_DEG = 1e-9
# Many files mark a void with a value such as -32768 or -9999 without declaring it.
_LOWEST_M, _HIGHEST_M = -500, 9_000
_WINDOW_CELLS = 512
_METRES_PER_UNIT = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 1200 / 3937}


def tile_name(lat_deg: float, lon_deg: float) -> str:
    """Return the file name of the SRTM tile that holds a point, such as `N52E019.hgt`."""
    south, west = math.floor(lat_deg), math.floor(lon_deg)
    lat_letter = "S" if south < 0 else "N"
    lon_letter = "W" if west < 0 else "E"
    return f"{lat_letter}{abs(south):02}{lon_letter}{abs(west):03}.hgt"


class SrtmTile:
    """An SRTM file: the ground heights of a square of one degree, named for its south-west corner.

    The heights are big-endian 16-bit integers. They start in the north-west corner and include all
    four edges.
    """

    def __init__(self, path: Path | str) -> None:
        path = Path(path)
        if not (name := _TILE_NAME.search(path.name)):
            raise InputError(f"{path}: an SRTM tile is named for its corner, like N52E019.hgt")
        self.path = path
        south = int(name[2]) * (1 if name[1] in "Nn" else -1)
        west = int(name[4]) * (1 if name[3] in "Ee" else -1)
        self.bounds_deg = (west, south, west + 1, south + 1)

    def sample(self, lat_deg: Floats, lon_deg: Floats) -> Sample:
        """Return which points the tile covers, and their altitudes in m, with NaN at a void."""
        west, _, _, north = self.bounds_deg
        down, across = north - lat_deg, (lon_deg - west + 180) % 360 - 180
        covered = np.maximum(np.abs(down - 0.5), np.abs(across - 0.5)) <= 0.5 + _MARGIN_DEG
        if not covered.any():
            return covered, np.empty(0)
        heights = _tile_heights(self.path, self.path.stat().st_mtime_ns)
        steps = len(heights) - 1
        return covered, _bilinear(heights, down[covered] * steps, across[covered] * steps)


class GeoTiff:
    """The first band of a GeoTIFF in any coordinate system. Only the parts in use are read."""

    def __init__(self, path: Path | str) -> None:
        import pyproj

        self.path = Path(path)
        with self._opened() as file:
            if file.crs is None or file.transform.is_identity:
                raise InputError(f"{path} does not say where it lies: it has no georeferencing")
            self._width, self._height = file.width, file.height
            self._to_cell = np.reshape((~file.transform)[:6], (2, 3))
            corners = [(c, r, 1) for c in (0, file.width) for r in (0, file.height)]
            x, y = np.reshape(file.transform[:6], (2, 3)) @ np.transpose(corners)
            system = file.crs.to_wkt()
        try:
            self._project = pyproj.Transformer.from_crs("EPSG:4326", system, always_xy=True)
            self.bounds_deg = self._project.transform_bounds(
                x.min(), y.min(), x.max(), y.max(), direction="INVERSE"
            )
        except pyproj.exceptions.ProjError as error:
            raise InputError(f"{path}: its coordinates cannot be related to WGS 84") from error
        # Longitudes may run from 0 to 360, or across the 180th meridian.
        self._west_deg = x.min() if pyproj.CRS(system).is_geographic else None

    def sample(self, lat_deg: Floats, lon_deg: Floats) -> Sample:
        """Return which points the file covers, and their altitudes in m, with NaN at a void."""
        x, y = np.array(self._project.transform(lon_deg.tolist(), lat_deg.tolist()))
        with np.errstate(invalid="ignore"):  # beyond a projection's reach, x and y are infinite
            if self._west_deg is not None:
                x = (x - self._west_deg + _MARGIN_DEG) % 360 + self._west_deg
            column, row = self._to_cell @ np.array([x, y, np.ones_like(x)])
        column, row = column.round(4), row.round(4)
        covered = (column >= 0) & (column <= self._width) & (row >= 0) & (row <= self._height)
        if not covered.any():
            return covered, np.empty(0)
        # A value belongs to the centre of its cell.
        return covered, self._read(row[covered] - 0.5, column[covered] - 0.5)

    def _read(self, row: Floats, column: Floats) -> Floats:
        row, column = np.clip(row, 0, self._height - 1), np.clip(column, 0, self._width - 1)
        altitude_m = np.empty(len(row))
        windows = row // _WINDOW_CELLS * self._width + column // _WINDOW_CELLS
        with self._opened() as file:
            unit_m = _METRES_PER_UNIT.get((file.units[0] or "").lower(), 1.0)
            for window in np.unique(windows):
                part = windows == window
                spans = [(int(v.min()), math.ceil(v.max()) + 1) for v in (row[part], column[part])]
                stored = (
                    file.read(1, window=tuple(spans), masked=True).astype(np.float64).filled(np.nan)
                )
                heights = (stored * file.scales[0] + file.offsets[0]) * unit_m
                (top, _), (left, _) = spans
                altitude_m[part] = _bilinear(heights, row[part] - top, column[part] - left)
        return altitude_m

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            import rasterio
        except ImportError as error:
            raise InputError(
                f"{self.path}: GeoTIFF needs rasterio, which comes with the extra wavepact[terrain]"
            ) from error
        try:
            # Other drivers would take a file that only points to more files or to a network.
            with (
                warnings.catch_warnings(
                    action="ignore", category=rasterio.errors.NotGeoreferencedWarning
                ),
                rasterio.open(self.path.resolve(), driver="GTiff") as file,
            ):
                yield file
        except rasterio.errors.RasterioError as error:
            raise InputError(f"{self.path} cannot be read as GeoTIFF: {error}") from error


@lru_cache(maxsize=8)
def _tile_heights(path: Path, _modified_ns: int) -> NDArray[np.int16]:
    limit = max(_TILE_SIDES) + 1
    try:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as archive:
                names = [name for name in archive.namelist() if name.lower().endswith(".hgt")]
                with archive.open(names[0]) as member:
                    data = member.read(limit)
        else:
            with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
                data = file.read(limit)
    except (OSError, EOFError, IndexError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} cannot be read as an SRTM tile: {error}") from error
    if len(data) not in _TILE_SIDES:
        accepted = " or ".join(f"{size:,} ({n} × {n} heights)" for size, n in _TILE_SIDES.items())
        raise InputError(f"{path} has the wrong size: an SRTM tile has {accepted} bytes")
    return np.frombuffer(data, ">i2").reshape(_TILE_SIDES[len(data)], -1)


def _bilinear(heights: NDArray[Any], row: Floats, column: Floats) -> Floats:
    """Interpolate heights. The result is NaN where a neighbour that has a weight is a void."""
    row = np.clip(row.round(6), 0, heights.shape[0] - 1)
    column = np.clip(column.round(6), 0, heights.shape[1] - 1)
    corners = np.array(
        [
            heights[i.astype(np.intp), j.astype(np.intp)]
            for i in (np.floor(row), np.ceil(row))
            for j in (np.floor(column), np.ceil(column))
        ],
        np.float64,
    )
    corners[(corners < _LOWEST_M) | (corners > _HIGHEST_M)] = np.nan
    upper, lower = corners[::2] + column % 1 * (corners[1::2] - corners[::2])
    return np.asarray(upper + row % 1 * (lower - upper))
