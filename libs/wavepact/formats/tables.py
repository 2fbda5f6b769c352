"""The reader of any table as rows of text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from wavepact.formats.containers.grid import Grid, Row
from wavepact.formats.containers.recognition import grids_of, open_file
from wavepact.formats.faults import BadFile, FaultCollector
from wavepact.formats.source import Source


@dataclass(frozen=True)
class Table:
    """A table of text that is read once, row by row."""

    file: str
    columns: list[str]
    rows: Iterator[Row]
    """Each row's number in the file and its trimmed cells, one for each column."""

    def records(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Yield each row's number, and its cells by column name in lower case."""
        names = [column.lower() for column in self.columns]
        return ((row, dict(zip(names, cells, strict=True))) for row, cells in self.rows)


def read_table(source: Source, required: Sequence[str] = (), encoding: str | None = None) -> Table:
    """Open a table in any of the formats that stations are read from, other than notices.

    Args:
        source: A path, or the bytes of an upload with its name.
        required: Column names, in any letter case. The header is the first row with all of them.
        encoding: The text's encoding. By default it is detected.

    Raises:
        BadFile: The file cannot be read or has no such header. Faults in rows are raised later,
            as `Table.rows` is read.
    """
    file, opened = open_file(source, encoding)
    lacking = list(required)
    for grid in grids_of(opened):
        widest = max((sum(map(bool, cells)) for _, cells in grid.head), default=0)
        for index, (_, cells) in enumerate(grid.head):
            names = [cell.lower() for cell in cells]
            missing = [column for column in required if column.lower() not in names]
            is_title = not required and sum(map(bool, cells)) == 1 < widest
            if not missing and not is_title:
                return Table(file, cells, _without_faults(file, grid, index))
            lacking = min(lacking, missing, key=len)
    sentence = f"the header lacks {', '.join(lacking)}" if lacking else "the file is empty"
    raise BadFile.whole(file, sentence)


def data_rows(
    grid: Grid, header_index: int, findings: FaultCollector, header_rows: int = 1
) -> Iterator[Row]:
    """Yield the rows below a header, padded to its width. A cell beyond the header is a fault."""
    header = grid.head[header_index][1]
    width = len(header)
    delimited = grid.format in ("csv", "tsv")
    for number, cells in islice(grid.rows(), header_index + header_rows, None):
        if len(cells) < width:
            if delimited and len(cells) > 1 and any(header[len(cells) :]):
                findings.warn("rows end before the header does; the rest is taken as blank", number)
            cells = cells + [""] * (width - len(cells))
        elif len(cells) > width:
            if beyond := next(filter(None, cells[width:]), None):
                hint = "; a comma inside a value needs quotation marks" if delimited else ""
                accepted = f"the header has only {width} columns{hint}"
                findings.fault(number, f"column {cells.index(beyond, width) + 1}", beyond, accepted)
                continue
            cells = cells[:width]
        # Files that were joined end to end repeat their header.
        if cells != header:
            yield number, cells


def _without_faults(file: str, grid: Grid, header_index: int) -> Iterator[Row]:
    collector = FaultCollector(file)
    yield from data_rows(grid, header_index, collector)
    if collector.faults:
        raise BadFile(collector.faults)
