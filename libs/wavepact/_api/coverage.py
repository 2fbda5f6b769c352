"""The area and the people that stations serve."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import ValidationError

from wavepact._api._arguments import Stations, calculator_of, table_of
from wavepact._api._display import Summarised, figure_of
from wavepact._progress_line import progress_line
from wavepact.analysis.models.coverage import CountryShare, Coverage, CoverageRequest, Gap
from wavepact.basis import Basis
from wavepact.errors import invalid
from wavepact.geo.administrations import symbol_of
from wavepact.result_table import ResultTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CoverageResult(Summarised):
    """What `coverage` found. The tables are those that `wavepact study coverage` writes."""

    def __init__(self, study: Coverage) -> None:
        self.study = study
        """The whole result, with the polygons of the served areas and of the gaps."""

    @cached_property
    def shares(self) -> ResultTable:
        """A row for each country and programme, with `area_pct` and `population_pct`."""
        return ResultTable.of_dicts(CountryShare.model_fields, self.study.rows())

    @cached_property
    def gaps(self) -> ResultTable:
        """A row for each unserved area, with its `population` and `largest_town`."""
        names = ["programme", *(name for name in Gap.model_fields if name != "polygon")]
        return ResultTable.of_dicts(names, self.study.gap_rows())

    def plot(self) -> Figure:
        """Draw a map of the served areas and the gaps."""
        from wavepact.pictures import maps

        return figure_of(lambda: maps.coverage(self.study))

    def _overview(self) -> tuple[list[str], ResultTable]:
        return [*self.study.notes(), "See .shares, .gaps and .plot()."], self.shares


def coverage(
    stations: Stations,
    country: str | Sequence[str] = (),
    *,
    programme: str | Sequence[str] = (),
    receiver: Literal["fixed", "portable", "car"] = "fixed",
    quick: bool = False,
    basis: Basis | Path | str | None = None,
    curves: Path | str | None = None,
) -> CoverageResult:
    """Find the part of each country, and of its people, that its own stations serve.

    All the stations interfere, whichever of them are chosen to serve.

    Args:
        stations: The stations, or a file of them.
        country: One ITU or ISO code or several. By default every country that has stations.
        programme: Count only the stations of this programme, or of these.
        receiver: A directional antenna at 10 m, or a lower one that discriminates nothing.
        quick: Take each station's usable field at its site, not at the edge of its range.
        basis: A technical basis, or a TOML file of the settings that differ from the default.
        curves: The ITU's P.1546 tables, in place of the built-in fit.
    """
    table = table_of(stations)
    symbols = [symbol_of(code) or code for code in _listed(country)]
    table.owned_by(*symbols)  # raises for a country without stations, which the study skips
    try:
        request = CoverageRequest.model_validate(
            {
                "wanted": {"countries": symbols, "programmes": _listed(programme)},
                "receiver": {"kind": receiver},
                "quick": quick,
            }
        )
    except ValidationError as error:
        raise invalid("coverage", error) from None
    calculator = calculator_of(basis, curves)
    from wavepact.analysis.study import study  # these load the compiler
    from wavepact.compatibility.network import Network

    with progress_line() as progress:
        return CoverageResult(study(Network.of_plan(calculator, table), request, progress))


def _listed(names: str | Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())
