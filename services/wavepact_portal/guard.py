"""The security headers of every response, and the refusal of cross-site requests."""

from collections.abc import Awaitable, Callable
from http import HTTPStatus

from fastapi import Request, Response
from fastapi.responses import JSONResponse

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


async def guard(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
    """Refuse a POST from another site, and add security and cache headers to every response."""
    is_foreign = request.headers.get("sec-fetch-site", "same-origin") != "same-origin"
    if request.method == "POST" and is_foreign:
        refusal = {"error": "the request came from another site"}
        response: Response = JSONResponse(refusal, HTTPStatus.FORBIDDEN)
    else:
        response = await proceed(request)
    response.headers.update(HEADERS)
    is_static = request.url.path.startswith("/static/")
    response.headers.setdefault("Cache-Control", "no-cache" if is_static else "no-store")
    return response
