"""The attenuation for terrain that is rougher or smoother than the curves assume."""

import numpy as np
from numpy.typing import ArrayLike

from wavepact._arrays import Floats
from wavepact.basis import sections

_UHF_FROM_MHZ = 300


def roughness_attenuation_db(
    settings: sections.TerrainSettings,
    *,
    delta_h_m: ArrayLike,
    distance_km: ArrayLike,
    frequency_mhz: float,
) -> Floats:
    """Return the attenuation for terrain roughness Δh, to be subtracted from a field over land.

    The table for 100 MHz serves VHF, and that for 600 MHz serves UHF. A Δh outside the table counts
    as its nearest end.
    """
    is_uhf = frequency_mhz >= _UHF_FROM_MHZ
    rows = settings.correction_600_mhz if is_uhf else settings.correction_100_mhz
    steps_m, near_db, far_db = np.array(rows).T
    delta_h, distance = np.asarray(delta_h_m, np.float64), np.asarray(distance_km, np.float64)
    near_weight = np.interp(distance, settings.correction_distances_km, (0, 1, 1, 0))
    far_weight = np.interp(distance, settings.correction_distances_km, (0, 0, 0, 1))
    near, far = np.interp(delta_h, steps_m, near_db), np.interp(delta_h, steps_m, far_db)
    return np.asarray(near_weight * near + far_weight * far)
