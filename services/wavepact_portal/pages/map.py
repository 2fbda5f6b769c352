"""The map's page, and the data from which the browser draws it."""

from typing import Any

import numpy as np
import shapely
from fastapi import APIRouter
from fastapi.responses import HTMLResponse, JSONResponse

from wavepact.analysis.models import Box, Filter, RangesRequest
from wavepact.audit import views
from wavepact.audit.archive import all_pages
from wavepact.geo import borders
from wavepact.geo.administrations import name_of
from wavepact_client.studies import study
from wavepact_portal.inputs import Fields, parsed
from wavepact_portal.page_context import Reader

router = APIRouter()

MAX_OUTLINES = 150
_BORDER_PIXELS = 3_000
_LISTED_COLLISIONS = 8


@router.get("/map")
def page(visit: Reader, administration: str = "", station: str = "") -> HTMLResponse:
    """Show the map, with an administration or a station selected if one is named."""
    return visit.page("map", administration=administration, station=station, most=MAX_OUTLINES)


@router.get("/map/stations")
def stations(visit: Reader) -> JSONResponse:
    """Return the id, name, position and frequency of every station, as columns."""
    table = visit.session.stations()
    return JSONResponse(
        {
            "id": table.ids,
            "name": table.name,
            "lat_deg": table.lat_deg.round(4).tolist(),
            "lon_deg": table.lon_deg.round(4).tolist(),
            "frequency_khz": table.frequency_khz.tolist(),
        }
    )


@router.get("/map/collisions")
def collisions(visit: Reader) -> JSONResponse:
    """Return for each collision the liable station, the other one, and whether it is open."""
    rows = [
        (one.liable, one.victim if one.liable == one.interferer else one.interferer, one.state)
        for one in all_pages(visit.session.collisions, views.CollisionQuery())
    ]
    return JSONResponse([(liable, other, state == "open") for liable, other, state in rows])


@router.get("/map/borders")
def outlines(fields: Fields) -> JSONResponse:
    """Return the borders and labels of the countries within a box of latitudes and longitudes."""
    found = borders.outlines_within(**dict(parsed(Box, fields)), pixels=_BORDER_PIXELS)
    countries = [_country(symbol, rings) for symbol, rings in found.items()]
    return JSONResponse(countries, headers={"Cache-Control": "max-age=86400"})


@router.post("/map/coverage")
def coverage(visit: Reader, fields: Fields) -> JSONResponse:
    """Return the coverage outline of up to 150 stations, each as a ring of `[lon, lat]`.

    The field `stations` holds one id on each line.
    """
    wanted = parsed(Filter, {"stations": fields.get("stations", "/").split("\n")[:MAX_OUTLINES]})
    areas = study(visit.session, RangesRequest(wanted=wanted)).areas
    return JSONResponse([np.column_stack(area.outline()[::-1]).round(4).tolist() for area in areas])


@router.get("/map/station")
def station(visit: Reader, id: str) -> HTMLResponse:
    """Show the panel for a station chosen on the map, with its worst collisions."""
    query = views.CollisionQuery(station=id, limit=_LISTED_COLLISIONS)
    session = visit.session
    return visit.page("parts/picked", station=session.station(id), found=session.collisions(query))


def _country(symbol: str, rings: list[list[list[float]]]) -> dict[str, Any]:
    largest = max(map(shapely.Polygon, rings), key=shapely.area)
    label = (
        largest.centroid if largest.contains(largest.centroid) else largest.representative_point()
    )
    return {
        "symbol": symbol,
        "name": name_of(symbol),
        "label": (label.x, label.y),
        "width_deg": largest.area**0.5,
        "rings": rings,
    }
