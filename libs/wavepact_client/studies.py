"""The analyses of `wavepact.analysis.models`, calculated by the platform."""

from wavepact.analysis.models.base import R, Request
from wavepact.analysis.progress import Progress
from wavepact.errors import InputError, Unreachable
from wavepact_api.compatibility.v1.study_pb2 import RunStudyRequest
from wavepact_api.compatibility.v1.study_pb2_grpc import StudyServiceStub
from wavepact_api.messages import from_message, to_message
from wavepact_client.session import Session


def study(
    session: Session,
    request: Request[R],
    *,
    round: int | None = None,
    progress: Progress | None = None,
) -> R:
    """Run an analysis on a live conference's stations, and return its result.

    Args:
        session: The conference.
        request: A request from `wavepact.analysis.models`. Its type decides the result's.
        round: Take the stations as they stood when this round closed, and not as they are now.
        progress: Called with the work done and the total. If it raises, the analysis stops.
    """
    if round is not None and not 1 <= round < 2**63:
        raise InputError(f"the round is {round}; rounds count from 1")
    message = RunStudyRequest(scope=session.scope, round=round)
    asked = getattr(message, request.name)
    asked.CopyFrom(to_message(type(asked), request))
    for reply in StudyServiceStub(session.link.channel("compatibility")).RunStudy(message):
        if reply.WhichOneof("answer") == request.name:
            return from_message(request.result_type(), getattr(reply, request.name))
        if progress:
            progress(reply.progress.done, reply.progress.total)
    raise Unreachable("the compatibility service ended the study without a result")
