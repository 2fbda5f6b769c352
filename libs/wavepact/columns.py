"""Packed columns: the binary format of filings, snapshots and results.

The bytes are a magic line, a line of JSON that describes the columns, and their little-endian
values end to end. Packing loses nothing, and equal columns give equal bytes.
"""

import json
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wavepact.errors import InputError, NewerFormat

Column: TypeAlias = NDArray[Any] | list[str]

_MAGIC = b"wavepact-columns/1\n"
_SCALES = (1, 10, 100)


def pack(kind: str, columns: Mapping[str, Column]) -> bytes:
    """Pack one-dimensional arrays and lists of text. `kind` names and versions the layout."""
    encoded = {name: _encode(column) for name, column in columns.items()}
    header = {
        "kind": kind,
        "columns": [[name, *how, len(data)] for name, (how, data) in encoded.items()],
    }
    head = json.dumps(header, separators=(",", ":")).encode()
    return b"".join([_MAGIC, head, b"\n", *(data for _, data in encoded.values())])


def unpack(kind: str, data: bytes) -> dict[str, Any]:
    """Read the columns that `pack` wrote, as int64, float64 or bool arrays and lists of text.

    Raises InputError if the bytes are damaged or of another `kind`.
    """
    try:
        header, start = _header(kind, data)
        columns = {}
        for name, meaning, stored, scale, size in header["columns"]:
            if not 0 <= size <= len(data) - start or name in columns:
                raise ValueError(f"column {name!r} is cut off or repeated")
            columns[name] = _decode(meaning, stored, scale, memoryview(data)[start : start + size])
            start += size
        if start != len(data):
            raise ValueError("bytes follow the last column")
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"not packed columns of {kind}: {error}") from error
    return columns


def names(kind: str, data: bytes) -> list[str]:
    """List the columns in bytes that `unpack` has accepted."""
    header, _ = _header(kind, data)
    return [name for name, *_ in header["columns"]]


def _header(kind: str, data: bytes) -> tuple[Any, int]:
    """Return the description of the columns, and where their values start."""
    if not data.startswith(_MAGIC):
        first_line = data[:40].partition(b"\n")[0].decode(errors="replace")
        _refuse_newer(first_line, _MAGIC.decode().strip())
        raise ValueError("the first line is wrong")
    start = data.index(b"\n", len(_MAGIC), 65_536) + 1
    header = json.loads(data[len(_MAGIC) : start])
    if header["kind"] != kind:
        _refuse_newer(str(header["kind"]), kind)
        raise ValueError(f"they hold {header['kind']!r}")
    return header, start


def _refuse_newer(found: str, known: str) -> None:
    """Raise NewerFormat if `found` is a later version of `known`, such as `stations/2`."""
    family, _, version = known.rpartition("/")
    match = re.fullmatch(rf"{re.escape(family)}/([0-9]{{1,9}})", found)
    if match and int(match[1]) > int(version):
        raise NewerFormat.of(f"the packed columns are {found}", int(version))


def _encode(column: Column) -> tuple[tuple[str, str, int], bytes]:
    """Return a column's meaning, stored type and scale, and its bytes."""
    if isinstance(column, list):
        return ("text", "json", 1), json.dumps(column, separators=(",", ":")).encode()
    if column.dtype.kind == "b":
        return ("bool", "i1", 1), column.astype("i1").tobytes()
    if column.dtype.kind in "iu":
        stored = _narrowest(column)
        return ("int", stored, 1), column.astype(f"<{stored}").tobytes()
    # Heights and decibels are nearly always short decimals, which take a quarter of the space.
    if np.all(np.abs(column) < 1e7):
        for scale in _SCALES:
            scaled = np.rint(column * scale)
            if np.array_equal(scaled / scale, column):
                stored = _narrowest(scaled)
                return ("float", stored, scale), scaled.astype(f"<{stored}").tobytes()
    return ("float", "f8", 1), column.astype("<f8").tobytes()


def _narrowest(values: NDArray[Any]) -> str:
    """Return the smallest signed integer type that holds all the values."""
    largest = max(int(values.max(initial=0)), -int(values.min(initial=0)) - 1)
    return next(f"i{size}" for size in (1, 2, 4, 8) if largest < 1 << (8 * size - 1))


def _decode(meaning: str, stored: str, scale: int, data: memoryview) -> Column:
    if meaning == "text":
        texts = json.loads(bytes(data))
        if not isinstance(texts, list) or not set(map(type, texts)) <= {str}:
            raise ValueError("a text column holds something else")
        return texts
    accepted = ("i1", "i2", "i4", "i8", "f8") if meaning == "float" else ("i1", "i2", "i4", "i8")
    if stored not in accepted or scale not in _SCALES:
        raise ValueError(f"unknown encoding {stored!r} / {scale!r}")
    values = np.frombuffer(data, f"<{stored}")
    if meaning == "float":
        return values.astype(np.float64) / scale
    return values.astype({"int": np.int64, "bool": np.bool_}[meaning])
