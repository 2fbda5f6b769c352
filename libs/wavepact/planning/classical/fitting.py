"""The lattice method: a regular lattice is laid on the map, and real sites take its nodes."""

import math

import numpy as np
from scipy.spatial import KDTree

from wavepact._arrays import Floats, Ints
from wavepact.geo import sphere
from wavepact.planning.classical.lattice import Lattice, rhombic_numbers, search
from wavepact.planning.model.assignment_model import AssignmentModel
from wavepact.planning.partial_plan import PartialPlan
from wavepact.planning.problem import Plan, Problem
from wavepact.stations import Station, StationTable

_RINGS = 6
"""How many steps from its site a station's node may lie."""


def fit(scene: AssignmentModel, problem: Problem) -> Plan:
    """Give each station, the strongest first, the nearest free node whose channel it may use."""
    partial, axis = PartialPlan(problem), scene.dial
    rasters = [make.raster_khz for make in axis.makes]
    for raster in sorted(set(rasters)):
        on_it = np.array([each == raster for each in rasters])[axis.make]
        if len(rows := np.flatnonzero(on_it & ~axis.fixed)) == 0:
            continue
        tuning = axis.channels_of(rasters.index(raster))
        usable = np.isin(axis.carrier_khz[tuning], raster) & axis.allowed[rows][:, tuning].any(
            axis=0
        )
        tuning, points_km = tuning[usable], flattened_km(scene.stations.take(rows))
        if len(tuning) == 0:
            continue
        lattice = _lattice(scene, rows, len(tuning), points_km)
        taken: set[tuple[int, int]] = set()
        for place in np.argsort(-scene.stations.erp_dbw[rows], kind="stable"):
            nodes, nodes_km, channel = lattice.around(points_km[place], _RINGS)
            order = np.argsort(np.hypot(*(nodes_km - points_km[place]).T))
            for node in order[partial.open(rows[place])[tuning[channel[order]]]]:
                if (key := (nodes[node, 0], nodes[node, 1])) not in taken:
                    taken.add(key)
                    partial.put(rows[place], tuning[channel[node]])
                    break
    return partial.plan


def flattened_km(stations: StationTable) -> Floats:
    """Project the sites to km east and north of their centre, azimuthally and equidistantly."""
    x, y, z = sphere.unit_vectors(stations.lat_deg, stations.lon_deg).mean(axis=0)
    centre = math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
    distance_km = sphere.distance_km(*centre, stations.lat_deg, stations.lon_deg)
    azimuth = np.radians(sphere.azimuth_deg(*centre, stations.lat_deg, stations.lon_deg))
    return np.column_stack([distance_km * np.sin(azimuth), distance_km * np.cos(azimuth)])


def _lattice(model: AssignmentModel, rows: Ints, channels: int, points_km: Floats) -> Lattice:
    count, side_km = rhombic_numbers(1, channels)[-1], model.options.lattice_side_km
    if side_km is None:
        # A node for each station, where stations stand as densely as around the median one.
        nearest = min(count, len(rows) - 1)
        radius_km = np.median(KDTree(points_km).query(points_km, [nearest + 1])[0])
        area_km2 = math.pi * radius_km**2 / max(nearest, 1)
        side_km = float(np.clip(math.sqrt(area_km2 * count * 2 / math.sqrt(3)), 10, 2_000))
    middle = rows[np.argsort(model.stations.erp_dbw[rows])[len(rows) // 2]]
    typical: Station = model.stations[int(middle)].replace(
        frequency_khz=model.dial.makes[model.dial.make[middle]].raster_khz[0]
    )
    return search(model.calculator, typical, count, side_km)[0][1]
