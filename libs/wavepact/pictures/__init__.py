"""The result of an analysis as a picture, or as features for a GIS."""

from pathlib import Path
from typing import Final

from wavepact.analysis.models import Result
from wavepact.errors import InputError, shorten

__all__ = ["FORMATS", "formats_of", "picture", "write_picture"]

FORMATS: Final = ("png", "svg", "geojson", "kml")


def formats_of(result_type: type[Result]) -> tuple[str, ...]:
    """List the formats in which a result of this type can be drawn."""
    from wavepact.pictures import drawing, features

    formats: tuple[str, ...] = ()
    if result_type in drawing.FIGURES:
        formats += ("png", "svg")
    if result_type in features.FEATURES:
        formats += ("geojson", "kml")
    return formats


def picture(result: Result, format_name: str) -> bytes:
    """Render a result as PNG, SVG, GeoJSON or KML. The output is deterministic."""
    from wavepact.pictures import drawing, features, gis

    if format_name not in (accepted := formats_of(type(result))):
        others = f"; accepted are {', '.join(accepted)}" if accepted else ""
        raise InputError(f"this result cannot be drawn as {shorten(format_name)}{others}")
    if format_name in ("png", "svg"):
        return drawing.draw(result, format_name)
    found = features.FEATURES[type(result)](result)
    return gis.geojson(found) if format_name == "geojson" else gis.kml(found)


def write_picture(path: Path | str, result: Result) -> None:
    """Write a result's picture, in the format that the extension names."""
    from wavepact.formats import write_atomically

    write_atomically(path, picture(result, Path(path).suffix.lower().removeprefix(".")))
