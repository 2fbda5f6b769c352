"""Counts, values and tables as text for people."""

from collections.abc import Iterator, Sequence


def plural(count: int, noun: str, several: str = "") -> str:
    """Return the noun in the form that suits the count. `several` is an irregular plural."""
    return noun if count == 1 else several or f"{noun}s"


def counted(count: int, noun: str, several: str = "") -> str:
    """Return a count with its noun, such as "1 station" or "1,200 stations"."""
    return f"{count:,} {plural(count, noun, several)}"


def printable(text: str) -> str:
    """Replace control characters by spaces, so that users' text cannot steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def cell_text(value: object) -> str:
    """Return a value as a table on the screen shows it. None is blank."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.2f}" if round(value, 2) == value else f"{value:.6g}"
    if isinstance(value, list | tuple):
        return " ".join(map(cell_text, value))
    return printable(str(value))


def aligned_lines(names: Sequence[str], rows: Sequence[Sequence[object]]) -> Iterator[str]:
    """Yield a header and the rows in aligned columns, with numbers to the right."""
    cells = [names, *([cell_text(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    numeric = [any(isinstance(row[i], int | float) for row in rows) for i in range(len(names))]
    for line in cells:
        padded = (
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        )
        yield "  ".join(padded).rstrip()
