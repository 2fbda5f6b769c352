"""Who may read and send what, and how the process listens."""

import ssl
import subprocess

import httpx
import pytest

from tests.portal.serving import COMMAND, Caller, environment, running_portal, text_of
from tests.support.conference import Meeting
from wavepact.errors import InputError
from wavepact.proofs.keys import SigningKey
from wavepact_api.tokens import make_token
from wavepact_client import Platform
from wavepact_platform.certificates import Authority
from wavepact_portal.app import make_app
from wavepact_portal.settings import PortalSettings

READINGS = (
    *("", "pulse", "desk?administration=POL", "map/stations", "map/collisions", "audit", "log/0"),
    *("files/conference.zip", "files/stations.csv", "workbench?interferer=POL/1&victim=CZE/1"),
)


@pytest.fixture(scope="module")
def meeting(client):
    return Meeting(client)


def test_only_participants_read_a_conference_unless_it_is_public(client, meeting, call):
    public, member = Meeting(client, public=True), call(meeting.keys["D"])
    for outsider in (call(), call(public.keys["POL"])):
        assert meeting.name not in outsider.read("/")
        for page in READINGS:
            assert outsider.get(f"/c/{meeting.name}/{page}").status_code == 403, page
    for page in READINGS:
        assert member.get(f"/c/{meeting.name}/{page}").status_code == 200, page
        assert call().get(f"/c/{public.name}/{page}").status_code == 200, page


def test_signing_in_takes_this_browsers_own_challenge_once(meeting, call):
    one, other, key = call(), call(), meeting.keys["POL"]
    token = make_token(key, challenge=one.challenge())
    assert other.post("/sign-in", data={"token": make_token(key)}).status_code == 403
    other.challenge()
    assert other.post("/sign-in", data={"token": token}).status_code == 403
    assert "HttpOnly" in one.post("/sign-in", data={"token": token}).headers["set-cookie"]
    assert one.post("/sign-in", data={"token": token}).status_code == 403
    assert "Signing for POL" in one.read(f"/c/{meeting.name}/")
    one.post("/sign-out")
    assert one.get(f"/c/{meeting.name}/").status_code == 403


def test_another_replica_takes_the_form_that_one_prepared(platform, meeting, call):
    first = call(meeting.keys["CZE"])
    offer = first.offer(f"/c/{meeting.name}/offers/object", interferer="D/1", victim="CZE/1")
    with Platform(platform.address) as keyless:
        second = Caller(make_app(keyless))
        second.cookies = first.cookies
        assert second.sign(offer, first.key)["taken"]


def test_a_form_under_another_key_is_refused(meeting, call):
    poland, size = call(meeting.keys["POL"]), meeting["POL"].status().size
    offer = poland.offer(f"/c/{meeting.name}/offers/object", interferer="D/1", victim="POL/1")
    sent = poland.sign(offer, SigningKey.generate())
    assert not sent["taken"]
    assert "Nothing has changed" in text_of(sent["html"])
    assert meeting["POL"].status().size == size


def test_a_reading_pass_opens_one_conference_and_signs_nothing(platform, client, meeting, call):
    reader, other = call(), Meeting(client, {})
    token = make_token(platform.operator_key, conference=meeting.name)
    assert "Read-only" in reader.read("/pass", token=token)
    assert reader.get(f"/c/{other.name}/").status_code == 403
    assert reader.post(f"/c/{meeting.name}/secretariat/adopt").status_code == 403
    assert reader.post("/offers/convene", data={"name": "x"}).status_code == 403
    assert reader.get("/pass", params={"token": make_token(meeting.keys["D"])}).status_code == 403


def test_other_sites_are_neither_heard_nor_led_to(call):
    caller = call()
    assert caller.post("/sign-out", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert 'data-next="/"' in caller.get("/sign-in", params={"next": "//elsewhere.invalid"}).text
    for page in ("/", "/nowhere", "/static/portal.js"):
        policy = caller.get(page).headers["content-security-policy"]
        assert policy.startswith("default-src 'none'")
        assert "unsafe" not in policy


def test_it_listens_beyond_loopback_only_with_tls_or_by_order(monkeypatch):
    monkeypatch.setenv("WAVEPACT_LISTEN", "0.0.0.0:8443")
    with pytest.raises(InputError, match="beyond loopback, needs TLS"):
        PortalSettings.from_environment()
    monkeypatch.setenv("WAVEPACT_ALLOW_PLAINTEXT", "true")
    assert PortalSettings.from_environment().port == 8443


@pytest.mark.slow
def test_a_wrong_setting_is_named():
    ended = subprocess.run(COMMAND, env=environment(listen="8443"), capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (
        2,
        "error: WAVEPACT_LISTEN is '8443': an address is HOST:PORT\n",
    )


def test_over_tls_the_cookies_are_secure(platform, tmp_path):
    certificate, key = Authority(tmp_path).issue("portal", ["127.0.0.1"])
    trust = ssl.create_default_context(cafile=tmp_path / "ca.crt")
    with running_portal(
        platform.address, tls_certificate_file=certificate, tls_key_file=key
    ) as url:
        response = httpx.get(f"{url}/sign-in", verify=trust, trust_env=False, timeout=60)
    assert "Secure" in response.headers["set-cookie"]


def test_a_service_that_is_away_gives_a_page_that_says_so(platform, meeting):
    with Platform(platform.address, deadline_s=2) as keyless:
        caller = Caller(make_app(keyless), meeting.keys["POL"])
        platform.stop("registry")
        try:
            response = caller.get(f"/c/{meeting.name}/stations")
        finally:
            platform.start("registry")
            platform.wait_until_healthy()
    assert response.status_code == 503
    assert "safe to try again" in response.text
