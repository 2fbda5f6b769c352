"""Distances and azimuths on the sphere."""

import math

from wavepact._arrays import Record
from wavepact._jit.compiler import noalloc_kernel
from wavepact.propagation._kernels.layout import Site


@noalloc_kernel
def site_at(lat_deg: float, lon_deg: float) -> Site:
    """Return a position together with its unit vector."""
    lat, lon = math.radians(lat_deg), math.radians(lon_deg)
    across = math.cos(lat)
    return Site(lat_deg, lon_deg, across * math.cos(lon), across * math.sin(lon), math.sin(lat))


@noalloc_kernel
def distance_km(model: Record, a: Site, b: Site) -> float:
    """Return the great-circle distance between two sites."""
    chord = math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2 + (a.z - b.z) ** 2)
    return float(2 * model.radius_km * math.asin(min(chord / 2, 1.0)))


@noalloc_kernel
def azimuth_deg(a: Site, b: Site) -> float:
    """Return the azimuth from a to b, from 0 up to 360. It is 0 between identical positions."""
    if abs(a.x - b.x) + abs(a.y - b.y) + abs(a.z - b.z) < 1e-12:
        return 0.0
    east = a.x * b.y - a.y * b.x
    north = b.z * (a.x * a.x + a.y * a.y) - a.z * (a.x * b.x + a.y * b.y)
    angle_deg = math.degrees(math.atan2(east, north))
    return angle_deg + 360 if angle_deg < -1e-9 else abs(angle_deg)
