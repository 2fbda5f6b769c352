"""Station files on the command line: the same options and warnings for every command."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from wavepact.formats import Reading, ReadOptions, read_stations, several_files
from wavepact.stations import Station, StationTable
from wavepact_cli import output
from wavepact_cli.option_groups import option_group

StationFiles = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="Station tables, registers or ITU notices."),
]
StationFile = Annotated[
    Path, typer.Argument(metavar="FILE", help="A station table, a register or ITU notices.")
]

_DEFAULTS = ReadOptions()
_OPTIONS: dict[str, tuple[object, str, str]] = {
    "administration": (str | None, "--administration", "ITU or ISO code, for rows that name none."),
    "mapping": (str | None, "--mapping", "A mapping file, or the name of a built-in one."),
    "skip_bad_rows": (bool, "--skip-bad-rows", "Leave out rows with faults, and go on."),
    "terrain": (Path | None, "--terrain", "Elevation data, for missing effective heights."),
    "default_heff_m": (
        float | None,
        "--default-heff",
        "Metres to assume for a missing effective height, instead of the mast's height.",
    ),
    "encoding": (str | None, "--encoding", "The file's code page, such as cp1250."),
    "sheet": (str | None, "--sheet", "The sheet of a workbook, if not the first with stations."),
}

reads_stations = option_group(
    ReadOptions,
    {name: (kind, typer.Option(flag, help=text)) for name, (kind, flag, text) in _OPTIONS.items()},
)


def load_reading(path: Path | str, options: ReadOptions = _DEFAULTS) -> Reading:
    """Read one file, and print its warnings and skipped rows."""
    reading = read_stations(path, options)
    for warning in several_files.warnings_of(reading):
        output.warn(warning)
    return reading


def load_stations(paths: Sequence[Path | str], options: ReadOptions = _DEFAULTS) -> StationTable:
    """Read the stations of all the files, in order, and print their warnings."""
    return several_files.read_station_files(paths, options, output.warn)


def load_current(path: Path | str, reading: Reading, options: ReadOptions) -> dict[str, Station]:
    """Return by id the stations in `path` of the administrations that occur in `reading`."""
    symbols = {*reading.stations.administration, *(n.administration for n in reading.notices)}
    earlier = read_stations(path, ReadOptions(administration=options.administration)).stations
    return {station.id: station for station in earlier if station.administration in symbols}


def warn_of_unapplied_notices(reading: Reading) -> None:
    """Warn of changes and withdrawals in a file of which the command takes only the stations."""
    for warning in several_files.unapplied_notices(reading):
        output.warn(warning)
