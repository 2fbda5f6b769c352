"""The entry point of the propagation service: `python -m wavepact_propagation`."""

import asyncio
from typing import Any

from wavepact.basis import Basis
from wavepact.stations import Station
from wavepact_api.common.v1.station_pb2 import Budget
from wavepact_api.messages import from_message, to_message
from wavepact_api.propagation.v1 import propagation_pb2 as pb
from wavepact_api.propagation.v1.propagation_pb2_grpc import (
    add_PropagationServiceServicer_to_server,
)
from wavepact_propagation.worker import Worker
from wavepact_runtime.access import OPERATOR, services
from wavepact_runtime.calculators import Calculators
from wavepact_runtime.service import ServiceContext, serve

RULES = {"TracePath": OPERATOR | services("compatibility")}


class PropagationServicer:
    """The servicer that calculates single interference paths."""

    def __init__(self, calculators: Calculators) -> None:
        self._calculators = calculators

    async def TracePath(self, request: pb.TracePathRequest, _: Any) -> pb.TracePathResponse:
        """Return the path budget from an interferer to a victim, on the given or default basis."""
        stations = from_message(Station, request.interferer), from_message(Station, request.victim)
        basis = request.basis or Basis.default().to_bytes()
        budget = await asyncio.to_thread(lambda: self._calculators.of(basis).budget(*stations))
        return pb.TracePathResponse(budget=to_message(Budget, budget))


async def setup(context: ServiceContext) -> None:
    """Register the servicer, and start taking shards from the work queue."""
    calculators = Calculators(context)
    context.add_servicer(
        add_PropagationServiceServicer_to_server, PropagationServicer(calculators), RULES
    )
    context.work(Worker(context, calculators).survey)


if __name__ == "__main__":
    serve("propagation", setup)
