"""The conference service's entry point."""

from pathlib import Path

from wavepact_api.conference.v1.conference_pb2_grpc import add_ConferenceServiceServicer_to_server
from wavepact_conference.servicer import RULES, ConferenceServicer
from wavepact_runtime.service import ServiceContext, serve


async def setup(context: ServiceContext) -> None:
    """Register the service's RPCs with their access rules."""
    context.add_servicer(
        add_ConferenceServiceServicer_to_server, ConferenceServicer(context), RULES
    )


if __name__ == "__main__":
    serve("conference", setup, migrations=Path(__file__).with_name("migrations"))
