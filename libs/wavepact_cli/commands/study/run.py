"""What every analysis has in common: where its stations come from, and where its result goes."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import ValidationError

from wavepact import pictures
from wavepact._progress_line import progress_line
from wavepact.analysis.models import Request, Result
from wavepact.analysis.models.base import R, Row
from wavepact.analysis.progress import Progress
from wavepact.errors import InputError, invalid
from wavepact.formats import ReadOptions, write_atomically, write_rows
from wavepact.formats.export import format_of
from wavepact_cli import output
from wavepact_cli.basis_options import BasisFile, CurvesFile
from wavepact_cli.commands.study import sources
from wavepact_cli.commands.study.options import BOX, SPAN, Texts, filter_fields
from wavepact_cli.connection import takes_conference_access
from wavepact_cli.option_groups import Command, dataclass_options
from wavepact_cli.station_files import load_stations, reads_stations
from wavepact_client import studies
from wavepact_client.access import ConferenceAccess

if TYPE_CHECKING:
    from wavepact.compatibility.network import Network

_TABLES = ("csv", "tsv", "xlsx", "csv.gz", "json")


@dataclass(frozen=True, kw_only=True)
class StudyRun:
    """The options that all analyses share: the stations' source, filters, and output files."""

    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE", help="Station files, or one conference.zip; or give --conference."
        ),
    ] = None
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Write csv, tsv, xlsx, json, png, svg, geojson or kml."),
    ] = None
    as_json: output.Json = False
    round: Annotated[
        int | None, typer.Option(min=1, help="Of a conference. [default: the stations as of now]")
    ] = None
    trial: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Stations to add or replace for this analysis."),
    ] = None
    without: Annotated[Texts, typer.Option(metavar="ID", help="A station to leave out.")] = None
    only_country: Annotated[
        Texts, typer.Option(metavar="ADM", help="Leave out all other stations, as interferers too.")
    ] = None
    only_programme: Annotated[
        Texts, typer.Option(metavar="NAME", help="Leave out the stations of other programmes.")
    ] = None
    only_area: Annotated[
        str | None, typer.Option(metavar=BOX, help="Leave out the stations sited elsewhere.")
    ] = None
    only_frequency: Annotated[
        str | None,
        typer.Option(metavar=SPAN, help="Leave out the stations outside this range, in MHz."),
    ] = None
    basis: BasisFile = None
    curves: CurvesFile = None
    options: ReadOptions
    seat: ConferenceAccess

    @property
    def writes_table(self) -> bool:
        """Whether any --out file is a table. The rows are then not printed."""
        return any(format_of(path) in _TABLES for path in self.out or ())

    def run(
        self,
        kind: type[Request[R]],
        table: Callable[[R], list[Row]] | None = None,
        /,
        **fields: Any,
    ) -> None:
        """Build a request of type `kind` from `fields`, run it, and print or write its result.

        `table` picks the rows to show from the result, in place of its usual rows.
        """
        self._check_outputs(kind.result_type())
        only = self.only_country, self.only_programme, self.only_area, self.only_frequency
        scope = {
            "only": filter_fields(*only),
            "without": self.without or (),
            "trial": list(load_stations(self.trial or (), self.options)),
        }
        try:
            request = kind.model_validate(fields | {"scope": scope})
        except ValidationError as error:
            raise invalid(f"study {kind.name}", error) from error
        with progress_line() as progress:
            result = self._answer(request, progress)
        self._show(result, table(result) if table else result.rows())

    def _answer(self, request: Request[R], progress: Progress | None) -> R:
        if self.files:
            from wavepact.analysis.study import study

            return study(self._network(self.files), request, progress)
        if not self.seat.conference:
            raise InputError("name station files, a conference.zip, or a live one by --conference")
        if self.basis or self.curves:
            raise InputError("a live conference has its own basis and curves; give no others")
        return studies.study(self.seat.session(), request, round=self.round, progress=progress)

    def _network(self, files: list[Path]) -> "Network":
        from wavepact.compatibility.calculator import Calculator
        from wavepact.compatibility.network import Network

        if not any(map(sources.is_bundle, files)):
            if self.round:
                raise InputError("--round is for a conference; station files have no rounds")
            stations = load_stations(files, self.options)
            return Network.of_plan(Calculator.load(self.basis, self.curves), stations)
        if len(files) > 1:
            raise InputError("a conference.zip stands alone; add stations to it by --trial")
        if self.basis:
            raise InputError("a conference.zip has its own basis; give no --basis")
        return sources.network_of_bundle(files[0], self.round, self.curves)

    def _check_outputs(self, result_type: type[Result]) -> None:
        for path in self.out or ():
            if format_of(path) not in _TABLES:
                accepted = (*_TABLES, *pictures.formats_of(result_type))
                if format_of(path) not in accepted:
                    raise InputError(f"--out is {path}; this analysis writes {', '.join(accepted)}")

    def _show(self, result: Result, rows: list[Row]) -> None:
        for path in self.out or ():
            if format_of(path) == "json":
                write_atomically(path, result.model_dump_json().encode() + b"\n")
            elif format_of(path) in _TABLES:
                write_rows(path, list(rows[0]) if rows else [], (list(r.values()) for r in rows))
            else:
                pictures.write_picture(path, result)
            output.note(f"wrote {path}")
        if self.as_json:
            output.print_json(result)
            return
        if not self.writes_table:
            output.print_rows(rows)
        output.print_lines(result.notes())


def with_groups(command: Command) -> Command:
    """Give a study command its own groups of options, and those for files and conferences."""
    return takes_conference_access(reads_stations(dataclass_options(command)))
