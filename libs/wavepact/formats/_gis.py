"""Write features as GeoJSON (RFC 7946) and as KML 2.2, a piece of text at a time."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Any, TypeAlias

Geometry: TypeAlias = Mapping[str, Any] | None
"""A GeoJSON geometry, or None for a feature without a place."""

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def json_list(items: Iterable[object]) -> Iterator[str]:
    """Write a JSON array with one item on each line."""
    yield "["
    for index, item in enumerate(items):
        yield (",\n" if index else "\n") + json.dumps(item, ensure_ascii=False, allow_nan=False)
    yield "\n]\n"


def geojson(features: Iterable[tuple[Geometry, Mapping[str, object]]]) -> Iterator[str]:
    """Write a feature collection from geometries and their properties."""
    yield '{"type": "FeatureCollection", "features": '
    yield from json_list(
        {"type": "Feature", "geometry": geometry, "properties": properties}
        for geometry, properties in features
    )
    yield "}\n"


def kml(contents: Iterable[str]) -> Iterator[str]:
    """Write a document around placemarks, styles and folders."""
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n'
    yield from contents
    yield "</Document></kml>\n"


def placemark(
    name: str, geometry: Geometry, properties: Iterable[tuple[str, str]], style_id: str = ""
) -> str:
    """Write one feature of a KML document."""
    style_url = f"<styleUrl>#{_xml(style_id)}</styleUrl>" if style_id else ""
    data = "".join(
        f'<Data name="{_xml(key)}"><value>{_xml(value)}</value></Data>' for key, value in properties
    )
    return (
        f"<Placemark><name>{_xml(name)}</name>{style_url}<ExtendedData>{data}</ExtendedData>"
        f"{_kml_geometry(geometry) if geometry else ''}</Placemark>\n"
    )


def style(style_id: str, colour_bgr: str) -> str:
    """Write a KML style with solid lines and translucent areas."""
    return (
        f'<Style id="{_xml(style_id)}"><LineStyle><color>ff{colour_bgr}</color></LineStyle>'
        f"<PolyStyle><color>66{colour_bgr}</color></PolyStyle></Style>\n"
    )


def folder(name: str, placemarks: Iterable[str]) -> str:
    """Write a KML folder."""
    return f"<Folder><name>{_xml(name)}</name>\n{''.join(placemarks)}</Folder>\n"


def _kml_geometry(geometry: Mapping[str, Any]) -> str:
    kind, coordinates = geometry["type"], geometry.get("coordinates", ())
    if kind == "Point":
        return f"<Point>{_positions([coordinates])}</Point>"
    if kind == "LineString":
        return f"<LineString><tessellate>1</tessellate>{_positions(coordinates)}</LineString>"
    if kind == "Polygon":
        outer, *holes = (f"<LinearRing>{_positions(ring)}</LinearRing>" for ring in coordinates)
        inner = "".join(f"<innerBoundaryIs>{hole}</innerBoundaryIs>" for hole in holes)
        return f"<Polygon><outerBoundaryIs>{outer}</outerBoundaryIs>{inner}</Polygon>"
    parts = geometry.get("geometries") or (
        {"type": kind.removeprefix("Multi"), "coordinates": part} for part in coordinates
    )
    return f"<MultiGeometry>{''.join(map(_kml_geometry, parts))}</MultiGeometry>"


def _positions(positions: Iterable[Sequence[float]]) -> str:
    listed = " ".join(f"{lon_deg},{lat_deg}" for lon_deg, lat_deg in positions)
    return f"<coordinates>{listed}</coordinates>"


def _xml(text: str) -> str:
    return escape(_NOT_XML.sub(" ", text))
