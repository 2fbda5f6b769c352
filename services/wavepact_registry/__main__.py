"""The entry point of the registry service: `python -m wavepact_registry`."""

from pathlib import Path

from wavepact_api.registry.v1.registry_pb2_grpc import add_RegistryServiceServicer_to_server
from wavepact_registry.servicer import RULES, RegistryServicer
from wavepact_runtime.service import ServiceContext, serve


async def setup(context: ServiceContext) -> None:
    """Register the registry's servicer."""
    context.add_servicer(add_RegistryServiceServicer_to_server, RegistryServicer(context), RULES)


if __name__ == "__main__":
    serve("registry", setup, migrations=Path(__file__).with_name("migrations"))
