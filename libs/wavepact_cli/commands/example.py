"""`wavepact example`: the built-in example station files."""

from pathlib import Path
from typing import Annotated

import typer

from wavepact import examples
from wavepact.formats import write_stations
from wavepact_cli import output


def example(
    name: Annotated[
        str | None,
        typer.Argument(help=f"{' or '.join(examples.DESCRIPTIONS)}. [default: {examples.DEFAULT}]"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="The file to write; its extension names the format.")
    ] = None,
    as_json: output.Json = False,
) -> None:
    """Write a built-in example station file. Without --out, describe the examples."""
    if out is None:
        rows = [
            {
                "name": listed,
                "stations": len(examples.example(listed)),
                "description": examples.DESCRIPTIONS[listed],
            }
            for listed in ([name] if name else examples.DESCRIPTIONS)
        ]
        output.print_rows(rows, as_json)
        return
    stations = examples.example(name or examples.DEFAULT)
    write_stations(out, stations)
    output.print_fields({"file": str(out), "stations": len(stations)}, as_json)
