"""`wavepact check`: the faults and warnings of station files."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from wavepact.errors import CheckFailed
from wavepact.formats import (
    BadFile,
    Fault,
    Reading,
    ReadOptions,
    RequestedChange,
    read_stations,
    requested_changes,
)
from wavepact.stations.describe import describe_change
from wavepact.wording import counted
from wavepact_cli import output
from wavepact_cli.station_files import StationFiles, load_current, reads_stations


@reads_stations
def check(
    files: StationFiles,
    options: ReadOptions,
    against: Annotated[
        Path | None, typer.Option(help="Earlier stations: list the changes that the file asks for.")
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
    as_json: output.Json = False,
) -> None:
    """List every fault and warning of station files, without filing anything."""
    reports = [_Report(path, options, against) for path in files]
    if as_json:
        output.print_json([report.as_data() for report in reports])
    else:
        for report in reports:
            print(*report.as_lines(), sep="\n")
    if any(report.refused for report in reports):
        raise CheckFailed(f"{counted(sum(len(each.faults) for each in reports), 'fault')} found")
    if strict and any(report.warnings or report.faults for report in reports):
        raise CheckFailed("there are warnings, and --strict accepts none")


class _Report:
    def __init__(self, path: Path, options: ReadOptions, against: Path | None) -> None:
        path.stat()  # A missing file is a mistake of usage, not a finding.
        self.file = str(path)
        self.reading: Reading | None = None
        self.changes: list[RequestedChange] | None = None
        self.faults: list[Fault] = []
        self.warnings: list[str] = []
        self.refused = False
        try:
            self.reading = read_stations(path, options)
            self.faults, self.warnings = self.reading.faults, self.reading.warnings
            if against is not None:
                current = load_current(against, self.reading, options)
                self.changes = requested_changes(current, self.reading, withdraw_missing=True)
        except BadFile as error:
            self.faults = [*self.faults, *error.faults]
            self.warnings = [*self.warnings, *error.warnings]
            self.refused = True

    def as_data(self) -> dict[str, object]:
        data: dict[str, object] = {"file": self.file, "accepted": not self.refused}
        if reading := self.reading:
            data |= {
                "format": reading.format,
                "layout": reading.layout,
                "stations": len(reading.stations),
                "administrations": Counter(reading.stations.administration),
                "assumed_heights": int(reading.stations.heff_assumed.sum()),
                "unread_columns": reading.unread_columns,
            }
        if self.changes is not None:
            data["changes"] = [
                {"station": change.station_id, "change": _phrases(change)}
                for change in self.changes
            ]
        return data | {"faults": self.faults, "warnings": self.warnings}

    def as_lines(self) -> list[str]:
        lines = [f"fault: {fault}" for fault in self.faults]
        lines += [f"warning: {warning}" for warning in self.warnings]
        lines += [f"{each.station_id}: {'; '.join(_phrases(each))}" for each in self.changes or ()]
        counts = [counted(len(self.faults), "fault"), counted(len(self.warnings), "warning")]
        if self.changes is not None:
            counts.append(counted(len(self.changes), "change"))
        if self.reading:
            counts.insert(
                0, f"{counted(len(self.reading.stations), 'station')} ({self.reading.layout})"
            )
        return [*lines, f"{self.file}: {', '.join(counts)}"]


def _phrases(change: RequestedChange) -> list[str]:
    if change.before and change.after:
        return describe_change(change.before, change.after)
    return ["added" if change.after else "withdrawn"]
