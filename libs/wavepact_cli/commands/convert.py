"""`wavepact convert`: station files from one format to another."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from wavepact.errors import InputError
from wavepact.formats import (
    Reading,
    ReadOptions,
    change_notices,
    requested_changes,
    write_stations,
)
from wavepact.formats.export import format_of
from wavepact.stations import StationTable
from wavepact_cli import output
from wavepact_cli.station_files import (
    StationFile,
    load_current,
    load_reading,
    reads_stations,
    warn_of_unapplied_notices,
)


@reads_stations
def convert(
    file: StationFile,
    options: ReadOptions,
    out: Annotated[
        Path,
        typer.Option(help="Ends in csv, tsv, xlsx, json, geojson, kml, or txt for ITU notices."),
    ],
    administration: Annotated[
        str | None,
        typer.Option(
            help="ITU or ISO code: keep only its stations, and give it rows that name none."
        ),
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(help="Earlier stations: write the differences as ADD, MODIFY and SUPPRESS."),
    ] = None,
    as_json: output.Json = False,
) -> None:
    """Convert a station file to the format that the extension of --out names."""
    as_notices = format_of(out).removesuffix(".gz") == "txt"
    if against is not None and not as_notices:
        raise InputError("--against writes ITU notices, so --out must end in .txt")
    reading = load_reading(file, options)
    if symbol := options.symbol:
        reading = _only(symbol, reading)
    stations, notices = reading.stations, reading.notices
    if against is not None:
        current = load_current(against, reading, options)
        changes = requested_changes(current, reading, withdraw_missing=True)
        stations = StationTable.of(change.after for change in changes if change.after)
        notices = change_notices(changes)
    elif not as_notices:
        warn_of_unapplied_notices(reading)
    write_stations(out, stations, agreed=reading.agreed, notices=notices)
    summary = {"file": str(out), "stations": len(stations)}
    if as_notices and notices:
        summary["suppressions"] = sum(notice.becomes is None for notice in notices)
    output.print_fields(summary | {"assumed_heights": int(stations.heff_assumed.sum())}, as_json)


def _only(symbol: str, reading: Reading) -> Reading:
    named = reading.stations.administration
    stations = reading.stations.take([row for row, each in enumerate(named) if each == symbol])
    notices = [notice for notice in reading.notices if notice.administration == symbol]
    if named and not stations and not notices:
        found = ", ".join(sorted(set(named)))
        raise InputError(f"{reading.file} has no stations of {symbol}, only of {found}")
    if others := len(named) - len(stations):
        output.note(f"left out {others:,} stations of other administrations")
    return replace(reading, stations=stations, notices=notices)
