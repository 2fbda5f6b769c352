"""The entry point of the compatibility service: `python -m wavepact_compatibility`."""

from functools import partial
from pathlib import Path

from wavepact_api.compatibility.v1.compatibility_pb2_grpc import (
    add_CompatibilityServiceServicer_to_server,
)
from wavepact_api.compatibility.v1.study_pb2_grpc import add_StudyServiceServicer_to_server
from wavepact_compatibility import study
from wavepact_compatibility.live import LiveConference
from wavepact_compatibility.rounds import RoundCalculator
from wavepact_compatibility.servicer import RULES, CompatibilityServicer
from wavepact_runtime.calculators import Calculators
from wavepact_runtime.follower import Follower
from wavepact_runtime.ledger_source import RemoteLedger
from wavepact_runtime.service import ServiceContext, serve


async def setup(context: ServiceContext) -> None:
    """Follow the ledger to calculate each closed round, and register the two servicers."""
    ledger, calculators = RemoteLedger(context), Calculators(context)
    live, rounds = partial(LiveConference, calculators), RoundCalculator(context, ledger)
    follower = Follower(context, ledger, live, rounds.work, derived=["results"])
    follower.listen()
    context.add_servicer(
        add_CompatibilityServiceServicer_to_server, CompatibilityServicer(context, follower), RULES
    )
    context.add_servicer(
        add_StudyServiceServicer_to_server, study.StudyServicer(follower, calculators), study.RULES
    )


if __name__ == "__main__":
    serve("compatibility", setup, migrations=Path(__file__).with_name("migrations"))
