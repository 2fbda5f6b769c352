"""Who must be asked about a station under Article 4 of the Geneva 1984 Agreement.

An administration is asked when some point of its border is nearer than the Annex 4 distance for
the e.r.p., the effective height and the share of sea toward that point.
"""

import tomllib
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, Final, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wavepact._arrays import Floats
from wavepact.basis import Basis
from wavepact.geo import administrations, borders, sphere
from wavepact.propagation.sea import sea_between
from wavepact.stations import Station, patterns

Service: TypeAlias = Literal["sound", "television"]

TABLES_FILE: Final = Path(__file__).with_name("annex4.toml")

_PATHS = ("land", "cold_sea", "warm_sea")
_BAND_II_TOP_KHZ = 100_000
# Border points are grouped in cells of azimuth and distance. Only each cell's nearest is tested.
_CELL_DEG, _CELL_KM = 0.5, 10


@dataclass(frozen=True)
class Consultation:
    """Why one administration is asked."""

    distance_km: float
    """The distance to the nearest point of its border, rounded to 0.1 km."""
    broadcasting: bool
    """Whether its border is within the Annex 4 distance."""
    aeronautical: bool
    """Whether its border is within the distance for aeronautical radionavigation."""


class _Neighbour(NamedTuple):
    symbol: str
    distance_km: float
    aeronautical: bool
    broadcasting: Callable[[], bool]
    """The Annex 4 test, deferred because it may load the sea mask and the compiled kernels."""


def affected_administrations(station: Station, basis: Basis) -> dict[str, float]:
    """Find the other administrations that must be asked about a station.

    Returns the distance in km to each one's border, sorted by symbol.
    """
    return {
        each.symbol: each.distance_km
        for each in _neighbours(station, basis, None, ())
        if each.aeronautical or each.broadcasting()
    }


def consultations(
    station: Station,
    basis: Basis,
    *,
    among: Iterable[str] | None = None,
    with_television: Collection[str] = (),
) -> dict[str, Consultation]:
    """Find the other administrations that must be asked about a station, and why.

    Annex 4 has no table for a television station. Its longer tables, which protect television from
    FM, are used for one in every band.

    Args:
        station: The station as it would be.
        basis: The technical basis.
        among: The symbols to consider, which may name states of 1984. None means today's countries.
        with_television: The administrations that have television at 87.5 to 100 MHz. The longer
            tables protect them from FM in that range.

    Returns:
        The reasons for each administration, sorted by symbol.

    Raises:
        NotFound: The borders of an administration in `among` are unknown.
    """
    reasons = {
        each.symbol: Consultation(each.distance_km, each.broadcasting(), each.aeronautical)
        for each in _neighbours(station, basis, among, with_television)
    }
    return {symbol: why for symbol, why in reasons.items() if why.broadcasting or why.aeronautical}


def coordination_km(service: Service, *, erp_dbw: ArrayLike, heff_m: ArrayLike) -> Floats:
    """Return the Annex 4 distances over land, cold sea and warm sea, along a new first axis.

    They are linear in dBW and in height. Heights are held to the tables' 10 to 1800 m. Below 0 dBW
    the first row applies, and above 55 dBW the last two rows are continued.
    """
    tables = _tables()
    powers, heights, km = tables["erp_dbw"], tables["heff_m"], tables[service]
    i, u = _bracket(powers, np.maximum(erp_dbw, powers[0]))
    j, v = _bracket(heights, np.clip(heff_m, heights[0], heights[-1]))
    i, j = np.broadcast_arrays(i, j)
    weaker, stronger = ((1 - v) * km[:, row, j] + v * km[:, row, j + 1] for row in (i, i + 1))
    return np.asarray((1 - u) * weaker + u * stronger)


def _bracket(axis: Floats, values: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Return each value's interval on the axis, and its fraction of the way along it."""
    index = np.clip(np.searchsorted(axis, values) - 1, 0, len(axis) - 2)
    return index, (values - axis[index]) / (axis[index + 1] - axis[index])


def _neighbours(
    station: Station, basis: Basis, among: Iterable[str] | None, with_television: Collection[str]
) -> Iterator[_Neighbour]:
    """Yield the other countries within the longest distance that could apply."""
    is_fm_band = station.band == "FM"
    aeronautical_km = basis.article4.aeronautical_km if is_fm_band else 0.0
    in_band_ii = is_fm_band and (station.frequency_khz or 0) <= _BAND_II_TOP_KHZ
    longest_km = coordination_km(
        "television" if station.is_television or with_television else "sound",
        erp_dbw=station.erp_dbw,
        heff_m=np.linspace(min(station.heff_m), max(station.heff_m), 50),
    ).max()
    reach_km = float(max(longest_km, aeronautical_km))
    if among is None:
        among = borders.countries_near(station.lat_deg, station.lon_deg, reach_km)
    own = set(administrations.present_symbols(station.administration))
    for symbol in sorted(among):
        if own.issuperset(administrations.present_symbols(symbol)):
            continue
        distance_km, azimuth_deg = _border_points(station, symbol, reach_km)
        if not len(distance_km):
            continue
        longer = station.is_television or (in_band_ii and symbol in with_television)
        service: Service = "television" if longer else "sound"
        nearest_km = float(distance_km[0])
        reaches = partial(_reaches, station, basis, service, distance_km, azimuth_deg)
        yield _Neighbour(symbol, round(nearest_km, 1), nearest_km < aeronautical_km, reaches)


def _border_points(station: Station, symbol: str, reach_km: float) -> tuple[Floats, Floats]:
    """Return the distances and azimuths of a country's border within reach, nearest first."""
    site = station.lat_deg, station.lon_deg
    if borders.contains(symbol, *site):
        return np.zeros(1), np.zeros(1)
    cosines = _border_vectors(symbol) @ sphere.unit_vectors(*site)
    near = np.flatnonzero(cosines > np.cos(reach_km / sphere.EARTH_RADIUS_KM))
    points = [values[near] for values in borders.vertices(symbol)]
    # Rounding keeps one machine's trigonometry from choosing other points than another's.
    distance_km = sphere.distance_km(*site, *points).round(3)
    azimuth_deg = sphere.azimuth_deg(*site, *points).round(4)
    order = np.argsort(distance_km, kind="stable")
    cells = (distance_km // _CELL_KM * 1_000 + azimuth_deg // _CELL_DEG)[order]
    chosen = order[np.sort(np.unique(cells, return_index=True)[1])]
    return distance_km[chosen], azimuth_deg[chosen]


def _reaches(
    station: Station, basis: Basis, service: Service, distance_km: Floats, azimuth_deg: Floats
) -> bool:
    """Tell whether any of these border points lies within the Annex 4 distance toward it."""
    limits_km = coordination_km(
        service,
        erp_dbw=station.erp_dbw - patterns.toward(station.attenuation_db, azimuth_deg),
        heff_m=patterns.toward(station.heff_m, azimuth_deg),
    )
    if np.any(distance_km < limits_km.min(axis=0)):
        return True
    doubtful = distance_km < limits_km.max(axis=0)
    if not doubtful.any():
        return False
    land_km, cold_km, warm_km = limits_km[:, doubtful]
    share, warm = _sea(station, basis, distance_km[doubtful], azimuth_deg[doubtful])
    mixed_km = land_km + share * (np.where(warm, warm_km, cold_km) - land_km)
    return bool(np.any(distance_km[doubtful] < mixed_km))


def _sea(
    station: Station, basis: Basis, distance_km: Floats, azimuth_deg: Floats
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return each path's share of sea, and whether that sea is warm.

    Each path is sampled in two halves, because paths of over 1000 km are far slower to sample.
    """
    lat, lon = sphere.destination(
        station.lat_deg,
        station.lon_deg,
        azimuth_deg=azimuth_deg,
        distance_km=np.outer([0, 0.5, 1], distance_km),
    )
    share, warm = sea_between(basis, lat, lon)
    return share.mean(axis=0), np.asarray(warm.any(axis=0))


@cache
def _border_vectors(symbol: str) -> Floats:
    return sphere.unit_vectors(*borders.vertices(symbol))


@cache
def _tables() -> dict[str, Any]:
    tables = tomllib.loads(TABLES_FILE.read_text(encoding="utf-8"))
    for service in ("sound", "television"):
        tables[service] = [tables[service][path] for path in _PATHS]
    return {name: np.array(values, np.float64) for name, values in tables.items()}
