"""Access control: who is calling, and which methods they may call."""

import re
import time
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from pydantic import BaseModel, ValidationError

from wavepact.errors import AccessDenied, InputError, NewerFormat, invalid, shorten
from wavepact_api.channels import EDITION_HEADER
from wavepact_api.tokens import read_token
from wavepact_runtime.limits import RateLimiter
from wavepact_runtime.settings import Settings

if TYPE_CHECKING:
    from wavepact.procedure.conference import Conference

_MAX_CACHED_TOKENS = 10_000


class Trust(BaseModel, frozen=True, extra="forbid"):
    """The trust file: the public keys of a deployment's services and operators."""

    services: dict[str, str]
    operators: list[str]

    @classmethod
    def load(cls, path: Path | str) -> Self:
        """Read a trust file in JSON. Raise InputError if its content is not valid."""
        try:
            return cls.model_validate_json(Path(path).read_bytes())
        except ValidationError as error:
            raise invalid(str(path), error) from None


@dataclass(frozen=True, slots=True)
class Caller:
    """The verified identity behind an RPC."""

    public_key: str
    conference: str = ""
    """The conference that the token is confined to, if any. Each handler must check it."""
    service: str | None = None
    """The name of the calling service, or None if the key is not a service's."""
    operator: bool = False


@dataclass(frozen=True, slots=True)
class AccessRule:
    """Who may call a method. Rules combine: `OPERATOR | services("conference")`."""

    services: frozenset[str] = frozenset()
    operator: bool = False
    signed: bool = False

    def __or__(self, other: "AccessRule") -> "AccessRule":
        return AccessRule(
            self.services | other.services,
            self.operator or other.operator,
            self.signed or other.signed,
        )

    def admits(self, who: Caller) -> bool:
        """Return whether the rule lets this caller in."""
        return self.signed or (self.operator and who.operator) or who.service in self.services


NOBODY = AccessRule()
OPERATOR = AccessRule(operator=True)
SIGNED = AccessRule(signed=True)
"""Anyone who holds a key. The handler must check that key against the conference."""


def services(*names: str) -> AccessRule:
    """Return the rule that admits only the named services."""
    return AccessRule(frozenset(names))


_caller: ContextVar[Caller] = ContextVar("caller")
caller: Callable[[], Caller] = _caller.get
"""The caller of the RPC being handled."""


def caller_if_any() -> Caller | None:
    """Return the caller of the RPC being handled, or None outside an RPC."""
    return _caller.get(None)


_caller_edition: ContextVar[int] = ContextVar("caller_edition", default=1)


def note_edition(header: str) -> None:
    """Remember the latest edition of the rules that the caller of this RPC says it knows."""
    if not re.fullmatch("[1-9][0-9]{0,8}", header):
        raise InputError(f"{EDITION_HEADER} is {shorten(header)}; a number from 1 is accepted")
    _caller_edition.set(int(header))


def check_edition(conference: "Conference") -> None:
    """Raise NewerFormat if the caller predates the conference's edition of the rules."""
    if (needed := conference.edition.number) > (known := _caller_edition.get()):
        raise NewerFormat(
            f"{conference.name} follows edition {needed} of the rules, and your client knows "
            f"edition {known} at most: upgrade Wavepact. A client of your own states its edition "
            f"in the header {EDITION_HEADER}"
        )


class AccessControl:
    """One service's check of tokens, access rules, and rate limits by key and by address."""

    def __init__(self, service: str, trust: Trust, settings: Settings) -> None:
        self._service, self._operators = service, trust.operators
        self._services = {key: name for name, key in trust.services.items()}
        self._verified: dict[str, tuple[Caller, int]] = {}
        burst_s = settings.burst_s
        self._requests = RateLimiter("requests", per_s=settings.requests_per_s, burst_s=burst_s)
        self._new_tokens = RateLimiter(
            "new tokens", per_s=settings.new_tokens_per_s, burst_s=burst_s
        )

    def admit(
        self, method: str, rule: AccessRule, authorization: str, peer: Callable[[], str]
    ) -> Caller:
        """Check a call, and return its caller, whom `caller()` gives from then on.

        `authorization` is the header of that name, and `peer` returns the caller's address.

        Raises:
            AccessDenied: The token is not valid, or the rule does not admit its key.
            Overloaded: The key or the address has exceeded its rate limit.
        """
        who, expires = self._verified.get(authorization, (None, 0))
        if who is None or expires <= time.time():
            # Keys cost nothing to make, so new tokens are limited by address.
            self._new_tokens.take(peer().rpartition(":")[0])
            who = self._verify(authorization)
        if who.service is None:
            self._requests.take(who.public_key)
        if not rule.admits(who):
            raise AccessDenied(
                f"{who.service or f'the key {who.public_key}'} may not call {method}"
            )
        _caller.set(who)
        return who

    def _verify(self, authorization: str) -> Caller:
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise AccessDenied("the call carries no bearer token")
        claims = read_token(token)
        service = self._services.get(claims.public_key)
        if (service or claims.audience) and claims.audience != self._service:
            raise AccessDenied(f"the bearer token is not meant for the {self._service} service")
        operator = claims.public_key in self._operators
        who = Caller(claims.public_key, claims.conference, service, operator)
        if len(self._verified) >= _MAX_CACHED_TOKENS:
            del self._verified[next(iter(self._verified))]
        self._verified[authorization] = who, claims.expires
        return who
