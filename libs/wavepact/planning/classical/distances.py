"""The minimum-distance method: range of one station plus interference range of the other."""

import numpy as np

from wavepact.compatibility.results import ceil_to_cdb
from wavepact.geo import sphere
from wavepact.planning.model.assignment_model import AssignmentModel
from wavepact.planning.model.couplings import Couplings

_DISTANCES_KM = np.geomspace(1, 999, 40)
_AZIMUTHS_DEG = np.arange(0, 360, 60)
_CHUNK = 1_000_000


def at_service_edge(scene: AssignmentModel) -> Couplings:
    """Return couplings that make two stations conflict when they are nearer than their ranges.

    Each station is taken as omnidirectional, with its strongest field of six azimuths at each
    distance. Its range ends at its minimum field, and the other's interference range where the
    nuisance falls to that. The fields returned pass the threshold just when the two ranges overlap.
    """
    stations, (starts, others, _) = scene.stations, scene.couplings
    rows, lat, lon = np.arange(len(stations))[:, None], stations.lat_deg, stations.lon_deg
    profiles = np.full((2, len(stations), len(_DISTANCES_KM)), -np.inf)
    for azimuth_deg in _AZIMUTHS_DEG:
        points = sphere.destination(
            lat[:, None], lon[:, None], azimuth_deg=azimuth_deg, distance_km=_DISTANCES_KM
        )
        fields = scene.calculator.fields(scene.records, rows, *points)
        profiles = np.maximum(profiles, [fields.median_dbuv_m, fields.tropospheric_dbuv_m])
    profiles = np.maximum(profiles, -100)
    minima = scene.threshold_dbuv_m + scene.minimum_db
    falling = np.minimum.accumulate(profiles[0], axis=1)
    logs = np.log(_DISTANCES_KM)
    ranges_km = np.exp([np.interp(-m, -row, logs) for m, row in zip(minima, falling, strict=True)])

    ends, fields_cdb = scene.couplings.ends, np.empty((len(others), 4), np.int16)
    for first in range(0, len(others), _CHUNK):
        chunk = slice(first, first + _CHUNK)
        a, b = ends[chunk], others[chunk]
        apart_km = sphere.distance_km(
            *(each[end] for end in (np.minimum(a, b), np.maximum(a, b)) for each in (lat, lon))
        )
        for column, source, victim in ((0, b, a), (2, a, b)):
            gap_km = np.maximum(apart_km - ranges_km[victim], 1)
            place = np.interp(np.log(gap_km), logs, np.arange(len(logs)))
            below = np.minimum(place.astype(np.int64), len(logs) - 2)
            near, far = profiles[:, source, below], profiles[:, source, below + 1]
            levels = near + (place - below) * (far - near) - scene.minimum_db[victim]
            fields_cdb[chunk, column : column + 2] = ceil_to_cdb(levels).T
    return Couplings(starts, others, fields_cdb)
