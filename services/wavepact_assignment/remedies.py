"""The gRPC AssignmentService: remedies for collisions, and free frequencies."""

from typing import Any

from wavepact.audit.views import Draft
from wavepact.remedies.appraisal import appraise
from wavepact.remedies.search import find_remedies
from wavepact.remedies.tuning import choose_frequencies, free_channels
from wavepact.remedies.views import RemedyQuery
from wavepact.stations import Station, StationTable
from wavepact_api.assignment.v1 import assignment_pb2 as pb
from wavepact_api.messages import from_message, to_message
from wavepact_runtime.access import SIGNED, caller
from wavepact_runtime.calculators import CalculatedConference
from wavepact_runtime.follower import Follower
from wavepact_runtime.service import ServiceContext

RULES = dict.fromkeys(("FindRemedies", "Appraise", "ListChannels", "ChooseFrequencies"), SIGNED)

_CHOICES_A_CALL = 200


class AssignmentServicer:
    """The servicer that gives advice as of the latest entry. It changes nothing in a conference."""

    def __init__(self, context: ServiceContext, follower: Follower[CalculatedConference]) -> None:
        self._follower, self._limiter = follower, context.limiter

    async def FindRemedies(
        self, request: pb.FindRemediesRequest, _: Any
    ) -> pb.FindRemediesResponse:
        """Return ranked modifications and packages that clear collisions."""
        live = await self._follower.reading(request.scope)
        query = from_message(RemedyQuery, request.query)
        self._charge_rate_limit(live, query.limit)
        found = await live.run(lambda: find_remedies(live.settled(), query))
        return to_message(pb.FindRemediesResponse, found)

    async def Appraise(self, request: pb.AppraiseRequest, _: Any) -> pb.AppraiseResponse:
        """Return what a draft would do and cost, or raise the Refusal that the desk would give."""
        live = await self._follower.reading(request.scope)
        draft = from_message(Draft, request.draft)
        self._charge_rate_limit(live, len(draft.changes))
        remedy = await live.run(lambda: appraise(live.settled(), draft, brief=request.brief))
        return pb.AppraiseResponse(remedy=to_message(pb.Remedy, remedy))

    async def ListChannels(
        self, request: pb.ListChannelsRequest, _: Any
    ) -> pb.ListChannelsResponse:
        """Return the carriers at a station's site that keep the site rules, the best first."""
        live = await self._follower.reading(request.scope)
        station = from_message(Station, request.station)
        found = await live.run(lambda: free_channels(live.settled().network, station))
        return pb.ListChannelsResponse(channels=[to_message(pb.FreeChannel, c) for c in found])

    async def ChooseFrequencies(
        self, request: pb.ChooseFrequenciesRequest, _: Any
    ) -> pb.ChooseFrequenciesResponse:
        """Choose frequencies for the first 200 stations of a filing that have none."""
        live = await self._follower.reading(request.scope)
        self._charge_rate_limit(live, _CHOICES_A_CALL)

        def choose() -> list[int]:
            filing = StationTable.unpack(request.stations)
            return choose_frequencies(live.settled().network, filing, _CHOICES_A_CALL)

        return pb.ChooseFrequenciesResponse(frequencies_khz=await live.run(choose))

    def _charge_rate_limit(self, live: CalculatedConference, cost: int) -> None:
        key = caller().public_key
        self._limiter.take(f"{live.conference.members.holder(key) or key} in {live.name}", cost)
