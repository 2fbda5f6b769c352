"""FM stations against ILS and VOR test points, by the distances of the Geneva 1984 Agreement."""

from typing import Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wavepact._arrays import Floats
from wavepact.analysis.models.siting import (
    NOTICE,
    AeronauticalFlag,
    Beacon,
    IntermodulationProduct,
    Screening,
)
from wavepact.basis import Basis
from wavepact.compatibility.site_rules import site_labels
from wavepact.formats.points import read_points
from wavepact.formats.source import Source
from wavepact.geo import sphere
from wavepact.stations import StationTable, channels

__all__ = ["NOTICE", "Beacon", "Screening", "compatible_beyond_km", "read_beacons", "screen"]

LISTED_PRODUCTS: Final = 20
_MIXED_FREQUENCIES = 500  # more than both FM rasters hold


def read_beacons(source: Source) -> tuple[Beacon, ...]:
    """Read test points from a table with `name`, `frequency_mhz`, `lat` and `lon`.

    A `kind` column, `ILS` or `VOR`, is optional.
    """
    return read_points(source, Beacon)


def compatible_beyond_km(basis: Basis, *, erp_dbw: ArrayLike, frequency_khz: ArrayLike) -> Floats:
    """Return the distance from a test point beyond which an FM station is compatible.

    The basis's table is interpolated linearly in dBW and in frequency. Past its highest power the
    distance grows as in free space, up to the table's greatest distance.
    """
    table = basis.aeronautical
    erp_dbw, frequency_khz = np.broadcast_arrays(erp_dbw, frequency_khz)
    by_power = [np.interp(frequency_khz, table.frequency_khz, row) for row in table.distance_km]
    weights = [np.interp(erp_dbw, table.erp_dbw, unit) for unit in np.eye(len(table.erp_dbw))]
    excess_db = np.maximum(erp_dbw - table.erp_dbw[-1], 0)
    distance_km = np.sum(np.multiply(by_power, weights), axis=0) * 10 ** (excess_db / 20)
    return np.asarray(np.minimum(distance_km, np.max(table.distance_km)))


def screen(basis: Basis, stations: StationTable, beacons: tuple[Beacon, ...]) -> Screening:
    """Flag the FM stations too near each test point, and list their products on its frequency."""
    fm = stations.take(np.isin(stations.system, channels.FM_SYSTEMS) & (stations.frequency_khz > 0))
    sites = site_labels(basis, fm)
    site_erp_dbw = np.full(len(fm), -np.inf)
    np.maximum.at(site_erp_dbw, sites, fm.erp_dbw)
    beyond_km = compatible_beyond_km(
        basis, erp_dbw=site_erp_dbw[sites], frequency_khz=fm.frequency_khz
    )
    flags: list[AeronauticalFlag] = []
    products: list[IntermodulationProduct] = []
    found = 0
    for beacon in beacons:
        rows = np.flatnonzero(
            np.abs(fm.lat_deg - beacon.lat_deg) * sphere.KM_PER_DEGREE < beyond_km
        )
        away_km = sphere.distance_km(
            beacon.lat_deg, beacon.lon_deg, fm.lat_deg[rows], fm.lon_deg[rows]
        )
        near = away_km < beyond_km[rows]
        rows, away_km = rows[near], away_km[near]
        flags += (
            AeronauticalFlag(
                beacon=beacon.name,
                station=fm.ids[row],
                frequency_khz=fm.frequency_khz[row],
                distance_km=round(distance_km, 2),
                compatible_beyond_km=round(beyond_km[row], 2),
            )
            for row, distance_km in zip(rows, away_km, strict=True)
        )
        beacon_khz = round(beacon.frequency_mhz * 1_000)
        level_db = fm.erp_dbw[rows] - 20 * np.log10(np.maximum(away_km, 0.1))
        triples = rows[_triples(basis, fm.frequency_khz[rows], level_db, beacon_khz)]
        found += len(triples)
        for one, two, three in triples[:LISTED_PRODUCTS]:
            product_khz = fm.frequency_khz[one] + fm.frequency_khz[two] - fm.frequency_khz[three]
            products.append(
                IntermodulationProduct(
                    beacon=beacon.name,
                    stations=(fm.ids[one], fm.ids[two], fm.ids[three]),
                    product_khz=product_khz,
                    off_beacon_khz=product_khz - beacon_khz,
                )
            )
    return Screening(flags=tuple(flags), products=tuple(products), products_found=found)


def _triples(
    basis: Basis, frequency_khz: NDArray[np.int64], level_db: Floats, beacon_khz: int
) -> NDArray[np.intp]:
    """Return index triples whose product is near the beacon's frequency, the strongest first.

    Of several stations on one frequency, only the strongest counts.
    """
    by_level = np.argsort(-level_db, kind="stable")
    firsts = np.unique(frequency_khz[by_level], return_index=True)[1]
    chosen = by_level[np.sort(firsts)[:_MIXED_FREQUENCIES]]
    chosen = chosen[np.argsort(frequency_khz[chosen])]
    khz, tolerance_khz = frequency_khz[chosen], basis.aeronautical.product_tolerance_khz
    one, two = np.triu_indices(len(chosen))
    third_khz = khz[one] + khz[two] - beacon_khz
    low = np.searchsorted(khz, third_khz - tolerance_khz)
    counts = np.searchsorted(khz, third_khz + tolerance_khz, "right") - low
    three = np.repeat(low - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())
    triples = np.column_stack([np.repeat(one, counts), np.repeat(two, counts), three])
    triples = chosen[triples[(triples[:, :2] != triples[:, 2:]).all(axis=1)]]
    return np.asarray(triples[np.argsort(-level_db[triples].sum(axis=1), kind="stable")])
