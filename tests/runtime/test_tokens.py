import base64
import json
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wavepact.errors import AccessDenied, InputError, Overloaded
from wavepact.proofs.envelope import Envelope
from wavepact.proofs.keys import SigningKey
from wavepact_api.tokens import MAX_LIFETIME_S, TOKEN_TYPE, make_token, read_token
from wavepact_runtime.access import SIGNED, AccessControl, Trust
from wavepact_runtime.settings import Settings

KEY = SigningKey.from_seed(bytes(32))


def encoded(raw):
    return base64.urlsafe_b64encode(raw).decode()


def signed(payload, kind=TOKEN_TYPE):
    return Envelope.sign(kind, json.dumps(payload).encode(), KEY).to_bytes()


@given(st.text(max_size=64))
def test_a_token_carries_its_claims(conference):
    claims = read_token(make_token(KEY, conference=conference, audience="ledger"))
    assert (claims.public_key, claims.conference, claims.audience) == (
        KEY.public,
        conference,
        "ledger",
    )


@given(st.text() | st.binary().map(encoded))
def test_anything_else_is_denied(text):
    with pytest.raises(AccessDenied):
        read_token(text)


@pytest.mark.parametrize(
    "payload",
    [[], {}, {"expires": "soon"}, {"expires": float("nan")}, {"expires": 1}, {"expires": 10**12}],
)
def test_signed_nonsense_is_denied(payload):
    with pytest.raises(AccessDenied):
        read_token(encoded(signed(payload)))


def test_a_signature_serves_only_its_own_claims_and_purpose():
    claims = {"expires": int(time.time()) + 60}
    assert read_token(encoded(signed(claims))).public_key == KEY.public
    with pytest.raises(AccessDenied, match="not a Wavepact token"):
        read_token(encoded(signed(claims, "application/json")))
    other = json.loads(signed(claims | {"conference": "other"}))
    forged = json.loads(signed(claims)) | {"payload": other["payload"]}
    with pytest.raises(AccessDenied, match="signature is wrong"):
        read_token(encoded(json.dumps(forged, separators=(",", ":")).encode()))


def test_a_token_cannot_be_made_to_last():
    with pytest.raises(InputError, match="at most 43200 s"):
        make_token(KEY, lifetime_s=MAX_LIFETIME_S + 1)


def test_fresh_keys_are_limited_by_their_address():
    settings = Settings.model_construct(new_tokens_per_s=0.01, burst_s=200)
    gate = AccessControl("ledger", Trust(services={}, operators=[]), settings)

    def call(token, peer):
        return gate.admit("Who", SIGNED, f"Bearer {token}", lambda: peer)

    known, second, third = (make_token(SigningKey.generate()) for _ in range(3))
    call(known, "ipv4:127.0.0.1:1")
    call(second, "ipv4:127.0.0.1:2")
    with pytest.raises(Overloaded):
        call(third, "ipv4:127.0.0.1:3")
    assert call(known, "ipv4:127.0.0.1:3") != call(third, "ipv4:127.0.0.2:3")
