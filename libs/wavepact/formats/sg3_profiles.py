"""Terrain profiles in the layout of the ITU-R Study Group 3 databank.

The ITU's validation cases come in it. A file has one profile, and then data sets that each give a
frequency, two antenna heights, a power and a percentage of time.
"""

import csv
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from wavepact.errors import InputError
from wavepact.formats.faults import BadFile, Fault
from wavepact.formats.source import NamedBytes
from wavepact.propagation.p1546.paths import CLUTTER_M
from wavepact.propagation.p1546.profile import Profile

_COVER_CODES = {1.0: "sea", 2.0: "rural", 3.0: "suburban", 4.0: "urban", 5.0: "dense_urban"}
_SEA_CLIMATE_CODES = (1, 3)
_AREA_WIDTH_M = 500.0


class _Line(NamedTuple):
    file: str
    row: int
    cells: list[str]

    def text(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    def number(
        self, position: int, name: str, *, blank: float | None = None, limit: float = 1e6
    ) -> float:
        text = self.text(position)
        if not text and blank is not None:
            return blank
        try:
            if abs(value := float(text.replace(",", "."))) <= limit:
                return value
        except ValueError:
            pass
        accepted = f"accepted in cell {position + 1} is a number within ±{limit:,.0f}"
        raise BadFile([Fault(self.file, self.row, name, text, accepted)])


def is_profile(data: bytes) -> bool:
    """Tell whether a file's bytes are in the databank layout."""
    return b"{begin of profile}" in data[:65_536].lower()


def data_sets(source: NamedBytes) -> Iterator[tuple[str, int, dict[str, Any]]]:
    """Yield the id, the row and the keywords for `Paths` of each data set.

    The id is the file's stem with the data set's number, counted from 0.
    """
    lines = _lines(source)
    flags = [line.text(1).upper() for line in lines if "first point tx" in line.text(0).lower()]
    if flags not in (["T"], ["R"]):
        raise BadFile.whole(source.name, "one row 'First Point TX or RX:' must say T or R")
    order = slice(None, None, 1 if flags == ["T"] else -1)
    points = _points(_section(lines, "Profile"))
    # A row with a single cell only gives the number of data sets.
    measurements = [line for line in _section(lines, "Measurements") if any(line.cells[1:])]
    try:
        profile = _profile(points) if flags == ["T"] else _profile(points).reversed()
        ends = [_cover(points[0], is_first=True), _cover(points[-1], is_first=False)]
        (_, transmitter_clutter_m), (environment, receiver_clutter_m) = ends[order]
        for number, line in enumerate(measurements):
            heights_m = [line.number(1, "first height"), line.number(3, "last height")]
            antenna_m, receiver_m = heights_m[order]
            inputs = profile.inputs(antenna_height_m=antenna_m, receiver_height_m=receiver_m) | {
                "frequency_mhz": line.number(0, "frequency"),
                "erp_kw": 10 ** (line.number(12, "e.r.p.", blank=30.0, limit=100) / 10 - 3),
                "time_pct": line.number(14, "time percentage", blank=50.0),
                "area_width_m": _AREA_WIDTH_M,
                "environment": environment,
                "transmitter_clutter_m": transmitter_clutter_m,
                "receiver_clutter_m": receiver_clutter_m,
            }
            yield f"{PurePath(source.name).stem}_{number}", line.row, inputs
    except BadFile:
        raise
    except InputError as error:
        raise BadFile.whole(source.name, str(error)) from error


def _lines(source: NamedBytes) -> list[_Line]:
    """Split the file into cells. A spreadsheet may have used quotation marks, `;` or tabs."""
    text = source.data.decode("utf-8", "replace")
    delimiter = re.search(r'tx or rx: *"?([;\t])', text, re.IGNORECASE)
    rows = csv.reader(text.splitlines(), delimiter=delimiter[1] if delimiter else ",")
    try:
        return [_Line(source.name, rows.line_num, [cell.strip() for cell in row]) for row in rows]
    except csv.Error as error:
        raise BadFile.whole(source.name, str(error), rows.line_num) from error


def _section(lines: list[_Line], name: str) -> list[_Line]:
    firsts = [line.text(0).lower() for line in lines]
    marks = [f"{{{word} of {name}}}" for word in ("Begin", "End")]
    if missing := [mark for mark in marks if mark.lower() not in firsts]:
        raise BadFile.whole(lines[0].file, f"the row {missing[0]} is missing")
    begin, end = (firsts.index(mark.lower()) for mark in marks)
    return [line for line in lines[begin + 1 : end] if any(line.cells)]


def _points(section: list[_Line]) -> list[_Line]:
    points = [line for line in section if not line.text(0).endswith(":")]
    for line in section:
        is_count = line.text(0).lower() == "number of points:"
        if is_count and line.number(1, "number of points") != len(points):
            sentence = f"the row says {line.text(1)} points, but {len(points)} follow"
            raise BadFile.whole(line.file, sentence, line.row)
    return points


def _profile(points: list[_Line]) -> Profile:
    at_sea = [point.number(4, "climate code", blank=0) in _SEA_CLIMATE_CODES for point in points]
    return Profile(
        np.array([point.number(0, "distance") for point in points]),
        np.array([point.number(1, "ground height", limit=9_000) for point in points]),
        np.where(at_sea, "cold_sea", "land"),
    )


def _cover(point: _Line, *, is_first: bool) -> tuple[str, float]:
    """Return one end's environment and clutter height, with the reference software's defaults."""
    environment = _COVER_CODES.get(point.number(2, "coverage code", blank=0))
    if environment is None:
        environment, usual_m = "suburban", 0.0
    else:
        usual_m = 0.0 if is_first and environment == "rural" else CLUTTER_M[environment]
    return environment, point.number(3, "cover height", blank=usual_m)
