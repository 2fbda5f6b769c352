"""Many stations as columns: what the calculation reads, and what travels between services."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, pairwise
from typing import TYPE_CHECKING, Any, Self, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from wavepact import columns
from wavepact.errors import InputError, NewerFormat, NotFound, invalid, shorten
from wavepact.result_table import MOST_ROWS_SHOWN, ResultTable
from wavepact.stations.file_columns import file_columns
from wavepact.stations.layout import ADDED_FIELDS, DEFAULTS, NUMBERS, OPTIONAL, RAGGED, TEXTS
from wavepact.stations.model import Station
from wavepact.wording import counted

if TYPE_CHECKING:
    import pandas

Rows: TypeAlias = Sequence[int] | NDArray[np.integer[Any]]

_KIND = "stations/1"
_CHUNK = 4_096


@dataclass(frozen=True, eq=False)
class RaggedColumn:
    """A column whose rows differ in length, such as antenna patterns.

    Row i is `values[starts[i]:starts[i + 1]]`.
    """

    counts: NDArray[np.int64]
    """The number of values in each row."""
    values: NDArray[np.float64]
    """The values of all rows, end to end."""

    @cached_property
    def starts(self) -> NDArray[np.int64]:
        """The index in `values` at which each row starts, and last the total length."""
        return np.concatenate([[0], np.cumsum(self.counts)])

    def take(self, rows: NDArray[np.int64]) -> "RaggedColumn":
        """Return a column of these rows, in this order."""
        counts = self.counts[rows]
        shift = np.repeat(self.starts[rows] - (np.cumsum(counts) - counts), counts)
        return RaggedColumn(counts, self.values[shift + np.arange(len(shift))])

    def row(self, row: int) -> tuple[float, ...]:
        """Return the values of one row."""
        if not self.counts.item(row):
            return ()
        return tuple(self.values[self.starts.item(row) : self.starts.item(row + 1)].tolist())

    def tuples(self, start: int, stop: int) -> list[tuple[float, ...]]:
        """Return the values of each row from `start` up to, but not including, `stop`."""
        edges = self.starts[start : stop + 1]
        values = self.values[edges[0] : edges[-1]].tolist()
        return [tuple(values[a:b]) for a, b in pairwise((edges - edges[0]).tolist())]


class StationTable(Sequence[Station]):
    """An immutable sequence of stations, stored as one column for each field of `Station`.

    Make one with `StationTable.of(stations)`. A row number or an id gives a `Station`. A slice, a
    list of rows or a mask gives a smaller table: `stations[stations.erp_dbw >= 40]`.

    Each column is an attribute with its field's name and unit: a list for text, a numpy array for
    numbers, and a `RaggedColumn` for values by azimuth. In the columns a missing frequency is 0,
    and any other missing number is NaN.
    """

    administration: list[str]
    ref: list[str]
    name: list[str]
    system: list[str]
    polarisation: list[str]
    programme: list[str]
    parent: list[str]
    remarks: list[str]
    frequency_khz: NDArray[np.int64]
    offset_twelfths: NDArray[np.int64]
    lat_deg: NDArray[np.float64]
    lon_deg: NDArray[np.float64]
    erp_dbw: NDArray[np.float64]
    erp_h_dbw: NDArray[np.float64]
    erp_v_dbw: NDArray[np.float64]
    antenna_height_m: NDArray[np.float64]
    site_altitude_m: NDArray[np.float64]
    delta_h_m: NDArray[np.float64]
    precision_offset: NDArray[np.bool_]
    heff_assumed: NDArray[np.bool_]
    protected: NDArray[np.bool_]
    heff_m: RaggedColumn
    attenuation_db: RaggedColumn
    attenuation_h_db: RaggedColumn
    attenuation_v_db: RaggedColumn

    def __init__(self, fields: Mapping[str, Any]) -> None:
        """Wrap finished columns without checking them. Use `of`, `concat` or `unpack` instead."""
        self._fields = dict(fields)
        self.__dict__.update(fields)

    @classmethod
    def of(cls, stations: Iterable[Station]) -> "StationTable":
        """Make a table of stations, in their order. A table is returned as it is.

        The stations are consumed in chunks, so a large file never exists as objects all at once.
        """
        if isinstance(stations, StationTable):
            return stations
        return cls.of_fields(station.__dict__ for station in stations)

    @classmethod
    def of_fields(cls, stations: Iterable[Mapping[str, Any]]) -> "StationTable":
        """Make a table from each station's fields by name, without validating them.

        Fields that have a default may be left out.
        """
        rest = iter(stations)
        chunks = iter(lambda: list(islice(rest, _CHUNK)), [])
        return cls.concat([cls._of_chunk(chunk) for chunk in chunks])

    @classmethod
    def _of_chunk(cls, stations: list[Mapping[str, Any]]) -> Self:
        given = set[str]().union(*stations)
        fields = {}
        for name, default in DEFAULTS.items():
            if name in given:
                fields[name] = _column_of(name, [one.get(name, default) for one in stations])
            elif name in OPTIONAL:  # numpy is slow to turn None into NaN
                fields[name] = np.full(len(stations), np.nan)
            else:
                fields[name] = _column_of(name, [default] * len(stations))
        return cls(fields)

    @classmethod
    def concat(cls, tables: Sequence["StationTable"]) -> "StationTable":
        """Join tables end to end. Repeated ids are not checked for."""
        if len(tables) < 2:
            return tables[0] if tables else cls._of_chunk([])
        parts = {name: [table._fields[name] for table in tables] for name in tables[0]._fields}
        fields: dict[str, Any] = {name: list(chain.from_iterable(parts[name])) for name in TEXTS}
        fields |= {name: np.concatenate(parts[name]) for name in NUMBERS}
        for name in RAGGED:
            fields[name] = RaggedColumn(
                np.concatenate([part.counts for part in parts[name]]),
                np.concatenate([part.values for part in parts[name]]),
            )
        return cls(fields)

    @cached_property
    def ids(self) -> list[str]:
        """The id of each station, such as `POL/0042`, in the order of the rows."""
        return [f"{a}/{ref}" for a, ref in zip(self.administration, self.ref, strict=True)]

    @cached_property
    def rows(self) -> dict[str, int]:
        """The row of each station id."""
        return {station_id: row for row, station_id in enumerate(self.ids)}

    def find(self, station_id: str) -> Station:
        """Return the station with this id. Raises NotFound if there is none."""
        if station_id not in self.rows:
            raise NotFound(f"there is no station {station_id!r}; ids look like POL/0042")
        return self[self.rows[station_id]]

    def check_unique_ids(self) -> None:
        """Raise InputError if two stations have the same id."""
        if len(set(self.ids)) < len(self):
            raise InputError(f"station {Counter(self.ids).most_common(1)[0][0]} is given twice")

    def owned_by(self, *administrations: str) -> "StationTable":
        """Return the stations of these administrations. Raises NotFound if one of them has none."""
        present = set(self.administration)
        if absent := set(administrations) - present:
            raise NotFound(
                f"{shorten(min(absent))} has no stations; there are {', '.join(sorted(present))}"
            )
        return self.take(np.isin(self.administration, administrations))

    def take(self, rows: Rows | NDArray[np.bool_]) -> "StationTable":
        """Return a table of the stations at these rows, or where this mask is true."""
        chosen = np.asarray(rows)
        chosen = np.flatnonzero(chosen) if chosen.dtype.kind == "b" else chosen.astype(np.int64)
        listed = chosen.tolist()
        fields: dict[str, Any] = {
            name: list(map(self._fields[name].__getitem__, listed)) for name in TEXTS
        }
        fields |= {name: self._fields[name][chosen] for name in NUMBERS}
        fields |= {name: self._fields[name].take(chosen) for name in RAGGED}
        return StationTable(fields)

    def with_columns(self, **changed: columns.Column | RaggedColumn) -> "StationTable":
        """Return a copy with whole columns replaced. Values are validated when a row is read."""
        return StationTable(self._fields | changed)

    def to_table(self) -> ResultTable:
        """Return the stations with the columns of a station file, such as `frequency_mhz`."""
        return ResultTable(file_columns(self))

    def to_pandas(self) -> "pandas.DataFrame":
        """Return `to_table` as a DataFrame. This needs the extra `wavepact[pandas]`."""
        return self.to_table().to_pandas()

    def __repr__(self) -> str:
        return self[:MOST_ROWS_SHOWN].to_table().preview_text(self._title(), len(self))

    def _repr_html_(self) -> str:
        return self[:MOST_ROWS_SHOWN].to_table().preview_html(self._title(), len(self))

    def _title(self) -> str:
        administrations = counted(len(set(self.administration)), "administration")
        return f"{counted(len(self), 'station')} of {administrations}"

    def __len__(self) -> int:
        return len(self.ref)

    @overload
    def __getitem__(self, row: int | str) -> Station: ...
    @overload
    def __getitem__(self, row: slice | list[int] | NDArray[Any]) -> "StationTable": ...
    def __getitem__(self, row: Any) -> "Station | StationTable":
        if isinstance(row, str):
            return self.find(row)
        if isinstance(row, bool):  # what `stations.administration == "POL"` gives
            raise TypeError(
                f"the index is {row}, not a mask: a column of text is a list; "
                "for one administration's stations use `owned_by`"
            )
        if isinstance(row, slice | list) or (isinstance(row, np.ndarray) and row.ndim):
            return self.take(np.arange(len(self))[row])
        row = range(len(self))[row]
        fields = {name: self._fields[name][row] for name in TEXTS}
        fields |= {name: self._fields[name].item(row) for name in NUMBERS}
        fields |= {name: self._fields[name].row(row) for name in RAGGED}
        return self._station(row, fields)

    def __iter__(self) -> Iterator[Station]:
        for start in range(0, len(self), _CHUNK):
            yield from self._stations(start, start + _CHUNK)

    def _stations(self, start: int, stop: int) -> Iterator[Station]:
        fields = {name: self._fields[name][start:stop] for name in TEXTS}
        fields |= {name: self._fields[name][start:stop].tolist() for name in NUMBERS}
        fields |= {name: self._fields[name].tuples(start, stop) for name in RAGGED}
        for row, values in enumerate(zip(*fields.values(), strict=True), start):
            yield self._station(row, dict(zip(fields, values, strict=True)))

    def _station(self, row: int, fields: dict[str, Any]) -> Station:
        fields["frequency_khz"] = fields["frequency_khz"] or None
        for name in OPTIONAL:
            if fields[name] != fields[name]:  # NaN
                fields[name] = None
        try:
            fields["extras"] = json.loads(fields["extras"]) if fields["extras"] else ()
            return Station.model_validate(fields)
        except ValidationError as error:
            raise invalid(f"station {self.ids[row]!r}", error) from error
        except (ValueError, RecursionError) as error:
            raise InputError(f"station {self.ids[row]!r}: extras must be JSON") from error

    def unused_added_fields(self) -> set[str]:
        """Return the fields later than the first release's that every station leaves at default."""
        return {name for name in ADDED_FIELDS if _is_all_default(name, self._fields[name])}

    def pack(self) -> bytes:
        """Return the stations as packed columns. Equal tables give equal bytes.

        Unused added fields are left out, so that earlier releases can read the bytes.
        """
        unused = self.unused_added_fields()
        packed = {name: self._fields[name] for name in (*TEXTS, *NUMBERS) if name not in unused}
        for name in RAGGED:
            if name not in unused:
                packed[f"{name}.counts"] = self._fields[name].counts
                packed[name] = self._fields[name].values
        return columns.pack(_KIND, packed)

    @staticmethod
    def packed_columns(data: bytes) -> list[str]:
        """List the columns that packed stations really hold. `unpack` must have accepted them."""
        return columns.names(_KIND, data)

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        """Read the bytes that `pack` wrote, in this release or an earlier one.

        A column that the bytes lack takes its field's default. Only the shape is checked: iterate
        over the table to validate every value of untrusted data.

        Raises:
            InputError: The bytes are damaged, or a column is missing or misshapen.
            NewerFormat: They hold a column that this release does not know.
        """
        packed = columns.unpack(_KIND, data)

        def column(name: str, dtype: type, length: int | None) -> Any:
            found = packed.pop(name, None)
            found_dtype = str if isinstance(found, list) else getattr(found, "dtype", None)
            if found is None or found_dtype != dtype or length not in (None, len(found)):
                raise InputError(f"packed stations: column {name} is missing or misshapen")
            return found

        fields = {"ref": column("ref", str, None)}
        size = len(fields["ref"])
        for name, field in Station.model_fields.items():
            if name == "ref":
                continue
            if not field.is_required() and not {name, f"{name}.counts"} & packed.keys():
                fields[name] = _column_of(name, [field.default] * size)
            elif name in RAGGED:
                counts = column(f"{name}.counts", np.int64, size)
                if np.any((counts < 0) | (counts > 72)):
                    raise InputError(f"packed stations: a row of {name} is not 0 to 72 values long")
                fields[name] = RaggedColumn(counts, column(name, np.float64, int(counts.sum())))
            else:
                fields[name] = column(name, NUMBERS.get(name, str), size)
        if packed:
            raise NewerFormat.perhaps(f"packed stations: unknown columns {sorted(packed)[:5]}")
        return cls(fields)


def _column_of(name: str, values: list[Any]) -> Any:
    """Turn one field's values, a value for each station, into its column."""
    if name == "extras":
        return [json.dumps(extras) if extras else "" for extras in values]
    if name == "frequency_khz":
        return np.array([frequency or 0 for frequency in values], np.int64)
    if name in NUMBERS:
        return np.array(values, NUMBERS[name])
    if name in RAGGED:
        return RaggedColumn(
            np.fromiter(map(len, values), np.int64),
            np.fromiter(chain.from_iterable(values), np.float64),
        )
    return values


def _is_all_default(name: str, column: Any) -> bool:
    if name in RAGGED:
        return not len(column.values)
    if name in OPTIONAL:
        return bool(np.isnan(column).all())
    if name in NUMBERS:
        return bool((column == DEFAULTS[name]).all())
    return set(column) <= {DEFAULTS[name]}
