"""The reader for the sheets of an xlsx workbook.

Workbook libraries either hold a whole sheet as a dense array, which one far-off cell makes
enormous, or hold every shared text without limit. This reader streams, and shows an error cell or
an uncalculated formula as what it is instead of as a blank.
"""

import posixpath
import re
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache, partial
from itertools import islice
from xml.etree.ElementTree import Element

from wavepact.errors import shorten
from wavepact.formats import limits
from wavepact.formats.containers.grid import Grid, NumberCell, Row
from wavepact.formats.containers.markup import elements, local_name
from wavepact.formats.faults import BadFile
from wavepact.formats.source import Content

BOOK = "xl/workbook.xml"

_MAX_SHEETS = 256
_MAX_STYLES = 65_536
_MAX_TEXTS = 4 * limits.MAX_ROWS
_ESCAPE = re.compile(r"_x(?![dD][89a-fA-F])([0-9a-fA-F]{4})_")


def grids(parts: Mapping[str, Content]) -> list[Grid]:
    """Return a grid for each visible sheet, given the workbook's zip members by name."""
    workbook = _Workbook(parts)
    links = islice(
        elements(workbook.part("xl/_rels/workbook.xml.rels"), "Relationship"), _MAX_STYLES
    )
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    found = []
    for sheet in islice(elements(parts[BOOK], "sheet"), _MAX_SHEETS):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        path = posixpath.normpath(posixpath.join("/xl", targets.get(link, ""))).lstrip("/")
        if sheet.get("state", "visible") == "visible":
            found.append(Grid("xlsx", partial(workbook.rows, path), sheet.get("name", "")))
    return found


class _Workbook:
    def __init__(self, parts: Mapping[str, Content]) -> None:
        self._parts = {name.lower(): part for name, part in parts.items()}
        self._file = parts[BOOK].name

    def part(self, path: str) -> Content:
        if path.lower() not in self._parts:
            raise BadFile.whole(self._file, f"the workbook is damaged: it lacks {shorten(path)}")
        return self._parts[path.lower()]

    def rows(self, path: str) -> Iterator[Row]:
        number = 0
        for count, row in enumerate(elements(self.part(path), "row")):
            try:
                number = int(row.get("r") or number + 1)
                cells = self._cells(row, number)
            except (ValueError, IndexError) as error:
                raise BadFile.whole(self._file, "the workbook is damaged", number) from error
            if count > limits.MAX_ROWS:
                raise BadFile.whole(self._file, limits.TOO_MANY_ROWS)
            if cells:
                yield number, cells

    def _cells(self, row: Element, number: int) -> list[str]:
        namespace = row.tag.removesuffix("row")
        cells: list[str] = []
        index = -1
        for cell in row:
            place = cell.get("r")
            index = _column_index(place.rstrip("0123456789")) if place else index + 1
            if not (text := self._text(cell, namespace)):
                continue
            if index >= limits.MAX_COLUMNS:
                raise BadFile.whole(self._file, limits.TOO_MANY_COLUMNS, number)
            if len(text) > limits.MAX_CELL_CHARACTERS:
                raise BadFile.whole(self._file, limits.CELL_TOO_LONG, number)
            cells += [""] * (index + 1 - len(cells))
            cells[index] = text
        return cells

    def _text(self, cell: Element, namespace: str) -> str:
        kind = cell.get("t", "n")
        if kind == "inlineStr":
            return "".join(map(_rich_text, cell)).strip()
        value = cell.findtext(namespace + "v")
        if not value:
            formula = cell.findtext(namespace + "f")
            return "" if formula is None or kind == "str" else f"={formula}"
        if kind == "s":
            return self._shared_texts[int(value)].strip()
        if kind == "b":
            return "true" if value == "1" else "false"
        if kind != "n":
            return value.strip()
        # Excel stores 17 digits, so 99.9 is 99.900000000000006.
        number = repr(float(value)).removesuffix(".0")
        return NumberCell(number.zfill(self._padded_widths.get(cell.get("s", "0"), 0)))

    @cached_property
    def _shared_texts(self) -> list[str]:
        part = self.part("xl/sharedStrings.xml")
        if part.size_bytes <= limits.MAX_HELD_BYTES:
            texts = list(map(_rich_text, islice(elements(part, "si"), _MAX_TEXTS + 1)))
            if len(texts) <= _MAX_TEXTS:
                return texts
        limit = f"{_MAX_TEXTS:,} texts in {limits.mebibytes(limits.MAX_HELD_BYTES)}"
        raise BadFile.whole(self._file, f"the limit for a workbook is {limit}; save it as CSV")

    @cached_property
    def _padded_widths(self) -> dict[str, int]:
        """The cell styles that show 42 as 0042, each with its number of digits."""
        if (part := self._parts.get("xl/styles.xml")) is None:
            return {}
        widths, styles = {}, []
        for item in islice(elements(part, "numFmt", "cellStyleXfs", "xf"), 2 * _MAX_STYLES):
            if local_name(item) == "xf":
                styles.append(item.get("numFmtId"))
            elif re.fullmatch("0{2,20}", code := item.get("formatCode", "")):
                widths[item.get("numFmtId")] = len(code)
        return {str(index): widths[key] for index, key in enumerate(styles) if key in widths}


def _rich_text(item: Element) -> str:
    """Join the runs of a formatted text, without its phonetic guides."""
    runs = [item, *(child for child in item if local_name(child) == "r")]
    text = "".join(part.text or "" for run in runs for part in run if local_name(part) == "t")
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)


@lru_cache(maxsize=limits.MAX_COLUMNS)
def _column_index(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(letters)
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1
