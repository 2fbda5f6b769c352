"""Every error that Wavepact raises on purpose, each with its exit status."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from pydantic import ValidationError


class WavepactError(Exception):
    """The base of all Wavepact's errors. The message is a sentence meant for the user."""

    exit_status: ClassVar[int] = 1
    """The status with which a command exits on this error."""


class InputError(WavepactError):
    """Bad input or usage. The message names the place, the value and what is accepted."""

    exit_status = 2


class NotFound(InputError):
    """A conference, station, proposal or job that does not exist."""


class NewerFormat(InputError):
    """Data that a later release wrote, and that this one cannot read."""

    @classmethod
    def of(cls, found: str, known: int) -> NewerFormat:
        """Make the error for a version number above the highest `known`."""
        return cls(
            f"{found}, which is newer than this Wavepact knows (up to {known}); "
            "upgrade Wavepact to read it"
        )

    @classmethod
    def perhaps(cls, fault: str) -> NewerFormat:
        """Make the error for an unknown name, which may also be a mistake."""
        return cls(f"{fault}. If a newer Wavepact wrote this, upgrade to read it")


class Refusal(WavepactError):
    """A well-formed form that the rules do not allow. Nothing was changed."""

    def __init__(self, code: str, sentence: str) -> None:
        super().__init__(code, sentence)
        self.code = code
        """The kind of refusal, such as `stale-version`. Programs may rely on it."""
        self.sentence = sentence
        """The explanation for people. Its wording may change."""

    def __str__(self) -> str:
        return f"refused ({self.code}): {self.sentence}"


class CheckFailed(WavepactError):
    """A signature, proof, result or plan that was checked and found wrong."""


class AccessDenied(WavepactError):
    """A call from somebody who is unknown, or who may not do this."""


class Unreachable(WavepactError):
    """A service that did not answer in time, or cannot serve now. Trying again is safe."""

    exit_status = 3


class Overloaded(Unreachable):
    """A call beyond the caller's limit of requests. Try again later."""


def shorten(value: object, limit: int = 60) -> str:
    """Quote a user's value for a message, cut to `limit` characters."""
    text = repr(value)
    return text if len(text) <= limit else f"{text[: limit - 1]}…"


def invalid(place: str, error: ValidationError) -> InputError:
    """Restate pydantic's findings as one error that names each field and value."""
    faults = []
    for fault in error.errors(include_url=False)[:10]:
        field = ".".join(str(part) for part in fault["loc"])
        message = fault["msg"].removeprefix("Value error, ")
        if field and not isinstance(fault["input"], dict):
            field = f"{field} is {shorten(fault['input'])}"
        faults.append(f"{field}: {message}" if field else message)
    return InputError(f"{place}: {'; '.join(faults)}")


def unreadable(place: str, error: ValidationError, *, known_format: int = 1) -> InputError:
    """Restate pydantic's findings on stored data as `invalid` does, and say if it looks newer."""
    faults = error.errors(include_url=False)
    for fault in faults:
        found = fault["input"]
        if fault["loc"] == ("format",) and isinstance(found, int) and found > known_format:
            return NewerFormat.of(f"{place}: its format is {shorten(found)}", known_format)
    if any(fault["type"] in ("extra_forbidden", "union_tag_invalid") for fault in faults):
        return NewerFormat.perhaps(str(invalid(place, error)))
    return invalid(place, error)
