"""Write stations: as the station table in any table format, or as ITU notices."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Final, TypeAlias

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
from wavepact.stations import Station, StationTable
from wavepact.stations.file_columns import file_columns

Columns: TypeAlias = Mapping[str, Sequence[object] | NDArray[Any]]
Agreed: TypeAlias = Mapping[str, Sequence[str]]

STATION_MEDIA_TYPES: Final = MEDIA_TYPES | {"txt": "text/plain"}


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
    columns = station_columns(table, extra_columns, agreed)
    sites = ([site] for site in zip(table.lat_deg, table.lon_deg, strict=True))
    return rows_bytes(format_name, list(columns), zip(*columns.values(), strict=True), sites)


def station_columns(
    table: StationTable, extra_columns: Columns | None = None, agreed: Agreed | None = None
) -> dict[str, Iterable[object]]:
    """Return the cells that `write_stations` puts in a table, by column name."""
    columns = file_columns(table)
    if agreed:
        columns["agreed_by"] = [" ".join(agreed.get(station_id, ())) for station_id in table.ids]
    return {**columns, **(extra_columns or {})}
