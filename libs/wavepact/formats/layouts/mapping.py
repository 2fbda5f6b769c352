"""A mapping file: the columns, units and defaults of one layout."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from wavepact.errors import InputError, invalid, shorten
from wavepact.formats import limits
from wavepact.formats.decoding import codec_name, decode
from wavepact.formats.export import as_text
from wavepact.formats.layouts.fields import FIELDS
from wavepact.formats.source import NamedBytes, open_content

_REGISTERS = Path(__file__).with_name("registers")


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _known_encoding(name: str) -> str:
    if not codec_name(name):
        raise ValueError("accepted are names such as utf-8, cp1250 and iso-8859-2")
    return name


Cell = Annotated[str, BeforeValidator(as_text)]
Cells = Annotated[tuple[Cell, ...], BeforeValidator(_listed)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Column(_Section):
    """Where one field comes from. A bare header stands for `{ column = header }`."""

    column: Cells = ()
    """The header, or several whose cells are joined: for a ref with hyphens, else with spaces."""
    through: Cell | None = None
    """The last of a run of columns, one for each azimuth."""
    occurrence: int = Field(default=0, ge=0)
    """Which of several columns with this header, counting from 1."""
    unit: str | None = None
    default: Cell = ""
    """The value for a blank cell, or for every row if there is no column."""
    values: dict[str, Cell] = {}
    """Replacements for the register's own words, applied before parsing."""

    @model_validator(mode="before")
    @classmethod
    def _from_header(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Column) else {"column": given}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.column and not self.default:
            raise ValueError("give a column or a default")
        if self.through is not None and len(self.column) != 1:
            raise ValueError("`through` needs one column to start from")
        return self


def _known_fields(columns: dict[str, Column]) -> dict[str, Column]:
    checked = {}
    for name, column in columns.items():
        if name not in FIELDS:
            raise ValueError(f"there is no field {shorten(name)}; accepted are {', '.join(FIELDS)}")
        units = {unit.lower(): unit for unit in FIELDS[name].units}
        if column.unit is not None and column.unit.lower() not in units:
            accepted = f"accepted are {', '.join(units.values())}" if units else "it takes none"
            raise ValueError(f"the unit of {name} is {shorten(column.unit)}; {accepted}")
        checked[name] = column.model_copy(update={"unit": units.get((column.unit or "").lower())})
    return checked


Columns = Annotated[dict[str, Column], AfterValidator(_known_fields)]


class RowRule(_Section):
    """A rule that skips some rows, or reads them from other columns.

    It applies to a row that has one of the listed values in each column of `when`.
    """

    when: dict[str, Cells] = Field(min_length=1)
    note: str
    """Tells the user what such rows are."""
    skip: bool = False
    columns: Columns = {}


class Mapping(_Section):
    """The contents of a mapping file: how to read one layout of station table."""

    title: str = "a mapping file"
    sheet: str | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The encoding to use if the file is not Unicode."""
    decimal: Literal[".", ","] | None = None
    merge_repeats: bool = False
    """Of rows with the same frequency, site and radiation, only the last is kept."""
    columns: Columns
    rules: tuple[RowRule, ...] = Field(default=(), max_length=100)


@cache
def built_in() -> dict[str, Mapping]:
    """Return the built-in mappings of national registers, by name."""
    return {path.stem: load_mapping(path) for path in sorted(_REGISTERS.glob("*.toml"))}


def built_in_text(name: str) -> str:
    """Return the TOML of a built-in mapping."""
    return (_REGISTERS / f"{name}.toml").read_text(encoding="utf-8")


def load_mapping(source: str | Path | NamedBytes) -> Mapping:
    """Load and check a mapping. A `str` is the name of a built-in one, or else a path."""
    if isinstance(source, str):
        if source.lower() in built_in():
            return built_in()[source.lower()]
        if not Path(source).exists():
            names = ", ".join(built_in())
            raise InputError(f"there is no mapping file {shorten(source)}; built in are {names}")
        source = Path(source)
    content = open_content(source)
    if content.size_bytes > limits.MAX_ROW_CHARACTERS:
        limit = limits.mebibytes(limits.MAX_ROW_CHARACTERS)
        raise InputError(f"{content.name}: the limit for a mapping file is {limit}")
    text = decode(content)
    if text.guessed:
        raise InputError(f"{content.name}: a mapping file must be saved as UTF-8")
    try:
        return Mapping.model_validate(tomllib.loads("".join(text.lines())))
    except ValidationError as error:
        raise invalid(content.name, error) from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{content.name}: a mapping file must be TOML: {error}") from error
