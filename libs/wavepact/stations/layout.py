"""How the fields of `Station` become columns. A new field needs no change here."""

from typing import Final

import numpy as np

from wavepact.stations.model import Station

FIRST_FIELDS: Final = (
    *("administration", "ref", "name", "system", "polarisation", "programme", "parent"),
    *("remarks", "extras", "frequency_khz", "offset_twelfths", "lat_deg", "lon_deg", "erp_dbw"),
    *("erp_h_dbw", "erp_v_dbw", "antenna_height_m", "site_altitude_m", "delta_h_m"),
    *("precision_offset", "heff_assumed", "protected"),
    *("heff_m", "attenuation_db", "attenuation_h_db", "attenuation_v_db"),
)
"""The fields of the first release, in the order in which they are packed."""
ADDED_FIELDS: Final = tuple(name for name in Station.model_fields if name not in FIRST_FIELDS)
"""Later fields. Each has a default, and is stored only where some station departs from it."""
DEFAULTS: Final = {name: field.default for name, field in Station.model_fields.items()}


def _kind_of(name: str) -> object:
    """Return the type of a field's column. None stands for an optional float."""
    annotation = Station.model_fields[name].annotation
    if name == "extras" or annotation is str or isinstance(DEFAULTS[name], str):
        return str
    if name == "frequency_khz":
        return int
    if annotation in (bool, int, float):
        return annotation
    if DEFAULTS[name] is None:
        return None
    return tuple


def _fields_of(kind: object) -> tuple[str, ...]:
    return tuple(name for name in (*FIRST_FIELDS, *ADDED_FIELDS) if _kind_of(name) is kind)


TEXTS: Final = _fields_of(str)
"""The fields that a column holds as a list of text. `extras` is held as JSON."""
OPTIONAL: Final = _fields_of(None)
"""Floating-point fields that may be None, which a column holds as NaN."""
NUMBERS: Final[dict[str, type]] = {
    **dict.fromkeys(_fields_of(int), np.int64),
    **dict.fromkeys((*_fields_of(float), *OPTIONAL), np.float64),
    **dict.fromkeys(_fields_of(bool), np.bool_),
}
"""The fields that a column holds as an array, each with its numpy type."""
RAGGED: Final = _fields_of(tuple)
"""Values by azimuth. Each is packed as two columns: `name.counts` and `name`."""
FIRST_PACKED_COLUMNS: Final = (
    *FIRST_FIELDS,
    *(f"{name}.counts" for name in RAGGED if name in FIRST_FIELDS),
)
"""The columns that the first release packs, and that every filing must have."""
