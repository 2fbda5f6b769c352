"""The columns of the station table, as files and DataFrames have them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from wavepact.stations import channels
from wavepact.stations.describe import offset_text
from wavepact.stations.layout import RAGGED

if TYPE_CHECKING:
    from wavepact.stations.table import RaggedColumn, StationTable

_CHUNK = 4_096
_ALWAYS = (
    *("administration", "ref", "name", "system", "frequency_mhz", "lat", "lon"),
    *("erp_dbw", "polarisation", "heff_m", "attenuation_db"),
)


def file_columns(table: StationTable) -> dict[str, Iterable[object]]:
    """Return the cells by column name. An optional column is left out if no station needs it."""
    carriers = list(zip(table.system, table.frequency_khz.tolist(), strict=True))
    offsets = zip(table.system, table.offset_twelfths.tolist(), strict=True)
    columns: dict[str, Any] = {
        "administration": table.administration,
        "ref": table.ref,
        "name": table.name,
        "system": table.system,
        "frequency_mhz": np.where(table.frequency_khz > 0, table.frequency_khz / 1000, np.nan),
        "channel": [channels.channel_of(*carrier) for carrier in carriers],
        "offset": [
            offset_text(twelfths) if twelfths or system in channels.TELEVISION_SYSTEMS else ""
            for system, twelfths in offsets
        ],
        "precision_offset": table.precision_offset,
        "lat": table.lat_deg,
        "lon": table.lon_deg,
    }
    for name in (
        *("erp_dbw", "polarisation", "heff_m", "heff_assumed", "attenuation_db"),
        *("erp_h_dbw", "erp_v_dbw", "attenuation_h_db", "attenuation_v_db"),
        *("antenna_height_m", "site_altitude_m", "delta_h_m"),
        *("programme", "parent", "protected", "remarks", "extras"),
    ):
        columns[name] = getattr(table, name)
    return {
        name: _cells(column) if name in RAGGED else column
        for name, column in columns.items()
        if name in _ALWAYS or _is_used(name, column)
    }


def _is_used(name: str, column: Any) -> bool:
    if name in RAGGED:
        return bool(column.counts.any())
    if isinstance(column, list):
        return any(column)
    return bool(column.any() if column.dtype.kind == "b" else np.isfinite(column).any())


def _cells(column: RaggedColumn) -> Iterator[object]:
    """Yield a lone value as a number, and several as text with spaces between."""
    for start in range(0, len(column.counts), _CHUNK):
        for values in column.tuples(start, start + _CHUNK):
            if len(values) < 2:
                yield values[0] if values else None
            else:
                # Whole numbers lose their ".0".
                yield (" ".join(map(repr, values)) + " ").replace(".0 ", " ")[:-1]
