"""Every RPC that the services list by reflection, called by those who should be turned away.

A new RPC is walked without being named here. It must either take a scope and check its caller
against that conference, or be listed in `CALLERS`.
"""

import base64
from contextlib import ExitStack
from dataclasses import dataclass

import pytest
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message_factory import GetMessageClass
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from tests.support.conference import Meeting
from wavepact.errors import AccessDenied, CheckFailed, InputError, Refusal, WavepactError
from wavepact.procedure import acts
from wavepact.procedure.forms import Form
from wavepact.proofs.envelope import Envelope
from wavepact.proofs.keys import SigningKey
from wavepact_api.assignment.v1 import jobs_pb2
from wavepact_api.assignment.v1.jobs_pb2_grpc import JobServiceStub
from wavepact_api.channels import Channel
from wavepact_api.tokens import make_token
from wavepact_platform.credentials import SERVICES

ANY_KEY = {"GetDirectory", "ListConferences", "ServerReflectionInfo"}
CALLERS = {
    "Append": {"conference"},
    "PutAttachment": {"compatibility"},
    "Import": {"operator"},
    "ListLogs": {"operator", "assignment", "compatibility", "conference", "registry"},
    "Rebuild": {"operator"},
    "TracePath": {"operator", "compatibility"},
}
PARTICIPANTS_ONLY = {
    "Submit",
    "Cosign",
    "StartJob",
    "GetJob",
    "ListJobs",
    "CancelJob",
    "GetJobPlan",
}
NAMES_A_PARTY = {"administration", "sender", "owner", "signer"}


@dataclass
class Rpc:
    service: str
    channel: Channel
    method: object

    def request(self, meeting, party="", **fields):
        request = GetMessageClass(self.method.input_type)()
        given = {"conference": meeting.name, "forms": [b"{}"], **fields}
        fill(request, given | dict.fromkeys(NAMES_A_PARTY, party))
        return request

    def outcome(self, credentials, request):
        """The replies, or the error with which the service turned the call down."""
        method = self.method
        kinds = (method.client_streaming, method.server_streaming)
        call = getattr(
            self.channel.acting_as(credentials),
            "_".join("stream" if streaming else "unary" for streaming in kinds),
        )(
            f"/{method.containing_service.full_name}/{method.name}",
            request_serializer=type(request).SerializeToString,
            response_deserializer=GetMessageClass(method.output_type).FromString,
        )
        try:
            reply = call([request] if method.client_streaming else request, timeout=120)
            return list(reply) if method.server_streaming else [reply]
        except (AccessDenied, InputError, Refusal, CheckFailed) as error:
            return error


def fill(message, values, depth=2):
    for field in message.DESCRIPTOR.fields:
        if field.message_type and field.message_type.GetOptions().map_entry:
            continue
        value = getattr(message, field.name)
        if field.message_type and depth:
            fill(value.add() if field.is_repeated else value, values, depth - 1)
        elif isinstance(wanted := values.get(field.name), list):
            value.extend(wanted)
        elif type(wanted) is type(value):
            setattr(message, field.name, wanted)


@pytest.fixture(scope="module")
def rpcs(platform):
    found = []
    with ExitStack() as stack:
        for service in SERVICES:
            address = platform.address_of(service)
            channel = stack.enter_context(Channel(address, SigningKey.generate()))
            database = ProtoReflectionDescriptorDatabase(channel)
            pool = DescriptorPool(database)
            for name in set(database.get_services()) - {"grpc.health.v1.Health"}:
                methods = pool.FindServiceByName(name).methods
                found += [Rpc(service, channel, method) for method in methods]
        assert {rpc.method.name for rpc in found} > {*ANY_KEY, *CALLERS, *PARTICIPANTS_ONLY}
        yield found


@pytest.fixture(scope="module")
def meeting(client):
    return Meeting(client)


def admitted(rpcs, meeting, credentials):
    """The methods that let the caller in. `credentials` may depend on the service called."""
    names = set()
    for rpc in rpcs:
        own = credentials(rpc.service) if callable(credentials) else credentials
        if not isinstance(rpc.outcome(own, rpc.request(meeting)), AccessDenied):
            names.add(rpc.method.name)
    return names


def for_participants(rpcs):
    return {rpc.method.name for rpc in rpcs} - CALLERS.keys()


def test_a_participant_is_let_in_wherever_services_and_operators_are_not_wanted(rpcs, meeting):
    for signer in ("POL", "secretariat"):
        assert admitted(rpcs, meeting, meeting.keys[signer]) == for_participants(rpcs)


def test_nothing_answers_without_a_good_token(rpcs, meeting, platform):
    token = make_token(platform.operator_key)
    true = Envelope.parse(base64.urlsafe_b64decode(token + "=="))
    false = Envelope.sign(true.payload_type, true.payload, other := SigningKey.generate())
    forged = false.to_bytes().replace(other.public.encode(), true.public_key.encode())
    assert forged != false.to_bytes()
    expired = make_token(platform.operator_key, lifetime_s=-1)
    for credentials in (None, "nonsense", base64.urlsafe_b64encode(forged).decode(), expired):
        assert admitted(rpcs, meeting, credentials) == set()


def test_a_stranger_learns_only_where_things_are(rpcs, meeting, client):
    namesake = Meeting(client).keys["POL"]
    confined = make_token(meeting.keys["POL"], conference="another")
    for credentials in (SigningKey.generate(), namesake, confined):
        assert admitted(rpcs, meeting, credentials) == ANY_KEY
        assert meeting.name not in str(client.acting_as(credentials).conferences())


def test_a_revoked_key_can_only_be_told_so(rpcs, meeting):
    key = SigningKey.generate()
    meeting["D"].add_key(key.public)
    size = meeting["D"].revoke_key(key.public).index + 1
    for rpc in rpcs:  # each service has seen the revocation once it has answered for that size
        if rpc.method.name not in CALLERS:
            rpc.outcome(meeting.keys["D"], rpc.request(meeting, min_size=size))
    assert admitted(rpcs, meeting, key) == ANY_KEY | {"Submit"}


def test_a_visitor_of_a_public_conference_only_reads(rpcs, client):
    reading = for_participants(rpcs) - PARTICIPANTS_ONLY
    assert admitted(rpcs, Meeting(client, public=True), SigningKey.generate()) <= reading


def test_an_administration_can_do_nothing_in_anothers_name(rpcs, meeting):
    poland = meeting["POL"]
    jobs = JobServiceStub(poland.link.channel("assignment"))
    job = jobs.StartJob(
        jobs_pb2.StartJobRequest(scope=poland.scope, request_id="ours", options={"seconds": 1})
    ).job
    act = acts.Modify(changes=[meeting.change("POL/1", erp_dbw=10)])
    forms = [
        Form(conference=meeting.name, convening=poland.opened.convening, signer=signer, act=act)
        .sign(meeting.keys["CZE"])
        .to_bytes()
        for signer in ("POL", "CZE", "secretariat", "desk")
    ]
    cosigned = poland.checkpoint().note.cosigned("POL", meeting.keys["CZE"], 1)
    before, outcomes = (poland.status(), poland.checkpoint()), {}
    for rpc in rpcs:
        request = rpc.request(meeting, "POL", forms=forms, id=job.id, checkpoint=str(cosigned))
        outcomes[rpc.method.name] = rpc.outcome(meeting.keys["CZE"], request)
    assert (poland.status(), poland.checkpoint()) == before
    codes = [answer.refusal.code for answer in outcomes["Submit"][0].answers]
    assert codes == ["unknown-key", "not-yours", "unknown-key", "unknown-key"]
    assert not outcomes["ListJobs"][0].jobs
    for name in (*CALLERS, "Cosign", "GetJob", "CancelJob", "GetJobPlan"):
        assert isinstance(outcomes[name], WavepactError), name


@pytest.mark.parametrize("name", SERVICES)
def test_a_service_reads_but_does_only_its_own_work(rpcs, meeting, platform, name):
    key = SigningKey.load(platform.secrets.key_file(name))
    # An empty request makes no entry, and the one empty attachment is named by none.
    found = admitted(rpcs, meeting, lambda service: make_token(key, audience=service))
    assert found & CALLERS.keys() == {method for method, who in CALLERS.items() if name in who}
    assert not found & PARTICIPANTS_ONLY


def test_a_services_token_is_of_no_use_to_the_service_that_received_it(rpcs, meeting, platform):
    key = SigningKey.load(platform.secrets.key_file("conference"))

    def passed_on(service):
        return make_token(key, audience="registry" if service == "ledger" else "ledger")

    assert admitted(rpcs, meeting, passed_on) == set()
    assert admitted(rpcs, meeting, make_token(key)) == set()


def test_an_operator_cannot_write_to_a_log(rpcs, meeting, platform):
    others = [rpc for rpc in rpcs if rpc.method.name != "Rebuild"]
    assert not admitted(others, meeting, platform.operator_key) & {
        "Append",
        "PutAttachment",
        "Cosign",
    }
