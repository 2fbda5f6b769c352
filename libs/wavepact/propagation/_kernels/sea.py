"""The share of a path that lies over sea, from the tiles of `propagation.sea_mask`.

Positions are rounded and then advanced in integers, so that every machine samples the same cells,
also along a meridian that is the edge of a cell.
"""

import math
from typing import NamedTuple

import numpy as np

from wavepact._arrays import Bools, Floats, Record, Records
from wavepact._jit.compiler import noalloc_kernel
from wavepact.basis import sections
from wavepact.propagation._kernels.geometry import distance_km, site_at
from wavepact.propagation._kernels.layout import SeaMask, Site
from wavepact.propagation.sea_mask import CELLS_PER_DEGREE, CLEARANCE, COLUMNS, ROWS, TILE

_ONE_CELL = float(1 << 32)

# Within these limits a quadratic in latitude and longitude stays this near the great circle.
_QUADRATIC_KM = 1_000
_QUADRATIC_LAT_DEG = 70
_QUADRATIC_ERROR_KM = 6


class _Track(NamedTuple):
    """One coordinate in cells, as a fixed-point quadratic in the sample's number."""

    first: int
    slope: int
    bend: int
    longest_step: float


def tabulate_sea(model: Record, sea: sections.SeaSettings, earth_radius_km: float) -> None:
    """Fill in the `SEA_FIELDS` of a model record."""
    model["radius_km"] = earth_radius_km
    model["sample_step_km"], model["min_samples"] = sea.sample_step_km, sea.min_samples
    model["warm_count"] = len(sea.warm)
    boxes = model["warm_boxes"][: len(sea.warm)]
    for cells, box in zip(boxes, sea.warm, strict=True):
        edges_deg = (box.south_deg + 90, box.north_deg + 90, box.west_deg + 180, box.east_deg + 180)
        cells[:] = [round(edge * CELLS_PER_DEGREE) for edge in edges_deg]
    if len(boxes):
        model["warm_rows"] = boxes[:, 0].min(), boxes[:, 1].max()


@noalloc_kernel
def sea_along(
    model: Record, mask: SeaMask, a: Site, b: Site, length_km: float
) -> tuple[float, bool]:
    """Return a path's sea share, and whether the sea is warm. Direction makes no difference."""
    return sea_from(model, mask, a, b, length_km, 0.0)


@noalloc_kernel
def sea_from(
    model: Record, mask: SeaMask, a: Site, b: Site, length_km: float, least_share: float
) -> tuple[float, bool]:
    """Return what `sea_along` does, but stop early with 0 if the share is below `least_share`."""
    if a.lat_deg > b.lat_deg or (a.lat_deg == b.lat_deg and a.lon_deg > b.lon_deg):
        a, b = b, a
    samples = max(math.ceil(length_km / model.sample_step_km), model.min_samples)
    if length_km > _QUADRATIC_KM or max(-a.lat_deg, b.lat_deg) > _QUADRATIC_LAT_DEG:
        return _sea_on_arc(model, mask, a, b, length_km / model.radius_km, samples)

    mid_lat, mid_lon = _degrees(a.x + b.x, a.y + b.y, a.z + b.z)
    north = _track(a.lat_deg + 90, mid_lat - a.lat_deg, b.lat_deg - a.lat_deg, samples)
    east = _track(
        a.lon_deg + 540, _turn(mid_lon - a.lon_deg), _turn(b.lon_deg - a.lon_deg), samples
    )
    # Samples are taken in runs. One ring of tiles around the sample in the middle covers a run,
    # and each further ring lengthens it.
    per_cell = 1 / max(north.longest_step, east.longest_step, 0.25)
    half, per_ring = int((TILE - 1) * per_cell), int(256 * TILE * per_cell)
    done = sea = 0
    most_land = samples * (1 - least_share) + 1
    while done < samples:
        if done - sea > most_land:
            return 0.0, False
        row, column = _cell(north, east, min(done + half, samples - 1))
        rings = _rings(mask, row, column)
        end = min(done + 2 * half + 1 + (max(rings - 1, 0) * per_ring >> 8), samples)
        if rings:
            sea += (end - done) * _is_sea(mask, row, column)
        else:
            sea += _sea_samples(mask, north, east, done, end)
        done = end
    return sea / samples, sea > 0 and _any_warm(model, mask, north, east, samples)


@noalloc_kernel
def _sea_samples(mask: SeaMask, north: _Track, east: _Track, start: int, stop: int) -> int:
    """Count the samples at sea. The cells are those of `_cell`, found by forward differences."""
    y, dy = _at(north, start), north.slope + (2 * start + 1) * north.bend
    x, dx = _at(east, start), east.slope + (2 * start + 1) * east.bend
    sea = 0
    for _ in range(start, stop):
        sea += _is_sea(mask, y >> 32, _column(x))
        y, dy, x, dx = y + dy, dy + 2 * north.bend, x + dx, dx + 2 * east.bend
    return sea


@noalloc_kernel
def _any_warm(model: Record, mask: SeaMask, north: _Track, east: _Track, samples: int) -> bool:
    """Tell whether a path with sea has warm sea. Only near a box's edge is it sampled again."""
    row, column = _cell(north, east, samples // 2)
    rows = int(north.longest_step * (samples / 2 + 1)) + 2
    columns = int(east.longest_step * (samples / 2 + 1)) + 2
    boxes, near = model.warm_boxes, False
    for i in range(model.warm_count):
        if boxes[i, 0] - rows <= row < boxes[i, 1] + rows:
            width, across = boxes[i, 3] - boxes[i, 2], (column - boxes[i, 2]) % COLUMNS
            within = width == COLUMNS or columns <= across < width - columns
            if within and boxes[i, 0] + rows <= row < boxes[i, 1] - rows:
                return True
            near |= across < width + columns or across >= COLUMNS - columns
    for sample in range(samples * near):  # no samples unless the path is near an edge
        row, column = _cell(north, east, sample)
        if _is_warm(model, row, column) and _is_sea(mask, row, column):
            return True
    return False


@noalloc_kernel
def inland_km(model: Record, mask: SeaMask, site: Site) -> float:
    """Return a distance from the site within which `sea_along` is sure to find only land."""
    row, column = _cell_at(site.lat_deg, site.lon_deg)
    if _is_sea(mask, row, column):
        return 0.0
    clear_deg = max(_rings(mask, row, column) * TILE - 1, 0) / CELLS_PER_DEGREE
    narrowing = math.cos(math.radians(min(abs(site.lat_deg) + clear_deg, 90)))
    clear_km = math.radians(clear_deg) * model.radius_km * narrowing
    return float(max(clear_km - _QUADRATIC_ERROR_KM - model.sample_step_km, 0.0))


@noalloc_kernel
def _sea_on_arc(
    model: Record, mask: SeaMask, a: Site, b: Site, angle: float, samples: int
) -> tuple[float, bool]:
    """Sample the exact great circle. This is slower, and serves long and polar paths."""
    angle = max(angle, 1e-9)
    sea, warm = 0, False
    for sample in range(samples):
        along = angle * (sample + 0.5) / samples
        p, q = math.sin(angle - along), math.sin(along)
        row, column = _cell_at(*_degrees(p * a.x + q * b.x, p * a.y + q * b.y, p * a.z + q * b.z))
        if _is_sea(mask, row, column):
            sea += 1
            warm = warm or _is_warm(model, row, column)
    return sea / samples, warm


@noalloc_kernel
def _track(start_deg: float, to_middle_deg: float, to_end_deg: float, samples: int) -> _Track:
    middle, end = _cells(to_middle_deg), _cells(to_end_deg)
    slope, bend = (4 * middle - end) / samples, (2 * end - 4 * middle) / (samples * samples)
    first = _cells(start_deg) + slope / 2 + bend / 4
    return _Track(
        int(first * _ONE_CELL),
        int((slope + bend) * _ONE_CELL),
        int(bend * _ONE_CELL),
        max(abs(slope), abs(slope + 2 * bend * samples)),
    )


@noalloc_kernel
def _cell(north: _Track, east: _Track, k: int) -> tuple[int, int]:
    return _at(north, k) >> 32, _column(_at(east, k))


@noalloc_kernel
def _at(track: _Track, k: int) -> int:
    return track.first + k * (track.slope + k * track.bend)


@noalloc_kernel
def _column(position: int) -> int:
    return int(np.int64(np.uint32(position >> 32) % np.uint32(COLUMNS)))


@noalloc_kernel
def _cell_at(lat_deg: float, lon_deg: float) -> tuple[int, int]:
    return min(int(_cells(lat_deg + 90)), ROWS - 1), int(_cells(lon_deg + 180)) % COLUMNS


@noalloc_kernel
def _cells(angle_deg: float) -> float:
    """Convert degrees to cells, rounded enough to hide differences in machines' trigonometry."""
    return float(np.rint(angle_deg * (CELLS_PER_DEGREE * 65_536)) / 65_536)


@noalloc_kernel
def _degrees(x: float, y: float, z: float) -> tuple[float, float]:
    return math.degrees(math.atan2(z, math.sqrt(x * x + y * y))), math.degrees(math.atan2(y, x))


@noalloc_kernel
def _turn(angle_deg: float) -> float:
    """Bring a difference of longitudes into the range from −180 to 180."""
    return angle_deg - 360 * (angle_deg > 180) + 360 * (angle_deg < -180)


@noalloc_kernel
def _is_sea(mask: SeaMask, row: int, column: int) -> int:
    # Unsigned indexes let numba skip its check for negative ones.
    byte = mask[np.uint64(row >> 3), np.uint64(column >> 3), row & 7]
    return int(np.int64(byte) >> (column & 7) & 1)


@noalloc_kernel
def _rings(mask: SeaMask, row: int, column: int) -> int:
    return int(np.int64(mask[np.uint64(row >> 3), np.uint64(column >> 3), CLEARANCE]))


@noalloc_kernel
def _is_warm(model: Record, row: int, column: int) -> bool:
    boxes = model.warm_boxes
    for i in range(model.warm_count):
        if boxes[i, 0] <= row < boxes[i, 1] and boxes[i, 2] <= column < boxes[i, 3]:
            return True
    return False


@noalloc_kernel
def sea_many(models: Records, mask: SeaMask, ends: Floats, share: Floats, warm: Bools) -> None:
    """Fill `share` and `warm` for each column (lat, lon, to lat, to lon) of `ends`."""
    model = models[0]
    for i in range(len(share)):
        a, b = site_at(ends[0, i], ends[1, i]), site_at(ends[2, i], ends[3, i])
        share[i], warm[i] = sea_along(model, mask, a, b, distance_km(model, a, b))
