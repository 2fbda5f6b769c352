"""The small formulas that several steps of P.1546-6 share."""

import numpy as np
from numpy.typing import NDArray

from wavepact._arrays import Floats


def bracket(nominal: Floats, value: Floats) -> NDArray[np.intp]:
    """Return the index of the lower of the two nominal values to interpolate between.

    Beyond either end, these are the two outermost values, from which to extrapolate.
    """
    return np.clip(np.searchsorted(nominal, value, "right") - 1, 0, len(nominal) - 2)


def log_linear(
    x: Floats, low: tuple[Floats | float, Floats], high: tuple[Floats | float, Floats]
) -> Floats:
    """Interpolate at x between two points (x, y), on a logarithmic x axis."""
    (x0, y0), (x1, y1) = low, high
    return y0 + (y1 - y0) * np.log(x / x0) / np.log(x1 / x0)


def knife_edge_db(nu: Floats) -> Floats:
    """Return J(ν), the diffraction loss over a knife edge (§4.3)."""
    loss_db = 6.9 + 20 / np.log(10) * np.arcsinh(nu - 0.1)
    return np.where(nu > -0.7806, loss_db, 0.0)


def deviate(percent: Floats) -> Floats:
    """Return Qi, the normal deviate that is exceeded with this probability in percent (§16).

    This is the Recommendation's approximation. The exact function differs by up to 0.00045, which
    would show against the ITU's results.
    """
    t = np.sqrt(-2 * np.log(np.minimum(percent, 100 - percent) / 100))
    tail = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (
        1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    )
    return np.asarray(np.where(percent <= 50, tail, -tail))


def fresnel_clear_km(
    frequency_mhz: Floats | float, h1_m: Floats | float, h2_m: Floats | float
) -> Floats:
    """Return D06, the path length that leaves 0.6 of the first Fresnel zone clear (§18)."""
    h1_m = np.maximum(h1_m, 0)
    fresnel_km = 0.0000389 * frequency_mhz * h1_m * h2_m
    horizon_km = 4.1 * (np.sqrt(h1_m) + np.sqrt(h2_m))
    return np.asarray(np.maximum(fresnel_km * horizon_km / (fresnel_km + horizon_km), 0.001))


def free_space_dbuv_m(distance_km: Floats) -> Floats:
    """Return the free-space field of 1 kW e.r.p. (§2)."""
    return np.asarray(106.9 - 20 * np.log10(distance_km))


def sea_gain_db(distance_km: Floats, time_pct: Floats) -> Floats:
    """Return by how much a field over sea can exceed the free-space field (§2)."""
    return np.asarray(2.38 * (1 - np.exp(-distance_km / 8.94)) * np.log10(50 / time_pct))
