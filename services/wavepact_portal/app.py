"""The FastAPI application: its routes, and the pages that report errors."""

from http import HTTPStatus
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from wavepact import errors
from wavepact_client import Platform
from wavepact_portal import signing
from wavepact_portal.guard import HEADERS, guard
from wavepact_portal.page_context import visitor_of
from wavepact_portal.pages import (
    agreements,
    audit,
    collisions,
    conference,
    desk,
    downloads,
    home,
    log,
    map,
    secretariat,
    sign_in,
    stations,
    upload,
    workbench,
)

_CONFERENCE_PAGES = (
    *(conference, map, collisions, desk, upload, workbench, stations, agreements),
    *(audit, log, downloads, secretariat, signing),
)
_ERRORS: dict[type, tuple[HTTPStatus, str]] = {
    errors.NotFound: (HTTPStatus.NOT_FOUND, "Not found"),
    errors.InputError: (HTTPStatus.BAD_REQUEST, "That cannot be taken as it is"),
    errors.Refusal: (HTTPStatus.CONFLICT, "Refused"),
    errors.AccessDenied: (HTTPStatus.FORBIDDEN, "Not open to you"),
    errors.CheckFailed: (HTTPStatus.BAD_GATEWAY, "A check of the record failed"),
    errors.Unreachable: (HTTPStatus.SERVICE_UNAVAILABLE, "A service does not answer"),
    errors.WavepactError: (HTTPStatus.BAD_GATEWAY, "A service failed"),
}


def make_app(platform: Platform) -> FastAPI:
    """Build the portal's application on a connection to a platform.

    `platform` needs no key, because each call is made with the token of the visitor who asks.
    """
    app = FastAPI(openapi_url=None)
    app.state.platform = platform
    app.add_middleware(GZipMiddleware, compresslevel=3)
    app.middleware("http")(guard)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.include_router(home.router)
    app.include_router(sign_in.router)
    for module in _CONFERENCE_PAGES:
        app.include_router(module.router, prefix="/c/{name}")
    for kind in (errors.WavepactError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _error_response)
    return app


def _error_response(request: Request, error: Exception) -> Response:
    """Turn an exception into an error page, or into JSON if the request accepts that."""
    match error:
        case errors.WavepactError():
            status, title = next(_ERRORS[kind] for kind in type(error).__mro__ if kind in _ERRORS)
            sentence = str(error)
        case HTTPException():
            status = HTTPStatus(error.status_code)
            title, sentence = status.phrase, f"there is no such page as {request.url.path}"
        case RequestValidationError():
            status, title = _ERRORS[errors.InputError]
            sentence = "; ".join(f"{one['loc'][-1]}: {one['msg']}" for one in error.errors())
        case _:
            status, title = HTTPStatus.INTERNAL_SERVER_ERROR, "The portal failed"
            sentence = "the portal failed; its log says why"
    if "application/json" in request.headers.get("accept", ""):
        return JSONResponse({"error": sentence}, status, HEADERS)
    page = visitor_of(request).page("error", title=title, sentence=sentence, code=status)
    page.status_code = status
    page.headers.update(HEADERS)
    return page
