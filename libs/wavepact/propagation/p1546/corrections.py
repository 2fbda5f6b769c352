"""The corrections of P.1546-6. Arguments broadcast, and each correction is added to the field."""

import numpy as np
from numpy.typing import ArrayLike

from wavepact._arrays import Floats
from wavepact.errors import InputError, shorten
from wavepact.propagation.p1546.formulas import deviate, fresnel_clear_km, knife_edge_db
from wavepact.propagation.p1546.paths import CLUTTER_M, MAX_DISTANCE_KM

_LOCATION_SIGMA_DB = {"rural": 12.0, "suburban": 10.0, "urban": 8.0, "dense_urban": 8.0, "sea": 0.0}
_EFFECTIVE_RADIUS_KM = 6370 * 4 / 3
_SURFACE_REFRACTIVITY = 325


def clearance_correction_db(*, frequency_mhz: ArrayLike, clearance_deg: ArrayLike) -> Floats:
    """Return the correction for the receiver's terrain clearance angle (§11).

    The angle is clamped to the range from 0.55° to 40°.
    """
    root, angle_deg = np.sqrt(frequency_mhz), np.clip(np.asarray(clearance_deg), 0.55, 40)
    return knife_edge_db(0.036 * root) - knife_edge_db(0.065 * angle_deg * root)


def receiver_height_correction_db(
    *,
    frequency_mhz: ArrayLike,
    height_m: ArrayLike,
    environment: ArrayLike = "rural",
    clutter_m: ArrayLike = np.nan,
    distance_km: ArrayLike = MAX_DISTANCE_KM,
    h1_m: ArrayLike = 10.0,
) -> Floats:
    """Return the correction from the curves' 10 m in open country to a receiving antenna (§9).

    The clutter height defaults to that of the environment. In open country only the frequency and
    the height matter; the defaults for the distance and for h1 stand for a far transmitter.
    """
    f, h2, d, h1, clutter = (
        np.asarray(value, np.float64)
        for value in (frequency_mhz, height_m, distance_km, h1_m, clutter_m)
    )
    environment = np.asarray(environment)
    clutter = np.where(np.isnan(clutter), _by_environment(CLUTTER_M, environment), clutter)
    per_decade_db = 3.2 + 6.2 * np.log10(f)
    in_open = per_decade_db * np.log10(h2 / 10)

    # The clutter as the arriving ray sees it. Within 40 m the field is that of free space anyway.
    d_m = 1_000 * np.maximum(d, 0.04)
    seen_m = np.maximum((d_m * clutter - 15 * h1) / (d_m - 15), 1)
    among_buildings = np.where(
        h2 < seen_m,
        6.03 - _clutter_loss_db(f, seen_m - h2),
        per_decade_db * np.log10(h2 / seen_m),
    ) - per_decade_db * np.log10(10 / np.minimum(seen_m, 10))

    # A low antenna at sea loses nothing while its path is clear of the water.
    clear_km, clear_at_10_km = fresnel_clear_km(f, h1, h2), fresnel_clear_km(f, h1, 10)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.log(np.maximum(d / clear_km, 1)) / np.log(clear_at_10_km / clear_km)
    at_sea = in_open * np.where((h2 >= 10) | (d >= clear_at_10_km), 1, np.nan_to_num(share))
    return np.select(
        [environment == "rural", environment == "sea"], [in_open, at_sea], among_buildings
    )


def transmitter_clutter_db(frequency_mhz: Floats, *, clutter_above_m: Floats) -> Floats:
    """Return the correction for clutter this much higher than the transmitting antenna (§10)."""
    return 0 - _clutter_loss_db(frequency_mhz, clutter_above_m)


def troposcatter_dbuv_m(
    *, frequency_mhz: Floats, time_pct: Floats, distance_km: Floats, horizons_deg: Floats
) -> Floats:
    """Return the field of 1 kW by tropospheric scatter, a lower limit of the prediction (§13).

    `horizons_deg` is the sum of the clearance angles at both ends.
    """
    angle_deg = np.maximum(np.degrees(distance_km / _EFFECTIVE_RADIUS_KM) + horizons_deg, 0)
    lg_f = np.log10(frequency_mhz)
    frequency_loss_db = 5 * lg_f - 2.5 * (lg_f - 3.3) ** 2
    time_gain_db = 10.1 * np.log10(50 / time_pct) ** 0.7
    median = 24.4 - 20 * np.log10(distance_km) - 10 * angle_deg - frequency_loss_db
    return np.asarray(median + 0.15 * _SURFACE_REFRACTIVITY + time_gain_db)


def locations_db(
    *, frequency_mhz: Floats, locations_pct: Floats, environment: ArrayLike, area_width_m: Floats
) -> Floats:
    """Return the correction from 50 % to another percentage of locations (§12).

    `area_width_m` is NaN where the terrain is unknown.
    """
    general_db = _by_environment(_LOCATION_SIGMA_DB, environment)
    local_db = (0.024 * frequency_mhz / 1_000 + 0.52) * area_width_m**0.28
    sigma_db = np.where(np.isnan(area_width_m) | (general_db == 0), general_db, local_db)
    return np.where(locations_pct == 50, 0.0, deviate(locations_pct) * sigma_db)


def _clutter_loss_db(frequency_mhz: Floats, above_m: Floats) -> Floats:
    """Return the loss by diffraction over clutter that stands 27 m away."""
    angle_deg = np.degrees(np.arctan(above_m / 27))
    return knife_edge_db(np.sign(above_m) * 0.0108 * np.sqrt(frequency_mhz * above_m * angle_deg))


def _by_environment(table: dict[str, float], environment: ArrayLike) -> Floats:
    names = np.asarray(environment)
    values = np.select([names == name for name in table], list(table.values()), np.nan)
    if (unknown := np.isnan(values)).any():
        first = shorten(str(names[unknown][0]))
        raise InputError(f"an environment is {first}; accepted are {', '.join(table)}")
    return values
