"""The fields between all stations that could disturb each other on some two channels."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wavepact._arrays import Bools, Floats, Ints, Record, Records
from wavepact._jit.compiler import kernel, noalloc_kernel
from wavepact._jit.simd import inlined
from wavepact.compatibility._kernels.paths import fields_at, site_of
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.results import SILENT_CDB
from wavepact.errors import InputError
from wavepact.planning.model.channel_axis import ChannelAxis, RatioTable
from wavepact.propagation._kernels.geometry import distance_km
from wavepact.propagation._kernels.layout import SeaMask
from wavepact.propagation._kernels.sea import sea_along

MOST_PAIRS = 25_000_000
"""The most pairs of stations that are kept. They need about 1.5 GB at the peak."""
_BATCH = 128


class Couplings(NamedTuple):
    """The fields between each station and its neighbours, as a sparse adjacency list.

    The neighbours of station v are `others[starts[v]:starts[v + 1]]`, the strongest first.
    """

    starts: NDArray[np.uint32]
    others: NDArray[np.uint32]
    fields_cdb: NDArray[np.int16]
    """By neighbour, in 0.01 dB: the median and tropospheric field that v receives, then sends."""

    @property
    def ends(self) -> NDArray[np.uint32]:
        """For each entry of `others`, the station whose neighbour it is."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.uint32), np.diff(self.starts))


class _SortedStations(NamedTuple):
    """The stations from south to north."""

    records: Records
    points: Floats
    make: Ints
    fixed: Bools
    floors_db: Floats
    worst_db: Floats
    """By the make of the victim and of the interferer: the highest two ratios."""


def trace(
    calculator: Calculator,
    records: Records,
    dial: ChannelAxis,
    ratios: RatioTable,
    floors_db: Floats,
    *,
    most_pairs: int | None,
    threads: int,
    stopped: Callable[[], bool],
) -> Couplings | None:
    """Calculate the fields of the pairs, with a movable station, whose nuisance can pass a floor.

    Floors are by victim, relative to its threshold. Given `most_pairs`, those of unprotected
    stations rise until about that many pairs are left. Return None if `stopped` says to stop.
    """
    order = np.argsort(records["z"], kind="stable")
    points = np.array([records[axis][order] for axis in "xyz"])
    columns = (dial.make[order], dial.fixed[order], floors_db[order])
    stations = _SortedStations(records.take(order), points, *columns, _worst_db(ratios))
    movable = np.flatnonzero(~stations.fixed)

    def traced(rows: Ints) -> tuple[NDArray[np.int32], NDArray[np.int16]]:
        rows = rows[:0] if stopped() else rows
        pairs, levels = np.empty((2, len(order)), np.int32), np.empty((len(order), 5), np.int16)
        parts = [(pairs[:, :0], levels[:0])]
        for row in rows.tolist():
            count = _trace(calculator.model, calculator.mask, stations, row, pairs, levels)
            parts.append((order[pairs[:, :count]].astype(np.int32), levels[:count].copy()))
        return np.hstack([part[0] for part in parts]), np.vstack([part[1] for part in parts])

    stride = len(movable) // 200 + 1
    if len(movable) * len(order) > (most_pairs or MOST_PAIRS):
        excess_cdb = np.sort(traced(movable[::stride].copy())[1][:, 4])[::-1]
        if len(excess_cdb) > (kept := (most_pairs or MOST_PAIRS) // stride):
            if most_pairs is None:
                raise InputError(
                    f"about {len(excess_cdb) * stride:,} pairs of stations can conflict; accepted "
                    f"are {MOST_PAIRS:,}. Let fewer stations move, or allow a greater margin"
                )
            stations.floors_db[~stations.records["protected"]] += excess_cdb[kept] / 100
    with ThreadPoolExecutor(threads) as pool:
        parts = list(pool.map(traced, np.array_split(movable, len(movable) // _BATCH + 1)))
    if stopped():
        return None
    pairs, levels = np.hstack([part[0] for part in parts]), np.vstack([part[1] for part in parts])
    del parts
    starts = np.zeros(len(order) + 1, np.uint32)
    starts[1:] = np.add(*(np.bincount(ends, minlength=len(order)) for ends in pairs)).cumsum()
    result = Couplings(starts, np.empty(starts[-1], np.uint32), np.empty((starts[-1], 4), np.int16))
    # Strongest first: this helps branch prediction in the annealer's loop over channels.
    _fill_adjacency(pairs, levels, np.argsort(-levels[:, 4], kind="stable"), starts.copy(), result)
    return result


def _worst_db(ratios: RatioTable) -> Floats:
    worst_cdb = np.empty((*ratios.first.shape[:2], 2))
    for pair in np.ndindex(ratios.first.shape[:2]):
        rows = ratios.rows[ratios.first[pair][0] : ratios.first[pair][-1]]
        worst_cdb[pair] = rows[:, 2:4].max(axis=0, initial=SILENT_CDB)
    return worst_cdb / 100


@inlined
def _may_pass(
    model: Record, stations: _SortedStations, source: int, victim: int, km: float
) -> bool:
    """Tell from upper bounds, without tracing the path, whether a field may pass the floor."""
    sender, ratios = (
        stations.records[source],
        stations.worst_db[stations.make[victim], stations.make[source]],
    )
    sea_share = max(
        1 - (sender.inland_km + stations.records[victim].inland_km) / (km * 1.01 + 1), 0
    )
    bounds = model.bounds[sender.signal.band, sender.height_class, min(int(km), 1_000)]
    median = bounds[0, 0] + sea_share * bounds[0, 1] + ratios[0]
    tropospheric = bounds[1, 0] + sea_share * bounds[1, 1] + ratios[1]
    return bool(sender.erp_dbw - 30 + max(median, tropospheric) > stations.floors_db[victim])


@inlined
def _excess_db(
    stations: _SortedStations, source: int, victim: int, fields: tuple[float, float]
) -> float:
    ratios = stations.worst_db[stations.make[victim], stations.make[source]]
    return float(max(fields[0] + ratios[0], fields[1] + ratios[1]) - stations.floors_db[victim])


@noalloc_kernel
def _trace(
    models: Records,
    mask: SeaMask,
    stations: _SortedStations,
    row: int,
    pairs: NDArray[np.int32],
    levels: NDArray[np.int16],
) -> int:
    """List one station's pairs with fixed and later ones: four fields, and the greater excess."""
    model, (x, y, z), count = models[0], stations.points, 0
    station, reach = stations.records[row], model.max_distance_km / model.radius_km
    here, known, sea = site_of(station), -1.0, (0.0, False)
    for other in range(len(z)):
        chord = (x[other] - here.x) ** 2 + (y[other] - here.y) ** 2 + (z[other] - here.z) ** 2
        if chord > reach * reach or (other <= row and not stations.fixed[other]):
            continue
        km = math.sqrt(chord) * model.radius_km
        if not (
            _may_pass(model, stations, other, row, km) or _may_pass(model, stations, row, other, km)
        ):
            continue
        there = site_of(stations.records[other])
        km = distance_km(model, here, there)
        if km > model.max_distance_km:
            continue
        # Stations of one site are consecutive, and share the sea along the path.
        if known != there.lat_deg + 1_000 * there.lon_deg + km:
            known = there.lat_deg + 1_000 * there.lon_deg + km
            sea = sea_along(model, mask, here, there, km)
        inward = fields_at(model, stations.records[other], here, km, sea)
        outward = fields_at(model, station, there, km, sea)
        excess = max(
            _excess_db(stations, other, row, inward), _excess_db(stations, row, other, outward)
        )
        if excess > 0:
            pairs[0, count], pairs[1, count] = row, other
            for column, level in enumerate((*inward, *outward, excess)):
                levels[count, column] = min(max(math.ceil(level * 100), SILENT_CDB), 17_000)
            count += 1
    return count


@kernel
def _fill_adjacency(
    pairs: NDArray[np.int32],
    levels: NDArray[np.int16],
    order: Ints,
    places: NDArray[np.uint32],
    couplings: Couplings,
) -> None:
    """Enter each pair in the adjacency lists of both its stations, in the given order."""
    for pair in order:
        for end in range(2):
            place = places[pairs[end, pair]]
            places[pairs[end, pair]] += 1
            couplings.others[place] = pairs[1 - end, pair]
            for column in range(4):
                couplings.fields_cdb[place, column] = levels[pair, column ^ (2 * end)]
