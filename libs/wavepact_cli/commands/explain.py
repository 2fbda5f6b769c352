"""`wavepact explain`: the budget of one interference path."""

from dataclasses import asdict
from typing import Annotated

import typer

from wavepact.formats import ReadOptions
from wavepact_cli import output
from wavepact_cli.basis_options import BasisFile, CurvesFile
from wavepact_cli.path_budgets import explanation_text
from wavepact_cli.station_files import StationFiles, load_stations, reads_stations


@reads_stations
def explain(
    interferer: Annotated[str, typer.Argument(help="A station id, such as DNK/0089.")],
    victim: Annotated[str, typer.Argument(help="The station at whose site it is received.")],
    files: StationFiles,
    options: ReadOptions,
    basis: BasisFile = None,
    curves: CurvesFile = None,
    as_json: output.Json = False,
) -> None:
    """Print every step from an interferer to its nuisance field, and whether the two collide."""
    stations = load_stations(files, options)

    # Late, so that help and a faulty file do not wait for the compiler.
    from wavepact.compatibility import explanation
    from wavepact.compatibility.calculator import Calculator
    from wavepact.compatibility.network import Network

    calculator = Calculator.load(basis, curves)
    found = explanation.explain(Network.of_plan(calculator, stations), interferer, victim)
    if as_json:
        fields = asdict(found)
        output.print_json(fields.pop("budget") | fields | {"basis": calculator.basis.digest})
    else:
        print(explanation_text(found))
        print(f"Technical basis {calculator.basis.digest}")
