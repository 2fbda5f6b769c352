"""Conversion between Wavepact's errors and gRPC statuses."""

from grpc import StatusCode

from wavepact.errors import (
    AccessDenied,
    CheckFailed,
    InputError,
    NotFound,
    Overloaded,
    Refusal,
    Unreachable,
    WavepactError,
)

PROBLEM_KEY = "wavepact-problem-bin"
"""Trailing metadata of a health check: one sentence for each thing that is wrong."""

_MAX_DETAILS_BYTES = 16_000
_CODES: dict[type, StatusCode] = {
    NotFound: StatusCode.NOT_FOUND,
    InputError: StatusCode.INVALID_ARGUMENT,
    Refusal: StatusCode.FAILED_PRECONDITION,
    CheckFailed: StatusCode.DATA_LOSS,
    AccessDenied: StatusCode.PERMISSION_DENIED,
    Overloaded: StatusCode.RESOURCE_EXHAUSTED,
    Unreachable: StatusCode.UNAVAILABLE,
    WavepactError: StatusCode.INTERNAL,
}
_ERRORS: dict[StatusCode, type[WavepactError]] = {code: kind for kind, code in _CODES.items()}
# What gRPC itself reports when a peer is away, restarts, or dies in mid-call.
_OUTAGES = (
    StatusCode.UNAVAILABLE,
    StatusCode.DEADLINE_EXCEEDED,
    StatusCode.CANCELLED,
    StatusCode.UNKNOWN,
)


def to_status(error: WavepactError) -> tuple[StatusCode, str]:
    """Return an error's status code and details. A refusal's details are `code: sentence`."""
    code = next(_CODES[kind] for kind in type(error).__mro__ if kind in _CODES)
    details = f"{error.code}: {error.sentence}" if isinstance(error, Refusal) else str(error)
    return code, details.encode(errors="replace")[:_MAX_DETAILS_BYTES].decode(errors="ignore")


def from_status(code: StatusCode, details: str, peer: str) -> WavepactError:
    """Return the error that a status stands for. `peer` is the address to name in its message."""
    if code is StatusCode.FAILED_PRECONDITION:
        reason, _, sentence = details.partition(": ")
        return Refusal(reason, sentence)
    if code is StatusCode.RESOURCE_EXHAUSTED and "larger than max" in details:
        return InputError(f"a message to or from {peer} is too large: {details}")
    if code in _OUTAGES or (code is StatusCode.INTERNAL and "RST_STREAM" in details):
        return Unreachable(f"{peer} is not available: {details}")
    if code in _ERRORS:
        return _ERRORS[code](details)
    return WavepactError(f"{peer} answered {code.name}: {details}")
