"""Draft a mapping file from a sample of an unknown layout."""

import json
import re

from wavepact.errors import shorten
from wavepact.formats.layouts import headers
from wavepact.formats.layouts.fields import FIELDS
from wavepact.formats.layouts.layout import LEAST_RECOGNISED, Header
from wavepact.formats.layouts.mapping import Column

_NEEDED = {
    "ref": "the administration's own id of each station",
    "frequency": "or `channel` and `system` for television",
    "lat": "or `position`, or `easting` and `northing` with `datum`",
    "lon": 'add unit = "west-positive" if west is positive',
    "erp": "the greatest total e.r.p., not the transmitter's power",
    "polarisation": "H is assumed without it",
    "heff": "effective height; without it one is derived from terrain, or assumed",
}
_CELL_PATTERNS = {
    "frequency": r"(8[7-9]|9[0-9]|10[0-8])([.,][0-9]+)?",
    "polarisation": "[HVMhvm]",
    "lat": r"[\d\W]*(\d\W*[NS]|[NS]\W*\d)[\d\W]*",
    "lon": r"[\d\W]*(\d\W*[EW]|[EW]\W*\d)[\d\W]*",
}
_CONTENT_RANK = 9
_STAND_INS = {
    "frequency": {"channel"},
    "lat": {"position", "northing"},
    "lon": {"position", "easting"},
    "erp": {"erp_h", "erp_v"},
    "heff": {"heff_max"},
}


def likeliest_header(rows: list[Header]) -> Header:
    """Pick the row with the most recognised columns or, if too few are, with the most words."""

    def words(header: Header) -> int:
        return len({name for name in header.names if any(map(str.isalpha, name))})

    best = max(rows, key=lambda header: len(header.recognised))
    return best if len(best.recognised) >= LEAST_RECOGNISED else max(rows, key=words)


def draft(header: Header, administration: str | None, encoding: str | None) -> str:
    """Return the TOML of a mapping for this header.

    A guess is marked `check`. What cannot be guessed is a `?`, which the reader refuses.
    """
    certain = dict(header.recognised)
    if "administration" not in certain:
        certain["administration"] = Column(default=administration or "?")
    used = {
        index
        for column in certain.values()
        for name in column.column
        for index in (header.indices(column) if column.through else header.places(name))
    }
    guessed = _guesses(header, set(certain), used)
    lines = [
        "# A draft. Replace each ? and confirm each line marked `check`.",
        *([f"sheet = {_quoted(header.grid.sheet)}"] if header.grid.sheet else []),
        *([f"encoding = {_quoted(encoding)}  # check"] if encoding else []),
        '# decimal = ","',
        "",
        "[columns]",
    ]
    columns = certain | guessed
    for field in FIELDS:
        if field in columns:
            lines.append(_line(header, field, columns[field], guessed=field in guessed))
        elif field in _NEEDED and not _STAND_INS.get(field, set()) & columns.keys():
            lines.append(f'# {field} = ""  # {_NEEDED[field]}')
    lines += ["", "# Not read:"]
    for azimuths in headers.azimuth_columns(header.names):
        if azimuths.first not in used:
            used.update(range(azimuths.first, azimuths.last + 1))
            lines.append(f"#   {_inline(header.column(azimuths.first, azimuths.last))}")
    lines += [
        f"#   {_quoted(name)}{_example(header, [index], ', such as ')}"
        for index, name in enumerate(header.names)
        if name and index not in used
    ]
    return "\n".join(lines).removesuffix("\n\n# Not read:") + "\n"


def _guesses(header: Header, known: set[str], used: set[int]) -> dict[str, Column]:
    """Guess the columns of the fields that are not yet known, and add those columns to `used`."""
    guessed = {}
    circles = [
        azimuths for azimuths in headers.azimuth_columns(header.names) if azimuths.first not in used
    ]
    if circles and not any(field.startswith("pattern") for field in known):
        guessed["pattern"] = header.column(circles[0].first, circles[0].last, "?")
        used.update(range(circles[0].first, circles[0].last + 1))
    in_circles = {
        index for azimuths in circles for index in range(azimuths.first, azimuths.last + 1)
    }
    options = [
        (meant, index)
        for index, name in enumerate(header.names)
        if name and index not in in_circles
        for meant in (*_by_content(header.sample(index)), *headers.likely(name))
    ]
    for meant, index in sorted(options, key=lambda option: option[0].rank):
        taken = known | guessed.keys()
        if index not in used and not taken & {meant.field, *_STAND_INS.get(meant.field, ())}:
            guessed[meant.field] = header.column(index, unit=meant.unit)
            used.add(index)
    return guessed


def _by_content(cells: list[str]) -> list[headers.HeaderMeaning]:
    return [
        headers.HeaderMeaning(field, None, _CONTENT_RANK)
        for field, look in _CELL_PATTERNS.items()
        if cells and all(re.fullmatch(look, cell[:40]) for cell in cells)
    ]


def _line(header: Header, field: str, column: Column, *, guessed: bool) -> str:
    if field.startswith("erp") and column.unit is None:
        column = column.model_copy(update={"unit": "?"})
    remarks = ["check"] if guessed else []
    if column.unit == "?":
        remarks.append(f"the unit is one of {', '.join(FIELDS[field].units)}")
    if column.default == "?":
        remarks.append("an ITU symbol or ISO code")
    places = [index for name in column.column for index in header.places(name)]
    if example := _example(header, places, "such as "):
        remarks.append(example)
    return f"{field} = {_inline(column)}" + (f"  # {'; '.join(remarks)}" if remarks else "")


def _inline(column: Column) -> str:
    given = column.model_dump(exclude_defaults=True)
    if len(column.column) == 1:
        given["column"] = column.column[0]
    if list(given) == ["column"]:
        return _quoted(given["column"])
    return f"{{ {', '.join(f'{key} = {_quoted(value)}' for key, value in given.items())} }}"


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _example(header: Header, places: list[int], lead: str) -> str:
    cells = header.sample(places[0]) if places else []
    return lead + shorten(cells[0], 30) if cells else ""
