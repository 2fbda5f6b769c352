"""Write stations: as the station table in any table format, or as ITU notices."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wavepact.errors import InputError, shorten
from wavepact.formats.export import (
    MEDIA_TYPES,
    format_of,
    gzipped_if_named,
    rows_bytes,
    write_atomically,
)
from wavepact.formats.notices.writing import notices_bytes
from wavepact.formats.result import ChangeNotice
from wavepact.stations import RaggedColumn, Station, StationTable, channels
from wavepact.stations.describe import offset_text

Columns: TypeAlias = Mapping[str, Sequence[object] | NDArray[Any]]
Agreed: TypeAlias = Mapping[str, Sequence[str]]

STATION_MEDIA_TYPES: Final = MEDIA_TYPES | {"txt": "text/plain"}

_CHUNK = 4_096
_ALWAYS = (
    *("administration", "ref", "name", "system", "frequency_mhz", "lat", "lon"),
    *("erp_dbw", "polarisation", "heff_m", "attenuation_db"),
)


def write_stations(
    path: Path | str,
    stations: Iterable[Station],
    extra_columns: Columns | None = None,
    agreed: Agreed | None = None,
    notices: Sequence[ChangeNotice] = (),
) -> None:
    """Write stations to a file, in the format that its extension names.

    Args:
        path: The file. Its extension is a key of `STATION_MEDIA_TYPES`, with `.gz` after it for
            gzip. `.txt` means ITU notices.
        stations: The stations, in the order in which to write them.
        extra_columns: For tables only: further columns, each with a value for every station.
        agreed: The administrations that agreed to each station, by its id.
        notices: For ITU notices only: the modifications and suppressions, as `change_notices`
            gives them. Every other station is an ADD.

    Raises:
        InputError: The format is unknown, or the file cannot be written.
    """
    data = stations_bytes(format_of(path), stations, extra_columns, agreed, notices)
    write_atomically(path, data)


def stations_bytes(
    format_name: str,
    stations: Iterable[Station],
    extra_columns: Columns | None = None,
    agreed: Agreed | None = None,
    notices: Sequence[ChangeNotice] = (),
) -> bytes:
    """Return stations as the bytes of a file. The other arguments are as for `write_stations`.

    `format_name` is a key of `STATION_MEDIA_TYPES`, with `.gz` after it for gzip.
    """
    kind = format_name.removesuffix(".gz")
    if kind not in STATION_MEDIA_TYPES:
        accepted = f"accepted are {', '.join(MEDIA_TYPES)}, and txt for ITU notices"
        raise InputError(f"cannot write {shorten(format_name)}; {accepted}")
    table = StationTable.of(stations)
    if kind == "txt":
        return gzipped_if_named(format_name, notices_bytes(table, agreed or {}, notices))
    columns = _columns(table)
    if agreed:
        columns["agreed_by"] = [" ".join(agreed.get(station_id, ())) for station_id in table.ids]
    columns |= extra_columns or {}
    sites = ([site] for site in zip(table.lat_deg, table.lon_deg, strict=True))
    return rows_bytes(format_name, list(columns), zip(*columns.values(), strict=True), sites)


def _columns(table: StationTable) -> dict[str, Iterable[object]]:
    """Return the station table's columns, without the optional ones that no station needs."""
    carriers = list(zip(table.system, table.frequency_khz.tolist(), strict=True))
    offsets = zip(table.system, table.offset_twelfths.tolist(), strict=True)
    columns: dict[str, Any] = {
        "administration": table.administration,
        "ref": table.ref,
        "name": table.name,
        "system": table.system,
        "frequency_mhz": np.where(table.frequency_khz > 0, table.frequency_khz / 1000, np.nan),
        "channel": [channels.channel_of(*carrier) for carrier in carriers],
        "offset": [
            offset_text(twelfths) if twelfths or system in channels.TELEVISION_SYSTEMS else ""
            for system, twelfths in offsets
        ],
        "precision_offset": table.precision_offset,
        "lat": table.lat_deg,
        "lon": table.lon_deg,
    }
    for name in (
        *("erp_dbw", "polarisation", "heff_m", "heff_assumed", "attenuation_db"),
        *("erp_h_dbw", "erp_v_dbw", "attenuation_h_db", "attenuation_v_db"),
        *("antenna_height_m", "site_altitude_m", "delta_h_m"),
        *("programme", "parent", "protected", "remarks", "extras"),
    ):
        columns[name] = getattr(table, name)
    return {
        name: _cells(column) if isinstance(column, RaggedColumn) else column
        for name, column in columns.items()
        if name in _ALWAYS or _is_used(column)
    }


def _is_used(column: RaggedColumn | NDArray[Any] | list[object]) -> bool:
    if isinstance(column, RaggedColumn):
        return bool(column.counts.any())
    if isinstance(column, list):
        return any(column)
    return bool(column.any() if column.dtype.kind == "b" else np.isfinite(column).any())


def _cells(column: RaggedColumn) -> Iterator[object]:
    """Yield a cell for each station: a number for one value, or text with spaces for several."""
    for start in range(0, len(column.counts), _CHUNK):
        for values in column.tuples(start, start + _CHUNK):
            if len(values) < 2:
                yield values[0] if values else None
            else:
                yield (" ".join(map(repr, values)) + " ").replace(".0 ", " ")[:-1]
