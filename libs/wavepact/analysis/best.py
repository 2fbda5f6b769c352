"""The best station, by its margin over the usable field, on a grid and along a route."""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from wavepact._arrays import Floats, Ints
from wavepact.analysis import shapes
from wavepact.analysis.models import (
    BestGrid,
    BestGridRequest,
    BestRoute,
    BestRouteRequest,
    Box,
    Receiver,
    RoutePoint,
    Stretch,
    Zone,
)
from wavepact.analysis.progress import with_progress
from wavepact.analysis.reach import farthest_km
from wavepact.analysis.reception_context import ReceptionContext
from wavepact.analysis.selection import inside, wanted_stations
from wavepact.compatibility.network import Network
from wavepact.errors import InputError
from wavepact.geo import borders, sphere, towns
from wavepact.stations import StationTable

MAX_POINTS = 500_000
NOTHING, OUTSIDE = -1, -2

_USUAL_CELLS = 40_000


class _Best(NamedTuple):
    rows: Ints
    margin_db: Floats


def best_on_grid(network: Network, request: BestGridRequest) -> BestGrid:
    """Find the station with the greatest margin in each cell of a grid, and each one's zone."""
    table = wanted_stations(network, request.wanted)
    box = request.box or _default_box(network, request, table)
    lat_edges, lon_edges = _edges(box, request.step_km)
    lat, lon = (
        axis.ravel()
        for axis in np.meshgrid(_middles(lat_edges), _middles(lon_edges), indexing="ij")
    )
    lon, columns = sphere.wrap_lon_deg(lon), len(lon_edges) - 1
    cell_km2 = np.diff(np.sin(np.radians(lat_edges))).repeat(columns)
    cell_km2 *= np.radians(box.width_deg / columns) * sphere.EARTH_RADIUS_KM**2

    territory = request.territory
    cells = _in_territory(territory, lat, lon) if territory else np.ones(len(lat), np.bool_)
    best, margin_db = np.full(len(lat), OUTSIDE), np.zeros(len(lat))
    best[cells], margin_db[cells] = _best_at(
        network, table, request.receiver, lat[cells], lon[cells]
    )

    # A town counts at its own position, so the grid's step does not change the population.
    places = towns.towns_of(territory) if territory else towns.world()
    places = places.take(inside(box, places.lat_deg, places.lon_deg))
    heard = _best_at(network, table, request.receiver, places.lat_deg, places.lon_deg).rows
    people = np.bincount(heard[heard >= 0], places.population[heard >= 0], len(table))
    area_km2 = np.bincount(best[best >= 0], cell_km2[best >= 0], len(table))
    order = np.argsort(-area_km2, kind="stable")
    order = order[(area_km2[order] > 0) | (people[order] > 0)]
    position = np.zeros(len(table), np.int64)
    position[order] = np.arange(len(order))
    best[best >= 0] = position[best[best >= 0]]
    zones = (
        Zone(
            station=table.ids[row],
            name=table.name[row],
            programme=table.programme[row],
            frequency_khz=table.frequency_khz[row],
            lat_deg=table.lat_deg[row],
            lon_deg=table.lon_deg[row],
            area_km2=round(area_km2[row], 1),
            population=round(people[row]),
        )
        for row in order.tolist()
    )
    return BestGrid(
        box=box,
        columns=columns,
        zones=tuple(zones),
        best=best.tolist(),
        margin_db=margin_db.round(2).tolist(),
        unserved_km2=round(cell_km2[best == NOTHING].sum(), 1),
    )


def best_along_route(network: Network, request: BestRouteRequest) -> BestRoute:
    """Find the station with the greatest margin at even steps along a route."""
    table = wanted_stations(network, request.wanted)
    distance_km, lat, lon = _samples(request)
    best = _best_at(network, table, request.receiver, lat, lon)
    ids, rows = [*table.ids, None], best.rows.tolist()
    points = tuple(
        RoutePoint(
            distance_km=round(distance_km[k], 3),
            lat_deg=round(lat[k], 5),
            lon_deg=round(lon[k], 5),
            station=ids[row],
            margin_db=None if row == NOTHING else round(best.margin_db[k], 2),
        )
        for k, row in enumerate(rows)
    )
    limits_km = np.concatenate([[0], _middles(distance_km), distance_km[-1:]]).round(2)
    stretches, start = [], 0
    for row, run in groupby(rows):
        stop = start + len(list(run))
        stretch = Stretch(from_km=limits_km[start], to_km=limits_km[stop])
        if row != NOTHING:
            heard = {
                "station": table.ids[row],
                "name": table.name[row],
                "frequency_khz": int(table.frequency_khz[row]),
                "least_margin_db": round(float(best.margin_db[start:stop].min()), 2),
            }
            stretch = stretch.model_copy(update=heard)
        stretches.append(stretch)
        start = stop
    return BestRoute(stretches=tuple(stretches), points=points)


def _best_at(
    network: Network, table: StationTable, receiver: Receiver, lat_deg: Floats, lon_deg: Floats
) -> _Best:
    best = _Best(np.full(len(lat_deg), NOTHING), np.zeros(len(lat_deg)))
    transmitters = network.index.records.take([network.rows[s] for s in table.ids])
    reach = farthest_km(network.calculator, transmitters, receiver) / sphere.EARTH_RADIUS_KM
    tree = KDTree(sphere.unit_vectors(lat_deg, lon_deg))
    sites = sphere.unit_vectors(table.lat_deg, table.lon_deg)
    # The strongest go first: a field too weak to beat their margin needs no usable field.
    for row in with_progress(np.argsort(-reach, kind="stable").tolist(), len(reach)):
        near = np.array(tree.query_ball_point(sites[row], reach[row]), np.int64)
        if len(near):
            context = ReceptionContext(network, table.ids[row], receiver)
            floor_dbuv_m = context.minimum_dbuv_m + best.margin_db[near]
            field, usable, _ = context.receptions(lat_deg[near], lon_deg[near], floor_dbuv_m)
            wins = field - usable > best.margin_db[near]
            best.rows[near[wins]], best.margin_db[near[wins]] = row, (field - usable)[wins]
    return best


def _in_territory(symbol: str, lat_deg: Floats, lon_deg: Floats) -> NDArray[np.bool_]:
    # A copy, because threads may not share the index that shapely builds for a geometry.
    land = shapely.from_wkb(borders.outline(symbol).wkb)
    shapely.prepare(land)
    return np.asarray(shapely.intersects_xy(land, lon_deg, lat_deg))


def _default_box(network: Network, request: BestGridRequest, table: StationTable) -> Box:
    if request.territory:
        return shapes.box_of([borders.outline(request.territory)])
    if not len(table):
        raise InputError("no station is wanted, so give the grid a box or a territory")
    transmitters = network.index.records.take([network.rows[s] for s in table.ids])
    reach_km = farthest_km(network.calculator, transmitters, request.receiver)
    lat_deg, lon_deg = sphere.destination(
        table.lat_deg,
        table.lon_deg,
        azimuth_deg=np.arange(0, 360, 30)[:, None],
        distance_km=reach_km,
    )
    return shapes.box_around(lat_deg.ravel(), lon_deg.ravel())


def _edges(box: Box, step_km: float | None) -> tuple[Floats, Floats]:
    """Return the edges of cells that are square at the middle latitude: latitudes, longitudes."""
    narrowing = math.cos(math.radians((box.south_deg + box.north_deg) / 2))
    height_km = (box.north_deg - box.south_deg) * sphere.KM_PER_DEGREE
    width_km = box.width_deg * sphere.KM_PER_DEGREE * narrowing
    usual_km = max(math.sqrt(height_km * width_km / _USUAL_CELLS), height_km / 1e3, width_km / 1e3)
    rows, columns = (max(math.ceil(km / (step_km or usual_km)), 1) for km in (height_km, width_km))
    _check_count(rows * columns, step_km or usual_km)
    return (
        np.linspace(box.south_deg, box.north_deg, rows + 1),
        box.west_deg + np.linspace(0, box.width_deg, columns + 1),
    )


def _samples(request: BestRouteRequest) -> tuple[Floats, Floats, Floats]:
    lat, lon = np.transpose([(point.lat_deg, point.lon_deg) for point in request.through])
    legs = lat[:-1], lon[:-1], lat[1:], lon[1:]
    starts_km = np.concatenate([[0], sphere.distance_km(*legs).cumsum()])
    count = math.ceil(starts_km[-1] / request.step_km) + 1
    _check_count(count, request.step_km)
    distance_km = np.linspace(0, starts_km[-1], count)
    leg = starts_km[1:-1].searchsorted(distance_km)
    return distance_km, *sphere.destination(
        lat[leg],
        lon[leg],
        azimuth_deg=sphere.azimuth_deg(*legs)[leg],
        distance_km=distance_km - starts_km[leg],
    )


def _check_count(points: int, step_km: float) -> None:
    if points > MAX_POINTS:
        raise InputError(
            f"a step of {step_km:g} km gives {points:,} points; accepted are up to {MAX_POINTS:,}"
        )


def _middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2
