"""Readers for the inputs of P.1546: a table of cases, or a terrain profile."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from difflib import get_close_matches
from itertools import islice
from typing import Any, Final, NamedTuple

import numpy as np

from wavepact.errors import InputError
from wavepact.formats import sg3_profiles
from wavepact.formats.cells.numbers import Notation
from wavepact.formats.faults import BadFile, FaultCollector
from wavepact.formats.source import Source, load
from wavepact.formats.tables import Table, read_table
from wavepact.propagation.curves import PATHS
from wavepact.propagation.p1546.paths import Paths, out_of_range
from wavepact.propagation.p1546.profile import Profile

NUMBER_COLUMNS: Final = {
    "f_mhz": "frequency_mhz",
    "t_pct": "time_pct",
    "q_pct": "locations_pct",
    "wa_m": "area_width_m",
    "erp_kw": "erp_kw",
    "heff_m": "heff_m",
    "ha_m": "antenna_height_m",
    "hb_m": "hb_m",
    "h2_m": "receiver_height_m",
    "r2_m": "receiver_clutter_m",
    "r1_m": "transmitter_clutter_m",
    "tca_deg": "clearance_deg",
    "theta_eff1_deg": "transmitter_horizon_deg",
    "theta_eff2_deg": "receiver_horizon_deg",
    "htter_m": "transmitter_altitude_m",
    "hrter_m": "receiver_altitude_m",
}
"""The columns of a table of cases that are numbers, each with its name in `Paths`."""
MAX_ROWS: Final = 200_000

_COLUMNS = [*NUMBER_COLUMNS, "id", "zones", "d_km", "terrain_info", "rx_env"]
_COLUMN_OF = {name: column for column, name in NUMBER_COLUMNS.items()} | {"environment": "rx_env"}
_DEFAULTS: dict[str, Any] = {field.name: field.default for field in fields(Paths)} | {
    "frequency_mhz": math.nan,
    "heff_m": math.nan,
}
_SURFACES = f"{', '.join(PATHS[:-1])} or {PATHS[-1]}"
_NUMBER = "accepted is a plain number, such as 97.6 or 1200"


@dataclass(frozen=True)
class PropagationCases:
    """The paths read from a file, with an id for each, and the reader's warnings."""

    ids: list[str]
    paths: Paths
    warnings: list[str]


class _Case(NamedTuple):
    id: str
    row: int
    inputs: dict[str, Any]
    length_cell: tuple[str, str] = ("distance", "")
    """The column that gave the path's length, and its text."""

    def cell(self, name: str) -> tuple[str, str]:
        """Return the column and the value behind an input of `Paths`."""
        if name not in _COLUMN_OF:
            return self.length_cell
        value = self.inputs.get(name, "")
        return _COLUMN_OF[name], f"{value:.12g}" if isinstance(value, float) else value


def read_cases(source: Source, encoding: str | None = None) -> PropagationCases:
    """Read a table of cases, or the data sets of a profile in the ITU's databank layout.

    Any fault refuses the file, with a `BadFile` that lists the faults.
    """
    source = load(source)
    collector = FaultCollector(source.name)
    if sg3_profiles.is_profile(source.data):
        cases = [_Case(*data_set) for data_set in sg3_profiles.data_sets(source)]
    else:
        cases = list(_table_cases(source, encoding, collector))
    columns = {
        name: np.array([case.inputs.get(name, default) for case in cases])
        for name, default in _DEFAULTS.items()
    }
    paths = Paths(**columns)
    arrays, unread = paths.arrays(), {(fault.row, fault.column) for fault in collector.faults}
    for name, broken, accepted in out_of_range(arrays):
        for case in (cases[index] for index in np.flatnonzero(broken)):
            column, text = case.cell(name)
            if (case.row, column) not in unread:
                collector.fault(case.row, column, text, accepted)
    if collector.faults:
        raise BadFile(sorted(collector.faults, key=lambda fault: fault.row or 0))
    return PropagationCases([case.id for case in cases], paths, collector.warnings)


def read_profile(source: Source, encoding: str | None = None) -> Profile:
    """Read a terrain profile from a table.

    The columns are `distance_km` from the transmitter, `altitude_m`, and optionally `surface`.
    """
    table = read_table(source, required=("distance_km", "altitude_m"), encoding=encoding)
    collector = FaultCollector(table.file)
    distance_km: list[float] = []
    altitude_m, surface = [], []
    records, notation = _records(table, ("distance_km", "altitude_m"))
    for row, cells in records:
        km, m = _number(notation, cells["distance_km"]), _number(notation, cells["altitude_m"])
        out_of_order = km <= distance_km[-1] if distance_km else km != 0
        if math.isnan(km) or out_of_order:
            collector.fault(row, "distance_km", cells["distance_km"], "distances rise from 0 km")
        if not -500 <= m <= 9_000:
            collector.fault(row, "altitude_m", cells["altitude_m"], "accepted is -500 to 9000 m")
        if (kind := cells.get("surface", "").lower() or "land") not in PATHS:
            collector.fault(row, "surface", cells["surface"], f"accepted is {_SURFACES}")
        distance_km.append(km)
        altitude_m.append(m)
        surface.append(kind)
    if collector.faults:
        raise BadFile(collector.faults)
    try:
        return Profile(np.array(distance_km), np.array(altitude_m), np.array(surface))
    except InputError as error:
        raise BadFile.whole(table.file, str(error)) from error


def _table_cases(
    source: Source, encoding: str | None, collector: FaultCollector
) -> Iterator[_Case]:
    table = read_table(source, required=("f_mhz", "heff_m"), encoding=encoding)
    header = [column.lower() for column in table.columns]
    if not {"zones", "d_km"} & set(header):
        raise BadFile.whole(table.file, "the header needs zones, or d_km for paths over land")
    absent = [column for column in _COLUMNS if column not in header]
    for column in header:
        if column not in _COLUMNS and (meant := get_close_matches(column, absent, 1, 0.75)):
            collector.warn(f"the column {column!r} is ignored; is it meant to be {meant[0]}?")
    records, notation = _records(table, (*NUMBER_COLUMNS, "d_km"))
    for count, (row, cells) in enumerate(records, 1):
        inputs: dict[str, Any] = {}
        for column, name in NUMBER_COLUMNS.items():
            if text := cells.get(column):
                inputs[name] = _number(notation, text)
                if math.isnan(inputs[name]):
                    collector.fault(row, column, text, _NUMBER)
        if text := cells.get("rx_env"):
            inputs["environment"] = text[:60].lower().replace(" ", "_")
        text = cells.get("terrain_info") or "0"
        known = _number(notation, text)
        if known not in (0, 1):
            collector.fault(row, "terrain_info", text, "accepted is 0 or 1")
        inputs["terrain_known"] = known == 1
        column = "zones" if cells.get("zones") or "d_km" not in cells else "d_km"
        text = cells[column]
        # A spreadsheet treats zones as text, so they keep decimal points where numbers get commas.
        own = Notation() if column == "zones" and "," not in text else notation
        if lengths := _zones(text if column == "zones" else f"land:{text}", own):
            inputs |= lengths
        else:
            zones = f"zones like land:20;cold_sea:35.5, in km of {_SURFACES}"
            accepted = zones if column == "zones" else "a length in km"
            collector.fault(row, column, text, f"accepted is {accepted}")
        yield _Case(cells.get("id") or str(count), row, inputs, (column, text))


def _records(
    table: Table, number_columns: tuple[str, ...]
) -> tuple[list[tuple[int, dict[str, str]]], Notation]:
    records = list(islice(table.records(), MAX_ROWS + 1))
    if len(records) > MAX_ROWS:
        raise BadFile.whole(table.file, f"a table is accepted up to {MAX_ROWS:,} rows")
    texts = (cells.get(column, "") for _, cells in records for column in number_columns)
    return records, Notation.seen_in(texts)


def _zones(text: str, notation: Notation) -> dict[str, float] | None:
    """Return the total length of each surface, or None if the text is not a list of zones."""
    lengths: dict[str, float] = {}
    for zone in text.lower().strip("; ").split(";"):
        surface, _, length = (part.strip() for part in zone.partition(":"))
        if surface not in PATHS or not (km := _number(notation, length)) >= 0:
            return None
        lengths[f"{surface}_km"] = lengths.get(f"{surface}_km", 0) + km
    return lengths


def _number(notation: Notation, text: str) -> float:
    """Parse a finite number whose meaning is certain, and give NaN for anything else."""
    try:
        return notation.number(text)
    except ValueError:
        return math.nan
