"""The entry point of the assignment service: `python -m wavepact_assignment`."""

from functools import partial
from pathlib import Path

from wavepact_api.assignment.v1.assignment_pb2_grpc import add_AssignmentServiceServicer_to_server
from wavepact_assignment.jobs.servicer import serve_jobs
from wavepact_assignment.remedies import RULES, AssignmentServicer
from wavepact_runtime.calculators import CalculatedConference, Calculators
from wavepact_runtime.follower import Follower
from wavepact_runtime.ledger_source import RemoteLedger
from wavepact_runtime.service import ServiceContext, serve


async def setup(context: ServiceContext) -> None:
    """Follow the ledger, and register the servicers for jobs and for remedies."""
    calculators = Calculators(context)
    follower = Follower(context, RemoteLedger(context), partial(CalculatedConference, calculators))
    follower.listen()
    serve_jobs(context, follower, calculators)
    context.add_servicer(
        add_AssignmentServiceServicer_to_server, AssignmentServicer(context, follower), RULES
    )


if __name__ == "__main__":
    serve("assignment", setup, migrations=Path(__file__).with_name("migrations"))
