"""Downloads: the Plan, the Appendix, the stations, the bundle, certificates and proofs."""

import shutil
import tempfile
from pathlib import Path
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse
from starlette.background import BackgroundTask

from wavepact.audit import views
from wavepact.audit.certificate import Certificate
from wavepact.formats import STATION_MEDIA_TYPES, stations_bytes
from wavepact.reports.exports import Table, export_bytes
from wavepact_portal.inputs import parsed
from wavepact_portal.page_context import Reader
from wavepact_portal.pages.log import proof_of

router = APIRouter(prefix="/files")

Format = Literal["csv", "xlsx", "geojson", "kml", "txt"]


@router.get("/conference.zip")
def bundle(visit: Reader) -> FileResponse:
    """Download the whole record as a bundle, for `wavepact verify`."""
    path = Path(tempfile.mkdtemp(prefix="wavepact-")) / "conference.zip"
    try:
        visit.session.export(path)
    except BaseException:
        shutil.rmtree(path.parent)
        raise
    return FileResponse(
        path, filename=path.name, background=BackgroundTask(shutil.rmtree, path.parent)
    )


@router.get("/stations.{extension}")
def stations(visit: Reader, extension: Format, administration: views.Symbol = "") -> Response:
    """Download the stations on file, of all administrations or of one."""
    data = stations_bytes(extension, visit.session.stations(administration=administration))
    return _file(
        f"{administration or 'stations'}.{extension}", data, STATION_MEDIA_TYPES[extension]
    )


@router.get("/entry-{index}.tlog-proof")
def proof(visit: Reader, index: int) -> Response:
    """Download an entry with its inclusion proof."""
    return _file(f"entry-{index}.tlog-proof", str(proof_of(visit, index)).encode(), "text/plain")


@router.get("/agreement-{entry}.json")
def agreement(visit: Reader, entry: int) -> Response:
    """Download the certificate of an agreement."""
    parsed(views.RequestQuery, {"entry": entry}, "the address")
    data = Certificate.of_agreement(visit.session, entry).to_bytes()
    return _file(f"agreement-{entry}.json", data, "application/json")


@router.get("/collision.json")
def collision(visit: Reader, interferer: str, victim: str) -> Response:
    """Download the certificate of a collision's history."""
    data = Certificate.of_collision(visit.session, interferer, victim).to_bytes()
    return _file("collision.json", data, "application/json")


@router.get("/{table}.{extension}")
def export(visit: Reader, table: Table, extension: Format) -> Response:
    """Download one of the conference's tables, such as the Plan or the Appendix."""
    data = export_bytes(visit.session, table, extension)
    return _file(f"{table}.{extension}", data, STATION_MEDIA_TYPES[extension])


def _file(name: str, data: bytes, media_type: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(data, media_type=media_type, headers=headers)
