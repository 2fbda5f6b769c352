"""Tell the kind of a file from its content."""

import re
from pathlib import PurePosixPath

from wavepact.formats.containers import delimited, records, workbook
from wavepact.formats.containers.grid import Grid
from wavepact.formats.decoding import DecodedText, decode
from wavepact.formats.faults import BadFile
from wavepact.formats.source import ZIP_MAGIC, Source, members, open_content

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "this is an xls workbook, or one with a password; save it as xlsx or CSV",
    b"%PDF": "this is a PDF document; save the table as xlsx or CSV",
}
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".json", ".geojson", ".kml")
_JSON = re.compile(r'\s*(\[\s*([\[{\]]|$)|\{\s*["}])')
_XML = re.compile(r"\s*<(\?xml|kml|html|!doctype)", re.IGNORECASE)


def open_file(source: Source, encoding: str | None) -> tuple[str, DecodedText | list[Grid]]:
    """Open and unpack a file. Return its name, with its text or the sheets of its workbook."""
    content = open_content(source)
    head = content.head(4)
    if head in _REFUSED:
        raise BadFile.whole(content.name, _REFUSED[head])
    if head == ZIP_MAGIC:
        parts = members(content)
        if workbook.BOOK in parts:
            return content.name, workbook.grids(parts)
        tables = [part for name, part in parts.items() if _is_table(PurePosixPath(name))]
        if len(tables) != 1:
            accepted = "accepted is an xlsx workbook, or a zip of one CSV, JSON, KML or notice file"
            raise BadFile.whole(content.name, f"it holds {len(tables)} tables; {accepted}")
        content = tables[0]
    return content.name, decode(content, encoding)


def grids_of(opened: DecodedText | list[Grid]) -> list[Grid]:
    """Return the grids of an opened file, telling JSON, KML and delimited text apart."""
    if isinstance(opened, list):
        return opened
    head = opened.head()
    if _JSON.match(head):
        return [records.json_grid(opened)]
    if not _XML.match(head):
        return [delimited.grid(opened)]
    if not re.search(r"<(\w+:)?kml\b", head):
        raise BadFile.whole(opened.name, "this is XML or HTML, and of those only KML is accepted")
    return [records.kml_grid(opened.content)]


def _is_table(path: PurePosixPath) -> bool:
    return path.suffix.lower() in _TABLE_ENDINGS and not path.name.startswith(".")
