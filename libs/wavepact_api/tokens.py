"""Bearer tokens, which prove until a stated time that a caller holds a private key.

A token is a DSSE envelope, in base64url without padding, over a JSON object with `expires`
(seconds since 1970) and, where they apply, `audience`, `challenge` and `conference`.
"""

import base64
import json
import time
from dataclasses import dataclass

from wavepact.errors import AccessDenied, InputError
from wavepact.proofs.envelope import Envelope
from wavepact.proofs.keys import SigningKey

TOKEN_TYPE = "application/vnd.wavepact.token.v1+json"
MAX_LIFETIME_S = 12 * 3600
MAX_TOKEN_LENGTH = 2_048
CLOCK_SKEW_S = 300
_RENEWED_LIFETIME_S = 3600


@dataclass(frozen=True, slots=True)
class Claims:
    """What a token states, and the key that signed it."""

    public_key: str
    expires: int
    """When the token expires, in seconds since 1970."""
    conference: str = ""
    """The one conference for which the token is valid. Empty for all."""
    challenge: str = ""
    """A text that the receiver asked to have signed, as at a sign-in to the portal."""
    audience: str = ""
    """The one service that may accept the token, so that it cannot replay it to another."""


def make_token(
    key: SigningKey,
    *,
    lifetime_s: int = _RENEWED_LIFETIME_S,
    conference: str = "",
    challenge: str = "",
    audience: str = "",
) -> str:
    """Sign a bearer token that lasts `lifetime_s` seconds, at most 12 hours.

    `conference`, `challenge` and `audience` become the fields of its `Claims`.
    """
    if lifetime_s > MAX_LIFETIME_S:
        raise InputError(f"a token cannot last {lifetime_s} s; at most {MAX_LIFETIME_S} s")
    fields = {
        "audience": audience,
        "challenge": challenge,
        "conference": conference,
        "expires": int(time.time()) + lifetime_s,
    }
    stated = {name: value for name, value in fields.items() if value}
    payload = json.dumps(stated, separators=(",", ":"), ensure_ascii=False).encode()
    envelope = Envelope.sign(TOKEN_TYPE, payload, key)
    return base64.urlsafe_b64encode(envelope.to_bytes()).decode().rstrip("=")


def read_token(token: str) -> Claims:
    """Return a token's claims. Raise AccessDenied if it is malformed, forged or out of date."""
    try:
        claims, envelope = _parse(token)
    except (InputError, ValueError, TypeError, RecursionError):
        raise AccessDenied("the bearer token is not a Wavepact token") from None
    if not envelope.is_authentic():
        raise AccessDenied("the bearer token's signature is wrong")
    now = time.time()
    if claims.expires <= now:
        raise AccessDenied("the bearer token has expired; check this machine's clock")
    if claims.expires > now + MAX_LIFETIME_S + CLOCK_SKEW_S:
        raise AccessDenied("the bearer token lasts too long; at most 12 hours is accepted")
    return claims


def _parse(token: str) -> tuple[Claims, Envelope]:
    if len(token) > MAX_TOKEN_LENGTH:
        raise ValueError("too long")
    padded = token + "=" * (-len(token) % 4)
    envelope = Envelope.parse(base64.b64decode(padded, b"-_", validate=True))
    if envelope.payload_type != TOKEN_TYPE:
        raise ValueError("another kind of envelope")
    claims = Claims(envelope.public_key, **json.loads(envelope.payload))
    texts = (claims.conference, claims.challenge, claims.audience)
    if type(claims.expires) is not int or not all(isinstance(text, str) for text in texts):
        raise TypeError("a claim has the wrong type")
    return claims, envelope


class TokenSigner:
    """A source of tokens for one key, which renews them well before they expire."""

    def __init__(self, key: SigningKey, *, conference: str = "", audience: str = "") -> None:
        self._key, self._conference, self._audience = key, conference, audience
        self._token, self._renew_at = "", 0.0

    def token(self) -> str:
        """Return a token with at least 45 minutes left. A new one is signed only when needed."""
        if (now := time.time()) >= self._renew_at:
            self._token = make_token(
                self._key, conference=self._conference, audience=self._audience
            )
            self._renew_at = now + _RENEWED_LIFETIME_S / 4
        return self._token
