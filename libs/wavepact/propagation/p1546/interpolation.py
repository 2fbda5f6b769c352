"""Reading the curves for one kind of surface.

From the outside in, the interpolation is in time (§7), frequency (§6), height (§4), distance (§5).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wavepact._arrays import Floats
from wavepact.propagation.curves import (
    DISTANCES_KM,
    FREQUENCIES_MHZ,
    HEIGHTS_M,
    LAND,
    TIMES_PCT,
    Curves,
)
from wavepact.propagation.p1546.formulas import (
    bracket,
    deviate,
    free_space_dbuv_m,
    fresnel_clear_km,
    knife_edge_db,
    log_linear,
    sea_gain_db,
)

Index = NDArray[np.intp]

_DIFFRACTION_FACTORS = np.array([1.35, 3.31, 6.00])  # Kν for each nominal frequency (§4.3)


@dataclass(frozen=True)
class CurveInterpolator:
    """An interpolator of the curves, for paths that each lie wholly over one surface.

    All arrays have one shape, and all fields are for 1 kW.
    """

    curves: Curves
    surface: Index
    frequency_mhz: Floats
    time_pct: Floats
    h1_m: Floats
    ceiling_dbuv_m: Floats

    def field_dbuv_m(self, distance_km: Floats) -> Floats:
        """Interpolate each path's field at its distance."""
        time = bracket(TIMES_PCT, self.time_pct)
        rarer, commoner = (self._at_time(t, distance_km) for t in (time, time + 1))
        nominal = deviate(TIMES_PCT)
        weight = (nominal[time] - deviate(self.time_pct)) / (nominal[time] - nominal[time + 1])
        return rarer + weight * (commoner - rarer)

    def _at_time(self, time: Index, distance_km: Floats) -> Floats:
        field = self._by_frequency(time, distance_km)
        # Below 100 MHz, a sea path that would be clear at 600 MHz has a rule of its own (§6).
        far_km = fresnel_clear_km(600, self.h1_m, 10)
        short = (self.surface != LAND) & (self.frequency_mhz < 100) & (distance_km < far_km)
        if not short.any():
            return field
        far = far_km, self._by_frequency(time, far_km)
        return np.where(short, self._from_clear_sea(distance_km, far), field)

    def _by_frequency(self, time: Index, distance_km: Floats) -> Floats:
        frequency = bracket(FREQUENCIES_MHZ, self.frequency_mhz)
        low, high = (
            (FREQUENCIES_MHZ[f], self._by_height(f, time, distance_km))
            for f in (frequency, frequency + 1)
        )
        field = log_linear(self.frequency_mhz, low, high)
        extrapolated = self.frequency_mhz > FREQUENCIES_MHZ[-1]
        return np.where(extrapolated, np.minimum(field, self.ceiling_dbuv_m), field)

    def _by_height(self, frequency: Index, time: Index, distance_km: Floats) -> Floats:
        low, high = self._neighbours(frequency, time, distance_km)
        field = np.minimum(log_linear(self.h1_m, low, high), self.ceiling_dbuv_m)
        below = self.h1_m < HEIGHTS_M[0]
        if not below.any():
            return field
        return np.where(below, self._below_10_m(frequency, time, distance_km), field)

    def _neighbours(
        self, frequency: Index, time: Index, distance_km: Floats
    ) -> list[tuple[Floats, Floats]]:
        """Return the two nominal heights next to h1, each with its field at this distance."""
        height, step = bracket(HEIGHTS_M, self.h1_m), bracket(DISTANCES_KM, distance_km)
        points = []
        for h in (height, height + 1):
            near, far = (
                (DISTANCES_KM[d], self.curves.field_dbuv_m[frequency, self.surface, time, h, d])
                for d in (step, step + 1)
            )
            points.append((HEIGHTS_M[h], log_linear(distance_km, near, far)))
        return points

    def _below_10_m(self, frequency: Index, time: Index, distance_km: Floats) -> Floats:
        """Return the field for h1 below 10 m (§4.2, and §4.3 b for negative heights)."""

        def shadow_db(height_m: Floats | float) -> Floats:
            angle_deg = np.degrees(np.arctan(-height_m / 9_000))
            return 6.03 - knife_edge_db(_DIFFRACTION_FACTORS[frequency] * angle_deg)

        h1_m = self.h1_m
        (_, at_10), (_, at_20) = self._neighbours(frequency, time, distance_km)
        at_0 = at_10 + 0.5 * (at_10 - at_20 + shadow_db(-10))
        land = at_0 + np.where(h1_m < 0, shadow_db(h1_m), 0.1 * h1_m * (at_10 - at_0))

        clear_km = fresnel_clear_km(self.frequency_mhz, 20, 10)
        at_clear = log_linear(h1_m, *self._neighbours(frequency, time, clear_km))
        near = self._from_clear_sea(distance_km, (clear_km, at_clear))
        # Equation 11c has lg 2. The reference software has ln 2, and its results are the standard.
        extrapolated = at_10 + (at_20 - at_10) * np.log10(h1_m / 10) / np.log(2)
        far = extrapolated + (land - extrapolated) * (distance_km - clear_km) / distance_km
        return np.where(self.surface == LAND, land, np.where(distance_km < clear_km, near, far))

    def _from_clear_sea(self, distance_km: Floats, far: tuple[Floats, Floats]) -> Floats:
        """Return the maximum field while the path clears the sea; beyond, interpolate to `far`."""
        clear_km = fresnel_clear_km(self.frequency_mhz, self.h1_m, 10)
        near = clear_km, free_space_dbuv_m(clear_km) + sea_gain_db(clear_km, self.time_pct)
        beyond = log_linear(distance_km, near, far)
        return np.where(distance_km <= clear_km, self.ceiling_dbuv_m, beyond)
