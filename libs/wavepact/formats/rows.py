"""Conversion of one row to one station, reporting every fault of the row."""

import re
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from operator import itemgetter
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from wavepact.formats.cells import numbers, patterns
from wavepact.formats.cells.numbers import Notation
from wavepact.formats.containers.grid import NumberCell
from wavepact.formats.derivation import SOURCES, Derivation, Faults, Values
from wavepact.formats.faults import FaultCollector
from wavepact.formats.layouts.fields import FIELDS, CellContext, Parser
from wavepact.formats.layouts.mapping import Column
from wavepact.stations import Station, channels

_REMEMBERED_CELLS = 1_024
_REQUIRED = {key for key, field in Station.model_fields.items() if field.is_required()}
_USUAL_SYSTEM = Station.model_fields["system"].default
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_UNITS = {"dbw": " dBW", "db": " dB", "m": " m", "deg": "°"}
_NEEDED = {
    "administration": "a value is needed; give --administration for rows that name none",
    "erp_dbw": "an e.r.p. above 0 W is needed",
}


class ColumnBinding(NamedTuple):
    """How to get one field from a row: its key, label, text extractor and parser."""

    key: str
    label: str
    text: Callable[[Sequence[str]], str]
    parse: Parser


def bind(
    field: str, column: Column, names: Sequence[str], indices: Sequence[int], notation: Notation
) -> ColumnBinding:
    """Make the binding that reads a field from the cells at `indices` of a header's `names`."""
    kind = FIELDS[field]
    as_written = CellContext(column.unit, max(len(indices), 1), notation)
    stored = CellContext(column.unit, 1, Notation("."))
    validated = _validator(kind.key)
    blanks = numbers.BLANKS | (patterns.NO_PATTERN if field.startswith("pattern") else set())
    own_words = {word.casefold(): ours for word, ours in column.values.items()}

    # Registers repeat their values, and a mast's heights for each of its programmes.
    @lru_cache(_REMEMBERED_CELLS, typed=True)
    def parse(text: str) -> object:
        context = stored if isinstance(text, NumberCell) else as_written
        text = own_words.get(text.casefold(), text) if own_words else text
        if kind.numeric and text.lower() in blanks:
            text = ""
        elif kind.numeric and not text.isascii():
            text = text.translate(_FULL_WIDTH)
        if not text:
            text, context = column.default, stored
        value = kind.parse(text, context) if text else None
        return None if value is None else validated(value)

    if len(indices) == 1:
        return ColumnBinding(kind.key, names[indices[0]], itemgetter(indices[0]), parse)
    if not indices:
        return ColumnBinding(kind.key, field, lambda _: column.default, parse)
    glue, take = "-" if field == "ref" else " ", itemgetter(*indices)
    label = f"{names[indices[0]]} to {names[indices[-1]]}"
    return ColumnBinding(kind.key, label, lambda cells: glue.join(filter(None, take(cells))), parse)


class RowReader:
    """Reads the rows of one file, and remembers their ids to find duplicates.

    Each distinct cell is validated once. Only a row with derived fields is validated as a whole,
    which would otherwise take most of the time.
    """

    def __init__(self, findings: FaultCollector, derivation: Derivation) -> None:
        self._collector = findings
        self._derivation = derivation
        self._rows: dict[str, int] = {}
        self.agreed: dict[str, list[str]] = {}

    def station(
        self, row: int, cells: Sequence[str], bindings: Sequence[ColumnBinding], values: Values
    ) -> Values | None:
        """Add a row's fields to `values` and return it, or record its faults and return None."""
        faults: Faults = {}
        for key, _, text, parse in bindings:
            try:
                if (value := parse(text(cells))) is not None:
                    values[key] = value
            except ValidationError as error:
                faults[key] = _accepted(key, error.errors()[0])
            except ValueError as error:
                faults[key] = str(error)

        agreed = values.pop("agreed", None)
        if self._derivation.complete(row, values, faults) or not values.keys() >= _REQUIRED:
            _validate(values, faults)
        elif "frequency_khz" in values and "system" not in faults:
            try:
                channels.check_carrier(values.get("system", _USUAL_SYSTEM), values["frequency_khz"])
            except ValueError as error:
                faults["frequency_khz"] = str(error)
        if "ref" in values and "administration" in values:
            station_id = f"{values['administration']}/{values['ref']}"
            if (first := self._rows.setdefault(station_id, row)) != row:
                faults["ref"] = f"row {first} has the same ref; each must be unique"
            elif agreed:
                self.agreed[station_id] = agreed
        if faults:
            self._report(row, cells, {binding.key: binding for binding in bindings}, faults)
        return None if faults else values

    def _report(
        self, row: int, cells: Sequence[str], bindings: dict[str, ColumnBinding], faults: Faults
    ) -> None:
        for key, accepted in faults.items():
            sources = (key, *SOURCES.get(key, ()))
            found = [bindings[source] for source in sources if source in bindings]
            filled = [binding for binding in found if binding.text(cells)] or found
            label, text = (filled[0].label, filled[0].text(cells)) if filled else (key, "")
            self._collector.fault(row, label, text, accepted)


def _validate(values: Values, faults: Faults) -> None:
    try:
        Station.model_validate(values)
    except ValidationError as error:
        # A field is not reported as missing when the fault lies in what it would come from.
        excused = {key for key, sources in SOURCES.items() if not faults.keys().isdisjoint(sources)}
        for each in error.errors():
            if (key := str(each["loc"][0])) not in excused:
                faults.setdefault(key, _accepted(key, each))


@cache
def _validator(key: str) -> Callable[[object], object]:
    """Return a validator with the rules that `Station` has for this field alone."""
    if key not in Station.model_fields:
        return lambda value: value
    return TypeAdapter(Station.model_fields[key].rebuild_annotation()).validator.validate_python


def _accepted(key: str, error: ErrorDetails) -> str:
    if error["type"] == "missing":
        return _NEEDED.get(key, "a value is needed")
    if error["type"] not in ("greater_than_equal", "less_than_equal"):
        sentence = error["msg"].removeprefix("Value error, ")
        return re.sub(r"^(String|Tuple) should have", "accepted are", sentence)
    least, most = _ranges()[key]
    unit = _UNITS.get(key.rpartition("_")[2], "")
    swapped = "; are latitude and longitude swapped?" if key == "lat_deg" else ""
    return f"accepted is {least} to {most}{unit}, not {error['input']:g}{swapped}"


@cache
def _ranges() -> dict[str, tuple[float, float]]:
    """Return the least and greatest value that `Station` allows for each of its numbers."""
    ranges = {}
    for key, schema in Station.model_json_schema()["properties"].items():
        number = schema.get("items") or schema.get("anyOf", [schema])[0]
        if "minimum" in number:
            ranges[key] = number["minimum"], number["maximum"]
    return ranges
