"""Which stations share a site, and which share an antenna."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from wavepact._arrays import Floats, Ints
from wavepact.basis.sections import SiteRuleSettings
from wavepact.geo import sphere
from wavepact.stations import Station, StationTable


def points_km(lat_deg: Floats, lon_deg: Floats) -> Floats:
    """Return positions as points in space, for a k-d tree."""
    return sphere.unit_vectors(lat_deg, lon_deg) * sphere.EARTH_RADIUS_KM


def labels(rules: SiteRuleSettings, stations: StationTable) -> Ints:
    """Return a site number for each station. A chain of shared sites is one site."""
    positions, position = np.unique(stations.lat_deg + 1j * stations.lon_deg, return_inverse=True)
    tree = KDTree(points_km(positions.real, positions.imag))
    pairs = tree.query_pairs(rules.shared_within_km, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(positions),) * 2)
    return np.asarray(connected_components(graph, directed=False)[1][position], np.int64)


def rows_on_site(
    rules: SiteRuleSettings, station: Station, lat_deg: Floats, lon_deg: Floats
) -> Ints:
    """Return the indexes of the positions that count as the station's site."""
    site_deg, radius_km = (station.lat_deg, station.lon_deg), rules.shared_within_km
    return sphere.rows_within(lat_deg, lon_deg, centre_deg=site_deg, radius_km=radius_km)


def mates_among(station: Station, on_site: Iterable[Station]) -> list[Station]:
    """Return the stations on its site, apart from itself and those without a frequency."""
    return [mate for mate in on_site if mate.frequency_khz and mate.id != station.id]


def is_one_antenna(one: tuple[float, str], other: tuple[float, str]) -> bool:
    """Tell whether two (height, polarisation) pairs on one site describe one antenna."""
    # An unstated height is NaN and equals nothing, so such stations count as separate antennas.
    return one[0] == other[0] and one[1] == other[1]
