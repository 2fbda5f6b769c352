"""One path, from a transmitter's record to the nuisance field at a victim.

Other kernels may call these. Their `model` is `calculator.model[0]`, their `mask` is
`calculator.mask`, and a transmitter is an element of `calculator.transmitters(table)`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wavepact._arrays import Floats, Ints, Record, Records
from wavepact._jit.compiler import noalloc_kernel
from wavepact.compatibility._kernels.layout import (
    FIRST_TELEVISION,
    FM_REACH_KHZ,
    VISION_REACH,
    VISION_STEP_KHZ,
)
from wavepact.propagation._kernels.curves import curve_fields
from wavepact.propagation._kernels.geometry import azimuth_deg, distance_km, site_at
from wavepact.propagation._kernels.layout import SeaMask, Site
from wavepact.propagation._kernels.sea import inland_km, sea_along, sea_from

CHORD_ERROR_KM = 0.01
"""The greatest rounding error of a chord between float32 unit vectors."""
_ARC_PER_CHORD = 1.002  # up to 1000 km
_SLAB_KHZ, _STRIP_DEG = 3_000, 8


@noalloc_kernel
def site_of(transmitter: Record) -> Site:
    """Return a transmitter's position."""
    t = transmitter
    return Site(t.lat_deg, t.lon_deg, t.x, t.y, t.z)


@noalloc_kernel
def toward(model: Record, transmitter: Record, azimuth_deg: float) -> tuple[float, float]:
    """Return the e.r.p. in dBW and the clamped effective height on an azimuth of 0 to 360."""
    heff_m = _around(transmitter.heff_m, azimuth_deg)
    erp_dbw: float = transmitter.erp_dbw
    if transmitter.directional:
        erp_dbw -= _around(transmitter.attenuation_db, azimuth_deg)
    return erp_dbw, min(max(heff_m, model.min_height_m), model.max_height_m)


@noalloc_kernel
def _around(values: NDArray[np.float32], azimuth_deg: float) -> float:
    position = azimuth_deg * ((len(values) - 1) / 360)
    i = min(int(position), len(values) - 2)
    return float(values[i] + (position - i) * (np.float64(values[i + 1]) - values[i]))


@noalloc_kernel
def fields_at(
    model: Record, transmitter: Record, site: Site, length_km: float, sea: tuple[float, bool]
) -> tuple[float, float]:
    """Return a transmitter's median and tropospheric field at a site that is not too far."""
    erp_dbw, heff_m = toward(model, transmitter, azimuth_deg(site_of(transmitter), site))
    return _fields(model, transmitter.signal.band, erp_dbw, heff_m, length_km, sea)


@noalloc_kernel
def _fields(
    model: Record,
    band: int,
    erp_dbw: float,
    heff_m: float,
    length_km: float,
    sea: tuple[float, bool],
) -> tuple[float, float]:
    length_km = max(length_km, model.min_distance_km)
    median, tropospheric = curve_fields(model, band, heff_m, length_km, sea[0], sea[1])
    return erp_dbw - 30 + median, erp_dbw - 30 + tropospheric


@noalloc_kernel
def ratios_db(model: Record, wanted: Record, interferer: Record) -> tuple[float, float]:
    """Return the steady and the tropospheric protection ratio, or -inf if none applies."""
    own, other = int(wanted.system), int(interferer.system)
    spacing = int(interferer.frequency_khz) - int(wanted.frequency_khz)
    if wanted.frequency_khz == 0 or interferer.frequency_khz == 0:
        return -np.inf, -np.inf
    own_tv, other_tv = own - FIRST_TELEVISION, other - FIRST_TELEVISION
    if own_tv >= 0 and other_tv >= 0:
        if spacing == 0:
            precise = int(wanted.precision_offset and interferer.precision_offset)
            offset = (int(interferer.offset_twelfths) - int(wanted.offset_twelfths)) % 12
            return model.co_channel[precise, offset, 0], model.co_channel[precise, offset, 1]
        i = spacing // VISION_STEP_KHZ + VISION_REACH
        if 0 <= i <= 2 * VISION_REACH:
            table = model.tv_from_tv
            return table[own_tv, other_tv, i, 0], table[own_tv, other_tv, i, 1]
    elif abs(spacing) <= FM_REACH_KHZ:
        i = spacing + FM_REACH_KHZ
        if own_tv < 0 and other_tv < 0:
            return model.fm_from_fm[own, abs(spacing), 0], model.fm_from_fm[own, abs(spacing), 1]
        if 0 <= other_tv < 2:
            return model.fm_from_tv[own, other_tv, i, 0], model.fm_from_tv[own, other_tv, i, 1]
        if 0 <= own_tv < 2:
            return model.tv_from_fm[own_tv, i, 0], model.tv_from_fm[own_tv, i, 1]
    return -np.inf, -np.inf


@noalloc_kernel
def nuisance_of(fields: tuple[float, float], ratios: tuple[float, float]) -> float:
    """Return the nuisance field: the greater sum of a field and its protection ratio."""
    return max(fields[0] + ratios[0], fields[1] + ratios[1])


@noalloc_kernel
def field_bounds(
    model: Record, band: int, height: int, length_km: float, inland_km: float
) -> tuple[float, float]:
    """Return upper bounds on both fields of 1 W, for a class of height and a length of land."""
    sea_share, km, bounds = _most_sea(length_km, inland_km), _whole_km(length_km), model.bounds
    return (
        bounds[band, height, km, 0, 0] + sea_share * bounds[band, height, km, 0, 1] - 30,
        bounds[band, height, km, 1, 0] + sea_share * bounds[band, height, km, 1, 1] - 30,
    )


@noalloc_kernel
def _sea_needed(
    model: Record,
    band: int,
    height: int,
    length_km: float,
    ratios: tuple[float, float],
    level_dbuv_m: float,
) -> float:
    """Return the sea share below which the nuisance field of 1 W cannot reach the level."""
    km, bounds, share = _whole_km(length_km), model.bounds, np.inf
    for case in range(2):
        short_db = level_dbuv_m - (bounds[band, height, km, case, 0] - 30.0 + ratios[case])
        if not short_db > 0:
            return 0.0
        share = min(share, short_db / bounds[band, height, km, case, 1])
    return share


@noalloc_kernel
def _most_sea(length_km: float, inland_km: float) -> float:
    return max(1 - inland_km / (length_km * _ARC_PER_CHORD + CHORD_ERROR_KM), 0.0)


@noalloc_kernel
def _whole_km(length_km: float) -> np.uint64:
    return np.uint64(min(int(length_km - CHORD_ERROR_KM), 1_000))


@noalloc_kernel
def nuisance_dbuv_m(model: Record, mask: SeaMask, interferer: Record, victim: Record) -> float:
    """Return the nuisance field at the victim's site, or -inf if too far or no ratio applies."""
    return nuisance_above(model, mask, interferer, victim, -np.inf)


@noalloc_kernel
def nuisance_above(
    model: Record, mask: SeaMask, interferer: Record, victim: Record, floor: float
) -> float:
    """Return the nuisance field. If it lies below the floor, the result may be -inf instead."""
    ratios = ratios_db(model, victim.signal, interferer.signal)
    a, b = site_of(interferer), site_of(victim)
    length_km = distance_km(model, a, b)
    if ratios[0] == -np.inf or length_km > model.max_distance_km:
        return -np.inf
    erp_dbw, heff_m = toward(model, interferer, azimuth_deg(a, b))
    band, inland_km = interferer.signal.band, interferer.inland_km + victim.inland_km
    height = model.height_class[int(heff_m)]
    needed = _sea_needed(model, band, height, length_km, ratios, floor - erp_dbw)
    if needed > _most_sea(length_km, inland_km):
        return -np.inf
    sea = (0.0, False) if length_km < inland_km else sea_from(model, mask, a, b, length_km, needed)
    if sea[0] < needed:
        return -np.inf
    return nuisance_of(_fields(model, band, erp_dbw, heff_m, length_km, sea), ratios)


@noalloc_kernel
def complete(
    models: Records,
    mask: SeaMask,
    transmitters: Records,
    heights: tuple[Ints, Floats],
    attenuations: tuple[Ints, Floats],
) -> int:
    """Fill in the transmitters' geometry and patterns. Return the first invalid row, or -1."""
    model = models[0]
    height_start = attenuation_start = 0
    for row in range(len(transmitters)):
        t = transmitters[row]
        heff_m = heights[1][height_start : height_start + heights[0][row]]
        attenuation_db = attenuations[1][
            attenuation_start : attenuation_start + attenuations[0][row]
        ]
        height_start += len(heff_m)
        attenuation_start += len(attenuation_db)
        if not (
            abs(t.lat_deg) <= 90
            and abs(t.lon_deg) <= 180
            and abs(t.erp_dbw) <= 100
            and len(heff_m)
            and _spread(heff_m, t.heff_m, -1e4)
            and (len(attenuation_db) == 0 or _spread(attenuation_db, t.attenuation_db, 0.0))
        ):
            return row
        site = site_at(t.lat_deg, t.lon_deg)
        t.x, t.y, t.z = site.x, site.y, site.z
        t.directional = len(attenuation_db) > 0
        strip = t.signal.frequency_khz // _SLAB_KHZ * 32 + int(t.lat_deg + 90) // _STRIP_DEG
        t.locality = strip * 4_096 + int(10 * (t.lon_deg + 180))
        t.inland_km = inland_km(model, mask, site)
        highest_m = model.min_height_m
        for value in t.heff_m:
            highest_m = max(highest_m, min(value, model.max_height_m))
        t.height_class = model.height_class[int(highest_m)]
    return -1


@noalloc_kernel
def _spread(values: Floats, finer: NDArray[np.float32], least: float) -> bool:
    """Interpolate a pattern at finer steps that include its own. False if it is not valid."""
    count = len(values)
    parts = (len(finer) - 1) // count
    for i in range(count):
        if not least <= values[i] <= 1e4:
            return False
        rise = (values[i + 1 if i + 1 < count else 0] - values[i]) / parts
        for part in range(parts):
            finer[i * parts + part] = values[i] + part * rise
    finer[-1] = finer[0]
    return parts * count == len(finer) - 1


@noalloc_kernel
def trace_many(
    models: Records,
    mask: SeaMask,
    transmitters: Records,
    rows: Ints,
    points: tuple[Floats, Floats],
    paths: Records,
) -> None:
    """Fill in `paths`, each from the transmitter in one of `rows` to the matching point."""
    model = models[0]
    for i in range(len(rows)):
        transmitter, path = transmitters[rows[i]], paths[i]
        a, b = site_of(transmitter), site_at(points[0][i], points[1][i])
        path.distance_km, path.azimuth_deg = distance_km(model, a, b), azimuth_deg(a, b)
        path.erp_dbw, path.heff_m = toward(model, transmitter, path.azimuth_deg)
        sea, fields = (0.0, False), (-np.inf, -np.inf)
        if path.distance_km <= model.max_distance_km:
            sea = sea_along(model, mask, a, b, path.distance_km)
            fields = fields_at(model, transmitter, b, path.distance_km, sea)
        path.sea_share, path.warm_sea = sea
        path.median_dbuv_m, path.tropospheric_dbuv_m = fields


@noalloc_kernel
def trace_over_land(models: Records, transmitters: Records, paths: Records) -> None:
    """Complete paths of given length and azimuth from the first transmitter, wholly over land."""
    model, transmitter = models[0], transmitters[0]
    for i in range(len(paths)):
        path, band = paths[i], transmitter.signal.band
        path.erp_dbw, path.heff_m = toward(model, transmitter, path.azimuth_deg)
        fields = (-np.inf, -np.inf)
        if path.distance_km <= model.max_distance_km:
            fields = _fields(model, band, path.erp_dbw, path.heff_m, path.distance_km, (0.0, False))
        path.median_dbuv_m, path.tropospheric_dbuv_m = fields


@noalloc_kernel
def ratios_many(models: Records, wanted: Records, interferers: Records, ratios: Floats) -> None:
    """Fill the two rows of `ratios`, steady and tropospheric, for pairs of signals."""
    for i in range(len(wanted)):
        ratios[0, i], ratios[1, i] = ratios_db(models[0], wanted[i], interferers[i])


@noalloc_kernel
def nuisance_many(
    models: Records, mask: SeaMask, transmitters: Records, pairs: NDArray[Any], levels: Floats
) -> None:
    """Fill `levels` with the nuisance field of each column (interferer, victim) of `pairs`."""
    for i in range(len(levels)):
        interferer, victim = transmitters[pairs[0, i]], transmitters[pairs[1, i]]
        levels[i] = nuisance_dbuv_m(models[0], mask, interferer, victim)
