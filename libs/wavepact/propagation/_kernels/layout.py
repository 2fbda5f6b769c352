"""The types and constants that the propagation kernels share."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

SeaMask: TypeAlias = NDArray[np.uint8]

MEDIAN, TROPOSPHERIC = 0, 1

SEA_FIELDS = (
    ("radius_km", "f8"),
    ("sample_step_km", "f8"),
    ("min_samples", "i8"),
    ("warm_count", "i8"),
    ("warm_boxes", "i8", (16, 4)),  # cells: first row, row after, first column, column after
    ("warm_rows", "i8", 2),  # of all boxes together
)
"""The fields that the sea kernels read from a model record, which may have others too."""


class Site(NamedTuple):
    """A position, with its unit vector."""

    lat_deg: float
    lon_deg: float
    x: float
    y: float
    z: float
