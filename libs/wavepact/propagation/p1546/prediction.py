"""The steps of P.1546-6 in their order, each with a named result."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from numpy.typing import NDArray

from wavepact._arrays import Floats
from wavepact.errors import InputError, shorten
from wavepact.propagation.curves import COLD_SEA, LAND, WARM_SEA, Curves
from wavepact.propagation.p1546 import corrections
from wavepact.propagation.p1546.formulas import free_space_dbuv_m, log_linear, sea_gain_db
from wavepact.propagation.p1546.interpolation import CurveInterpolator
from wavepact.propagation.p1546.paths import Paths, out_of_range

_MAX_H1_M = 3_000
_MIN_H1_AT_SEA_M = 3
_FREE_SPACE_WITHIN_KM = 0.04


@dataclass(frozen=True, eq=False)
class Prediction:
    """The result of each step of a prediction, with one value for each path.

    All fields except `field_dbuv_m` are for 1 kW. A skipped step gives NaN.
    """

    distance_km: Floats
    sea_share: Floats
    h1_m: Floats
    """The height at which the curves are read (§3)."""
    ceiling_dbuv_m: Floats
    """The maximum field, Emax (§2)."""
    land_dbuv_m: Floats
    """The field from the curves, as if the whole path were land."""
    sea_dbuv_m: Floats
    """The field from the curves, as if the whole path were sea."""
    curves_dbuv_m: Floats
    """Land and sea combined (§8)."""
    clearance_db: Floats
    troposcatter_dbuv_m: Floats
    """The field by tropospheric scatter, a lower limit of the field up to this step (§13)."""
    receiver_height_db: Floats
    transmitter_clutter_db: Floats
    slope_db: Floats
    short_path_db: Floats
    """The correction from the field at 1 km to that at a shorter distance (§15)."""
    locations_db: Floats
    field_1kw_dbuv_m: Floats
    basic_loss_db: Floats
    field_dbuv_m: Floats
    """The final field, for the path's own e.r.p."""


def predict(paths: Paths, curves: Curves | None = None) -> Prediction:
    """Predict the field strength on each path by Recommendation ITU-R P.1546-6.

    Args:
        paths: The inputs, for one path or many.
        curves: The curves to read. None is the built-in ones.

    Returns:
        The final field as `field_dbuv_m`, and the result of every step before it.

    Raises:
        InputError: An input is missing or out of range.
    """
    p = _checked(paths)
    frequency_mhz, distance_km = p.frequency_mhz, p.distance_km
    read_km = np.maximum(distance_km, 1)
    sea_share = (p.cold_sea_km + p.warm_sea_km) / distance_km
    h1_m = _h1_m(p)
    ceiling = free_space_dbuv_m(distance_km) + sea_share * sea_gain_db(distance_km, p.time_pct)
    ceiling += np.nan_to_num(_slope_db(p, distance_km))

    def read(over: NDArray[np.bool_], surface: NDArray[np.intp], height_m: Floats) -> Floats:
        inputs = (values[over] for values in (frequency_mhz, p.time_pct, height_m, ceiling))
        interpolator = CurveInterpolator(curves or Curves.builtin(), surface[over], *inputs)
        result = np.full(over.shape, np.nan)
        # Every branch is computed for every path, also where it has no meaning and is not chosen.
        with np.errstate(divide="ignore", invalid="ignore"):
            result[over] = interpolator.field_dbuv_m(read_km[over])
        return result

    land = read(p.land_km > 0, np.full(h1_m.shape, LAND), h1_m)
    sea_kind = np.where(p.warm_sea_km > 0, WARM_SEA, COLD_SEA)
    sea = read(sea_share > 0, sea_kind, np.maximum(h1_m, _MIN_H1_AT_SEA_M))
    from_curves = _mixed_dbuv_m(land, sea, sea_share)

    clearance_db = corrections.clearance_correction_db(
        frequency_mhz=frequency_mhz, clearance_deg=p.clearance_deg
    )
    clearance_db = _where_given(p.clearance_deg, clearance_db)
    troposcatter = corrections.troposcatter_dbuv_m(
        frequency_mhz=frequency_mhz,
        time_pct=p.time_pct,
        distance_km=read_km,
        horizons_deg=p.transmitter_horizon_deg + p.receiver_horizon_deg,
    )
    receiver_db = corrections.receiver_height_correction_db(
        frequency_mhz=frequency_mhz,
        height_m=p.receiver_height_m,
        environment=p.environment,
        clutter_m=p.receiver_clutter_m,
        distance_km=distance_km,
        h1_m=h1_m,
    )
    above_m = p.transmitter_clutter_m - p.antenna_height_m
    clutter_db = corrections.transmitter_clutter_db(frequency_mhz, clutter_above_m=above_m)
    clutter_db = _where_given(above_m, clutter_db)
    slope_db = _slope_db(p, read_km)
    locations_db = corrections.locations_db(
        frequency_mhz=frequency_mhz,
        locations_pct=p.locations_pct,
        environment=p.environment,
        area_width_m=np.where(p.terrain_known, p.area_width_m, np.nan),
    )

    field = np.fmax(from_curves + np.nan_to_num(clearance_db), troposcatter)
    field = field + receiver_db + np.nan_to_num(clutter_db) + np.nan_to_num(slope_db)
    short_path_db = np.where(distance_km < 1, _below_1_km_dbuv_m(p, field) - field, np.nan)
    field = np.minimum(field + np.nan_to_num(short_path_db) + locations_db, ceiling)
    return Prediction(
        distance_km=distance_km,
        sea_share=sea_share,
        h1_m=h1_m,
        ceiling_dbuv_m=ceiling,
        land_dbuv_m=land,
        sea_dbuv_m=sea,
        curves_dbuv_m=from_curves,
        clearance_db=clearance_db,
        troposcatter_dbuv_m=troposcatter,
        receiver_height_db=receiver_db,
        transmitter_clutter_db=clutter_db,
        slope_db=slope_db,
        short_path_db=short_path_db,
        locations_db=locations_db,
        field_1kw_dbuv_m=field,
        basic_loss_db=139.3 - field + 20 * np.log10(frequency_mhz),  # §17
        field_dbuv_m=field + 10 * np.log10(p.erp_kw),
    )


def _checked(paths: Paths) -> SimpleNamespace:
    p = paths.arrays()
    for name, broken, accepted in out_of_range(p):
        if broken.any():
            first = int(np.argmax(broken))
            value = shorten(np.ravel(getattr(p, name))[first].item())
            place = f"{name} of path {first}" if broken.ndim else name
            raise InputError(f"{place} is {'not given' if value == 'nan' else value}: {accepted}")
    return p


def _h1_m(p: SimpleNamespace) -> Floats:
    """Return the height for the curves. Below 15 km, the ground nearer the mast counts (§3)."""
    rise = np.clip((p.distance_km - 3) / 12, 0, 1)
    from_mast_m = p.antenna_height_m + (p.heff_m - p.antenna_height_m) * rise
    near_m = np.where(p.terrain_known, p.hb_m, from_mast_m)
    h1_m = np.where((p.distance_km >= 15) | np.isnan(near_m), p.heff_m, near_m)
    one_sea = (p.land_km == 0) & ((p.cold_sea_km == 0) | (p.warm_sea_km == 0))
    h1_m = np.where(one_sea, np.maximum(p.heff_m, _MIN_H1_AT_SEA_M), h1_m)
    return np.asarray(np.minimum(h1_m, _MAX_H1_M))


def _mixed_dbuv_m(land: Floats, sea: Floats, sea_share: Floats) -> Floats:
    """Combine the land and sea fields (§8). That of a surface which the path avoids is NaN."""
    weight = (1 - np.maximum(1 - sea_share, 0) ** (2 / 3)) ** np.maximum(1 + (sea - land) / 40, 1)
    return np.select([np.isnan(sea), np.isnan(land)], [land, sea], land + weight * (sea - land))


def _slant_km(p: SimpleNamespace, distance_km: Floats | float) -> Floats:
    ground_m = np.nan_to_num(p.transmitter_altitude_m - p.receiver_altitude_m)
    above_receiver_m = p.antenna_height_m + ground_m - p.receiver_height_m
    return np.asarray(np.hypot(distance_km, above_receiver_m / 1_000))


def _slope_db(p: SimpleNamespace, distance_km: Floats) -> Floats:
    """Return the correction for the difference in height between the antennas (§14)."""
    return np.asarray(20 * np.log10(distance_km / _slant_km(p, distance_km)))


def _below_1_km_dbuv_m(p: SimpleNamespace, at_1_km: Floats) -> Floats:
    """Return the field on a path shorter than 1 km (§15)."""
    slant_km, near_km = _slant_km(p, p.distance_km), _slant_km(p, _FREE_SPACE_WITHIN_KM)
    beyond = log_linear(slant_km, (near_km, free_space_dbuv_m(near_km)), (_slant_km(p, 1), at_1_km))
    return np.where(p.distance_km <= _FREE_SPACE_WITHIN_KM, free_space_dbuv_m(slant_km), beyond)


def _where_given(needed: Floats, values: Floats) -> Floats:
    return np.where(np.isnan(needed), np.nan, values)
