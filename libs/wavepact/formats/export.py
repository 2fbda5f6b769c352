"""Writers for any table: CSV, TSV, xlsx, JSON, GeoJSON or KML. The output is deterministic."""

import csv
import gzip
import io
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np

from wavepact.errors import InputError, shorten
from wavepact.formats import _gis

Shape: TypeAlias = Sequence[tuple[float, float]]
"""(lat_deg, lon_deg) positions: none, one for a point, or more for a line."""
Value: TypeAlias = str | int | float | bool | list[Any] | None

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "tsv": "text/tab-separated-values; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "json": "application/json",
    "geojson": "application/geo+json",
    "kml": "application/vnd.google-earth.kml+xml",
}

# Text that a spreadsheet would run as a formula gets an apostrophe in front. So does such text that
# already has apostrophes, which lets the reader always take exactly one off.
FORMULA = re.compile(r"'*\s*[=+\-@]")
_NUMBERS = re.compile(r"-[0-9.]+(e[+-]?[0-9]+)?( -?[0-9.]+)*")
_SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767


def write_rows(
    path: Path | str,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    geometry: Iterable[Shape] | None = None,
) -> None:
    """Write a table to a file, in the format that its extension names.

    Args:
        path: The file. Its extension is a key of `MEDIA_TYPES`, with `.gz` after it for gzip.
        columns: The names of the columns.
        rows: For each row, a value for each column. None and NaN are blank.
        geometry: For each row, its (lat_deg, lon_deg) positions. GeoJSON and KML need them.

    Raises:
        InputError: The format is unknown or cannot hold the table, or the file cannot be written.
    """
    write_atomically(path, rows_bytes(format_of(path), columns, rows, geometry))


def rows_bytes(
    format_name: str,
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    geometry: Iterable[Shape] | None = None,
) -> bytes:
    """Return a table as the bytes of a file.

    `format_name` is a key of `MEDIA_TYPES`, with `.gz` after it for gzip. None and NaN are blank. A
    list is a JSON array, or elsewhere its items with spaces between.
    """
    kind = format_name.removesuffix(".gz")
    if kind not in MEDIA_TYPES:
        accepted = ", ".join(MEDIA_TYPES)
        raise InputError(f"cannot write {shorten(format_name)}; accepted are {accepted}")
    values = ([_plain(cell) for cell in row] for row in rows)
    out = io.BytesIO()
    if kind == "xlsx":
        _write_workbook(out, columns, values)
    else:
        text = io.TextIOWrapper(out, "utf-8", newline="")
        if kind in ("csv", "tsv"):
            writer = csv.writer(text, delimiter="," if kind == "csv" else "\t", lineterminator="\n")
            writer.writerow(map(_guarded, columns))
            writer.writerows(map(_csv_cell, row) for row in rows)
        elif kind == "json":
            text.writelines(_gis.json_list(dict(zip(columns, row, strict=True)) for row in values))
        elif geometry is None:
            raise InputError(f"this table has no positions for {kind}; use csv, tsv, xlsx or json")
        else:
            lines = _geojson if kind == "geojson" else _kml
            text.writelines(lines(columns, zip(values, geometry, strict=True)))
        text.detach()
    return gzipped_if_named(format_name, out.getvalue())


def format_of(path: Path | str) -> str:
    """Return the format that a file's name gives: `csv` for plan.CSV, `csv.gz` for plan.csv.gz."""
    path = Path(path)
    suffixes = path.suffixes[-2 if path.suffix.lower() == ".gz" else -1 :]
    return "".join(suffixes).lower().removeprefix(".")


def gzipped_if_named(format_name: str, data: bytes) -> bytes:
    """Compress the data, deterministically, if the format's name ends in `.gz`."""
    return gzip.compress(data, 6, mtime=0) if format_name.endswith(".gz") else data


def write_atomically(path: Path | str, data: bytes) -> None:
    """Write a file so that a reader sees the old one or the whole new one. Make missing folders."""
    path = Path(path)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file, so it cannot be replaced")
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".wavepact-{os.urandom(6).hex()}")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)


def as_text(value: object) -> str:
    """Return the shortest text that reads back as the same value."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, list | tuple):
        return " ".join(map(as_text, value))
    return "" if value is None else str(value)


def _plain(cell: object) -> Value:
    if isinstance(cell, np.generic | np.ndarray):
        cell = cell.tolist()
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else None
    if cell is None or isinstance(cell, str | int):
        return cell
    if isinstance(cell, list | tuple):
        return [_plain(item) for item in cell]
    return str(cell)


def _csv_cell(cell: object) -> str:
    # Most cells are plain numbers, which need no guard.
    if type(cell) is float:
        return repr(cell).removesuffix(".0") if math.isfinite(cell) else ""
    return str(cell) if type(cell) is int else _guarded(_plain(cell))


def _guarded(value: Value) -> str:
    # The csv module leaves a lone carriage return unquoted, and it would start a row.
    text = as_text(value).replace("\r", "\n")
    return f"'{text}" if FORMULA.match(text) and not _NUMBERS.fullmatch(text) else text


def _geojson(columns: Sequence[str], rows: Iterable[tuple[list[Value], Shape]]) -> Iterator[str]:
    return _gis.geojson(
        (_geometry(shape), dict(zip(columns, row, strict=True))) for row, shape in rows
    )


def _kml(columns: Sequence[str], rows: Iterable[tuple[list[Value], Shape]]) -> Iterator[str]:
    label = list(columns).index("name") if "name" in columns else 0
    return _gis.kml(
        _gis.placemark(
            as_text(row[label]), _geometry(shape), zip(columns, map(as_text, row), strict=True)
        )
        for row, shape in rows
    )


def _geometry(shape: Shape) -> _gis.Geometry:
    positions = [[float(lon_deg), float(lat_deg)] for lat_deg, lon_deg in shape]
    if len(positions) == 1:
        return {"type": "Point", "coordinates": positions[0]}
    return {"type": "LineString", "coordinates": positions} if positions else None


def _write_workbook(out: IO[bytes], columns: Sequence[str], rows: Iterable[list[Value]]) -> None:
    import xlsxwriter

    with xlsxwriter.Workbook(out, {"constant_memory": True}) as workbook:
        workbook.set_properties({"created": datetime(2000, 1, 1)})
        sheet = workbook.add_worksheet()
        sheet.freeze_panes(1, 0)
        bold = workbook.add_format({"bold": True})
        # Formatted as text, a ref keeps its leading zeros when somebody edits the cell.
        literal = workbook.add_format({"num_format": "@"})
        for index, column in enumerate(columns):
            sheet.set_column(index, index, max(len(column) + 3, 12))
            sheet.write_string(0, index, column, bold)
        for number, row in enumerate(rows, 1):
            if number == _SHEET_ROWS:
                raise InputError(f"a worksheet holds {_SHEET_ROWS:,} rows; write csv instead")
            for index, value in enumerate(row):
                if isinstance(value, bool):
                    sheet.write_boolean(number, index, value)
                elif isinstance(value, int | float):
                    sheet.write_number(number, index, value)
                elif len(text := as_text(value)) > _CELL_CHARACTERS:
                    raise InputError(f"{shorten(text)} is too long for a cell; write csv instead")
                elif text.startswith("<r>") and text.endswith("</r>"):
                    # XlsxWriter would take this text for its own markup, and not escape it.
                    sheet.write_rich_string(number, index, text[0], text[1], text[2:], literal)
                elif text:
                    sheet.write_string(number, index, text, literal)
