"""Remedies and free channels from the assignment service. Nothing here signs or changes anything.

To sign the best remedy for a station:

    best = find_remedies(poland, RemedyQuery(administration="POL", station="POL/0042")).items[0]
    poland.submit(best.act())
"""

from collections.abc import Iterable

import numpy as np

from wavepact.audit.views import Draft
from wavepact.remedies.views import CollisionKey, FreeChannel, Remedies, Remedy, RemedyQuery
from wavepact.stations import Station, StationTable
from wavepact_api.assignment.v1 import assignment_pb2 as pb
from wavepact_api.assignment.v1.assignment_pb2_grpc import AssignmentServiceStub
from wavepact_api.common.v1 import station_pb2
from wavepact_api.compatibility.v1 import compatibility_pb2
from wavepact_api.messages import from_message, to_message
from wavepact_client.session import Session

__all__ = [
    "CollisionKey",
    "FreeChannel",
    "Remedies",
    "Remedy",
    "RemedyQuery",
    "appraise",
    "find_remedies",
    "free_channels",
    "with_frequencies",
]

_AREAS_S = 90.0
"""More time, for the service areas of a package that changes hundreds of stations."""


def find_remedies(session: Session, query: RemedyQuery) -> Remedies:
    """Find modifications and packages that clear collisions, the best first.

    Args:
        session: The conference.
        query: Who asks, for which collisions, station or other country, and within what limits.
    """
    request = pb.FindRemediesRequest(scope=session.scope, query=to_message(pb.RemedyQuery, query))
    is_long = not (query.brief or query.station or query.collisions)
    timeout_s = session.link.deadline_s + (_AREAS_S if is_long else 0)
    return from_message(Remedies, _service(session).FindRemedies(request, timeout=timeout_s))


def appraise(session: Session, draft: Draft, *, brief: bool = False) -> Remedy:
    """Calculate what a modification or a package would clear, open and cost each party.

    Args:
        session: The conference.
        draft: The changes and acceptances, such as a proposal's `draft`.
        brief: Leave out the text and the service areas, which take most of the time.

    Raises:
        Refusal: The desk would refuse the draft.
    """
    asked = to_message(compatibility_pb2.Draft, draft)
    request = pb.AppraiseRequest(scope=session.scope, draft=asked, brief=brief)
    return from_message(Remedy, _service(session).Appraise(request).remedy)


def free_channels(session: Session, station: Station) -> list[FreeChannel]:
    """List the carriers that keep the site rules at a station's site, the best first.

    The station need not be filed.
    """
    asked = to_message(station_pb2.Station, station)
    reply = _service(session).ListChannels(
        pb.ListChannelsRequest(scope=session.scope, station=asked)
    )
    return [from_message(FreeChannel, channel) for channel in reply.channels]


def with_frequencies(session: Session, stations: Iterable[Station]) -> StationTable:
    """Return the stations of a filing, with a frequency chosen for each that has none."""
    table = StationTable.of(stations)
    while len(blank := np.flatnonzero(table.frequency_khz == 0)):
        request = pb.ChooseFrequenciesRequest(scope=session.scope, stations=table.pack())
        chosen_khz = _service(session).ChooseFrequencies(request).frequencies_khz
        frequency_khz = table.frequency_khz.copy()
        frequency_khz[blank[: len(chosen_khz)]] = chosen_khz
        table = table.with_columns(frequency_khz=frequency_khz)
    return table


def _service(session: Session) -> AssignmentServiceStub:
    return AssignmentServiceStub(session.link.channel("assignment"))
