"""Recommendation ITU-R P.1546-6 on arrays, as the ITU's reference software computes it.

    paths = Paths(frequency_mhz=98.2, time_pct=10, land_km=[20, 50, 100], heff_m=150)
    predict(paths).field_dbuv_m

Section numbers (§) point into Annex 5 of the Recommendation.
"""

from wavepact.propagation.p1546.corrections import (
    clearance_correction_db,
    receiver_height_correction_db,
)
from wavepact.propagation.p1546.paths import CLUTTER_M, Paths
from wavepact.propagation.p1546.prediction import Prediction, predict
from wavepact.propagation.p1546.profile import Profile

__all__ = [
    "CLUTTER_M",
    "Paths",
    "Prediction",
    "Profile",
    "clearance_correction_db",
    "predict",
    "receiver_height_correction_db",
]
