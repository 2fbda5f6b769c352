"""Who is looking, and at which conference. All of it comes with each request."""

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
    request: Request
    token: str | None
    claims: Claims | None

    @property
    def platform(self) -> Platform:
        """Without a token the calls carry a throwaway key, which reads only what is public."""
        shared: Platform = self.request.app.state.platform
        return shared.acting_as(self.token) if self.token else shared

    @property
    def key(self) -> str:
        """The public key that signed in. Empty for a stranger, and with a reading pass."""
        return self.claims.public_key if self.claims and self.claims.challenge else ""

    def page(self, template: str, /, **context: Any) -> HTMLResponse:
        return HTMLResponse(render(template, visitor=self, visit=None, **context))


@dataclass(frozen=True)
class PageContext:
    visitor: Visitor
    session: Session

    @property
    def status(self) -> views.Status:
        return self.session.opened

    @property
    def role(self) -> str:
        """For whom the visitor signs: a symbol, "secretariat", or nobody."""
        holders = {known.key: known.holder for known in self.status.keys if known.revoked is None}
        return holders.get(self.visitor.key, "")

    @property
    def administration(self) -> str:
        return "" if self.role == SECRETARIAT else self.role

    def url(self, path: str = "", /, **query: object) -> str:
        stated = urlencode({name: v for name, v in query.items() if v not in (None, "")})
        return f"/c/{self.status.name}/{path}{'?' if stated else ''}{stated}"

    def html(self, template: str, /, **context: Any) -> str:
        return render(template, visitor=self.visitor, visit=self, **context)

    def page(self, template: str, /, **context: Any) -> HTMLResponse:
        return HTMLResponse(self.html(template, **context))


def cookie_name(request: Request, what: str) -> str:
    """Cookies ignore ports, and one machine may run several portals."""
    return f"wavepact-{what}-{request.url.port or 'default'}"


def visitor_of(request: Request) -> Visitor:
    if token := request.cookies.get(cookie_name(request, "token")):
        with suppress(AccessDenied):
            return Visitor(request, token, read_token(token))
    return Visitor(request, None, None)


Anybody = Annotated[Visitor, Depends(visitor_of)]


def _visit(name: str, visitor: Anybody) -> PageContext:
    try:
        return PageContext(visitor, visitor.platform.open(conference_name(name)))
    except AccessDenied:
        if visitor.token:
            raise
        raise AccessDenied(f"only participants can read {name}; sign in with your key") from None


Reader = Annotated[PageContext, Depends(_visit)]


def _signer(visit: Reader) -> PageContext:
    if not visit.role:
        raise AccessDenied(f"sign in with a key that takes part in {visit.status.name}")
    return visit


Signer = Annotated[PageContext, Depends(_signer)]
