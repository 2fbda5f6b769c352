"""The gRPC StudyService, which runs the analyses on a conference's stations.

A long study builds a network of its own, so the conference never waits for it.
"""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from wavepact.analysis.models import EVERY, REQUESTS, ImpactRequest, Request, SiteSpectrumRequest
from wavepact.analysis.rounds import RoundStations
from wavepact.compatibility.network import Network
from wavepact.errors import InputError, Overloaded, Unreachable
from wavepact_api.channels import MAX_MESSAGE_BYTES
from wavepact_api.compatibility.v1 import study_pb2 as pb
from wavepact_api.messages import from_message, to_message
from wavepact_compatibility.live import LiveConference
from wavepact_runtime.access import SIGNED, caller
from wavepact_runtime.calculators import Calculators
from wavepact_runtime.follower import Follower

RULES = {"RunStudy": SIGNED}

_AT_ONCE = 4
_AT_ONCE_FOR_A_KEY = 2
_PROGRESS_S = 1.0
_BRIEF_CHANGES = 4
_KINDS = {kind.name: kind for kind in REQUESTS}


class _ProgressCallback:
    """A study's progress callback, which also stops the study once its caller has gone."""

    def __init__(self) -> None:
        self.progress, self.abandoned = (0, 0), False

    def __call__(self, done: int, total: int) -> None:
        if self.abandoned:
            raise Unreachable("the caller has gone")
        self.progress = done, total


class StudyServicer:
    """The servicer that runs studies: four at once, and at most two for one key."""

    def __init__(self, follower: Follower[LiveConference], calculators: Calculators) -> None:
        self._follower, self._calculators = follower, calculators
        self._threads = ThreadPoolExecutor(_AT_ONCE, "study")
        self._running: Counter[str] = Counter()

    async def RunStudy(
        self, request: pb.RunStudyRequest, _: Any
    ) -> AsyncIterator[pb.RunStudyResponse]:
        """Stream a study's progress about once a second, and then its result.

        Cancelling the call stops the study. Raises Overloaded if too many are running.
        """
        live = await self._follower.reading(request.scope)
        name = request.WhichOneof("study")
        if name is None:
            raise InputError(f"the request names no study; there are {', '.join(_KINDS)}")
        asked = from_message(_KINDS[name], getattr(request, name))
        number = request.round if request.HasField("round") else None
        key, on_progress = caller().public_key, _ProgressCallback()
        self._admit(key)
        # A task of its own, so that the study counts as running until its thread has stopped.
        work = asyncio.create_task(self._run(live, number, asked, on_progress))
        work.add_done_callback(lambda task: self._release(key, task))
        try:
            while not (await asyncio.wait([work], timeout=_PROGRESS_S))[0]:
                done, total = on_progress.progress
                yield pb.RunStudyResponse(progress=pb.StudyProgress(done=done, total=total))
            yield work.result()
        finally:
            on_progress.abandoned = True

    def _admit(self, key: str) -> None:
        if self._running[key] >= _AT_ONCE_FOR_A_KEY or self._running.total() >= _AT_ONCE:
            raise Overloaded(
                f"{_AT_ONCE} studies may run at once, and {_AT_ONCE_FOR_A_KEY} for one key"
            )
        self._running[key] += 1

    def _release(self, key: str, task: asyncio.Task[Any]) -> None:
        self._running -= Counter([key])
        if not task.cancelled():
            task.exception()  # nobody is left to read an abandoned study's error

    async def _run(
        self,
        live: LiveConference,
        number: int | None,
        asked: Request[Any],
        on_progress: _ProgressCallback,
    ) -> pb.RunStudyResponse:
        if number is None and _is_brief(asked):
            return await live.run(lambda: self._answer(live.settled().network, asked, on_progress))
        stations = await live.run(RoundStations.of, live.conference, number)
        return await asyncio.get_running_loop().run_in_executor(
            self._threads,
            lambda: self._answer(
                stations.network(self._calculators.of(live.basis)), asked, on_progress
            ),
        )

    def _answer(
        self, network: Network, asked: Request[Any], on_progress: _ProgressCallback
    ) -> pb.RunStudyResponse:
        # Imported here, so that a conference without studies never loads their geometry.
        from wavepact.analysis.study import study

        result = study(network, asked, on_progress)
        response = pb.RunStudyResponse()
        answer = getattr(response, asked.name)
        answer.CopyFrom(to_message(type(answer), result))
        if (size := response.ByteSize()) > MAX_MESSAGE_BYTES:
            raise InputError(
                f"the result has {size:,} bytes, and at most {MAX_MESSAGE_BYTES:,} can be sent; "
                "ask about fewer stations"
            )
        return response


def _is_brief(asked: Request[Any]) -> bool:
    """Return whether a study on the conference's own network is quicker than building another."""
    changes = len(asked.scope.trial) + len(asked.scope.without)
    if isinstance(asked, ImpactRequest) and asked.quick and not asked.points:
        changes += len(asked.put) + len(asked.remove)
    elif not isinstance(asked, SiteSpectrumRequest):
        return False
    return changes <= _BRIEF_CHANGES and asked.scope.only == EVERY
