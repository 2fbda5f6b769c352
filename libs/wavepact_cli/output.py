"""Printing: data goes to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated

import typer
from pydantic_core import to_jsonable_python

from wavepact.wording import aligned_lines, cell_text, printable

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def note(message: str) -> None:
    """Print progress or advice to standard error."""
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Print a warning to standard error."""
    note(f"warning: {message}")


def print_json(data: object) -> None:
    """Print data as JSON, dataclasses and pydantic models too. NaN and infinities become null."""
    print(json.dumps(to_jsonable_python(data, inf_nan_mode="null"), indent=2, ensure_ascii=False))


def print_rows(rows: Sequence[Mapping[str, object]], as_json: bool = False) -> None:
    """Print rows that have the same keys, as an aligned table or as a JSON list."""
    if as_json:
        print_json(rows)
        return
    if not rows:
        print("(none)")
        return
    names = list(rows[0])
    for line in aligned_lines(names, [[row[name] for name in names] for row in rows]):
        print(line)


def print_fields(fields: Mapping[str, object], as_json: bool = False) -> None:
    """Print one record, with a line for each field or as a JSON object."""
    if as_json:
        print_json(fields)
        return
    width = max(map(len, fields), default=0)
    for name, value in fields.items():
        print(f"{name:<{width}}  {cell_text(value)}".rstrip())


def print_lines(lines: Iterable[str]) -> None:
    """Print lines, with control characters replaced by spaces."""
    for line in lines:
        print(printable(line))
