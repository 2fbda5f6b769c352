"""Areas as shapely geometries, with longitude as x, cut at the 180th meridian."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import shapely
from shapely import affinity

from wavepact._arrays import Floats
from wavepact.analysis.models import Box, Polygon, Ring, ServiceArea
from wavepact.geo import sphere

Shape: TypeAlias = Any

_WORLD = shapely.box(-180, -90, 180, 90)
_OUTLINE_POINTS = 144


def enclosed(lat_deg: Floats, lon_deg: Floats) -> Shape:
    """Return the area inside a line that goes once around a site."""
    lat, lon = np.append(lat_deg, lat_deg[0]), np.unwrap(np.append(lon_deg, lon_deg[0]), period=360)
    if abs(lon[-1] - lon[0]) > 180:  # it goes round a pole
        pole_deg = np.copysign(90, lat[0])
        lat, lon = np.append(lat, [pole_deg, pole_deg]), np.append(lon, [lon[-1], lon[0]])
    shape = shapely.polygons(np.column_stack([lon, lat]))
    if not shape.is_valid:
        shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    return wrapped(shape) if np.abs(lon).max() > 180 else shape


def wrapped(shape: Shape) -> Shape:
    """Cut a shape at the 180th meridian, and move the parts beyond it to between −180 and 180."""
    pieces = (affinity.translate(shape, shift).intersection(_WORLD) for shift in (-360, 0, 360))
    dimensions = shapely.get_dimensions(shape)
    kept = [p for p in shapely.get_parts(list(pieces)) if shapely.get_dimensions(p) == dimensions]
    return shapely.union_all(kept)


def served_by(area: ServiceArea) -> Shape:
    """Return a service area as a geometry."""
    return enclosed(*area.outline(_OUTLINE_POINTS))


def parts(shape: Shape) -> list[Shape]:
    """Return the polygons of any geometry, without its lines and points."""
    return [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area > 0]


def area_km2(shapes: Shape) -> Floats:
    """Measure the area of each geometry, on Lambert's cylindrical equal-area projection."""
    flat = shapely.transform(
        shapely.segmentize(shapes, 0.1),
        lambda xy: np.column_stack([np.radians(xy[:, 0]), np.sin(np.radians(xy[:, 1]))]),
    )
    return np.asarray(shapely.area(flat) * sphere.EARTH_RADIUS_KM**2)


def polygons(shape: Shape) -> tuple[Polygon, ...]:
    """Convert a geometry to the polygons of a result, rounded to about a metre."""
    return tuple(
        Polygon(rings=tuple(map(_ring, shapely.get_rings(shapely.orient_polygons(part)))))
        for part in parts(shape)
    )


def _ring(ring: Shape) -> Ring:
    lon_deg, lat_deg = shapely.get_coordinates(ring).round(5).T.tolist()
    return Ring(lat_deg=lat_deg, lon_deg=lon_deg)


def box_around(
    lat_deg: Sequence[float] | Floats, lon_deg: Sequence[float] | Floats, margin_km: float = 0
) -> Box:
    """Return the narrowest box around points and a margin. It may cross the 180th meridian."""
    margin_deg = max(margin_km / sphere.KM_PER_DEGREE, 1e-3)
    south, north = max(np.min(lat_deg) - margin_deg, -90), min(np.max(lat_deg) + margin_deg, 90)
    margin_deg /= max(np.cos(np.radians(max(-south, north))), 1e-6)
    meridians = np.unique(sphere.wrap_lon_deg(lon_deg))
    empty_deg = np.diff(meridians, append=meridians[0] + 360)
    widest = int(empty_deg.argmax())
    west, east = -180.0, 180.0
    if empty_deg[widest] > 2 * margin_deg:
        edges = (
            meridians[(widest + 1) % len(meridians)] - margin_deg,
            meridians[widest] + margin_deg,
        )
        west, east = sphere.wrap_lon_deg(edges).tolist()
    return Box(south_deg=south, west_deg=west, north_deg=north, east_deg=east)


def box_of(shapes: Iterable[Shape], margin_km: float = 0) -> Box:
    """Return the narrowest box around geometries and a margin."""
    lon_deg, lat_deg = shapely.get_coordinates(shapely.segmentize(list(shapes), 1)).T
    return box_around(lat_deg, lon_deg, margin_km)
