"""The outline of every country, from Natural Earth, keyed by ITU symbol.

Geometries have longitude as x and latitude as y, and are cut at the 180th meridian.
"""

import lzma
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Final

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from wavepact import columns
from wavepact._arrays import Floats
from wavepact.errors import NotFound, shorten
from wavepact.geo import administrations, sphere

EXTRACT_FILE: Final = Path(__file__).with_name("data") / "borders.xz"
EXTRACT_KIND: Final = "borders/1"
STEPS_PER_DEGREE: Final = 1_000

_VERTEX_SPACING_DEG = 0.02


@dataclass(frozen=True)
class Nearest:
    """A country's nearest point to each given point. A point inside is its own, at 0 km."""

    distance_km: Floats
    lat_deg: Floats
    lon_deg: Floats


def symbols() -> list[str]:
    """Return the ITU symbols of today's countries that have an outline."""
    return list(_outlines())


@cache
def outline(symbol: str) -> shapely.Geometry:
    """Return a country's land as a geometry, or raise `NotFound`.

    A state of 1984 that has since divided is the union of its successors.
    """
    parts = administrations.present_symbols(symbol)
    if not set(parts) <= _outlines().keys():
        raise NotFound(f"there is no outline of {shorten(symbol)}; ITU symbols look like POL or D")
    shapes = [_outlines()[part] for part in parts]
    shape = shapes[0] if len(shapes) == 1 else shapely.union_all(shapes)
    shapely.prepare(shape)
    return shape


def contains(symbol: str, lat_deg: ArrayLike, lon_deg: ArrayLike) -> NDArray[np.bool_]:
    """Tell for each point whether it lies in a country or on its border."""
    return np.asarray(shapely.intersects_xy(outline(symbol), sphere.wrap_lon_deg(lon_deg), lat_deg))


def country_at(lat_deg: ArrayLike, lon_deg: ArrayLike) -> NDArray[np.str_]:
    """Return the ITU symbol of the country that holds each point, or an empty string at sea."""
    lat, lon = np.broadcast_arrays(lat_deg, sphere.wrap_lon_deg(lon_deg))
    found = np.full(lat.shape, "", "U3")
    for symbol, (west, south, east, north) in _bounds().items():
        boxed = np.asarray((south <= lat) & (lat <= north) & (west <= lon) & (lon <= east))
        if boxed.any():
            found[boxed] = np.where(contains(symbol, lat[boxed], lon[boxed]), symbol, found[boxed])
    return found


def nearest(symbol: str, lat_deg: ArrayLike, lon_deg: ArrayLike) -> Nearest:
    """Find a country's nearest point to each position, along great circles and to about 1 km."""
    _, index = _vertex_tree(symbol).query(sphere.unit_vectors(lat_deg, lon_deg))
    inside = contains(symbol, lat_deg, lon_deg)
    border_lat, border_lon = vertices(symbol)
    lat = np.where(inside, lat_deg, border_lat[index])
    lon = np.where(inside, lon_deg, border_lon[index])
    return Nearest(sphere.distance_km(lat_deg, lon_deg, lat, lon), lat, lon)


@cache
def vertices(symbol: str) -> tuple[Floats, Floats]:
    """Return latitudes and longitudes along a country's borders and coasts, up to 2.3 km apart."""
    lon, lat = shapely.get_coordinates(shapely.segmentize(outline(symbol), _VERTEX_SPACING_DEG)).T
    return lat.copy(), lon.copy()


def countries_near(lat_deg: float, lon_deg: float, radius_km: float) -> list[str]:
    """List every country that comes within a radius of a point, and perhaps a few that do not."""
    reach_deg = radius_km / sphere.KM_PER_DEGREE
    width_deg = 180.0
    if abs(lat_deg) + reach_deg < 90:
        width_deg = np.degrees(
            np.arcsin(np.sin(np.radians(reach_deg)) / np.cos(np.radians(lat_deg)))
        )
    west, east = lon_deg - width_deg, lon_deg + width_deg
    boxes = [box for box, _ in _boxes(lat_deg - reach_deg, west, lat_deg + reach_deg, east)]
    return [symbol for symbol in _outlines() if shapely.intersects(outline(symbol), boxes).any()]


def outlines_within(
    *, south_deg: float, west_deg: float, north_deg: float, east_deg: float, pixels: int = 1_000
) -> dict[str, list[list[list[float]]]]:
    """Return each country's outline as closed rings of [lon, lat], cut to a box.

    The rings are simplified for a map that is `pixels` across. Outer rings run counter-clockwise
    and holes clockwise. A box across the 180th meridian may be given as 170 to 190 or as 170 to
    −170; either way its longitudes come back as 170 to 190.
    """
    if east_deg < west_deg:
        east_deg += 360
    tolerance_deg = max(east_deg - west_deg, north_deg - south_deg) / pixels / 2
    rings: dict[str, list[list[list[float]]]] = {}
    for box, shift_deg in _boxes(south_deg, west_deg, north_deg, east_deg):
        for symbol in _outlines():
            if not outline(symbol).intersects(box):
                continue
            parts = shapely.get_parts(outline(symbol).intersection(box))
            parts = shapely.simplify(parts[shapely.area(parts) > tolerance_deg**2], tolerance_deg)
            for ring in shapely.get_rings(shapely.orient_polygons(parts)):
                points = np.add(shapely.get_coordinates(ring), (shift_deg, 0))
                rings.setdefault(symbol, []).append(points.round(3).tolist())
    return rings


def _boxes(south: float, west: float, north: float, east: float) -> list[tuple[Any, int]]:
    """Split a box at the 180th meridian. Each piece comes with the shift that puts it back."""
    return [
        (shapely.box(max(west - shift, -180), south, min(east - shift, 180), north), shift)
        for shift in (-360, 0, 360)
        if west - shift < 180 and east - shift > -180
    ]


@cache
def _vertex_tree(symbol: str) -> Any:
    from scipy.spatial import KDTree

    return KDTree(sphere.unit_vectors(*vertices(symbol)))


@cache
def _bounds() -> dict[str, tuple[float, float, float, float]]:
    return {symbol: shape.bounds for symbol, shape in _outlines().items()}


@cache
def _outlines() -> dict[str, shapely.Geometry]:
    packed = columns.unpack(EXTRACT_KIND, lzma.decompress(EXTRACT_FILE.read_bytes()))
    points = (
        np.column_stack([packed["lon_steps"], packed["lat_steps"]]).cumsum(0) / STEPS_PER_DEGREE
    )
    offsets = packed["ring_starts"], packed["polygon_starts"], packed["country_starts"]
    shapes = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, points, offsets)
    return dict(zip(packed["symbol"], shapes, strict=True))
