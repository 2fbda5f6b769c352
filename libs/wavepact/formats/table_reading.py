"""The reader of a table's stations, once its layout is known."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from wavepact.errors import shorten
from wavepact.formats.cells import numbers, words
from wavepact.formats.cells.numbers import Notation
from wavepact.formats.containers.grid import NumberCell, Row
from wavepact.formats.decoding import usual_code_page
from wavepact.formats.derivation import SOURCES, Values
from wavepact.formats.faults import BadFile, Fault, FaultCollector
from wavepact.formats.layouts import headers
from wavepact.formats.layouts.fields import FIELDS
from wavepact.formats.layouts.layout import Layout, lacking
from wavepact.formats.layouts.mapping import Column, RowRule
from wavepact.formats.rows import ColumnBinding, RowReader, bind
from wavepact.formats.tables import data_rows
from wavepact.stations import Station

_NAMED_COLUMNS = 12
_MOST_NOTES = 100


@dataclass(frozen=True)
class _Case:
    """A rule of the mapping, ready for the rows of one file."""

    rule: RowRule
    tests: list[tuple[int, set[str]]]
    bindings: list[ColumnBinding]

    def holds(self, cells: Sequence[str]) -> bool:
        return all(cells[index].casefold() in values for index, values in self.tests)


class TableReading:
    """One pass over a station table. The constructor raises `BadFile` for a faulty header."""

    def __init__(
        self, layout: Layout, findings: FaultCollector, administration: str | None
    ) -> None:
        self._layout, self._collector = layout, findings
        self._header, self._columns = layout.header, layout.mapping.columns
        self._check_header(administration)
        self._notation = self._notation_in_use()
        self._bindings = self._bound(self._columns)

    @property
    def fields(self) -> frozenset[str]:
        """The fields of `Station` that the table gives, directly or not."""
        keys = {binding.key for binding in self._bindings}
        keys |= {key for key, sources in SOURCES.items() if keys.intersection(sources)}
        if keys & {"erp_h_dbw", "erp_v_dbw"}:
            keys.add("polarisation")
        return frozenset(keys.intersection(Station.model_fields))

    def stations(self, reader: RowReader) -> Iterator[tuple[int, Values]]:
        """Yield the row number and the fields of each valid station."""
        cases = [self._case(rule) for rule in self._layout.mapping.rules]
        numbered = "ref" not in self._columns
        for count, (row, cells) in enumerate(self._rows(), 1):
            bindings = self._bindings
            if cases and (case := next((each for each in cases if each.holds(cells)), None)):
                self._collector.warn(("left out " if case.rule.skip else "") + case.rule.note, row)
                if case.rule.skip:
                    continue
                bindings = case.bindings
            given = {"ref": str(count)} if numbered else {}
            if station := reader.station(row, cells, bindings, given):
                yield row, station

    def _rows(self) -> Iterator[Row]:
        """Yield the rows, without comments and without the notes below the last station."""
        notes: list[tuple[int, str]] = []
        header = self._header
        for row, cells in data_rows(header.grid, header.index, self._collector, header.height):
            if (note := _note(cells)) is not None:
                if not note.startswith("#"):
                    notes.append((row, note))
                if len(notes) <= _MOST_NOTES:
                    continue
            for number, note in notes:
                self._collector.fault(number, "the only cell", note, "a station needs more")
            notes.clear()
            if note is None:
                yield row, cells
        for number, note in notes:
            self._collector.warn("left out notes below the table", number, shorten(note))

    def _case(self, rule: RowRule) -> _Case:
        tests = [
            (self._header.places(name)[0], {value.casefold() for value in values})
            for name, values in rule.when.items()
        ]
        return _Case(rule, tests, self._bound(self._columns | rule.columns))

    def _bound(self, columns: dict[str, Column]) -> list[ColumnBinding]:
        header = self._header
        places = {field: header.indices(column) for field, column in columns.items()}
        return [
            bind(field, columns[field], header.names, indices, self._notation)
            for field, indices in sorted(places.items(), key=lambda place: place[1])
        ]

    def _cells_of(self, field: str) -> list[str]:
        indices = self._header.indices(self._columns[field])
        return [cell for index in indices for cell in self._header.sample(index)]

    def _notation_in_use(self) -> Notation:
        if self._layout.mapping.decimal:
            return Notation(self._layout.mapping.decimal, declared=True)
        numeric = [field for field in self._columns if FIELDS[field].numeric]
        cells = (cell for field in numeric for cell in self._cells_of(field))
        return Notation.seen_in(cell for cell in cells if not isinstance(cell, NumberCell))

    def _check_header(self, administration: str | None) -> None:
        """Report once, at the header, the faults that every row would repeat."""
        problems = list(lacking(self._columns))
        if "administration" not in self._columns and not administration:
            problems.append(("administration", "no column gives it; name it with --administration"))
        for field, column in self._columns.items():
            unitless = field.startswith("erp") and len(column.column) == 1 and column.unit is None
            if unitless and any(cell[-1].isdigit() for cell in self._cells_of(field)):
                advice = f"name one in the header or in a mapping: {', '.join(numbers.POWER_UNITS)}"
                problems.append((column.column[0], f"it has no unit; {advice}"))
            if column.default:
                try:
                    bind(field, column, (), (), Notation()).parse("")
                except ValueError as error:
                    problems.append(
                        (f"the default {shorten(column.default)} of {field}", str(error))
                    )
        problems += self._unread_azimuth_columns()
        if problems:
            file, row = self._collector.file, self._header.row
            raise BadFile([Fault(file, row, name, "", sentence) for name, sentence in problems])
        self._warn_of_header()

    def _unread_azimuth_columns(self) -> Iterator[tuple[str, str]]:
        names = self._header.names
        has_pattern = any(field.startswith("pattern") for field in self._columns)
        for azimuths in headers.azimuth_columns(names):
            if azimuths.first not in self._layout.unread:
                continue
            span = f"{names[azimuths.first]} to {names[azimuths.last]}"
            if self._layout.recognised:
                yield (
                    span,
                    "these may be attenuations, gains, fields or heights by azimuth; "
                    "say which in a mapping, which `wavepact mapping FILE` drafts",
                )
            elif not has_pattern:
                self._collector.warn(f"columns {shorten(span)} are not read; are they the pattern?")

    def _warn_of_header(self) -> None:
        warn = self._collector.warn
        if "ref" not in self._columns:
            warn("no column gives a ref, so the stations are numbered in the order of the rows")
        unread = [shorten(self._header.names[index]) for index in self._layout.unread]
        if unread and self._layout.recognised:
            more = " and more" if len(unread) > _NAMED_COLUMNS else ""
            warn(f"these columns are not read: {', '.join(unread[:_NAMED_COLUMNS])}{more}")


def _note(cells: list[str]) -> str | None:
    """Return a row's only cell, unless that looks like a whole row with another delimiter."""
    if len(cells) < 3 or cells.count("") != len(cells) - 1:
        return None
    only = max(cells)
    delimiters = sum(only.count(mark) for mark in ",;\t")
    return only if delimiters < 4 else None


def likely_code_pages(layout: Layout, administration: str | None) -> list[str]:
    """Return the code pages to try for a table, the likeliest first.

    They are the usual ones of the administrations whose rows have accents, unless the mapping names
    an encoding.
    """
    if layout.mapping.encoding:
        return [layout.mapping.encoding]
    column = layout.mapping.columns.get("administration") or Column(default=administration or "?")
    indices = layout.header.indices(column)[:1]
    named = Counter(
        "".join(cells[index] for index in indices if cells[index:]) or column.default
        for _, cells in layout.header.grid.rows()
        if not "".join(cells).isascii()
    )
    pages: Counter[str] = Counter()
    for name, count in named.items():
        try:
            pages[usual_code_page(words.administration(name or administration or "?"))] += count
        except ValueError:
            continue
    return [page for page, _ in pages.most_common()]
