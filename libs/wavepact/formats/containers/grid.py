"""The grid of text cells into which every kind of table file is read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TypeAlias

Row: TypeAlias = tuple[int, list[str]]
"""A row's number in the file, and its trimmed cells."""

_HEAD_ROWS = 100


class NumberCell(str):
    """A cell that the file stores as a number, so its point is a decimal point in any country."""


@dataclass(frozen=True)
class Grid:
    """The rows of one table or sheet. `rows` starts anew at each call, and skips empty rows."""

    format: str
    rows: Callable[[], Iterator[Row]]
    sheet: str = ""

    @cached_property
    def head(self) -> list[Row]:
        """The first rows: enough to find the header among them, and to see what follows it."""
        return list(islice(self.rows(), _HEAD_ROWS))
