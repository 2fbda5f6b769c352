"""The reading of requests: bodies within a size limit, and form fields as validated models."""

from collections.abc import Mapping
from typing import Annotated, TypeVar
from urllib.parse import parse_qsl

from fastapi import Depends, Request
from pydantic import BaseModel, ConfigDict, ValidationError

from wavepact.errors import InputError, invalid

Model = TypeVar("Model", bound=BaseModel)

MAX_FIELDS_BYTES = 2**20
MAX_FILE_BYTES = 32 * 2**20


class FormFields(BaseModel):
    """The base of the models of the portal's HTML forms. A model ignores fields that it lacks."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


def parsed(kind: type[Model], fields: Mapping[str, object], place: str = "the form") -> Model:
    """Validate form fields as a model. A field left blank takes its default.

    Raises InputError, whose message names `place` as the source of the fields.
    """
    try:
        return kind.model_validate({name: v for name, v in fields.items() if v != ""})
    except ValidationError as error:
        raise invalid(place, error) from None


async def body(request: Request, limit_bytes: int) -> bytes:
    """Read a request's body. Raises InputError as soon as it exceeds the limit."""
    too_large = InputError(f"that is too large: at most {limit_bytes // 2**20} MiB is accepted")
    if int(request.headers.get("content-length", 0)) > limit_bytes:
        raise too_large
    data = bytearray()
    async for chunk in request.stream():
        data += chunk
        if len(data) > limit_bytes:
            raise too_large
    return bytes(data)


async def _fields(request: Request) -> dict[str, str]:
    if request.method == "GET":
        return dict(request.query_params)
    return dict(parse_qsl((await body(request, MAX_FIELDS_BYTES)).decode(errors="replace")))


async def _file(request: Request) -> bytes:
    return await body(request, MAX_FILE_BYTES)


Fields = Annotated[dict[str, str], Depends(_fields)]
"""A route's dependency: the query parameters of a GET, or else the form fields in the body."""
FileBody = Annotated[bytes, Depends(_file)]
"""A route's dependency: the body of the request, as an uploaded file."""
