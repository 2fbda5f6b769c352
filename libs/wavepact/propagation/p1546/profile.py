"""The inputs that P.1546-6 takes from a terrain profile."""

from dataclasses import dataclass
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from wavepact._arrays import Floats
from wavepact.errors import InputError
from wavepact.propagation.curves import PATHS

HEIGHT_SPAN_KM: Final = (3, 15)  # §3
TRANSMITTER_HORIZON_KM: Final = 15  # §4.3
RECEIVER_HORIZON_KM: Final = 16  # §11


@dataclass(frozen=True, eq=False)
class Profile:
    """The ground from the transmitter, at 0 km, to the receiver."""

    distance_km: Floats
    altitude_m: Floats
    surface: NDArray[np.str_]
    """`land`, `cold_sea` or `warm_sea` at each point. It holds halfway to the next points."""

    def __post_init__(self) -> None:
        rising = np.all(np.diff(self.distance_km) > 0)
        if len(self.distance_km) < 2 or self.distance_km[0] != 0 or not rising:
            raise InputError("a profile needs two points or more, at distances that rise from 0")

    def reversed(self) -> "Profile":
        """Return the same profile as seen from the receiver."""
        back_km = self.distance_km[-1] - self.distance_km[::-1]
        return Profile(back_km, self.altitude_m[::-1], self.surface[::-1])

    def inputs(self, *, antenna_height_m: float, receiver_height_m: float) -> dict[str, Any]:
        """Derive keyword arguments for `Paths`, given both antennas' heights above the ground."""
        km, ground_m, back = self.distance_km, self.altitude_m, self.reversed()
        length_km = km[-1]
        antenna_m = ground_m[0] + antenna_height_m
        is_short = length_km < HEIGHT_SPAN_KM[1]
        first_km, last_km = (0.2 * length_km, length_km) if is_short else HEIGHT_SPAN_KM
        span = (first_km <= km) & (km <= last_km)
        if not span.any():
            raise InputError(f"a profile needs a point {first_km:g} to {last_km:g} km out")
        heff_m = float(antenna_m - mean_ground_m(km[span], ground_m[span]))
        clearance_deg = back._horizon_deg(receiver_height_m, RECEIVER_HORIZON_KM)
        stretch_km = np.diff(np.r_[0, (km[1:] + km[:-1]) / 2, length_km])
        return {f"{kind}_km": float(stretch_km[self.surface == kind].sum()) for kind in PATHS} | {
            "heff_m": heff_m,
            "hb_m": heff_m if is_short else np.nan,
            "terrain_known": True,
            "antenna_height_m": antenna_height_m,
            "receiver_height_m": receiver_height_m,
            "clearance_deg": clearance_deg,
            "transmitter_horizon_deg": self._horizon_deg(antenna_height_m, TRANSMITTER_HORIZON_KM),
            "receiver_horizon_deg": clearance_deg,
            "transmitter_altitude_m": float(ground_m[0]),
            "receiver_altitude_m": float(ground_m[-1]),
        }

    def _horizon_deg(self, height_m: float, within_km: float) -> float:
        seen = (self.distance_km > 0) & (self.distance_km <= within_km)
        if not seen.any():
            return 0.0
        rise_m = self.altitude_m[seen] - self.altitude_m[0] - height_m
        return float(clearance_angle_deg(self.distance_km[seen], rise_m))


def mean_ground_m(distance_km: Floats, altitude_m: Floats) -> Floats:
    """Average the altitudes along the last axis, by the trapezoidal rule."""
    if len(distance_km) == 1:
        return altitude_m[..., 0]
    return np.asarray(np.trapezoid(altitude_m, distance_km) / np.ptp(distance_km))


def clearance_angle_deg(distance_km: Floats, above_antenna_m: Floats) -> Floats:
    """Return the elevation that clears all points along the last axis, on a flat earth (§11)."""
    return np.asarray(np.degrees(np.arctan(above_antenna_m / (1_000 * distance_km))).max(axis=-1))
