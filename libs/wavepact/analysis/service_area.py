"""The area that one station serves: its range by azimuth, in km² and in people."""

from functools import cache

import numpy as np

from wavepact._arrays import Floats
from wavepact.analysis import _kernels
from wavepact.analysis.models import FIXED, Receiver, ServiceArea
from wavepact.analysis.models.base import Azimuths
from wavepact.analysis.reception_context import ReceptionContext
from wavepact.compatibility.network import Network
from wavepact.geo import administrations, sphere, towns
from wavepact.stations import Station

__all__ = ["ServiceArea", "area_of", "service_area"]


def service_area(
    network: Network,
    station_id: str,
    *,
    azimuths: Azimuths = 36,
    receiver: Receiver = FIXED,
    quick: bool = True,
) -> ServiceArea:
    """Calculate the area that a station serves, out to where reception first fails on each azimuth.

    Args:
        network: The stations of the plan. To try a change, call this inside `network.trial`.
        station_id: The wanted station.
        azimuths: The number of evenly spaced azimuths.
        receiver: How the station is received.
        quick: Keep the nuisance fields at their values at the site, to rank many candidates. That
            is 9 times faster, but misjudges an interferer that stands in or near the area.

    Raises:
        NotFound: The station is not in the network.
        InputError: The station has no frequency.
    """
    return area_of(ReceptionContext(network, station_id, receiver, quick=quick), azimuths)


def area_of(scene: ReceptionContext, azimuths: Azimuths = 36) -> ServiceArea:
    """Calculate the service area of the wanted station of a prepared `ReceptionContext`."""
    station, edges = scene.station, scene.edges(azimuths)
    ranges_km = edges.range_km
    following_km = np.concatenate([ranges_km[1:], ranges_km[:1]])
    sectors = 2 * ranges_km @ ranges_km + ranges_km @ following_km
    population, home_population = _people(station, ranges_km)
    return ServiceArea(
        station=station.id,
        name=station.name,
        frequency_khz=station.frequency_khz or 0,
        lat_deg=station.lat_deg,
        lon_deg=station.lon_deg,
        ranges_km=ranges_km.round(3).tolist(),
        usable_dbuv_m=edges.usable_dbuv_m.round(2).tolist(),
        limited_by=tuple(scene.limit_names(edges.limits)),
        area_km2=round(float(sectors) * np.pi / 3 / azimuths, 2),
        population=population,
        home_population=home_population,
    )


def _people(station: Station, ranges_km: Floats) -> tuple[int, int]:
    """Return the population inside the ranges, and the part of it in the station's country."""
    world, vectors = _towns_by_latitude()
    lat_deg, reach_deg = station.lat_deg, ranges_km.max() / sphere.KM_PER_DEGREE
    start, stop = world.lat_deg.searchsorted((lat_deg - reach_deg, lat_deg + reach_deg))
    rows = np.empty(stop - start, np.int64)
    count = _kernels.towns_inside(
        lat_deg, station.lon_deg, sphere.EARTH_RADIUS_KM, ranges_km, vectors[start:stop], rows
    )
    inside = start + rows[:count]
    people, countries = world.population[inside], world.administration[inside]
    home = administrations.present_symbols(station.administration)
    return int(people.sum()), sum(int(people @ (countries == symbol)) for symbol in home)


@cache
def _towns_by_latitude() -> tuple[towns.Towns, Floats]:
    world = towns.world().take(towns.world().lat_deg.argsort(kind="stable"))
    return world, sphere.unit_vectors(world.lat_deg, world.lon_deg)
