"""The gRPC CompatibilityService: current collisions, trials of drafts, and path budgets."""

from typing import Any

from wavepact.audit import views
from wavepact.audit.record import RecordQueries
from wavepact.audit.trial import try_draft
from wavepact.errors import InputError, Refusal
from wavepact.procedure.acts import MAX_ITEMS
from wavepact_api.common.v1 import record_pb2, station_pb2
from wavepact_api.compatibility.v1 import compatibility_pb2 as pb
from wavepact_api.messages import from_message, to_message
from wavepact_api.propagation.v1.propagation_pb2 import TracePathRequest
from wavepact_api.propagation.v1.propagation_pb2_grpc import PropagationServiceStub
from wavepact_compatibility.live import LiveConference
from wavepact_runtime.access import SIGNED, caller
from wavepact_runtime.follower import Follower
from wavepact_runtime.service import ServiceContext

_MAX_DRAFTS = 1_000
_DRAFTS_A_TURN = 20

RULES = dict.fromkeys(("ListCollisions", "Try", "GetBudget"), SIGNED)


class CompatibilityServicer:
    """The servicer that answers as of the latest entry, ahead of the published results."""

    def __init__(self, context: ServiceContext, follower: Follower[LiveConference]) -> None:
        self._follower, self._limiter = follower, context.limiter
        self._propagation = PropagationServiceStub(context.channel("propagation"))

    async def ListCollisions(
        self, request: pb.ListCollisionsRequest, _: Any
    ) -> pb.ListCollisionsResponse:
        """Return the collisions that match a query, as they stand after the latest entry."""
        live = await self._follower.reading(request.scope)
        query = from_message(views.CollisionQuery, request.query)

        def find() -> record_pb2.Collisions:
            found = RecordQueries(live.settled().conference).collisions(query)
            return to_message(record_pb2.Collisions, found)

        return pb.ListCollisionsResponse(collisions=await live.run(find))

    async def Try(self, request: pb.TryRequest, _: Any) -> pb.TryResponse:
        """Return what each draft would do on its own, or why it would be refused."""
        live, drafts = await self._follower.reading(request.scope), request.drafts
        changes = sum(len(draft.changes) for draft in drafts)
        if len(drafts) > _MAX_DRAFTS or changes > MAX_ITEMS:
            raise InputError(
                f"{len(drafts):,} drafts hold {changes:,} changes; "
                f"at most {_MAX_DRAFTS:,} drafts and {MAX_ITEMS:,} changes are accepted"
            )
        key = caller().public_key
        self._limiter.take(f"{live.conference.members.holder(key) or key} in {live.name}", changes)
        outcomes = []
        # In turns, so that a long list does not keep other delegations waiting.
        for start in range(0, len(drafts), _DRAFTS_A_TURN):
            turn = drafts[start : start + _DRAFTS_A_TURN]
            outcomes += await live.run(_outcomes, live, turn, usable=not request.skip_usable)
        return pb.TryResponse(outcomes=outcomes)

    async def GetBudget(self, request: pb.GetBudgetRequest, _: Any) -> pb.GetBudgetResponse:
        """Return the path budget between two stations on file, from the propagation service."""
        live = await self._follower.reading(request.scope)
        ids = request.interferer, request.victim
        stations = await live.run(list, map(live.conference.register.station, ids))
        interferer, victim = (to_message(station_pb2.Station, station) for station in stations)
        path = TracePathRequest(basis=live.basis, interferer=interferer, victim=victim)
        return pb.GetBudgetResponse(budget=(await self._propagation.TracePath(path)).budget)


def _outcomes(live: LiveConference, drafts: list[pb.Draft], *, usable: bool) -> list[pb.Outcome]:
    calculation, outcomes = live.settled(), []
    for draft in drafts:
        try:
            trial = try_draft(calculation, from_message(views.Draft, draft), usable=usable)
            outcomes.append(pb.Outcome(trial=to_message(pb.Trial, trial)))
        except Refusal as refusal:
            outcomes.append(
                pb.Outcome(refusal_code=refusal.code, refusal_sentence=refusal.sentence)
            )
    return outcomes
