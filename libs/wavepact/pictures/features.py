"""The GIS features of each kind of result."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, Final

import numpy as np
import shapely
from numpy.typing import ArrayLike

from wavepact.analysis import models, shapes
from wavepact.analysis.models.base import as_row
from wavepact.analysis.shapes import Shape
from wavepact.geo import borders, sphere
from wavepact.pictures.gis import Feature


def gained_and_lost(impact: models.StationImpact) -> tuple[Shape, Shape]:
    """Return the areas that a station gains and loses by a change, as two geometries."""
    before, after = (
        shapes.served_by(standing.service) if standing else shapely.Polygon()
        for standing in (impact.before, impact.after)
    )
    return after.difference(before), before.difference(after)


def _reception(result: models.Reception) -> Iterator[Feature]:
    at = result.point
    yield Feature("receiver", "Receiver", shapely.Point(at.lon_deg, at.lat_deg), {})
    for signal, row in zip(result.signals, result.rows(), strict=True):
        path = sphere.destination(
            at.lat_deg,
            at.lon_deg,
            azimuth_deg=signal.azimuth_deg,
            distance_km=np.linspace(0, signal.distance_km, 9),
        )
        yield Feature("path", signal.station, _line(*path), row)


def _ranges(result: models.Ranges) -> Iterator[Feature]:
    for area, row in zip(result.areas, result.rows(), strict=True):
        yield Feature("served", area.station, shapes.served_by(area), row)
        yield Feature("site", area.station, shapely.Point(area.lon_deg, area.lat_deg), row)


def _coverage(result: models.Coverage) -> Iterator[Feature]:
    for each in result.maps:
        name = "All stations" if each.programme is None else each.programme
        properties = {"programme": each.programme}
        yield Feature("served", name, shapely.MultiPolygon(map(_shape, each.served)), properties)
        for gap in each.gaps:
            row = properties | as_row(gap, "polygon")
            yield Feature("gap", gap.largest_town, _shape(gap.polygon), row)
    for site in result.maps[0].sites:
        yield Feature("site", "", shapely.Point(site.lon_deg, site.lat_deg), {})
    for country in dict.fromkeys(share.country for share in result.shares):
        yield Feature("border", country, borders.outline(country).boundary, {"country": country})


def _best_grid(result: models.BestGrid) -> Iterator[Feature]:
    box, best = result.box, np.reshape(result.best, (-1, result.columns))
    lat_deg = np.linspace(box.south_deg, box.north_deg, len(best) + 1)
    lon_deg = box.west_deg + np.linspace(0, box.width_deg, result.columns + 1)
    strips = defaultdict(list)
    for y, cells in enumerate(best.tolist()):
        x = 0
        for zone, run in groupby(cells):
            west, x = x, x + len(list(run))
            strips[zone].append(shapely.box(lon_deg[west], lat_deg[y], lon_deg[x], lat_deg[y + 1]))
    for position, zone in enumerate(result.zones):
        shape = shapes.wrapped(shapely.union_all(strips[position]))
        yield Feature("zone", zone.station, shape, as_row(zone))
    unserved = shapes.wrapped(shapely.union_all(strips[-1]))
    yield Feature("gap", "Nothing receivable", unserved, {"area_km2": result.unserved_km2})


def _best_route(result: models.BestRoute) -> Iterator[Feature]:
    along_km, lat, lon = np.transpose(
        [(p.distance_km, p.lat_deg, p.lon_deg) for p in result.points]
    )
    lon = np.unwrap(lon, period=360)
    for part in result.stretches:
        within = (part.from_km < along_km) & (along_km < part.to_km)
        at_km = np.r_[part.from_km, along_km[within], part.to_km]
        line = _line(np.interp(at_km, along_km, lat), np.interp(at_km, along_km, lon))
        yield Feature("served" if part.station else "gap", part.station or "", line, as_row(part))


def _best_site(result: models.BestSite) -> Iterator[Feature]:
    for rank, (each, row) in enumerate(zip(result.candidates, result.rows(), strict=True), 1):
        site = shapely.Point(each.lon_deg, each.lat_deg)
        yield Feature("site", each.site, site, {"rank": rank} | row)


def _impact(result: models.Impact) -> Iterator[Feature]:
    for each, row in zip(result.stations, result.rows(), strict=True):
        for kind, shape in zip(("gained", "lost"), gained_and_lost(each), strict=True):
            yield Feature(kind, each.station, shape, row)


def _shape(polygon: models.Polygon) -> Shape:
    outer, *holes = (np.column_stack([ring.lon_deg, ring.lat_deg]) for ring in polygon.rings)
    return shapely.Polygon(outer, holes)


def _line(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Shape:
    lon_deg = np.unwrap(sphere.wrap_lon_deg(lon_deg), period=360)
    line = shapely.LineString(np.column_stack([lon_deg, lat_deg]))
    if line.length < 1e-4:
        return shapely.Point(line.coords[0])
    return shapes.wrapped(line) if np.abs(lon_deg).max() > 180 else line


FEATURES: Final[dict[type, Callable[[Any], Iterator[Feature]]]] = {
    models.Reception: _reception,
    models.Ranges: _ranges,
    models.Coverage: _coverage,
    models.BestGrid: _best_grid,
    models.BestRoute: _best_route,
    models.BestSite: _best_site,
    models.Impact: _impact,
}
