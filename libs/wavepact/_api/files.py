"""Read station files, and write stations and tables."""

from pathlib import Path

from wavepact._api._arguments import Stations, read_with_warnings, table_of
from wavepact.errors import InputError
from wavepact.formats import ReadOptions, write_rows, write_stations
from wavepact.result_table import ResultTable
from wavepact.stations import StationTable


def load_stations(
    *paths: Path | str | list[Path] | list[str],
    administration: str | None = None,
    mapping: Path | str | None = None,
    skip_bad_rows: bool = False,
    terrain: Path | str | None = None,
    default_heff_m: float | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> StationTable:
    """Read station tables, national registers or ITU notices, as the commands do.

    Doubtful values and skipped rows are reported as Python warnings.

    Args:
        *paths: One file or several. Each one's format is recognised by its content.
        administration: An ITU or ISO code, for rows that name none.
        mapping: A mapping file for an unknown layout, or the name of a built-in one.
        skip_bad_rows: Leave out the rows with faults, instead of refusing the file.
        terrain: Elevation data, from which missing effective heights are derived.
        default_heff_m: What to assume for a missing effective height, instead of the mast's.
        encoding: The file's code page, such as `cp1250`.
        sheet: The sheet of a workbook, if not the first with stations.

    Raises:
        InputError: A file cannot be read. The message names the row and column of each fault.
    """
    files: list[Path | str] = []
    for path in paths:
        files += path if isinstance(path, list | tuple) else [path]
    if not files:
        raise InputError("name at least one station file")
    options = ReadOptions(
        administration=administration,
        mapping=mapping,
        skip_bad_rows=skip_bad_rows,
        terrain=terrain or None,
        default_heff_m=default_heff_m,
        encoding=encoding,
        sheet=sheet,
    )
    return read_with_warnings(files, options, depth=2)


def save(table: ResultTable | Stations, path: Path | str) -> None:
    """Write stations or a table of results, in the format that the extension names.

    Any table can be csv, tsv, xlsx or json. One with `lat` and `lon` can also be geojson or kml.
    Stations can also be txt, which means ITU notices.
    """
    if not isinstance(table, ResultTable):
        write_stations(path, table_of(table))
        return
    sites = None
    if {"lat", "lon"} <= set(table.columns):
        sites = ([site] for site in zip(table["lat"], table["lon"], strict=True))
    write_rows(path, table.columns, table.rows(), sites)
