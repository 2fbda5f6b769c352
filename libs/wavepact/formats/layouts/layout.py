"""The search for a file's header, and for the mapping that fits it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import zip_longest

from wavepact.errors import shorten
from wavepact.formats.containers.grid import Grid
from wavepact.formats.faults import BadFile, Fault
from wavepact.formats.layouts import headers
from wavepact.formats.layouts.fields import FIELDS
from wavepact.formats.layouts.mapping import Column, Mapping, built_in

OWN_TITLE = "station table"

LEAST_RECOGNISED = 3
_DATE = re.compile(r"[0-9]{1,4}[./-] ?[0-9]{1,2}[./-] ?[0-9]{2,4}|[45][0-9]{4}$")
_POINT = re.compile(r"POINT|[NSEW+-]? ?[0-9]+[^a-z]*$")
_DRAFT_HINT = "`wavepact mapping FILE` drafts a mapping for another layout"


@dataclass(frozen=True)
class Header:
    """One row of a grid, taken as the names of its columns."""

    grid: Grid
    index: int

    @property
    def row(self) -> int | None:
        """The header's row number in the file, or None for JSON and KML, which have no such row."""
        return self.grid.head[self.index][0] or None

    @cached_property
    def height(self) -> int:
        """The number of rows in the header: 2 if the units have a row of their own, else 1."""
        below = self.grid.head[self.index + 1 : self.index + 2]
        cells = [cell for _, row in below for cell in row]
        others = [cell for cell in cells if not headers.is_unit(cell)]
        return 2 if others != cells and not any(map(str.isdigit, "".join(others))) else 1

    @cached_property
    def names(self) -> list[str]:
        """The name of each column, followed by its unit if that stands in the row below."""
        rows = [cells for _, cells in self.grid.head[self.index : self.index + self.height]]
        rows[1:] = [[cell if headers.is_unit(cell) else "" for cell in units] for units in rows[1:]]
        columns = list(zip_longest(*rows, fillvalue=""))[: len(rows[0])]
        return [" ".join(" ".join(parts).split()) for parts in columns]

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for index, name in enumerate(self.names):
            places.setdefault(headers.normalised(name), []).append(index)
        return places

    def places(self, name: str) -> list[int]:
        """Return the indices of the columns with this name, ignoring letter case and spaces."""
        return self._places.get(headers.normalised(name), [])

    def indices(self, column: Column) -> list[int]:
        """Return the indices of the columns that an entry of a mapping names.

        A run of azimuths is ordered from north. If a column is missing or ambiguous, raise
        `LookupError` with its name and what is wrong with it.
        """
        found = [self._index(name, column.occurrence) for name in column.column]
        if column.through is None:
            return found
        ends = [index for index in self.places(column.through) if index > found[0]]
        ends = ends or self.places(column.through)[-1:]
        if not ends:
            raise LookupError(column.through, "the header has no such column")
        step = 1 if ends[0] > found[0] else -1
        run = list(range(found[0], ends[0] + step, step))
        return headers.clockwise(self.names, run) or run

    def _index(self, name: str, occurrence: int) -> int:
        places = self.places(name)
        if not places:
            raise LookupError(name, "the header has no such column")
        if occurrence > len(places) or (len(places) > 1 and not occurrence):
            advice = "say which with `occurrence` in a mapping"
            raise LookupError(name, f"the header has {len(places)} of this name; {advice}")
        return places[max(occurrence - 1, 0)]

    def column(self, first: int, last: int | None = None, unit: str | None = None) -> Column:
        """Make the mapping entry for the column at `first`, or for the run from there to `last`."""
        places = self.places(self.names[first])
        return Column(
            column=(self.names[first],),
            through=None if last is None else self.names[last],
            occurrence=places.index(first) + 1 if len(places) > 1 else 0,
            unit=unit,
        )

    @cached_property
    def recognised(self) -> dict[str, Column]:
        """The fields whose columns are named beyond doubt."""
        found = [
            (meant.rank, meant.field, Column(column=(name,), unit=meant.unit))
            for name in self.names
            if (meant := headers.meaning(name))
        ]
        for azimuths in headers.azimuth_columns(self.names):
            meant = headers.meaning(azimuths.label)
            run = list(range(azimuths.first, azimuths.last + 1))
            if meant and FIELDS[meant.field].by_azimuth and headers.clockwise(self.names, run):
                found.append(
                    (-1, meant.field, self.column(azimuths.first, azimuths.last, meant.unit))
                )
        ranked = sorted(found, key=lambda each: each[0])
        columns = {field: column for _, field, column in reversed(ranked)}
        for field in columns.keys() & {"lat", "lon"}:
            parts = headers.angle_parts(self.names, field)
            columns[field] = Column(column=(*columns[field].column, *parts))
        for field in columns.keys() & {"name", "programme", "remarks"}:
            columns[field] = self.column(self.places(columns[field].column[0])[0])
        return {field: column for field, column in columns.items() if self._fits(field, columns)}

    def sample(self, index: int) -> list[str]:
        """Return the cells of a column that are not blank, among the first rows."""
        rows = self.grid.head[self.index + self.height :]
        return [cells[index] for _, cells in rows if index < len(cells) and cells[index]]

    def _fits(self, field: str, columns: dict[str, Column]) -> bool:
        """Tell whether a column's cells suit the field that its header names.

        `Datum` is a date in much of Europe, and `Position` may be an address.
        """
        if field not in ("datum", "position"):
            return True
        cells = self.sample(self.places(columns[field].column[0])[0])
        if field == "datum":
            return not any(map(_DATE.match, cells))
        return not {"lat", "lon"} <= columns.keys() or all(map(_POINT.match, cells))


@dataclass(frozen=True)
class Layout:
    """A header together with the mapping by which the rows below it are read."""

    header: Header
    mapping: Mapping
    recognised: bool = False
    """Whether the columns were recognised from the header, with no mapping file."""

    def problems(self) -> Iterator[tuple[str, str]]:
        """Yield each column of the mapping that is missing or ambiguous, with a sentence on it."""
        wanted = list(self.mapping.columns.values())
        for rule in self.mapping.rules:
            wanted += [*rule.columns.values(), Column(column=tuple(rule.when))]
        for column in wanted:
            try:
                self.header.indices(column)
            except LookupError as error:
                yield error.args

    @property
    def nearly_fits(self) -> bool:
        """Whether at most a fifth of the columns misfit, as in a new edition of a register."""
        return len(dict(self.problems())) <= len(self.mapping.columns) // 5

    @cached_property
    def unread(self) -> list[int]:
        """The indices of the named columns that the mapping does not read."""
        columns = self.mapping.columns.values()
        used = {index for column in columns for index in self.header.indices(column)}
        for azimuths in headers.azimuth_columns(self.header.names):
            if azimuths.first in used:
                used.add(azimuths.last)  # 360° repeats 0°
        return [i for i, name in enumerate(self.header.names) if name and i not in used]


def candidates(file: str, grids: list[Grid], sheet: str | None) -> list[Header]:
    """Return every row that could be the header, on the named sheet or on all."""
    if sheet is not None and any(grid.sheet for grid in grids):
        names = ", ".join(shorten(grid.sheet) for grid in grids)
        grids = [
            grid for grid in grids if headers.normalised(grid.sheet) == headers.normalised(sheet)
        ]
        if not grids:
            raise BadFile.whole(file, f"there is no sheet {shorten(sheet)}; there are {names}")
    found = [Header(grid, index) for grid in grids for index in range(len(grid.head))]
    if not found:
        raise BadFile.whole(file, "the file is empty")
    return found


def find_layouts(file: str, rows: Sequence[Header], mapping: Mapping | None) -> list[Layout]:
    """Find the layout to read, followed by those of other sheets that would do as well.

    Without a `mapping`, the built-in ones are tried first, and then the header's own names. Raise
    `BadFile` if nothing fits.
    """
    rows = [header for header in rows if len(header.names) > 1] or rows
    for each in [mapping] if mapping else built_in().values():
        named = [header for header in rows if header.grid.sheet == each.sheet]
        layouts = [Layout(header, each) for header in named or rows]
        if fitting := [layout for layout in layouts if not any(layout.problems())]:
            return _first_of_each_sheet([_with_own_columns(fitting[0]), *fitting[1:]])
        nearest = min(layouts, key=lambda layout: len(dict(layout.problems())))
        if mapping or nearest.nearly_fits:
            raise _misfit(file, nearest, is_register=not mapping)

    best = max(rows, key=lambda header: len(header.recognised))
    if len(best.recognised) < LEAST_RECOGNISED:
        examples = "ref, frequency_mhz, lat, lon and erp_dbw"
        raise BadFile.whole(file, f"no row is a header with columns like {examples}; {_DRAFT_HINT}")
    complete = [header for header in rows if not any(lacking(header.recognised))]
    layouts = [
        Layout(header, Mapping(title=OWN_TITLE, columns=header.recognised), recognised=True)
        for header in complete or [best]
    ]
    if any(layouts[0].problems()):
        raise _misfit(file, layouts[0])
    return _first_of_each_sheet(layouts)


def lacking(columns: dict[str, Column]) -> Iterator[tuple[str, str]]:
    """Yield the essential fields (position and e.r.p.) that no column gives, with a sentence."""
    if "position" not in columns and not {"easting", "northing"} <= columns.keys():
        for name, word in (("lat", "latitude"), ("lon", "longitude")):
            if name not in columns:
                yield name, f"no column gives the {word}; {_DRAFT_HINT}"
    if not {"erp", "erp_h", "erp_v"} & columns.keys():
        yield "erp_dbw", f"no column gives the e.r.p.; {_DRAFT_HINT}"


def _with_own_columns(layout: Layout) -> Layout:
    """Add the columns that bear the station table's own names, which a mapping need not list."""
    unread = {headers.normalised(layout.header.names[index]) for index in layout.unread}
    own = {
        field: column
        for field, column in layout.header.recognised.items()
        if (name := headers.normalised(column.column[0])) in unread
        and name in (FIELDS[field].key, {"frequency": "frequency_mhz"}.get(field, field))
        and len(layout.header.places(name)) == 1
    }
    columns = own | layout.mapping.columns
    return replace(layout, mapping=layout.mapping.model_copy(update={"columns": columns}))


def _first_of_each_sheet(layouts: list[Layout]) -> list[Layout]:
    firsts: dict[str, Layout] = {}
    for layout in layouts:
        firsts.setdefault(layout.header.grid.sheet, layout)
    return list(firsts.values())


def _misfit(file: str, layout: Layout, *, is_register: bool = False) -> BadFile:
    faults = []
    for name, sentence in dict(layout.problems()).items():
        close = (
            [] if layout.header.places(name) else get_close_matches(name, layout.header.names, 1)
        )
        advice = f"; the nearest is {shorten(close[0])}" if close else ""
        faults.append(Fault(file, layout.header.row, name, "", sentence + advice))
    if is_register:
        sentence = f"the rest fits {layout.mapping.title}; edit what `wavepact mapping FILE` gives"
        faults.append(Fault(file, None, "", "", sentence))
    return BadFile(faults)
