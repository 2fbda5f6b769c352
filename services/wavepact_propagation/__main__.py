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
    def __init__(self, calculators: Calculators) -> None:
        self._calculators = calculators

    async def TracePath(self, request: pb.TracePathRequest, _: Any) -> pb.TracePathResponse:
        stations = from_message(Station, request.interferer), from_message(Station, request.victim)
        basis = request.basis or Basis.default().to_bytes()
        budget = await asyncio.to_thread(lambda: self._calculators.of(basis).budget(*stations))
        return pb.TracePathResponse(budget=to_message(Budget, budget))


async def setup(context: ServiceContext) -> None:
    calculators = Calculators(context)
    context.add_servicer(
        add_PropagationServiceServicer_to_server, PropagationServicer(calculators), RULES
    )
    context.work(Worker(context, calculators).survey)


if __name__ == "__main__":
    serve("propagation", setup)
