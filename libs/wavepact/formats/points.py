"""Tables of points: a route, test points, or aeronautical beacons."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from wavepact.errors import InputError, invalid, shorten
from wavepact.formats import read_table
from wavepact.formats.cells.coordinates import degrees
from wavepact.formats.cells.numbers import small_number
from wavepact.formats.source import Source

T = TypeVar("T", bound=BaseModel)

_READERS: dict[str, Callable[[str], object]] = {
    "lat": partial(degrees, axis="lat"),
    "lon": partial(degrees, axis="lon"),
    "frequency_mhz": small_number,
    "kind": str.upper,
}


def read_points(source: Source, kind: type[T]) -> tuple[T, ...]:
    """Read a table into one model of class `kind` for each row.

    Each field has a column of its name, less any `_deg`. `lat` and `lon` are written as in a
    station file.
    """
    fields = {name.removesuffix("_deg"): name for name in kind.model_fields}
    required = [column for column, name in fields.items() if kind.model_fields[name].is_required()]
    table, points = read_table(source, required), []
    for row, cells in table.records():
        place, given = f"{table.file}, row {row}", {}
        for column, name in fields.items():
            if (text := cells.get(column, "")) or column in required:
                try:
                    given[name] = _READERS.get(column, str)(text)
                except ValueError as error:
                    raise InputError(f"{place}: {column} is {shorten(text)}: {error}") from None
        try:
            points.append(kind.model_validate(given))
        except ValidationError as error:
            raise invalid(place, error) from error
    return tuple(points)
