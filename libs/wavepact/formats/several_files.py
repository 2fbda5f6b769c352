"""Read the stations of several files as one table."""

from collections.abc import Callable, Iterable
from pathlib import Path

from wavepact.formats.faults import MAX_FAULTS, BadFile, Fault
from wavepact.formats.options import ReadOptions
from wavepact.formats.reading import read_stations
from wavepact.formats.result import Reading
from wavepact.stations import StationTable


def read_station_files(
    paths: Iterable[Path | str], options: ReadOptions, warn: Callable[[str], None]
) -> StationTable:
    """Read all the files in order, and pass each warning to `warn`.

    Raises:
        BadFile: with the faults of all the files. An id that two files share is a fault.
    """
    tables: list[StationTable] = []
    faults: list[Fault] = []
    files: dict[str, str] = {}
    for path in paths:
        try:
            reading = read_stations(path, options)
        except BadFile as error:
            faults += error.faults
            continue
        for warning in (*warnings_of(reading), *unapplied_notices(reading)):
            warn(warning)
        stations = reading.stations
        clashes = [
            Fault(
                reading.file, None, "ref", station_id, f"{files[station_id]} has the same station"
            )
            for station_id in stations.ids
            if station_id in files
        ]
        if clashes and options.skip_bad_rows:
            stations = stations.take([i for i, key in enumerate(stations.ids) if key not in files])
            for clash in clashes:
                warn(f"skipped {clash}")
        else:
            faults += clashes[:MAX_FAULTS]
        files |= dict.fromkeys(stations.ids, reading.file)
        tables.append(stations)
    if faults:
        raise BadFile(faults)
    return StationTable.concat(tables)


def warnings_of(reading: Reading) -> list[str]:
    """List a file's warnings, and then its skipped rows."""
    return [*reading.warnings, *(f"skipped {fault}" for fault in reading.faults)]


def unapplied_notices(reading: Reading) -> list[str]:
    """Return a warning if the file changes or withdraws stations, for a reader that has none."""
    if not reading.notices:
        return []
    suppressions = sum(notice.becomes is None for notice in reading.notices)
    return [
        f"{reading.file}: {len(reading.notices) - suppressions} MODIFY notices are taken as "
        f"stations, and {suppressions} suppressions are left out"
    ]
