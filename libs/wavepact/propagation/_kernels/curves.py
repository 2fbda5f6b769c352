"""Reading the curves: ITU-R P.1546-6, Annex 5, for heights from 10 m and distances from 1 km."""

import math

from wavepact._arrays import Record
from wavepact._jit.compiler import noalloc_kernel
from wavepact.propagation._kernels.layout import MEDIAN, TROPOSPHERIC
from wavepact.propagation.curves import COLD_SEA, LAND, WARM_SEA

_DB_PER_NEPER = 20 / math.log(10)


@noalloc_kernel
def curve_fields(
    model: Record, band: int, heff_m: float, distance_km: float, sea_share: float, warm: bool
) -> tuple[float, float]:
    """Return the median and the tropospheric field of 1 kW, for 10 to 3000 m and 1 to 1000 km."""
    height = _height_bracket(model, heff_m)
    log_distance = math.log(distance_km)
    distance = _distance_bracket(model, distance_km, log_distance)
    free_space = 106.9 - _DB_PER_NEPER * log_distance
    if sea_share == 0:
        return (
            min(_read(model, band, MEDIAN, LAND, height, distance, free_space), free_space),
            min(_read(model, band, TROPOSPHERIC, LAND, height, distance, free_space), free_space),
        )

    surface = WARM_SEA if warm else COLD_SEA
    sea_weight = sea_share if model.linear_mixing else 1 - (1 - sea_share) ** (2 / 3)
    median = field = 0.0
    for case in (MEDIAN, TROPOSPHERIC):
        ceiling = free_space + sea_share * _sea_gain_db(model, case, distance_km)  # §2
        land = _read(model, band, case, LAND, height, distance, ceiling)
        if model.frequency_mhz[band] < 100 and distance_km < _clear_km(600.0, heff_m):
            sea = _short_sea(model, band, case, surface, heff_m, distance_km, ceiling)
        else:
            sea = _read(model, band, case, surface, height, distance, ceiling)
        weight = sea_weight
        if sea > land and not model.linear_mixing:
            weight **= 1 + (sea - land) / 40  # §8
        median, field = field, min(land + weight * (sea - land), ceiling)
    return median, field


@noalloc_kernel
def _read(
    model: Record,
    band: int,
    case: int,
    surface: int,
    height: tuple[int, float],
    distance: tuple[int, float],
    ceiling: float,
) -> float:
    """Interpolate in distance (§5), height (§4), frequency (§6) and time (§7)."""
    (j, v), (i, u) = height, distance
    tables = model.tables
    field = 0.0
    for term in range(model.term_count[band, case]):
        t = model.term_table[band, case, term]
        low = (1 - u) * tables[t, surface, i, j] + u * tables[t, surface, i + 1, j]
        high = (1 - u) * tables[t, surface, i, j + 1] + u * tables[t, surface, i + 1, j + 1]
        field += model.term_weight[band, case, term] * min(low + v * (high - low), ceiling)
    return field


@noalloc_kernel
def _short_sea(
    model: Record,
    band: int,
    case: int,
    surface: int,
    heff_m: float,
    distance_km: float,
    ceiling: float,
) -> float:
    """Return the field below 100 MHz on a sea path that would be clear at 600 MHz (§6)."""
    near_km, far_km = _clear_km(model.frequency_mhz[band], heff_m), _clear_km(600.0, heff_m)
    if distance_km <= near_km:
        return ceiling
    near = 106.9 - 20 * math.log10(near_km) + _sea_gain_db(model, case, near_km)
    distance = _distance_bracket(model, far_km, math.log(far_km))
    far = _read(model, band, case, surface, _height_bracket(model, heff_m), distance, ceiling)
    return near + (far - near) * math.log(distance_km / near_km) / math.log(far_km / near_km)


@noalloc_kernel
def _clear_km(frequency_mhz: float, heff_m: float) -> float:
    """Return the path length with 0.6 of the first Fresnel zone clear, to a 10 m antenna (§18)."""
    fresnel_km = 0.0000389 * frequency_mhz * heff_m * 10
    horizon_km = 4.1 * (math.sqrt(heff_m) + math.sqrt(10))
    return fresnel_km * horizon_km / (fresnel_km + horizon_km)


@noalloc_kernel
def _sea_gain_db(model: Record, case: int, distance_km: float) -> float:
    gain_db: float = model.sea_gain_db[case]
    return gain_db * (1 - math.exp(-distance_km / 8.94)) if gain_db else 0.0


@noalloc_kernel
def _height_bracket(model: Record, heff_m: float) -> tuple[int, float]:
    logs, log_height = model.log_heights, math.log(heff_m)
    j = 0
    for nominal in range(1, 7):
        j += log_height >= logs[nominal]
    return j, (log_height - logs[j]) / (logs[j + 1] - logs[j])


@noalloc_kernel
def _distance_bracket(model: Record, distance_km: float, log_distance: float) -> tuple[int, float]:
    logs, i = model.log_distances, int(model.distance_row[int(distance_km)])
    return i, (log_distance - logs[i]) / (logs[i + 1] - logs[i])
