"""`wavepact analyze`: collisions and usable fields of station files."""

import json
from pathlib import Path
from typing import Annotated

import typer

from wavepact.errors import InputError
from wavepact.formats import ReadOptions, write_atomically, write_rows
from wavepact.reports import analysis_tables
from wavepact_cli import output
from wavepact_cli.basis_options import BasisFile, CurvesFile
from wavepact_cli.station_files import StationFiles, load_stations, reads_stations


@reads_stations
def analyze(
    files: StationFiles,
    options: ReadOptions,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    basis: BasisFile = None,
    curves: CurvesFile = None,
    as_json: output.Json = False,
) -> None:
    """Calculate who collides with whom, and each station's usable field.

    Writes collisions.csv, usable.csv and summary.json. Stations marked protected form the
    reference situation.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"--out is {out}, which is a file; name a folder")
    stations = load_stations(files, options)
    if warning := analysis_tables.warning_of_unassigned(stations):
        output.warn(warning)

    # Late, so that help and a faulty file do not wait for the compiler.
    from wavepact.compatibility import full_analysis
    from wavepact.compatibility.calculator import Calculator

    calculator = Calculator.load(basis, curves)
    result = full_analysis.analyze(calculator, stations)
    for name, columns in (
        ("collisions.csv", analysis_tables.collision_columns(result)),
        ("usable.csv", analysis_tables.usable_columns(result)),
    ):
        write_rows(out / name, list(columns), zip(*columns.values(), strict=True))
    summary = analysis_tables.summary_of(result, calculator.basis)
    write_atomically(out / "summary.json", f"{json.dumps(summary, indent=2)}\n".encode())
    output.print_fields(summary, as_json)
