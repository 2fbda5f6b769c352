"""The RPCs of ConferenceService."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

from wavepact.audit.plan import Plan
from wavepact.audit.record import RecordQueries
from wavepact.errors import AccessDenied, InputError, NewerFormat, NotFound
from wavepact.procedure import acts
from wavepact.procedure.forms import SignedForm, conference_name
from wavepact_api.compatibility.v1.compatibility_pb2 import RoundCalculated
from wavepact_api.conference.v1 import conference_pb2 as pb
from wavepact_api.messages import chunks, to_message
from wavepact_conference import tables
from wavepact_conference.desk import Desk
from wavepact_runtime import logs
from wavepact_runtime.access import SIGNED, caller, check_edition
from wavepact_runtime.bus import BusEvent
from wavepact_runtime.service import ServiceContext

MAX_FORMS = 1_000
MAX_SUBMISSION_BYTES = 60 * 2**20
_MAX_WAIT_S = 20.0
_MAX_CONVENING_BYTES = 10_000

RULES = dict.fromkeys(("GetDirectory", "ListConferences", "Submit", "GetStatus", "GetPlan"), SIGNED)


class ConferenceServicer:
    """The handlers that check callers, pass forms to the desk, and report status and Plan."""

    def __init__(self, context: ServiceContext) -> None:
        self._context, self._desk = context, Desk(context)
        self._follower = self._desk.follower
        context.consume("results", "wavepact.events.compatibility.>", self._take_results)

    async def GetDirectory(
        self, request: pb.GetDirectoryRequest, _: Any
    ) -> pb.GetDirectoryResponse:
        """Return the services' addresses, and the keys that a convening must name."""
        return pb.GetDirectoryResponse(
            addresses=self._context.settings.public_addresses,
            ledger_key=self._desk.ledger_key,
            desk_key=self._context.key.public,
        )

    async def ListConferences(
        self, request: pb.ListConferencesRequest, _: Any
    ) -> pb.ListConferencesResponse:
        """Return the conferences that the caller may read."""
        who = caller()
        found = await tables.listings(self._context.pool, who.public_key, everything=who.operator)
        return pb.ListConferencesResponse(
            conferences=[listing for listing in found if who.conference in ("", listing.name)]
        )

    async def Submit(self, request: pb.SubmitRequest, _: Any) -> pb.SubmitResponse:
        """Take or refuse each form, in order. Only an operator may send a convening."""
        name, who = conference_name(request.conference), caller()
        logs.bind(conference=name)
        if not 1 <= len(request.forms) <= MAX_FORMS or request.ByteSize() > MAX_SUBMISSION_BYTES:
            raise InputError(
                f"a submission of {len(request.forms):,} forms has {request.ByteSize():,} bytes; "
                f"1 to {MAX_FORMS:,} forms and {MAX_SUBMISSION_BYTES:,} bytes are accepted"
            )
        if who.conference not in ("", name):
            raise AccessDenied("the bearer token is for another conference")
        if convening := _convening(request):
            if not who.operator:
                raise AccessDenied("only an operator of this installation may convene")
            return await self._desk.convene(convening, request.attachments)
        try:
            followed = await self._follower.get(name)
        except NotFound:
            _refuse_newer_convening(request)
            raise
        # A revoked key gets this far, to be told so or to fetch the receipt of its revocation.
        record = followed.conference.members.keys.get(who.public_key)
        if not (record or who.operator):
            raise AccessDenied(f"the key {who.public_key} does not take part in {name}")
        check_edition(followed.conference)
        party = followed.conference.members.holder(who.public_key) or who.public_key
        if record:
            cost = len(request.forms) + request.ByteSize() / 10_000
            self._context.limiter.take(f"{party} in {name}", cost)
        return await self._desk.submit(followed, request, party)

    async def GetStatus(self, request: pb.GetStatusRequest, _: Any) -> pb.GetStatusResponse:
        """Return the status, after waiting up to `wait_s` for a round to be published."""
        followed = await self._follower.reading(request.scope)
        rounds = followed.conference.rounds
        if request.wait_s > 0:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(request.wait_s, _MAX_WAIT_S)):
                    await followed.until(lambda: rounds.published >= request.published_round)
        status = await followed.read(lambda conference: RecordQueries(conference).status())
        return pb.GetStatusResponse(status=to_message(pb.Status, status))

    async def GetPlan(
        self, request: pb.GetPlanRequest, _: Any
    ) -> AsyncIterator[pb.GetPlanResponse]:
        """Stream every station and its standing, as of the last published round."""
        plan = await (await self._follower.reading(request.scope)).read(Plan.of)
        for chunk in chunks(await asyncio.to_thread(plan.stations.pack)):
            yield pb.GetPlanResponse(stations_chunk=chunk)
        for chunk in chunks(await asyncio.to_thread(plan.pack_standing)):
            yield pb.GetPlanResponse(standing_chunk=chunk)

    async def _take_results(self, events: list[BusEvent]) -> None:
        calculated = [RoundCalculated.FromString(event.payload) for event in events]
        await tables.keep_results(self._context.pool, calculated)
        for event, round_ in zip(events, calculated, strict=True):
            self._follower.notice(conference_name(round_.conference), 1, cause=event.traceparent)


def _convening(request: pb.SubmitRequest) -> SignedForm | None:
    """Return the request's convening form, if any. It must be the only form, with its basis."""
    if (
        len(request.forms) == 1
        and request.attachments
        and len(request.forms[0]) < _MAX_CONVENING_BYTES
    ):
        with suppress(InputError):
            signed = SignedForm.parse(request.forms[0])
            is_convening = isinstance(signed.form.act, acts.Convene)
            if is_convening and signed.form.conference == request.conference:
                return signed
    return None


def _refuse_newer_convening(request: pb.SubmitRequest) -> None:
    """Say that the platform is too old, where "there is no such conference" would mislead."""
    if len(request.forms[0]) < _MAX_CONVENING_BYTES:
        try:
            SignedForm.parse(request.forms[0])
        except NewerFormat as error:
            raise NewerFormat(f"the platform cannot read the form: {error}") from None
        except InputError:
            return
