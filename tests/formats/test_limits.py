"""Files beyond the limits are refused without being held in memory."""

import gzip
import tracemalloc
import zipfile

import pytest

from tests.support.station_files import ROW, faults, read, table, unzipped, workbook, zipped
from wavepact.formats import BadFile, limits, read_stations
from wavepact.formats.faults import MAX_FAULTS

MEBIBYTE = 1 << 20
SHEET = "xl/worksheets/sheet1.xml"


def sheet_with(xml):
    parts = unzipped(workbook(Data=[list(ROW), list(ROW.values())]))
    return zipped(parts | {SHEET: parts[SHEET].replace(b"</sheetData>", xml + b"</sheetData>")})


REFUSALS = {
    "gzip": (lambda: gzip.compress(b" " * MEBIBYTE) * 4_000, "unpacks to more"),
    "workbook": (lambda: sheet_with(b" " * 40 * MEBIBYTE), "unpacks to more"),
    "members": (lambda: b"PK\3\4" + b"PK\1\2" * 200_000, "100,000 files"),
    "bzip2": (lambda: zipped({"a.csv": table()}, zipfile.ZIP_BZIP2), "other than deflate"),
    "rows": (lambda: table() + "x\n" * limits.MAX_ROWS, "2,000,000 rows"),
    "line": (lambda: table() + "," * 50 * MEBIBYTE, "a row is longer"),
    "row of many lines": (lambda: table() + ('"' + "x" * 99 + '\n",') * 20_000, "a row is longer"),
    "cell": (lambda: table({"name": "x" * 200_000}), "a cell is longer"),
    "text": (lambda: table({"name": "x" * 1_001}), "at most 1000 characters"),
    "columns": (lambda: table() + "x," * 3_000, "2,000 columns"),
    "far cell": (lambda: sheet_with(b'<row><c r="XFD1048576"><v>1</v></c></row>'), "columns"),
    "xml depth": (lambda: sheet_with(b"<a>" * MEBIBYTE), "nested too deeply"),
    "xml row": (lambda: sheet_with(b"<row>" + b"<c/>" * MEBIBYTE), "a row is longer"),
    "entities": (lambda: '<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "DOCTYPE"),
    "json depth": (lambda: "[" * 100_000, "nested too deeply"),
    "json record": (lambda: '[{"a": [' + "[]," * 4 * MEBIBYTE, "a row is longer"),
    "json keys": (lambda: "".join(f'{{"{n}": 1}}\n' for n in range(3_000)), "2,000 columns"),
    "notice": (lambda: "<NOTICE>\n" + f"t_a={'1' * 50}\n" * 100_000, "a row is longer"),
}


@pytest.mark.parametrize("name", REFUSALS)
@pytest.mark.slow
def test_a_refusal_takes_little_memory(name):
    make, words = REFUSALS[name]
    content = make()
    content = content.encode() if isinstance(content, str) else content
    tracemalloc.start()
    try:
        found = faults(content)
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert words in found[-1].accepted
    assert peak_bytes < 64 * MEBIBYTE


def test_a_file_is_refused_by_its_size_unread(tmp_path):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(BadFile, match="the limit is 2,048 MiB"):
        read_stations(path)


def test_formatted_empty_cells_far_away_cost_nothing():
    assert len(read(sheet_with(b'<row r="1048576"><c r="XFD1048576" s="0"/></row>')).stations) == 1


def test_the_list_of_faults_ends():
    found = faults(table(*({"ref": str(n), "lat": "x"} for n in range(MAX_FAULTS + 5))))
    assert len(found) == MAX_FAULTS + 1
    assert "reading stops" in found[-1].accepted
