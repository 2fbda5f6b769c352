"""Compiled reception away from a station's own site: at points, and out to the edge of service."""

import math
from typing import NamedTuple

import numpy as np

from wavepact._arrays import Floats, Ints, Record, Records
from wavepact._jit.compiler import noalloc_kernel
from wavepact.compatibility._kernels import paths
from wavepact.compatibility._kernels.search import upper_bound
from wavepact.compatibility._kernels.usable import usable_dbuv_m
from wavepact.propagation._kernels import geometry
from wavepact.propagation._kernels.layout import SeaMask, Site
from wavepact.propagation._kernels.sea import sea_along

NOISE = 0
"""In place of the limiting interferer's position: the minimum field is the limit."""
NEAREST_KM = 0.04
"""Nearer than this, P.1546-6 gives the free-space field (Annex 5 §15). No range is shorter."""

_TOLERANCE_DB = 0.05
_TOLERANCE_LOG_KM = 1e-3
_USUAL_SLOPE_DB = -20.0  # of a margin against ln d; only a first guess
_HOLE_WITHIN_DB = 10.0

RECEIVER = np.dtype(
    [
        ("directional", "?"),
        *((name, "f8") for name in ("first_deg", "second_deg", "floor_db", "crossed_db")),
        ("height_gain_db", "f8"),
        ("roughness_km", "f8", 4),
    ],
    align=True,
)
SOURCE = np.dtype(
    [
        ("shares_row", "i8"),
        ("near_roughness_db", "f8"),
        ("far_roughness_db", "f8"),
        ("site_nuisance_dbuv_m", "f8"),
    ],
    align=True,
)


class ReceptionArrays(NamedTuple):
    """The kernels' input: a wanted station at position 0, then its interferers, strongest first."""

    transmitters: Records
    sources: Records
    horizontal_shares: Floats
    """Rows of 73 azimuths: the part of a station's power that is polarised horizontally."""
    receiver: Records
    listener: Records
    """Working space: the wanted station's record, with the `inland_km` of the current point."""
    strongest: Floats
    """Working space: the strongest nuisance fields at the current point."""


@noalloc_kernel
def _along(model: Record, start: Site, azimuth_deg: float, length_km: float) -> Site:
    arc, azimuth = length_km / model.radius_km, math.radians(azimuth_deg)
    east, north = math.sin(arc) * math.sin(azimuth), math.sin(arc) * math.cos(azimuth)
    lon, across = math.radians(start.lon_deg), math.cos(math.radians(start.lat_deg))
    z = math.cos(arc) * start.z + north * across
    outward = math.cos(arc) * across - north * start.z
    x = outward * math.cos(lon) - east * math.sin(lon)
    y = outward * math.sin(lon) + east * math.cos(lon)
    lat = math.atan2(z, math.sqrt(x * x + y * y))
    return Site(math.degrees(lat), math.degrees(math.atan2(y, x)), x, y, z)


@noalloc_kernel
def _off_axis_deg(at: Site, a: Site, b: Site) -> float:
    """Return the angle at a point between two other points; 0 if either is the point itself."""
    ax, ay, az = a.y * at.z - a.z * at.y, a.z * at.x - a.x * at.z, a.x * at.y - a.y * at.x
    bx, by, bz = b.y * at.z - b.z * at.y, b.z * at.x - b.x * at.z, b.x * at.y - b.y * at.x
    square_a, square_b = ax * ax + ay * ay + az * az, bx * bx + by * by + bz * bz
    if min(square_a, square_b) < 1e-22:
        return 0.0
    cosine = (ax * bx + ay * by + az * bz) / math.sqrt(square_a * square_b)
    return math.degrees(math.acos(min(max(cosine, -1.0), 1.0)))


@noalloc_kernel
def _horizontal_share(arrays: ReceptionArrays, i: int, at: Site) -> float:
    row = arrays.sources[i].shares_row
    shares = arrays.horizontal_shares
    if row < 2:
        return float(shares[row, 0])
    position = geometry.azimuth_deg(paths.site_of(arrays.transmitters[i]), at) / 5
    j = min(int(position), 71)
    return float(shares[row, j] + (position - j) * (shares[row, j + 1] - shares[row, j]))


@noalloc_kernel
def _discrimination_db(arrays: ReceptionArrays, i: int, at: Site, off_axis_deg: float) -> float:
    """Return the discrimination of an antenna set to the wanted station's main polarisation."""
    receiver = arrays.receiver[0]
    if not receiver.directional:
        return 0.0
    share = _horizontal_share(arrays, i, at)
    if _horizontal_share(arrays, 0, at) < 0.5:
        share = 1 - share
    slope = (off_axis_deg - receiver.first_deg) / (receiver.second_deg - receiver.first_deg)
    aligned_db: float = receiver.floor_db * min(max(slope, 0.0), 1.0)
    if share == 1:
        return aligned_db
    if share == 0:
        return float(receiver.crossed_db)
    crossed = 0.0 if i == 0 else (1 - share) * 10 ** (receiver.crossed_db / 10)
    return 10 * math.log10(share * 10 ** (aligned_db / 10) + crossed)


@noalloc_kernel
def _roughness_db(arrays: ReceptionArrays, i: int, length_km: float) -> float:
    source, km = arrays.sources[i], arrays.receiver[0].roughness_km
    near = min(max((length_km - km[0]) / (km[1] - km[0]), 0.0), 1.0)
    far = min(max((length_km - km[2]) / (km[3] - km[2]), 0.0), 1.0)
    return float((near - far) * source.near_roughness_db + far * source.far_roughness_db)


@noalloc_kernel
def _fields(
    model: Record, mask: SeaMask, arrays: ReceptionArrays, i: int, at: Site
) -> tuple[float, float]:
    """Return the median and the tropospheric field at the receiving antenna's height."""
    transmitter = arrays.transmitters[i]
    site = paths.site_of(transmitter)
    length_km = geometry.distance_km(model, site, at)
    if length_km > model.max_distance_km:
        return -np.inf, -np.inf
    sea = sea_along(model, mask, site, at, length_km)
    median, tropospheric = paths.fields_at(model, transmitter, at, length_km, sea)
    if length_km < model.min_distance_km:
        # P.1546-6, Annex 5 §15, on the horizontal distance.
        erp_dbw = paths.toward(model, transmitter, geometry.azimuth_deg(site, at))[0]
        free_space = erp_dbw - 30 + 106.9 - 20 * math.log10(NEAREST_KM)
        span = math.log(model.min_distance_km / NEAREST_KM)
        part = math.log(max(length_km, NEAREST_KM) / NEAREST_KM) / span
        median = free_space + part * (median - free_space)
        tropospheric = free_space + part * (tropospheric - free_space)
    gain_db = arrays.receiver[0].height_gain_db - _roughness_db(arrays, i, length_km)
    return median + gain_db, tropospheric + gain_db


@noalloc_kernel
def _chord_squared(a: Site, b: Site) -> float:
    return (a.x - b.x) ** 2 + (a.y - b.y) ** 2 + (a.z - b.z) ** 2


@noalloc_kernel
def _bound(model: Record, arrays: ReceptionArrays, i: int, chord_squared: float) -> float:
    """Return an upper bound on an interferer's nuisance field at this squared chord."""
    if chord_squared * model.radius_km**2 < model.min_distance_km**2:
        return np.inf
    source = arrays.sources[i]
    gain_db = -min(source.near_roughness_db, source.far_roughness_db, 0.0)
    level = upper_bound(model, arrays.transmitters[i], arrays.listener[0], chord_squared)
    return float(level + gain_db + arrays.receiver[0].height_gain_db)


@noalloc_kernel
def _rank(levels: Floats, level: float) -> bool:
    """Enter a level in a falling list, if it is among the strongest. True if it heads the list."""
    place = len(levels) - 1
    if level <= levels[place]:
        return False
    while place and level > levels[place - 1]:
        levels[place] = levels[place - 1]
        place -= 1
    levels[place] = level
    return place == 0


@noalloc_kernel
def _combined(model: Record, arrays: ReceptionArrays, dominant: int) -> tuple[float, int]:
    signal = arrays.transmitters[0].signal
    usable = usable_dbuv_m(model, signal, arrays.strongest)
    minimum = model.minimum_dbuv_m[signal.system, signal.band]
    noisy = usable == minimum or (model.power_sum and arrays.strongest[0] < minimum)
    return usable, NOISE if noisy else dominant


@noalloc_kernel
def _usable_at(
    model: Record, mask: SeaMask, arrays: ReceptionArrays, at: Site
) -> tuple[float, int]:
    """Return the usable field at a point, and the limiting interferer's position or `NOISE`."""
    wanted, levels = arrays.transmitters[0], arrays.strongest
    home = paths.site_of(wanted)
    arrays.listener[0].inland_km = max(
        wanted.inland_km - geometry.distance_km(model, home, at), 0.0
    )
    levels[:] = -np.inf
    last, dominant = len(levels) - 1, 0
    for i in range(1, len(arrays.sources)):
        site = paths.site_of(arrays.transmitters[i])
        bound = _bound(model, arrays, i, _chord_squared(site, at))
        if bound <= levels[last]:
            continue
        discrimination_db = _discrimination_db(arrays, i, at, _off_axis_deg(at, home, site))
        if bound + discrimination_db > levels[last]:
            ratios = paths.ratios_db(model, wanted.signal, arrays.transmitters[i].signal)
            level = paths.nuisance_of(_fields(model, mask, arrays, i, at), ratios)
            dominant = i if _rank(levels, level + discrimination_db) else dominant
    return _combined(model, arrays, dominant)


@noalloc_kernel
def _usable_held(model: Record, arrays: ReceptionArrays, azimuth_deg: float) -> tuple[float, int]:
    """Return the quick form's usable field, and what limits it.

    It takes the nuisance fields at the site, for an antenna that points back along an azimuth.
    """
    home = paths.site_of(arrays.transmitters[0])
    at = _along(model, home, azimuth_deg, NEAREST_KM)
    arrays.strongest[:] = -np.inf
    dominant = 0
    for i in range(1, len(arrays.sources)):
        site = paths.site_of(arrays.transmitters[i])
        level = arrays.sources[i].site_nuisance_dbuv_m + arrays.receiver[0].height_gain_db
        if arrays.sources[i].near_roughness_db:
            level -= _roughness_db(arrays, i, geometry.distance_km(model, home, site))
        level += _discrimination_db(arrays, i, at, _off_axis_deg(at, home, site))
        dominant = i if _rank(arrays.strongest, level) else dominant
    return _combined(model, arrays, dominant)


@noalloc_kernel
def _wanted_at(model: Record, mask: SeaMask, arrays: ReceptionArrays, at: Site) -> float:
    return _fields(model, mask, arrays, 0, at)[0] + _discrimination_db(arrays, 0, at, 0.0)


@noalloc_kernel
def _margin(
    model: Record, mask: SeaMask, arrays: ReceptionArrays, azimuth_deg: float, length_km: float
) -> tuple[float, int]:
    at = _along(model, paths.site_of(arrays.transmitters[0]), azimuth_deg, length_km)
    usable, limit = _usable_at(model, mask, arrays, at)
    return _wanted_at(model, mask, arrays, at) - usable, limit


@noalloc_kernel
def _edge(
    model: Record,
    mask: SeaMask,
    arrays: ReceptionArrays,
    azimuth_deg: float,
    start_km: float,
    farthest_km: float,
    held: bool,
) -> tuple[float, float, int]:
    """Find where the margin passes zero, by bisection in ln d and secants while they converge."""
    nearest, farthest = math.log(NEAREST_KM), math.log(farthest_km)
    served, unserved = -np.inf, np.inf
    x = min(math.log(max(start_km, NEAREST_KM)), farthest)
    slope, last_x, last_margin = _USUAL_SLOPE_DB, 0.0, 0.0
    usable, limit = _usable_held(model, arrays, azimuth_deg) if held else (0.0, 0)
    for step in range(100):
        at = _along(model, paths.site_of(arrays.transmitters[0]), azimuth_deg, math.exp(x))
        if not held:
            usable, limit = _usable_at(model, mask, arrays, at)
        margin = _wanted_at(model, mask, arrays, at) - usable
        if step:
            slope = min((margin - last_margin) / (x - last_x), -1.0)
        if margin < 0 and x == nearest:
            return 0.0, usable, limit
        if abs(margin) < _TOLERANCE_DB:
            return math.exp(min(x - margin / min(slope, -10.0), farthest)), usable, limit
        served, unserved = (x, unserved) if margin > 0 else (served, x)
        if unserved - served < _TOLERANCE_LOG_KM or served == farthest:
            break
        last_x, last_margin = x, margin
        x = min(max(x - min(max(margin / slope, -1.0), 1.0), nearest), farthest)
        if math.isfinite(unserved - served) and (step > 7 or not served < x < unserved):
            x = (served + unserved) / 2
    return math.exp(x), usable, limit


@noalloc_kernel
def _first_hole_km(
    model: Record, mask: SeaMask, arrays: ReceptionArrays, azimuth_deg: float, range_km: float
) -> float:
    """Return the distance of the first unserved point beside an interferer, or else the range."""
    home, found_km = paths.site_of(arrays.transmitters[0]), range_km
    for i in range(1, len(arrays.sources)):
        site = paths.site_of(arrays.transmitters[i])
        # From farther off, an interferer's field changes more slowly than the wanted one.
        if _chord_squared(home, site) * model.radius_km**2 > (2 * found_km) ** 2:
            continue
        turn = math.radians(geometry.azimuth_deg(home, site) - azimuth_deg)
        abreast_km = geometry.distance_km(model, home, site) * math.cos(turn)
        if not NEAREST_KM < abreast_km < found_km * 0.99:
            continue
        at = _along(model, home, azimuth_deg, abreast_km)
        ratios = paths.ratios_db(
            model, arrays.transmitters[0].signal, arrays.transmitters[i].signal
        )
        level = paths.nuisance_of(_fields(model, mask, arrays, i, at), ratios)
        if (
            level > _wanted_at(model, mask, arrays, at) - _HOLE_WITHIN_DB
            and _margin(model, mask, arrays, azimuth_deg, abreast_km)[0] < 0
        ):
            found_km = abreast_km
    return found_km


@noalloc_kernel
def edges(
    models: Records, mask: SeaMask, arrays: ReceptionArrays, held: bool, found: Floats, limits: Ints
) -> None:
    """Find the edge of service on evenly spaced azimuths.

    The rows of `found` get the range and the usable field there, and `limits` what limits each.
    `held` selects the quick form.
    """
    model, range_km = models[0], 10.0
    farthest_km = model.max_distance_km * 0.999
    for k in range(len(limits)):
        azimuth_deg = 360 * k / len(limits)
        edge = _edge(model, mask, arrays, azimuth_deg, range_km, farthest_km, held)
        range_km = edge[0]
        hole_km = range_km if held else _first_hole_km(model, mask, arrays, azimuth_deg, range_km)
        if hole_km < range_km:
            edge = _edge(model, mask, arrays, azimuth_deg, hole_km, hole_km, held)
        found[0, k], found[1, k], limits[k] = edge


@noalloc_kernel
def error_bounds(
    models: Records,
    mask: SeaMask,
    arrays: ReceptionArrays,
    ranges_km: Floats,
    bounds_km: Floats,
    limits: Ints,
) -> None:
    """Find for each quick range a distance within which the exact margin changes its sign.

    It is infinite where no such change is found, or an interferer makes a hole inside the range.
    """
    model = models[0]
    for k, range_km in enumerate(ranges_km):
        azimuth_deg = 360 * k / len(ranges_km)
        hole_km = _first_hole_km(model, mask, arrays, azimuth_deg, range_km)
        at_km = max(hole_km, NEAREST_KM)
        margin, limits[k] = _margin(model, mask, arrays, azimuth_deg, at_km)
        stretch = math.exp(-2 * margin / _USUAL_SLOPE_DB + math.copysign(0.005, margin))
        other_km = min(at_km * stretch, model.max_distance_km)
        if other_km < NEAREST_KM:
            other_km = 0.0
        elif margin * _margin(model, mask, arrays, azimuth_deg, other_km)[0] > 0:
            other_km = np.inf
        bounds_km[k] = np.inf if hole_km < range_km else abs(other_km - range_km)


@noalloc_kernel
def receptions(
    models: Records,
    mask: SeaMask,
    arrays: ReceptionArrays,
    points: Floats,
    found: Floats,
    limits: Ints,
) -> None:
    """Calculate reception at each column (lat, lon, floor) of `points`.

    The rows of `found` get the wanted and the usable field, and `limits` what limits each.
    """
    for k in range(len(limits)):
        at = geometry.site_at(points[0, k], points[1, k])
        found[0, k] = _wanted_at(models[0], mask, arrays, at)
        found[1, k], limits[k] = np.inf, NOISE
        if found[0, k] >= points[2, k]:
            found[1, k], limits[k] = _usable_at(models[0], mask, arrays, at)


@noalloc_kernel
def signals_at(
    models: Records,
    mask: SeaMask,
    arrays: ReceptionArrays,
    lat_deg: float,
    lon_deg: float,
    found: Floats,
) -> None:
    """Calculate every station's signal at one point.

    The rows of `found` get both fields, the angle off axis and the discrimination.
    """
    at, home = geometry.site_at(lat_deg, lon_deg), paths.site_of(arrays.transmitters[0])
    for i in range(len(arrays.sources)):
        found[0, i], found[1, i] = _fields(models[0], mask, arrays, i, at)
        found[2, i] = _off_axis_deg(at, home, paths.site_of(arrays.transmitters[i])) if i else 0.0
        found[3, i] = _discrimination_db(arrays, i, at, found[2, i])


@noalloc_kernel
def towns_inside(
    lat_deg: float, lon_deg: float, radius_km: float, ranges_km: Floats, towns: Floats, rows: Ints
) -> int:
    """Put the indexes of the towns inside an outline into `rows`, and return their number.

    Each row of `towns` is a unit vector.
    """
    home, count, reach_km = geometry.site_at(lat_deg, lon_deg), 0, 0.0
    for range_km in ranges_km:
        reach_km = max(reach_km, range_km)
    for row in range(len(towns)):
        town = Site(0.0, 0.0, towns[row, 0], towns[row, 1], towns[row, 2])
        chord = math.sqrt(_chord_squared(home, town))
        if chord * radius_km < reach_km:
            position = geometry.azimuth_deg(home, town) * len(ranges_km) / 360
            k = int(position)
            before, after = ranges_km[k % len(ranges_km)], ranges_km[(k + 1) % len(ranges_km)]
            rows[count] = row
            edge_km = before + (position - k) * (after - before)
            count += 2 * radius_km * math.asin(chord / 2) < edge_km
    return count
