"""Great circles on a sphere of 6371 km. All arguments broadcast; angles are in degrees."""

from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from wavepact._arrays import Floats, Ints
from wavepact.errors import InputError

EARTH_RADIUS_KM: Final = 6371.0
KM_PER_DEGREE: Final = EARTH_RADIUS_KM * np.pi / 180


def distance_km(
    lat_deg: ArrayLike, lon_deg: ArrayLike, to_lat_deg: ArrayLike, to_lon_deg: ArrayLike
) -> Floats:
    """Return the great-circle distance between two positions."""
    east, north, up = _seen_from(lat_deg, lon_deg, to_lat_deg, to_lon_deg)
    return EARTH_RADIUS_KM * np.arctan2(np.hypot(east, north), up)


def azimuth_deg(
    lat_deg: ArrayLike, lon_deg: ArrayLike, to_lat_deg: ArrayLike, to_lon_deg: ArrayLike
) -> Floats:
    """Return the azimuth from the first position to the second, clockwise from north.

    It runs from 0 to below 360. Between identical positions it is 0.
    """
    east, north, _ = _seen_from(lat_deg, lon_deg, to_lat_deg, to_lon_deg)
    return (np.degrees(np.arctan2(east, north)) + 360.0) % 360.0


def destination(
    lat_deg: ArrayLike, lon_deg: ArrayLike, *, azimuth_deg: ArrayLike, distance_km: ArrayLike
) -> tuple[Floats, Floats]:
    """Return the latitude and longitude at a given azimuth and distance from a position."""
    lat, azimuth = np.radians(lat_deg), np.radians(azimuth_deg)
    arc = np.divide(distance_km, EARTH_RADIUS_KM)
    east, north, up = np.sin(arc) * np.sin(azimuth), np.sin(arc) * np.cos(azimuth), np.cos(arc)
    polar = up * np.sin(lat) + north * np.cos(lat)
    outward = up * np.cos(lat) - north * np.sin(lat)
    return (
        np.degrees(np.arctan2(polar, np.hypot(outward, east))),
        wrap_lon_deg(np.add(lon_deg, np.degrees(np.arctan2(east, outward)))),
    )


def wrap_lon_deg(lon_deg: ArrayLike) -> Floats:
    """Bring longitudes into the range from −180 to below 180."""
    return (np.asarray(lon_deg, np.float64) + 180.0) % 360.0 - 180.0


def unit_vectors(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
    """Convert positions to unit vectors, with x, y and z on a new last axis.

    The nearest vector in space is also the nearest position on the sphere, so they suit a k-d tree.
    """
    lat, lon = np.broadcast_arrays(np.radians(lat_deg), np.radians(lon_deg))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def checked_positions(lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Floats, Floats]:
    """Return latitudes and longitudes as arrays, or raise `InputError` if one is out of range."""
    lat, lon = np.asarray(lat_deg, np.float64), np.asarray(lon_deg, np.float64)
    for name, values, limit in (("latitude", lat, 90), ("longitude", lon, 180)):
        valid = np.abs(values) <= limit
        if not valid.all():
            raise InputError(f"a {name} is {values[~valid][0]}; accepted is -{limit} to {limit}")
    return lat, lon


def rows_within(
    lat_deg: Floats, lon_deg: Floats, *, centre_deg: tuple[float, float], radius_km: float
) -> Ints:
    """Return the indexes of the positions within a radius of a (latitude, longitude) centre."""
    # Latitudes alone rule out most positions, without trigonometry.
    rows = np.flatnonzero(np.abs(lat_deg - centre_deg[0]) <= radius_km / KM_PER_DEGREE)
    return rows[distance_km(*centre_deg, lat_deg[rows], lon_deg[rows]) <= radius_km]


def _seen_from(
    lat_deg: ArrayLike, lon_deg: ArrayLike, to_lat_deg: ArrayLike, to_lon_deg: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Return the second position as a unit vector along the first one's east, north and up."""
    lat, to_lat = np.radians(lat_deg), np.radians(to_lat_deg)
    turn = np.radians(wrap_lon_deg(np.subtract(to_lon_deg, lon_deg)))
    polar, outward = np.sin(to_lat), np.cos(to_lat) * np.cos(turn)
    return (
        np.cos(to_lat) * np.sin(turn),
        polar * np.cos(lat) - outward * np.sin(lat),
        polar * np.sin(lat) + outward * np.cos(lat),
    )
