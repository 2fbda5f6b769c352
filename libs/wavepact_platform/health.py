"""Asking a service how it is."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

from wavepact_api.channels import plain_channel
from wavepact_api.statuses import PROBLEM_KEY


@dataclass(frozen=True)
class HealthReport:
    state: Literal["healthy", "unhealthy", "unreachable"]
    problems: tuple[str, ...] = ()


def check_health(address: str, ca_file: Path | None, timeout_s: float = 5) -> HealthReport:
    """One attempt, without retries."""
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
