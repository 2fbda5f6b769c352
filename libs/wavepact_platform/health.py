"""A client for the gRPC health check of a service."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from wavepact_api.channels import plain_channel
from wavepact_api.statuses import PROBLEM_KEY


@dataclass(frozen=True)
class HealthReport:
    """A service's state, with a sentence for each of its problems."""

    state: Literal["healthy", "unhealthy", "unreachable"]
    problems: tuple[str, ...] = ()


def check_health(address: str, ca_file: Path | str | None, timeout_s: float = 5) -> HealthReport:
    """Ask a service for its health, once and without retries. No `ca_file` means no TLS."""
    with plain_channel(address, ca_file) as channel:
        check = health_pb2_grpc.HealthStub(channel).Check
        try:
            reply, call = check.with_call(health_pb2.HealthCheckRequest(), timeout=timeout_s)
        except grpc.RpcError as error:
            return HealthReport("unreachable", (error.details() or error.code().name,))
    problems = (text.decode() for key, text in call.trailing_metadata() if key == PROBLEM_KEY)
    return HealthReport(
        "healthy" if reply.status == reply.SERVING else "unhealthy", tuple(problems)
    )
