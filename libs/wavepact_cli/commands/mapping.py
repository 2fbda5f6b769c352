"""`wavepact mapping`: a draft mapping for a station file in an unknown layout."""

from pathlib import Path
from typing import Annotated

import typer

from wavepact.errors import InputError
from wavepact.formats import ReadOptions, draft_mapping, write_atomically
from wavepact_cli import output


def mapping(
    sample: Annotated[Path, typer.Argument(metavar="FILE", help="A table in the layout.")],
    out: Annotated[Path | None, typer.Option(help="The TOML file to write.")] = None,
    administration: Annotated[
        str | None, typer.Option(help="ITU or ISO code, if no column names it.")
    ] = None,
    encoding: Annotated[str | None, typer.Option(help="The code page, such as cp1250.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    as_json: output.Json = False,
) -> None:
    """Draft a mapping for an unknown layout. For a built-in register, print its mapping."""
    options = ReadOptions(administration=administration, encoding=encoding, sheet=sheet)
    draft = draft_mapping(sample, options)
    if out is not None:
        if out.exists():
            raise InputError(f"{out} exists, and may hold your edits; remove it or name another")
        write_atomically(out, draft.encode())
        output.note(f"edit {out}, then run: wavepact check {sample} --mapping {out}")
    if as_json:
        output.print_json({"file": out, "mapping": draft})
    elif out is None:
        print(draft, end="")
