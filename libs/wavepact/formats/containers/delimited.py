"""The reader for text with commas, semicolons, tabs or bars between the cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from wavepact.formats import limits
from wavepact.formats.containers.grid import Grid, Row
from wavepact.formats.decoding import DecodedText
from wavepact.formats.export import FORMULA
from wavepact.formats.faults import BadFile

_DELIMITERS = "\t;,|"
_WORD = re.compile(r"[^;\t]*[^\W\d_][^;\t]*")
_QUOTED_DIGITS = re.compile(r'="([0-9]+)"')


def grid(text: DecodedText) -> Grid:
    """Detect the delimiter of a CSV or TSV text, and return its grid."""
    # Counting is far quicker than parsing up to the limit.
    for line_end in (b"\n", b"\r"):
        if sum(block.count(line_end) for block in text.content.blocks()) > limits.MAX_ROWS + 1:
            raise BadFile.whole(text.name, limits.TOO_MANY_ROWS)
    head = text.head()
    delimiter = max(_DELIMITERS, key=lambda each: _most_words(head, each))
    return Grid("tsv" if delimiter == "\t" else "csv", lambda: _rows(text, delimiter))


def _most_words(head: str, delimiter: str) -> tuple[int, int]:
    """Score a delimiter by the most words into which it splits any row.

    The right one splits the header into many words. Decimal commas split only numbers.
    """
    reader = csv.reader(io.StringIO(head, None), delimiter=delimiter, skipinitialspace=True)
    rows = [row for row in islice(reader, 60) if len(row) > 1]
    words = (sum(bool(_WORD.fullmatch(cell[:80])) for cell in row) for row in rows)
    return max(words, default=0), len(rows)


def _rows(text: DecodedText, delimiter: str) -> Iterator[Row]:
    size, guarded = 0, False

    def lines() -> Iterator[str]:
        nonlocal size, guarded
        for line in text.lines():
            size += len(line)
            guarded = guarded or "'" in line or "=" in line
            if size > limits.MAX_ROW_CHARACTERS:
                raise BadFile.whole(text.name, limits.ROW_TOO_LONG, number)
            yield line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if len(cells) > limits.MAX_COLUMNS and any(cells[limits.MAX_COLUMNS :]):
                raise BadFile.whole(text.name, limits.TOO_MANY_COLUMNS, number)
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise BadFile.whole(text.name, "a quotation mark opens and is not closed", number)
            cells = list(map(str.strip, cells[: limits.MAX_COLUMNS]))
            if guarded:
                cells = list(map(_unguarded, cells))
            if any(cells):
                yield number, cells
            number, size, guarded = reader.line_num + 1, 0, False
    except csv.Error as error:
        sentence = f"{limits.CELL_TOO_LONG}, or a quotation mark is not closed"
        raise BadFile.whole(text.name, sentence, number) from error


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Tell whether a cell runs over a line end and holds what looks like another row."""
    least = max(len(cells) - 1, 4)
    return any("\n" in cell and cell.count(delimiter) >= least for cell in cells)


def _unguarded(cell: str) -> str:
    """Undo what keeps a spreadsheet from running a cell, or from dropping its leading zeros."""
    if cell.startswith("'") and FORMULA.match(cell):
        return cell[1:]
    digits = _QUOTED_DIGITS.fullmatch(cell)
    return digits[1] if digits else cell
