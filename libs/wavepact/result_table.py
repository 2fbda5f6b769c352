"""A table of results that prints briefly, shows in a notebook and converts to pandas."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from wavepact.errors import InputError, shorten
from wavepact.wording import aligned_lines, cell_text, counted

if TYPE_CHECKING:
    import pandas

MOST_ROWS_SHOWN = 20
"""A longer table shows half as many."""
_LONGEST_SHOWN = 32
_LINE_WIDTH = 120


class ResultTable:
    """Rows under named columns, exactly as a command writes them. Levels are in dB.

    `table["victim"]` is a column, as a NumPy array. `table[0]` is a row, as a dict, and iterating
    gives such rows. A slice, a list of row numbers or a mask gives a smaller table:
    `table[table["nuisance_dbuv_m"] > 70]`. A cell with several values, such as `signers`, is a
    tuple in a row; in a column, as in a file, it is text with spaces between them.
    """

    def __init__(self, columns: Mapping[str, Iterable[object]]) -> None:
        self._columns = {name: list(map(_plain, cells)) for name, cells in columns.items()}
        if len(set(map(len, self._columns.values()))) > 1:
            raise InputError("the columns of a table must be equally long")

    @classmethod
    def of_rows(cls, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> ResultTable:
        """Make a table from rows whose cells are in the order of `columns`."""
        listed = list(rows)
        return cls({name: [row[i] for row in listed] for i, name in enumerate(columns)})

    @classmethod
    def of_dicts(cls, columns: Iterable[str], rows: Sequence[Mapping[str, object]]) -> ResultTable:
        """Make a table of these columns from rows that hold their cells by name."""
        return cls({name: [row[name] for row in rows] for name in columns})

    @property
    def columns(self) -> list[str]:
        """The names of the columns, in order."""
        return list(self._columns)

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """Yield each row as a tuple. A missing value is None."""
        return zip(*self._columns.values(), strict=True)

    def to_pandas(self) -> pandas.DataFrame:
        """Return a DataFrame with the same columns. This needs the extra `wavepact[pandas]`."""
        try:
            import pandas
        except ImportError as error:
            raise InputError("to_pandas needs pandas: install wavepact[pandas]") from error
        return pandas.DataFrame({name: self[name] for name in self._columns})

    def __len__(self) -> int:
        return len(next(iter(self._columns.values()), ()))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self._columns, row, strict=True)) for row in self.rows())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ResultTable) and self._columns == other._columns

    @overload
    def __getitem__(self, key: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, key: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, key: slice | list[int] | list[bool] | NDArray[Any]) -> ResultTable: ...
    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return _array(self._column(key))
        if isinstance(key, bool):
            raise TypeError(f"the index is {key}; a mask has a value for each row")
        if isinstance(key, int | np.integer):
            if not -len(self) <= key < len(self):
                raise IndexError(
                    f"there is no row {key}; the table has {counted(len(self), 'row')}"
                )
            return {name: cells[key] for name, cells in self._columns.items()}
        if isinstance(key, list) and key and all(isinstance(name, str) for name in key):
            return ResultTable({name: self._column(name) for name in key})
        chosen = np.arange(len(self))[key].tolist()
        return ResultTable({name: [c[row] for row in chosen] for name, c in self._columns.items()})

    def __repr__(self) -> str:
        return self.preview_text(counted(len(self), "row"), len(self))

    def _repr_html_(self) -> str:
        return self.preview_html(counted(len(self), "row"), len(self))

    def preview_text(self, title: str, total_rows: int) -> str:
        """Return the first rows as text, with as many columns as fit and the names of the rest."""
        names, rows = self.columns, self._first_rows(total_rows)
        for width in range(len(names), 0, -1):
            lines = list(aligned_lines(names[:width], [row[:width] for row in rows]))
            if max(map(len, lines)) <= _LINE_WIDTH or width == 1:
                break
        else:
            return title
        if total_rows > len(rows):
            lines.append(f"… {counted(total_rows - len(rows), 'more row')}")
        if names[width:]:
            lines.append(
                f"… {counted(len(names[width:]), 'more column')}: {', '.join(names[width:])}"
            )
        return "\n".join([title, *lines])

    def preview_html(self, title: str, total_rows: int) -> str:
        """Return the first rows as an HTML table, with all text escaped."""

        def line(tag: str, cells: Iterable[object]) -> str:
            inner = "".join(f"<{tag}>{html.escape(cell_text(cell))}</{tag}>" for cell in cells)
            return f"<tr>{inner}</tr>"

        rows = self._first_rows(total_rows)
        if total_rows > len(rows):
            title += f"; the first {len(rows)} are shown"
        # The classes keep a notebook from reading the text between dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(title)}</p><table>'
            f"<thead>{line('th', self.columns)}</thead>"
            f"<tbody>{''.join(line('td', row) for row in rows)}</tbody></table></div>"
        )

    def _column(self, name: str) -> list[Any]:
        if name not in self._columns:
            raise KeyError(
                f"there is no column {shorten(name)}; there are {', '.join(self._columns)}"
            )
        return self._columns[name]

    def _first_rows(self, total_rows: int) -> list[list[object]]:
        count = total_rows if total_rows <= MOST_ROWS_SHOWN else MOST_ROWS_SHOWN // 2
        return [list(map(_shortened, row)) for row in self[:count].rows()]


def _plain(cell: object) -> object:
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, float) and not math.isfinite(cell):
        return None
    return cell


def _shortened(cell: object) -> object:
    if isinstance(cell, str | list | tuple) and len(text := cell_text(cell)) > _LONGEST_SHOWN:
        return f"{text[: _LONGEST_SHOWN - 1]}…"
    return cell


def _array(cells: list[Any]) -> NDArray[Any]:
    """Return numbers with NaN for the missing ones, and a list as its items between spaces."""
    kinds = set(map(type, cells))
    if kinds in ({bool}, {int}):
        return np.array(cells)
    if kinds <= {int, float, type(None)}:
        return np.array(cells, np.float64)
    return np.array([cell_text(c) if isinstance(c, list | tuple) else c for c in cells], object)
