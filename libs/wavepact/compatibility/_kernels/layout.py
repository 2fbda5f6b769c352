"""The records that kernels read. Passing one between kernels costs only a pointer."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wavepact.propagation._kernels.layout import SEA_FIELDS

# Systems are numbered in this order, and bands in that of `wavepact.basis.sections.BANDS`.
SYSTEMS = "12345BDGIK"
FIRST_TELEVISION = 5

INCOMING, OUTGOING, BOTH_WAYS = 0, 1, 2

FM_REACH_KHZ = 10_000
"""Ratios that involve FM are tabulated for every kHz within this of the wanted carrier."""
VISION_STEP_KHZ = 250
"""All vision carriers are multiples of this."""
VISION_REACH = 400
"""Ratios between television stations are tabulated for this many steps either way."""
HEIGHT_CLASSES = 35
"""Bounds are tabulated for four heights an octave."""

TELEVISION_KEY = 1 << 20
"""Added to a television carrier in the index, so that FM and television sort separately."""


def _record(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    return np.dtype(list(fields), align=True)


SIGNAL = _record(
    ("frequency_khz", "i4"),  # 0 when there is none
    ("system", "u1"),
    ("band", "u1"),
    ("offset_twelfths", "i1"),
    ("precision_offset", "?"),
)

TRANSMITTER = _record(
    ("signal", SIGNAL),
    ("administration", "i4"),
    ("rank", "u4"),  # a hash of the id: breaks ties whatever the order of the rows
    ("protected", "?"),
    ("height_class", "u1"),  # of the greatest height
    ("directional", "?"),  # if not, `attenuation_db` need not be fetched from memory
    ("inland_km", "f4"),  # every sample of a path is land within this distance
    ("erp_dbw", "f8"),
    *((name, "f8") for name in ("lat_deg", "lon_deg", "x", "y", "z")),
    ("heff_m", "f4", 37),  # north is at both ends
    ("attenuation_db", "f4", 73),
    # A sort key that groups rows by frequency and position. It is also padding: records of exactly
    # 512 bytes would crowd the fields above into an eighth of the processor's cache.
    ("locality", "i8"),
)

PATH = _record(
    *((name, "f8") for name in ("distance_km", "azimuth_deg", "erp_dbw", "heff_m", "sea_share")),
    ("warm_sea", "?"),
    ("median_dbuv_m", "f8"),
    ("tropospheric_dbuv_m", "f8"),
)

MODEL = _record(
    *((name, "f8") for name in ("min_distance_km", "max_distance_km")),
    *((name, "f8") for name in ("min_height_m", "max_height_m")),
    *SEA_FIELDS,
    ("linear_mixing", "?"),
    ("power_sum", "?"),
    ("interferers", "i8"),
    ("log_probability", "f8"),
    ("sigma_db", "f8", 7),  # [band]
    ("minimum_dbuv_m", "f8", (10, 7)),  # [system, band]
    ("threshold_dbuv_m", "f8", (10, 7)),
    # A field is a weighted sum over at most two nominal frequencies by two nominal times.
    ("frequency_mhz", "f8", 7),  # [band]
    ("term_count", "i8", (7, 2)),  # [band, case]
    ("term_table", "i8", (7, 2, 4)),
    ("term_weight", "f8", (7, 2, 4)),
    ("sea_gain_db", "f8", 2),  # [case]
    ("log_heights", "f8", 8),
    ("log_distances", "f8", 78),
    ("distance_row", "u1", 1_001),  # [whole km]
    ("tables", "f8", (9, 3, 78, 8)),  # [frequency and time, surface, distance, height]
    ("height_class", "u1", 3_001),  # [whole m]: the lowest class above that metre
    ("bounds", "f4", (7, HEIGHT_CLASSES, 1_001, 2, 2)),  # [band, class, km, case, land or extra]
    ("windows_khz", "i8", (3, 2, 2, 2)),  # [direction, own service, other service, from or to]
    # Protection ratios end in [case]. They are -inf where there is no interference.
    ("co_channel", "f8", (2, 12, 2)),  # [precision, difference of offsets]
    ("tv_from_tv", "f8", (5, 5, 2 * VISION_REACH + 1, 2)),  # [wanted, interferer, spacing]
    ("fm_from_fm", "f8", (5, FM_REACH_KHZ + 1, 2)),  # [wanted, spacing]
    ("fm_from_tv", "f8", (5, 2, 2 * FM_REACH_KHZ + 1, 2)),  # [wanted, B or D, spacing]
    ("tv_from_fm", "f8", (2, 2 * FM_REACH_KHZ + 1, 2)),  # [B or D, spacing]
)


class FrequencyOrder(NamedTuple):
    """The stations that have a frequency, sorted by `keys`, with their unit vectors."""

    keys: NDArray[np.int32]
    rows: NDArray[np.int32]
    x: NDArray[np.float32]
    y: NDArray[np.float32]
    z: NDArray[np.float32]
