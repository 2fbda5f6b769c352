"""Conversion between domain records and the gRPC messages that have the same fields."""

import datetime
from collections.abc import Iterator
from functools import cache
from typing import Any, Final, NamedTuple, TypeVar

from google.protobuf.message import Message
from pydantic import TypeAdapter, ValidationError

from wavepact.errors import invalid

CHUNK_BYTES: Final = 2**21

AnyMessage = TypeVar("AnyMessage", bound=Message)
Record = TypeVar("Record")


class _Field(NamedTuple):
    name: str
    optional: bool
    repeated: bool
    is_map: bool
    nested: Any


def to_message(kind: type[AnyMessage], record: object) -> AnyMessage:
    """Build a message from a pydantic model, dataclass or named tuple.

    A field that is None in the record is absent from the message.
    """
    return kind(**_fields_of(kind.DESCRIPTOR, record))


def from_message(kind: type[Record], message: Message) -> Record:
    """Build a record from a message, or raise InputError if a value is not valid.

    A field that is absent from the message takes the record's default.
    """
    try:
        record: Record = _adapter(kind).validate_python(_values_of(message))  # type: ignore[arg-type]
    except ValidationError as error:
        raise invalid(message.DESCRIPTOR.name, error) from None
    return record


def chunks(data: bytes) -> Iterator[bytes]:
    """Split data into pieces of at most `CHUNK_BYTES` for a stream. Empty data gives one piece."""
    for start in range(0, max(len(data), 1), CHUNK_BYTES):
        yield data[start : start + CHUNK_BYTES]


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


@cache
def _layout(descriptor: Any) -> list[_Field]:
    layout = []
    for field in descriptor.fields:
        nested = field.message_type
        is_map = bool(nested and nested.GetOptions().map_entry)
        nested = None if is_map else nested
        layout.append(_Field(field.name, field.has_presence, field.is_repeated, is_map, nested))
    return layout


def _fields_of(descriptor: Any, record: Any) -> dict[str, Any]:
    if descriptor.name == "Extra":  # a plain pair in `Station`
        return {"key": record[0], "value": record[1]}
    fields = {}
    for name, _, repeated, _, nested in _layout(descriptor):
        value = getattr(record, name)
        if nested and value is not None:
            value = (
                [_fields_of(nested, v) for v in value] if repeated else _fields_of(nested, value)
            )
        elif isinstance(value, datetime.date):
            value = value.isoformat()
        fields[name] = value
    return fields


def _values_of(message: Any) -> Any:
    if message.DESCRIPTOR.name == "Extra":
        return message.key, message.value
    values = {}
    for name, optional, repeated, is_map, nested in _layout(message.DESCRIPTOR):
        if optional and not message.HasField(name):
            continue
        value = getattr(message, name)
        if nested:
            value = [_values_of(item) for item in value] if repeated else _values_of(value)
        elif repeated:
            value = dict(value) if is_map else value[:]
        values[name] = value
    return values
