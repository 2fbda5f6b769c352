"""Forms that the rules refuse. Each leaves the conference as it was."""

import datetime
import json
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.chamber import Chamber, key_of
from tests.support.conference import border_stations
from tests.support.stations import station
from wavepact.audit import views
from wavepact.audit.record import RecordQueries
from wavepact.errors import InputError, Refusal
from wavepact.procedure import acts
from wavepact.procedure.forms import PAYLOAD_TYPE, SignedForm, now
from wavepact.proofs.envelope import Envelope
from wavepact.stations import StationTable

OUT = ("POL/1", "CZE/1")
ROOT = Path(__file__).parents[2]


@pytest.fixture
def chamber():
    return Chamber(border_stations())


def refused(chamber, signed):
    def everything():
        record = RecordQueries(chamber.conference)
        stations = list(chamber.conference.register.table())
        return record.status(), record.requests(views.RequestQuery()), stations

    before, steps = everything(), len(chamber.conference.steps)
    with pytest.raises(Refusal) as refusal:
        chamber.take(signed)
    assert (everything(), len(chamber.conference.steps)) == (before, steps)
    return refusal.value.code


def filing(chamber, *stations):
    return acts.File(stations=chamber.attach(StationTable.of(stations).pack()))


def modification(chamber, *changes):
    return acts.Modify(changes=[chamber.change("POL/1", erp_dbw=1), *changes])


CASES = [
    ("not-yours", "POL", lambda c: modification(c, c.change("CZE/1", erp_dbw=1))),
    ("not-yours", "POL", lambda c: filing(c, station("POL/2"), station("CZE/2"))),
    ("not-yours", "POL", lambda c: c.package("CZE", [c.change("D/1", erp_dbw=1)])),
    ("not-yours", "POL", lambda c: acts.Object(interferer="D/1", victim="CZE/1")),
    ("station-exists", "POL", lambda c: filing(c, station("POL/2"), station("POL/1"))),
    ("repeated", "POL", lambda c: filing(c, station("POL/2"), station("POL/2"))),
    ("repeated", "POL", lambda c: modification(c, c.change("POL/1", erp_dbw=2))),
    ("empty", "POL", lambda c: filing(c)),
    ("empty", "POL", lambda c: c.package("CZE")),
    ("no-frequency", "POL", lambda c: filing(c, station("POL/2", frequency_khz=None))),
    ("not-allowed", "POL", lambda c: filing(c, station("POL/2", protected=True))),
    ("not-allowed", "POL", lambda c: acts.Adopt()),
    ("not-allowed", "secretariat", modification),
    ("not-allowed", "desk", lambda c: acts.CloseRound(round=1)),
    ("no-attachment", "POL", lambda c: acts.File(stations="0" * 64)),
    ("stale-version", "POL", lambda c: acts.Modify(changes=[acts.Change.withdraw(station())])),
    ("no-such-station", "POL", lambda c: modification(c, acts.Change.withdraw(station("POL/9")))),
    ("not-bilateral", "POL", lambda c: c.package("D", pairs=[OUT])),
    ("not-admitted", "POL", lambda c: c.package("SVK", [c.change("POL/1", erp_dbw=1)])),
    (
        "no-version",
        "POL",
        lambda c: c.package("CZE", pairs=[OUT]).model_copy(update={"versions": {}}),
    ),
    ("no-objection", "CZE", lambda c: acts.Lift(interferer="POL/1", victim="CZE/1")),
    ("no-such-request", "CZE", lambda c: acts.Retract(entry=1)),
    ("key-in-use", "POL", lambda c: acts.AddKey(key=key_of("CZE").public)),
    ("unknown-key", "POL", lambda c: acts.RevokeKey(key=key_of("CZE").public)),
    ("last-key", "secretariat", lambda c: acts.RevokeKey(key=key_of("secretariat").public)),
    ("wrong-phase", "secretariat", lambda c: acts.OpenRound(round=2)),
    ("wrong-phase", "secretariat", lambda c: acts.Adopt()),
    (
        "wrong-phase",
        "secretariat",
        lambda c: acts.Protect(stations=filing(c, station("D/2")).stations),
    ),
    ("wrong-round", "secretariat", lambda c: acts.CloseRound(round=2)),
    ("clock-backwards", "secretariat", lambda c: acts.AdvanceClock(date=c.conference.today)),
]


@pytest.mark.parametrize(("code", "signer", "act"), CASES)
def test_refused(chamber, code, signer, act):
    assert refused(chamber, chamber.sign(signer, act(chamber))) == code


def test_every_code_is_in_the_catalogue():
    sources = [*ROOT.glob("libs/wavepact/**/*.py"), *ROOT.glob("services/wavepact_conference/*.py")]
    used = {c for p in sources for c in re.findall(r'Refusal\(\s*"([\w-]+)"', p.read_text("utf-8"))}
    listed = re.findall(r"^\| `([\w-]+)` \|", (ROOT / "docs/procedure.md").read_text("utf-8"), re.M)
    assert used <= set(listed)


def test_a_form_cannot_be_replayed_in_another_conference_even_of_the_same_name(chamber):
    for other in (Chamber(border_stations(), name="other"), Chamber(border_stations())):
        assert refused(chamber, other.sign("POL", modification(other))) == "wrong-conference"


def test_a_form_signed_with_anothers_key_or_altered(chamber):
    assert (
        refused(chamber, chamber.sign("POL", modification(chamber), key_of("CZE"))) == "unknown-key"
    )
    signed = chamber.sign("POL", modification(chamber))
    payload = signed.envelope.payload.replace(b'"erp_dbw":1.0', b'"erp_dbw":2.0')
    altered = Envelope(PAYLOAD_TYPE, payload, signed.key, signed.envelope.signature)
    assert refused(chamber, SignedForm.parse(altered.to_bytes())) == "bad-signature"


def test_only_the_addressee_countersigns_and_only_that_very_text(chamber):
    proposal = chamber.submit("POL", chamber.package("CZE", pairs=[OUT]))
    act = acts.Countersign(entry=proposal, leaf=chamber.conference.entries[proposal].leaf)
    assert refused(chamber, chamber.sign("POL", act)) == "not-addressed"
    assert refused(chamber, chamber.sign("D", act)) == "not-addressed"
    other_text = acts.Countersign(entry=proposal, leaf="0" * 64)
    assert refused(chamber, chamber.sign("CZE", other_text)) == "wrong-text"
    assert chamber.state(*OUT) == ("open", "POL/1")


@pytest.mark.parametrize("state", ["refused", "retracted", "countered", "stale", "void", "agreed"])
def test_a_settled_proposal_cannot_be_signed(chamber, state):
    proposal = chamber.submit("POL", chamber.package("CZE", pairs=[OUT]))
    match state:
        case "refused":
            chamber.submit("CZE", acts.Refuse(entry=proposal, reason="too loud"))
        case "retracted":
            chamber.submit("POL", acts.Retract(entry=proposal))
        case "countered":
            chamber.submit("CZE", chamber.package("POL", pairs=[OUT[::-1]], counters=proposal))
        case "stale":  # even though the version named stands again
            chamber.modify("CZE/1", erp_dbw=30)
            chamber.modify("CZE/1", erp_dbw=40)
        case "void":
            chamber.submit("POL", acts.RevokeKey(key=key_of("POL").public))
        case "agreed":
            chamber.countersign("CZE", proposal)
    assert chamber.conference.requests.all[proposal].state == state
    act = acts.Countersign(entry=proposal, leaf=chamber.conference.entries[proposal].leaf)
    assert refused(chamber, chamber.sign("CZE", act)) in ("not-pending", "stale-version")


def sentence(chamber, signer, act):
    with pytest.raises(Refusal) as refusal:
        chamber.submit(signer, act)
    return str(refusal.value)


def countersignature(chamber, entry):
    return acts.Countersign(entry=entry, leaf=chamber.conference.entries[entry].leaf)


@pytest.mark.parametrize(
    ("outdate", "what"),
    [
        (lambda c: c.modify("POL/1", name="Katowice"), "changed POL/1 Katowice"),
        (lambda c: c.modify("POL/1", name=""), "changed POL/1"),
        (lambda c: c.withdraw("POL/1"), "withdrew POL/1 Kosztowy"),
        (lambda c: c.file("POL", [station("POL/2", name="Opole")]), "added POL/2 Opole"),
    ],
)
def test_a_stale_proposal_names_the_first_change_that_outdated_it(chamber, outdate, what):
    chamber.modify("POL/1", name="Kosztowy")
    package = chamber.package("POL", [acts.Change.add(station("POL/2"))], [OUT])
    proposal = chamber.submit("CZE", package)
    entry = outdate(chamber)
    chamber.modify("CZE/1", erp_dbw=30)
    assert sentence(chamber, "POL", countersignature(chamber, proposal)) == (
        f"refused (stale-version): proposal {proposal} is out of date: entry {entry} {what}; "
        "ask CZE to send a new one, or counter it"
    )
    assert chamber.conference.requests.all[proposal].reason == ""


def test_a_stale_proposal_can_be_countered_and_only_its_addressee_is_told_so(chamber):
    proposal = chamber.submit("CZE", chamber.package("POL", pairs=[OUT]))
    chamber.modify("POL/1", erp_dbw=39)
    advice = "changed POL/1; it can no longer take effect, but CZE may send a new one"
    assert sentence(chamber, "CZE", acts.Retract(entry=proposal)).endswith(advice)
    assert sentence(chamber, "D", countersignature(chamber, proposal)).endswith(advice)
    counter = chamber.submit("POL", chamber.package("CZE", pairs=[OUT], counters=proposal))
    agreement = chamber.countersign("CZE", counter)
    assert chamber.state(*OUT) == ("accepted", agreement)


def test_a_stale_notice_is_called_a_notice(chamber):
    chamber.adopt()
    notice = chamber.modify("POL/1", erp_dbw=43)
    entry = chamber.modify("POL/1", erp_dbw=30)
    assert sentence(chamber, "CZE", countersignature(chamber, notice)) == (
        f"refused (stale-version): notice {notice} is out of date: entry {entry} changed POL/1; "
        "it can no longer take effect, but POL may send a new one"
    )


def test_a_settled_proposal_says_what_ended_it(chamber):
    proposal = chamber.submit("POL", chamber.package("CZE", pairs=[OUT]))
    entry = chamber.submit("POL", acts.RevokeKey(key=key_of("POL").public))
    assert sentence(chamber, "CZE", countersignature(chamber, proposal)) == (
        f"refused (not-pending): proposal {proposal} is no longer pending: "
        f"entry {entry} revoked the key that signed it"
    )


def test_after_a_rotation_the_old_key_is_refused_and_its_agreements_stand(chamber):
    agreement, old, new = chamber.agree("POL", "CZE", pairs=[OUT]), key_of("POL"), key_of("POL-2")
    chamber.submit("POL", acts.AddKey(key=new.public))
    chamber.submit("POL", acts.RevokeKey(key=old.public), new)
    assert refused(chamber, chamber.sign("POL", modification(chamber), old)) == "revoked-key"
    assert chamber.state(*OUT) == ("accepted", agreement)
    assert not any(key.recovery for key in RecordQueries(chamber.conference).status().keys)


def test_between_the_final_close_and_adoption_no_form_is_taken(chamber):
    chamber.next_round(final=True)
    chamber.close()
    assert refused(chamber, chamber.sign("POL", modification(chamber))) == "wrong-phase"


def test_real_time_cannot_be_hurried():
    chamber = Chamber(border_stations(), simulated_time=False)
    act = acts.AdvanceClock(date=now().date() + datetime.timedelta(2))
    assert refused(chamber, chamber.sign("secretariat", act)) == "clock-ahead"


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3)
    ),
    max_leaves=5,
)


@given(st.data())
def test_a_damaged_payload_is_read_or_named_as_bad_input(data):
    chamber = Chamber({"POL": []})
    act = acts.Propose(to="CZE", changes=[acts.Change.add(station())])
    place = fields = json.loads(chamber.sign("POL", act).envelope.payload)
    while True:
        key = data.draw(
            st.sampled_from(sorted(place) if isinstance(place, dict) else range(len(place)))
        )
        if not isinstance(place[key], dict | list) or data.draw(st.booleans()):
            break
        place = place[key]
    place[key] = data.draw(JSON)
    envelope = Envelope.sign(PAYLOAD_TYPE, json.dumps(fields).encode(), key_of("POL"))
    with pytest.raises((InputError, Refusal)):
        chamber.take(SignedForm.parse(envelope.to_bytes()))


def test_a_payload_that_could_be_read_in_two_ways_is_refused(chamber):
    payload = chamber.sign("POL", acts.Retract(entry=1)).envelope.payload
    twice = payload.replace(b'"entry":1', b'"entry":2,"entry":1')
    with pytest.raises(InputError, match="repeated"):
        SignedForm.parse(Envelope.sign(PAYLOAD_TYPE, twice, key_of("POL")).to_bytes())
