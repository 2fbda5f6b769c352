"""The sign-in: the browser signs a challenge, and the signed text is its bearer token.

The challenge and the token are kept in cookies, so any replica can take the next request.
"""

import json
import re
import secrets
import time
from http import HTTPStatus

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse

from wavepact.errors import AccessDenied
from wavepact.procedure.forms import conference_name
from wavepact_api.tokens import TOKEN_TYPE, read_token
from wavepact_portal.inputs import Fields
from wavepact_portal.page_context import AnyVisitor, cookie_name

router = APIRouter()

_HOURS = 8
_CHALLENGE_S = 3_600


@router.get("/sign-in")
def sign_in(visitor: AnyVisitor, next: str = "/") -> HTMLResponse:
    """Show the sign-in page with a new challenge. `next` is the page to open afterwards."""
    challenge, expires = secrets.token_urlsafe(24), int(time.time()) + 3_600 * _HOURS
    page = visitor.page(
        "sign_in",
        payload=json.dumps({"challenge": challenge, "expires": expires}, separators=(",", ":")),
        payload_type=TOKEN_TYPE,
        hours=_HOURS,
        next=next if re.fullmatch(r"/c/[!-~]*", next) else "/",
    )
    _set_cookie(visitor.request, page, "challenge", challenge, _CHALLENGE_S)
    return page


@router.post("/sign-in")
def take_token(request: Request, fields: Fields) -> JSONResponse:
    """Complete a sign-in: check the token against the challenge, and keep it in a cookie."""
    token = fields.get("token", "")
    claims = read_token(token)
    if claims.challenge != (request.cookies.get(cookie_name(request, "challenge")) or None):
        raise AccessDenied("that is not this browser's latest challenge; reload the page")
    response = JSONResponse({"expires": claims.expires})
    _set_cookie(request, response, "token", token, claims.expires - int(time.time()))
    response.delete_cookie(cookie_name(request, "challenge"))
    return response


@router.get("/pass")
def take_pass(request: Request, token: str) -> RedirectResponse:
    """Keep a reading pass in a cookie, and redirect to its conference.

    A reading pass is a token for one conference, made by somebody who may read it.
    """
    claims = read_token(token)
    if claims.challenge or not claims.conference:
        raise AccessDenied("a reading pass names one conference, and no challenge")
    response = RedirectResponse(f"/c/{conference_name(claims.conference)}/", HTTPStatus.SEE_OTHER)
    _set_cookie(request, response, "token", token, claims.expires - int(time.time()))
    return response


@router.post("/sign-out")
def sign_out(request: Request) -> JSONResponse:
    """Delete the cookie that holds the visitor's token."""
    response = JSONResponse({})
    response.delete_cookie(cookie_name(request, "token"))
    return response


def _set_cookie(request: Request, response: Response, what: str, value: str, seconds: int) -> None:
    secure = request.url.scheme == "https"
    response.set_cookie(cookie_name(request, what), value, seconds, secure=secure, httponly=True)
