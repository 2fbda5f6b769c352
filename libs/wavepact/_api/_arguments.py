"""What the root package's functions accept for stations and for a basis."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from wavepact.basis import Basis
from wavepact.errors import InputError, shorten
from wavepact.formats import ReadOptions
from wavepact.formats.several_files import read_station_files
from wavepact.stations import Station, StationTable

if TYPE_CHECKING:
    from wavepact.compatibility.calculator import Calculator

Stations: TypeAlias = Iterable[Station] | Path | str


def read_with_warnings(
    paths: Iterable[Path | str], options: ReadOptions, depth: int
) -> StationTable:
    """Read station files. Python shows the warnings at the caller `depth` frames above this one."""
    found: list[str] = []
    table = read_station_files(paths, options, found.append)
    for warning in found:
        warnings.warn(warning, stacklevel=depth + 1)
    return table


def table_of(stations: Stations) -> StationTable:
    """Return the stations as a table, reading them first if a file is named."""
    if isinstance(stations, str | os.PathLike):
        return read_with_warnings([Path(stations)], ReadOptions(), depth=3)
    if not isinstance(stations, StationTable):
        listed = list(stations) if isinstance(stations, Iterable) else [stations]
        if not all(isinstance(each, Station) for each in listed):
            raise InputError(
                f"stations is of type {type(stations).__name__}; accepted are a file's path, "
                "what `load_stations` returns, or a list of `Station`"
            )
        stations = StationTable.of(listed)
    stations.check_unique_ids()
    return stations


def calculator_of(basis: Basis | Path | str | None, curves: Path | str | None) -> Calculator:
    """Return the calculator of a basis, or of a TOML file that overrides the default one."""
    from wavepact.compatibility.calculator import Calculator  # it loads the compiler

    if not (basis is None or isinstance(basis, Basis | str | os.PathLike)):
        raise InputError(
            f"basis is {shorten(basis)}; accepted are a TOML file's path or a `Basis`, "
            "such as `Basis.default().override({...})`"
        )
    return Calculator.load(basis, curves)
