"""Collisions and usable fields of a set of stations."""

from __future__ import annotations

import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wavepact._api._arguments import Stations, calculator_of, table_of
from wavepact._api._display import Summarised, figure_of
from wavepact.basis import Basis
from wavepact.reports import analysis_tables
from wavepact.result_table import ResultTable
from wavepact.stations import StationTable
from wavepact.wording import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from wavepact.compatibility.full_analysis import Analysis


class AnalysisResult(Summarised):
    """What `analyze` found. The tables are those that `wavepact analyze` writes."""

    def __init__(self, analysis: Analysis, basis: Basis) -> None:
        self._analysis, self._basis = analysis, basis

    @property
    def stations(self) -> StationTable:
        """The stations that were analysed."""
        return self._analysis.stations

    @cached_property
    def collisions(self) -> ResultTable:
        """A row for each collision, with `interferer`, `victim` and `nuisance_dbuv_m`."""
        return ResultTable(analysis_tables.collision_columns(self._analysis))

    @cached_property
    def usable(self) -> ResultTable:
        """A row for each station, with `usable_field_dbuv_m` and its `dominant_interferer`."""
        return ResultTable(analysis_tables.usable_columns(self._analysis))

    @property
    def summary(self) -> dict[str, Any]:
        """The totals, the name of the curves and the digest of the basis."""
        return analysis_tables.summary_of(self._analysis, self._basis)

    def plot(self) -> Figure:
        """Draw a map of the stations by usable field, with a line for each collision."""
        from wavepact.pictures.collisions import collision_map

        return figure_of(lambda: collision_map(self._analysis))

    def _overview(self) -> tuple[list[str], None]:
        totals = self.summary
        sentences = [
            f"{counted(totals['collisions'], 'collision')} among "
            f"{counted(totals['stations'], 'station')} of "
            f"{counted(totals['administrations'], 'administration')}, and "
            f"{counted(totals['domestic_conflicts'], 'domestic conflict')}."
        ]
        if (mean_dbuv_m := totals["mean_usable_field_dbuv_m"]) is not None:
            sentences.append(f"The mean usable field is {mean_dbuv_m:.2f} dB(µV/m).")
        if assumed := totals["assumed_heights"]:
            sentences.append(f"The height of {counted(assumed, 'station')} is assumed.")
        return [*sentences, "See .collisions, .usable, .summary and .plot()."], None


def analyze(
    stations: Stations,
    basis: Basis | Path | str | None = None,
    *,
    curves: Path | str | None = None,
) -> AnalysisResult:
    """Find all collisions and each station's usable field.

    Protected stations form the reference situation. Stations without a frequency are left out,
    with a warning.

    Args:
        stations: The stations, or a file of them.
        basis: A technical basis, or a TOML file of the settings that differ from the default.
        curves: The ITU's P.1546 tables, in place of the built-in fit.
    """
    table = table_of(stations)
    if warning := analysis_tables.warning_of_unassigned(table):
        warnings.warn(warning, stacklevel=2)
    calculator = calculator_of(basis, curves)
    from wavepact.compatibility import full_analysis  # it loads the compiler

    return AnalysisResult(full_analysis.analyze(calculator, table), calculator.basis)
