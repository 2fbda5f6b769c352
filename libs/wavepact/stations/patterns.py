"""Values by azimuth, such as antenna patterns and effective heights.

A pattern lists its values at equal steps clockwise from north, and is linear between them. An empty
pattern is 0 in every direction.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from wavepact._arrays import Floats


def toward(pattern: Sequence[float], azimuth_deg: ArrayLike) -> Floats:
    """Interpolate a pattern at any azimuths."""
    values = (*pattern, pattern[0]) if pattern else (0.0, 0.0)
    known_deg = np.arange(len(values)) * 360 / (len(values) - 1)
    return np.asarray(np.interp(np.mod(azimuth_deg, 360), known_deg, values))


def sampled(pattern: Sequence[float], count: int) -> Floats:
    """Interpolate a pattern at `count` equal steps, beginning at north."""
    if len(pattern) == count:
        return np.array(pattern, np.float64)
    if len(pattern) < 2:
        return np.full(count, pattern[0] if pattern else 0.0, np.float64)
    return toward(pattern, np.arange(count) * 360 / count)
