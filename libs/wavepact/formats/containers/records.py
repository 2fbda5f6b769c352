"""Readers for JSON, GeoJSON and KML. The names of the records' values become the header."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeAlias

from wavepact.errors import shorten
from wavepact.formats import limits
from wavepact.formats.containers.grid import Grid, NumberCell, Row
from wavepact.formats.containers.markup import elements, local_name
from wavepact.formats.decoding import DecodedText
from wavepact.formats.export import as_text
from wavepact.formats.faults import BadFile
from wavepact.formats.source import Content

Record: TypeAlias = dict[str, str]

_SPACE = re.compile(r"\s*")
_SURROGATE = re.compile("[\ud800-\udfff]")


def json_grid(text: DecodedText) -> Grid:
    """Return the grid of a JSON or GeoJSON text.

    Accepted are a list of objects, an object that holds such a list, or an object on each line.
    """
    about: dict[str, Any] = {}

    def records() -> Iterator[Record]:
        with text.open() as stream:
            scanner = _Scanner(text.name, stream)
            try:
                for item in scanner.items(about):
                    if not isinstance(item, dict):
                        raise scanner.fault("each item of the list must be an object")
                    yield _flattened(_from_feature(item, about.get("crs")))
            except RecursionError as error:
                raise scanner.fault("it is nested too deeply") from error

    names = _names(text.name, records)
    # The reference system may be named after the features, and then the first pass missed it.
    if "crs" in about and "geometry" in names and "crs" not in names:
        names.append("crs")
    return _grid("geojson" if "geometry" in names else "json", text.name, names, records)


def kml_grid(content: Content) -> Grid:
    """Return the grid of a KML document, with a row for each placemark."""

    def records() -> Iterator[Record]:
        for placemark in elements(content, "Placemark"):
            record = {"name": placemark.findtext("{*}name", "")}
            for item in placemark.iter():
                if local_name(item) == "Data":
                    record[item.get("name", "")] = item.findtext("{*}value", "")
                elif local_name(item) == "SimpleData":
                    record[item.get("name", "")] = item.text or ""
            point = placemark.findtext(".//{*}Point/{*}coordinates", "").split(",")
            record["geometry"] = f"POINT({point[0]} {point[1]})" if point[1:] else ""
            yield {name: value.strip() for name, value in record.items()}

    return _grid("kml", content.name, _names(content.name, records), records)


def _names(file: str, records: Callable[[], Iterator[Record]]) -> list[str]:
    names: Record = {}
    for number, record in enumerate(records(), 1):
        names |= record
        if len(names) > limits.MAX_COLUMNS:
            raise BadFile.whole(file, limits.TOO_MANY_COLUMNS, number)
        if number > limits.MAX_ROWS:
            raise BadFile.whole(file, limits.TOO_MANY_ROWS)
    return list(names)


def _grid(kind: str, file: str, names: list[str], records: Callable[[], Iterator[Record]]) -> Grid:
    def rows() -> Iterator[Row]:
        yield 0, [name.strip() for name in names]
        for number, record in enumerate(records(), 1):
            if not any(record.values()):
                continue
            cells = [record.get(name, "") for name in names]
            if max(map(len, cells), default=0) > limits.MAX_CELL_CHARACTERS:
                raise BadFile.whole(file, limits.CELL_TOO_LONG, number)
            if any(cells):
                yield number, cells

    return Grid(kind, rows)


def _from_feature(item: dict[str, Any], crs: object) -> dict[str, Any]:
    if not {"geometry", "properties"} <= item.keys():
        return item
    properties = item.get("properties")
    record = {"id": item["id"]} if "id" in item else {}
    record |= properties if isinstance(properties, dict) else {}
    match item.get("geometry"):
        case {"type": "Point", "coordinates": [x, y, *_]} | {"coordinates": [[x, y, *_]]}:
            record["geometry"] = f"POINT({x} {y})"
        case {"type": kind}:
            record["geometry"] = kind
        case _:
            record["geometry"] = ""
    match crs:
        case {"properties": {"name": name}}:
            record["crs"] = name
        case dict():
            record["crs"] = json.dumps(crs)
    return record


def _flattened(item: dict[str, Any], prefix: str = "") -> Record:
    record: Record = {}
    for key, value in item.items():
        name = _whole_characters(prefix + key)
        if isinstance(value, dict):
            record |= _flattened(value, f"{name}.")
        elif isinstance(value, NumberCell):
            record[name] = value
        else:
            record[name] = _whole_characters(as_text(value)).strip()
    return record


def _whole_characters(text: str) -> str:
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"an object has the key {shorten(twice)} twice")
    return members


class _Scanner:
    """Walks the outer levels of a JSON text, and leaves each record to the standard decoder."""

    # Numbers stay as they were written, like the cells of any other table.
    _decoder = json.JSONDecoder(
        parse_float=NumberCell, parse_int=str, parse_constant=str, object_pairs_hook=_object
    )

    def __init__(self, file: str, stream: IO[str]) -> None:
        self._file, self._stream = file, stream
        self._buffer, self._at, self._lines_before = "", 0, 0

    def fault(self, sentence: str) -> BadFile:
        line = self._lines_before + self._buffer.count("\n", 0, self._at) + 1
        return BadFile.whole(self._file, f"the JSON is not accepted at line {line}: {sentence}")

    def items(self, about: dict[str, Any]) -> Iterator[object]:
        """Yield the records. `about` receives the other members of the object that holds them."""
        while self._peek():
            yield from self._list() if self._take("[") else self._outer_object(about)

    def _outer_object(self, about: dict[str, Any]) -> Iterator[object]:
        self._expect("{")
        members: dict[str, Any] = {}
        holder = None
        for count, _ in enumerate(self._until("}")):
            if count > limits.MAX_COLUMNS:
                raise self.fault(limits.TOO_MANY_COLUMNS)
            key = str(self._value())
            self._expect(":")
            if not self._take("["):
                members[key] = self._value()
            elif self._peek() not in "{]":
                members[key] = self._short_list()
            elif self._peek() == "{" and holder is not None:
                raise self.fault(f"both {shorten(holder)} and {shorten(key)} hold records")
            else:
                holder = key if self._peek() == "{" else holder
                about |= members
                yield from self._list()
        if holder is None and members.get("type") != "FeatureCollection":
            yield members
        else:
            about |= members

    def _list(self) -> Iterator[object]:
        return (self._value() for _ in self._until("]"))

    def _short_list(self) -> list[object]:
        values = []
        for value in self._list():
            values.append(value)
            if len(values) > limits.MAX_COLUMNS:
                raise self.fault("a long list must hold objects")
        return values

    def _until(self, closing: str) -> Iterator[None]:
        """Yield once before each item of a list or object, up to its closing mark."""
        while not self._take(closing):
            yield
            if self._peek() != closing:
                self._expect(",")

    def _value(self) -> object:
        self._peek()
        start = self._at
        try:
            value, self._at = self._decoder.raw_decode(self._buffer, start)
        except json.JSONDecodeError as error:
            self._at = error.pos
            cut = len(self._buffer) - start >= limits.MAX_ROW_CHARACTERS
            raise self.fault(error.msg + (f", or {limits.ROW_TOO_LONG}" if cut else "")) from error
        except ValueError as error:
            raise self.fault(str(error)) from error
        return value

    def _expect(self, mark: str) -> None:
        if not self._take(mark):
            found = repr(self._peek()) if self._peek() else "the end of the file"
            raise self.fault(f"expected {mark!r} and found {found}")

    def _take(self, mark: str) -> bool:
        found = self._peek() == mark
        if found:
            self._at += 1
        return found

    def _peek(self) -> str:
        """Skip spaces and return the next character, with a whole row buffered after it."""
        while True:
            space = _SPACE.match(self._buffer, self._at)
            self._at = space.end() if space else self._at
            enough = len(self._buffer) - self._at >= limits.MAX_ROW_CHARACTERS
            if enough or not (more := self._stream.read(limits.MAX_ROW_CHARACTERS)):
                return self._buffer[self._at : self._at + 1]
            self._lines_before += self._buffer.count("\n", 0, self._at)
            self._buffer, self._at = self._buffer[self._at :] + more, 0
