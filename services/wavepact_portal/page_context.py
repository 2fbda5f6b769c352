"""The visitor and the conference of a request. The portal keeps neither between requests."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse

from wavepact.audit import views
from wavepact.errors import AccessDenied
from wavepact.procedure.acts import SECRETARIAT
from wavepact.procedure.forms import conference_name
from wavepact_api.tokens import Claims, read_token
from wavepact_client import Platform, Session
from wavepact_portal.rendering import render


@dataclass(frozen=True)
class Visitor:
    """The sender of a request, with the bearer token from their cookie if it is valid."""

    request: Request
    token: str | None
    claims: Claims | None

    @property
    def platform(self) -> Platform:
        """The client that calls the services with the visitor's token.

        Without a token the calls carry a throwaway key, which reads only what is public.
        """
        shared: Platform = self.request.app.state.platform
        return shared.acting_as(self.token) if self.token else shared

    @property
    def key(self) -> str:
        """The public key that signed in. Empty for an anonymous visitor or a reading pass."""
        return self.claims.public_key if self.claims and self.claims.challenge else ""

    def page(self, template: str, /, **context: Any) -> HTMLResponse:
        """Render a page that belongs to no conference."""
        return HTMLResponse(render(template, visitor=self, visit=None, **context))


@dataclass(frozen=True)
class PageContext:
    """A visitor and the conference that they have opened. Templates know it as `visit`."""

    visitor: Visitor
    session: Session

    @property
    def status(self) -> views.Status:
        """The conference's status when this request opened it."""
        return self.session.opened

    @property
    def role(self) -> str:
        """The party for which the visitor signs: an administration, "secretariat", or ""."""
        holders = {known.key: known.holder for known in self.status.keys if known.revoked is None}
        return holders.get(self.visitor.key, "")

    @property
    def administration(self) -> str:
        """The symbol of the visitor's administration, or "" if they are no delegate."""
        return "" if self.role == SECRETARIAT else self.role

    def url(self, path: str = "", /, **query: object) -> str:
        """Return the URL of a page of this conference, leaving out empty query parameters."""
        stated = urlencode({name: v for name, v in query.items() if v not in (None, "")})
        address = f"/c/{self.status.name}/{path}"
        return f"{address}?{stated}" if stated else address

    def html(self, template: str, /, **context: Any) -> str:
        """Render a template to text, for this visitor and conference."""
        return render(template, visitor=self.visitor, visit=self, **context)

    def page(self, template: str, /, **context: Any) -> HTMLResponse:
        """Render a template as a response, for this visitor and conference."""
        return HTMLResponse(self.html(template, **context))


def cookie_name(request: Request, what: str) -> str:
    """Return the name of a cookie of this portal.

    The name holds the port, because cookies ignore ports and one machine may run several portals.
    """
    return f"wavepact-{what}-{request.url.port or 'default'}"


def visitor_of(request: Request) -> Visitor:
    """Identify the visitor by the token cookie. Without a valid token they are anonymous."""
    if token := request.cookies.get(cookie_name(request, "token")):
        with suppress(AccessDenied):
            return Visitor(request, token, read_token(token))
    return Visitor(request, None, None)


AnyVisitor = Annotated[Visitor, Depends(visitor_of)]
"""A route's dependency: the visitor, whether signed in or not."""


def _open_conference(name: str, visitor: AnyVisitor) -> PageContext:
    try:
        return PageContext(visitor, visitor.platform.open(conference_name(name)))
    except AccessDenied:
        if visitor.token:
            raise
        raise AccessDenied(f"only participants can read {name}; sign in with your key") from None


Reader = Annotated[PageContext, Depends(_open_conference)]
"""A route's dependency: the conference in the URL, which the visitor must be allowed to read."""


def _signer(context: Reader) -> PageContext:
    if not context.role:
        raise AccessDenied(f"sign in with a key that takes part in {context.status.name}")
    return context


Signer = Annotated[PageContext, Depends(_signer)]
"""A route's dependency: as `Reader`, for a visitor whose key takes part in the conference."""
