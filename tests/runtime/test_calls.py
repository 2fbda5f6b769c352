"""Who may call, and what a call's failure looks like from outside."""

import time

import pytest
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from tests.runtime.toys import toy
from wavepact import errors
from wavepact.proofs.keys import SigningKey
from wavepact_api.channels import MAX_MESSAGE_BYTES, Channel
from wavepact_api.tokens import TokenSigner, make_token


def service_signer(toys, name, audience):
    return TokenSigner(SigningKey.load(toys.secrets.key_file(name)), audience=audience)


def test_a_handler_knows_its_caller(toys):
    key = SigningKey.generate()
    who = toy(toys, "ledger", TokenSigner(key, conference="ge84")).Who({})
    assert who == {
        "public_key": key.public,
        "conference": "ge84",
        "service": None,
        "operator": False,
    }
    assert toy(toys, "compatibility").Relay("ledger")["service"] == "compatibility"


@pytest.mark.parametrize(
    ("who", "admitted"),
    [
        ("nobody", set()),
        ("stranger", {"Who"}),
        ("operator", {"Who", "Operate"}),
        ("compatibility", {"Who", "Guarded"}),
        ("registry", {"Who"}),
        ("replayed", set()),
        ("expired", set()),
    ],
)
def test_each_method_admits_only_whom_its_rule_names(toys, who, admitted):
    credentials = {
        "nobody": " ",
        "stranger": SigningKey.generate(),
        "operator": toys.operator_key,
        "compatibility": service_signer(toys, "compatibility", "ledger"),
        "registry": service_signer(toys, "registry", "ledger"),
        "replayed": service_signer(toys, "compatibility", "registry"),
        "expired": make_token(toys.operator_key, lifetime_s=-1),
    }
    ledger = toy(toys, "ledger", credentials[who])
    for method in ("Who", "Operate", "Guarded", "Unlisted"):
        if method in admitted:
            assert getattr(ledger, method)({})["public_key"]
        else:
            with pytest.raises(errors.AccessDenied):
                getattr(ledger, method)({})


def test_a_token_that_was_accepted_still_expires(toys):
    ledger = toy(toys, "ledger", make_token(SigningKey.generate(), lifetime_s=2))
    ledger.Who({})
    time.sleep(2)
    with pytest.raises(errors.AccessDenied, match="expired"):
        ledger.Who({})


def test_streams_are_guarded_and_carry_errors(toys):
    ledger = toy(toys, "ledger")
    assert ledger.Sum([{"number": 2}, {"number": 3}]) == {"sum": 5}
    replies = ledger.Count({"to": 2, "fail": True})
    assert [next(replies), next(replies)] == [{"number": 0}, {"number": 1}]
    with pytest.raises(errors.NotFound, match="no more"):
        next(replies)
    with pytest.raises(errors.AccessDenied):
        next(toy(toys, "ledger", "not-a-token").Count({"to": 1}))


def test_reflection_lists_the_services_to_a_key_holder_only(toys):
    request = [reflection_pb2.ServerReflectionRequest(list_services="")]
    with Channel(toys.address_of("ledger"), SigningKey.generate()) as channel:
        (reply,) = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo(request)
        assert "toy.Toy" in [service.name for service in reply.list_services_response.service]
        anonymous = reflection_pb2_grpc.ServerReflectionStub(channel.acting_as(None))
        with pytest.raises(errors.AccessDenied, match="no bearer token"):
            next(anonymous.ServerReflectionInfo(request))


@pytest.mark.parametrize("kind", ["InputError", "NotFound", "CheckFailed", "AccessDenied"])
def test_an_error_keeps_its_kind_and_its_words(toys, kind):
    with pytest.raises(errors.WavepactError) as caught:
        toy(toys, "ledger").Fail({"kind": kind, "arguments": ["Łódź: 100 %"]})
    assert (type(caught.value).__name__, str(caught.value)) == (kind, "Łódź: 100 %")


def test_a_refusal_keeps_its_code(toys):
    with pytest.raises(errors.Refusal) as caught:
        toy(toys, "ledger").Fail({"kind": "Refusal", "arguments": ["late", "Too late: sorry."]})
    assert (caught.value.code, caught.value.sentence) == ("late", "Too late: sorry.")


def test_the_particulars_of_a_bug_stay_in_the_log(toys):
    with pytest.raises(errors.WavepactError, match="internal error") as caught:
        toy(toys, "ledger").Fail({"kind": "Bug", "arguments": ["a private detail"]})
    assert "private detail" not in str(caught.value)
    assert "private detail" in toys.log_file("ledger").read_text()


def test_a_message_past_the_limit_is_bad_input(toys):
    with pytest.raises(errors.InputError, match="too large"):
        toy(toys, "ledger").Who("x" * MAX_MESSAGE_BYTES)


def test_a_call_waits_for_its_service_until_the_deadline(toys):
    toys.stop("propagation")
    with pytest.raises(errors.Unreachable, match=toys.address_of("propagation")):
        toy(toys, "propagation", deadline_s=0.3).Who({})
    toys.start("propagation")
    assert toy(toys, "propagation").Who({})["public_key"]


def test_a_proxy_is_not_used_for_this_machine(toys, monkeypatch):
    monkeypatch.setenv("grpc_proxy", f"http://{toys.address_of('ledger-metrics')}")
    monkeypatch.setenv("no_grpc_proxy", "example.org")
    assert toy(toys, "ledger", deadline_s=5).Who({})["public_key"]
