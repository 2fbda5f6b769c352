"""Features as GeoJSON (RFC 7946) and as KML 2.2."""

from collections.abc import Iterable
from typing import NamedTuple

import shapely
from shapely.geometry import mapping

from wavepact.analysis.models.base import Row
from wavepact.analysis.shapes import Shape
from wavepact.formats import _gis
from wavepact.formats.export import as_text

_GOOD, _BAD, _PLAIN = "828c2a", "206bdd", "a8662f"  # KML has blue first
_COLOURS = {"served": _GOOD, "gained": _GOOD, "gap": _BAD, "lost": _BAD}


class Feature(NamedTuple):
    """A named geometry with its properties. `kind`, such as `served` or `gap`, sets its style."""

    kind: str
    name: str
    shape: Shape
    properties: Row


def geojson(features: Iterable[Feature]) -> bytes:
    """Write features as GeoJSON, each with its kind among its properties."""
    listed = (
        (mapping(_tidy(shape)), {"kind": kind} | properties)
        for kind, _, shape, properties in features
        if not shape.is_empty
    )
    return "".join(_gis.geojson(listed)).encode()


def kml(features: Iterable[Feature]) -> bytes:
    """Write features as KML, with a folder and a style for each kind."""
    placemarks: dict[str, list[str]] = {}
    for kind, name, shape, properties in features:
        if not shape.is_empty:
            texts = ((key, as_text(value)) for key, value in properties.items())
            placemark = _gis.placemark(name, mapping(_tidy(shape)), texts, style_id=kind)
            placemarks.setdefault(kind, []).append(placemark)
    styles = [_gis.style(kind, _COLOURS.get(kind, _PLAIN)) for kind in placemarks]
    folders = [_gis.folder(kind, its) for kind, its in placemarks.items()]
    return "".join(_gis.kml(styles + folders)).encode()


def _tidy(shape: Shape) -> Shape:
    """Make a shape valid on a grid of about a metre, with outer rings counter-clockwise."""
    if shape.area:
        shape = shapely.set_precision(shapely.make_valid(shape, method="structure"), 1e-5)
    return shapely.orient_polygons(shapely.transform(shape, lambda xy: xy.round(5)))
