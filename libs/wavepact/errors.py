"""Every error that Wavepact raises on purpose, each with its exit status."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from pydantic import ValidationError


class WavepactError(Exception):
    """The root of all our errors. The message is a sentence meant for the user."""

    exit_status: ClassVar[int] = 1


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
        self.sentence = sentence

    def __str__(self) -> str:
        return f"refused ({self.code}): {self.sentence}"


class CheckFailed(WavepactError):
    """A signature, proof, result or plan is wrong."""


class AccessDenied(WavepactError):
    """The caller is unknown, or may not do this."""


class Unreachable(WavepactError):
    """A service did not answer in time, or cannot serve now. Trying again is safe."""

    exit_status = 3


class Overloaded(Unreachable):
    """The caller is past its limit of requests."""


def shorten(value: object, limit: int = 60) -> str:
    """A user's value, quoted and cut to fit in a message."""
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
