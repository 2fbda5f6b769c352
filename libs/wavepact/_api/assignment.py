"""New frequencies for a set of stations."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from wavepact import planning
from wavepact._api._arguments import Stations, calculator_of, table_of
from wavepact._api._display import Summarised
from wavepact._progress_line import status_line
from wavepact.basis import Basis
from wavepact.errors import InputError
from wavepact.reports.assignment_tables import administration_rows
from wavepact.result_table import ResultTable
from wavepact.stations import StationTable
from wavepact.wording import counted


class AssignmentResult(Summarised):
    """What `assign` found: a checked plan, and what it achieves."""

    def __init__(self, filed: StationTable, assignment: planning.Assignment) -> None:
        self._filed = filed
        self.stations: StationTable = assignment.stations
        """All the stations, in the order given, with their new frequencies."""
        self.report: planning.Report = assignment.report
        """The figures before and after, the site rules broken, and why any station is blocked."""

    @cached_property
    def changes(self) -> ResultTable:
        """A row for each station whose frequency differs, with `before_mhz` and `after_mhz`."""
        differs = self._filed.frequency_khz != self.stations.frequency_khz
        before, after = self._filed.take(differs), self.stations.take(differs)
        before_mhz, after_mhz = (
            np.where(each.frequency_khz > 0, each.frequency_khz / 1_000, np.nan)
            for each in (before, after)
        )
        return ResultTable(
            {
                "station": after.ids,
                "name": after.name,
                "before_mhz": before_mhz,
                "after_mhz": after_mhz,
            }
        )

    @cached_property
    def administrations(self) -> ResultTable:
        """The mean usable field and the collisions of each administration, before and after."""
        rows = administration_rows(self.report)
        return ResultTable.of_dicts(rows[0].keys(), rows)

    def _overview(self) -> tuple[list[str], ResultTable]:
        report = self.report
        sentences = [
            f"{report.after.assigned:,} of {counted(len(self.stations), 'station')} assigned, "
            f"{report.changed:,} retuned. Collisions: {report.before.collisions:,} before, "
            f"{report.after.collisions:,} after."
        ]
        if report.blocked or report.breaches:
            sentences.append(
                f"{counted(len(report.blocked), 'station')} blocked, and "
                f"{counted(len(report.breaches), 'site rule')} broken."
            )
        sentences.append("See .stations, .changes, .administrations and .report.")
        return sentences, self.administrations


def assign(
    stations: Stations,
    *,
    seconds: float = planning.Options().seconds,
    basis: Basis | Path | str | None = None,
    curves: Path | str | None = None,
    **options: Any,
) -> AssignmentResult:
    """Search for better frequencies. By default all but the protected stations may move.

    Args:
        stations: The stations, or a file of them.
        seconds: How long to search. Compiling and the final check come on top.
        basis: A technical basis, or a TOML file of the settings that differ from the default.
        curves: The ITU's P.1546 tables, in place of the built-in fit.
        **options: Any field of `wavepact.planning.Options`, such as `goal="fewest-changes"`,
            `movable=["POL"]`, or `steps` and `seed` for a repeatable search.
    """
    if unknown := options.keys() - planning.Options.model_fields.keys():
        accepted = ", ".join(planning.Options.model_fields)
        raise InputError(f"assign has no option {min(unknown)}; accepted are {accepted}")
    table, checked = table_of(stations), planning.Options.of(seconds=seconds, **options)
    with status_line() as show:
        assignment = planning.assign(
            table,
            calculator_of(basis, curves),
            checked,
            on_progress=lambda progress: show(f"{progress.fraction:4.0%}  {progress.summary}"),
        )
    return AssignmentResult(table, assignment)
