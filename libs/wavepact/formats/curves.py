"""Read the ITU's P.1546 tables: its workbook, or a CSV file of the same values."""

import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from wavepact.errors import InputError, shorten
from wavepact.formats.source import NamedBytes
from wavepact.formats.tables import read_table
from wavepact.propagation.curves import CURVE_AXES, DISTANCES_KM, SHAPE, curve_index

_LARGEST_FILE_BYTES = 10_000_000
_CSV_COLUMNS = ("freq_mhz", "path", "time_pct", "h1_m", "distance_km", "e_dbuvm")
_PLAIN_MARKS = str.maketrans(",−", ".-")
_Entry: TypeAlias = tuple[str, Sequence[object]]
"""Where a tabulated value stands in its file, and its cells in the order of `_CSV_COLUMNS`."""


def read_curve_tables(path: Path | str) -> NDArray[np.float64]:
    """Read every tabulated field strength, in the layout of `Curves.field_dbuv_m`."""
    path = Path(path)
    with path.open("rb") as file:
        data = file.read(_LARGEST_FILE_BYTES + 1)
    if len(data) > _LARGEST_FILE_BYTES:
        raise InputError(f"{path}: a file of curves is accepted up to 10 MB")
    is_workbook = data.startswith((b"\xd0\xcf\x11\xe0", b"PK"))
    return _tabulate(path, (_workbook_entries if is_workbook else _csv_entries)(path, data))


def _tabulate(path: Path, entries: Iterator[_Entry]) -> NDArray[np.float64]:
    table = np.full(SHAPE, np.nan)
    distances_km = DISTANCES_KM.tolist()
    for place, cells in entries:
        try:
            *label, distance_km, field = map(str, cells)
            index = (*curve_index(*label), distances_km.index(float(distance_km)))
            field_dbuv_m = float(field)
        except ValueError:
            raise InputError(
                f"{path}, {place}: {shorten(cells, 100)} is not a tabulated frequency, path, time, "
                "height and distance of P.1546 with its field strength"
            ) from None
        if np.any(np.abs(table[index] - field_dbuv_m) > 0):
            raise InputError(
                f"{path}, {place}: {shorten(cells, 100)} came before with another value"
            )
        table[index] = field_dbuv_m
    if len(faulty := np.argwhere(~(np.abs(table) < 200))):
        frequency, kind, time, height, distance = (
            axis[i] for axis, i in zip((*CURVE_AXES, distances_km), faulty[0], strict=True)
        )
        raise InputError(
            f"{path}: {len(faulty)} field strengths are missing or beyond ±200 dB(µV/m), first at "
            f"{frequency:g} MHz, {kind}, {time:g} % of time, {height:g} m, {distance:g} km"
        )
    return table


def _csv_entries(path: Path, data: bytes) -> Iterator[_Entry]:
    for row, cells in read_table(NamedBytes(str(path), data), required=_CSV_COLUMNS).records():
        yield f"row {row}", [cells[name].lower().translate(_PLAIN_MARKS) for name in _CSV_COLUMNS]


def _workbook_entries(path: Path, data: bytes) -> Iterator[_Entry]:
    """Yield the values of the ITU's workbook.

    Each sheet has frequency, time and path in B2:B4, heights in C6:J6 and distances in B7:B84.
    """
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in workbook.sheet_names:
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=84)
            frequency, time, kind = (str(row[1]).strip().lower() for row in rows[1:4])
            frequency = frequency.replace(" ghz", "e3").removesuffix(" mhz")
            for number, row in enumerate(rows[6:], 7):
                for height, field in zip(rows[5][2:10], row[2:10], strict=True):
                    cells = [frequency, kind.replace(" ", "_"), time, height, row[1], field]
                    yield f"sheet {name!r}, row {number}", cells
    except (CalamineError, ValueError, IndexError) as error:
        raise InputError(f"{path} is not laid out as the ITU's P.1546 workbook: {error}") from error
