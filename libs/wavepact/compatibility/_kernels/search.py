"""Finding the pairs that matter without calculating every path.

The index gives the stations near in frequency, and float32 chords those near in space. An upper
bound on each level then decides whether the path is calculated. It never enters a result.
"""

import math

import numpy as np
from numpy.typing import NDArray

from wavepact._arrays import Floats, Ints, Record, Records
from wavepact._jit.compiler import kernel, noalloc_kernel
from wavepact.compatibility import collision_rule
from wavepact.compatibility._kernels.layout import (
    BOTH_WAYS,
    FIRST_TELEVISION,
    INCOMING,
    OUTGOING,
    TELEVISION_KEY,
    FrequencyOrder,
)
from wavepact.compatibility._kernels.paths import (
    CHORD_ERROR_KM,
    field_bounds,
    fields_at,
    nuisance_above,
    nuisance_of,
    ratios_db,
    site_of,
)
from wavepact.propagation._kernels.geometry import distance_km
from wavepact.propagation._kernels.layout import SeaMask, Site
from wavepact.propagation._kernels.sea import sea_along

Rows = NDArray[np.int32]
Chords = NDArray[np.float32]

_QUEUES = 128
_QUEUES_FROM_DBUV_M = -24


@noalloc_kernel
def upper_bound(model: Record, interferer: Record, victim: Record, chord_squared: float) -> float:
    """Return an upper bound on a pair's nuisance field, from its chord on the unit sphere."""
    bounds = _bounds(model, interferer, victim, chord_squared)
    return nuisance_of(bounds, ratios_db(model, victim.signal, interferer.signal))


@noalloc_kernel
def _bounds(
    model: Record, interferer: Record, victim: Record, chord_squared: float
) -> tuple[float, float]:
    band, chord_km = interferer.signal.band, math.sqrt(chord_squared) * model.radius_km
    inland_km = interferer.inland_km + victim.inland_km
    bounds = field_bounds(model, band, interferer.height_class, chord_km, inland_km)
    return interferer.erp_dbw + bounds[0], interferer.erp_dbw + bounds[1]


@kernel
def incoming(
    models: Records,
    mask: SeaMask,
    order: FrequencyOrder,
    transmitters: Records,
    victims: Records,
    own_rows: Ints,
    floors: Floats,
    colliding: bool,
    strongest: Floats,
    strongest_rows: Ints,
) -> Floats:
    """Fill each victim's row of `strongest`, and list (interferer, victim, level) above its floor.

    With `colliding`, only pairs that the rules allow to collide are looked at.
    """
    model, size = models[0], len(order.rows)
    rows, chords = np.empty(size + 1, np.int32), np.empty(size + 1, np.float32)
    bounds, following, heads = np.empty(size), np.empty(size, np.int32), np.empty(_QUEUES, np.int32)
    keep = strongest.shape[1]
    pairs = []
    for v in range(len(victims)):
        victim, floor = victims[v], floors[v]
        levels, level_rows = strongest[v], strongest_rows[v]
        # Queues one dB wide put likely interferers first, which soon raises the cut-off.
        heads[:] = -1
        for i in range(_near(model, order, victim, INCOMING, rows, chords)):
            interferer = transmitters[rows[i]]
            if rows[i] == own_rows[v] or (colliding and not _may_collide(interferer, victim)):
                continue
            bounds[i] = upper_bound(model, interferer, victim, chords[i])
            queue = int(min(max(bounds[i] - _QUEUES_FROM_DBUV_M, 0.0), _QUEUES - 1))
            following[i], heads[queue] = heads[queue], i
        cutoff = -np.inf if keep else floor
        for queue in range(_QUEUES - 1, -1, -1):
            i = heads[queue]
            while i >= 0:
                if bounds[i] > cutoff:
                    level = nuisance_above(model, mask, transmitters[rows[i]], victim, cutoff)
                    if level > floor:
                        pairs.append((int(rows[i]), v, level))
                    if keep:
                        _rank(transmitters, levels, level_rows, level, rows[i])
                        cutoff = min(floor, levels[keep - 1])
                i = following[i]
            if queue + _QUEUES_FROM_DBUV_M < cutoff:
                break
    return _listed(pairs)


@kernel
def outgoing(
    models: Records,
    mask: SeaMask,
    order: FrequencyOrder,
    transmitters: Records,
    interferers: Records,
    own_rows: Ints,
    floors: Floats,
    colliding: bool,
) -> Floats:
    """List (interferer, victim, level) wherever the level is above the victim's floor."""
    model, size = models[0], len(order.rows)
    rows, chords = np.empty(size + 1, np.int32), np.empty(size + 1, np.float32)
    pairs = []
    for s in range(len(interferers)):
        interferer = interferers[s]
        for i in range(_near(model, order, interferer, OUTGOING, rows, chords)):
            victim, floor = transmitters[rows[i]], floors[rows[i]]
            if rows[i] == own_rows[s] or (colliding and not _may_collide(interferer, victim)):
                continue
            if upper_bound(model, interferer, victim, chords[i]) > floor:
                level = nuisance_above(model, mask, interferer, victim, floor)
                if level > floor:
                    pairs.append((s, int(rows[i]), level))
    return _listed(pairs)


@kernel
def across(
    models: Records,
    mask: SeaMask,
    order: FrequencyOrder,
    transmitters: Records,
    tunings: Records,
    own_row: int,
    floors: Floats,
    colliding: bool,
    strongest: Floats,
    strongest_rows: Ints,
) -> tuple[Rows, Floats]:
    """Try one station on many carriers. Return (tuning, neighbour) and (suffered, caused) rows.

    With `colliding`, only neighbours that may collide are listed: those that exceed the station's
    threshold, and those at which it exceeds the floor of their row.
    """
    model, site, keep = models[0], site_of(tunings[0]), strongest.shape[1]
    keys, rows, chords = _around(model, order, site, own_row)
    most = 0
    for t in range(len(tunings)):
        for service in range(2):
            start, stop = _window(model, keys, tunings[t], BOTH_WAYS, service)
            most += stop - start
    pairs, levels, count = np.empty((most, 2), np.int32), np.empty((most, 2)), 0
    # A neighbour's fields serve every carrier of a band. They start as upper bounds, and are
    # calculated exactly only if a bound could affect the result.
    bands, is_exact = np.full(len(rows), -1), np.zeros(len(rows), np.bool_)
    fields = np.empty((len(rows), 4))
    for t in range(len(tunings)):
        station, best, best_rows = tunings[t], strongest[t], strongest_rows[t]
        threshold = model.threshold_dbuv_m[station.signal.system, station.signal.band] - 0.01
        for service in range(2):
            start, stop = _window(model, keys, station, BOTH_WAYS, service)
            for i in range(start, stop):
                other, inward, outward = transmitters[rows[i]], -np.inf, -np.inf
                if colliding:
                    inward = threshold if _may_collide(other, station) else np.inf
                    outward = floors[rows[i]] if _may_collide(station, other) else np.inf
                if bands[i] != station.signal.band:
                    bands[i], is_exact[i] = station.signal.band, False
                    fields[i, 0], fields[i, 1] = _bounds(model, other, station, chords[i])
                    fields[i, 2], fields[i, 3] = _bounds(model, station, other, chords[i])
                suffered, caused = _both_ways(model, station, other, fields, i)
                if suffered <= min(inward, best[keep - 1]) and caused <= outward:
                    continue
                if not is_exact[i]:
                    is_exact[i] = True
                    _trace(model, mask, station, other, fields, i)
                    suffered, caused = _both_ways(model, station, other, fields, i)
                _rank(transmitters, best, best_rows, suffered, rows[i])
                if suffered > inward or caused > outward:
                    pairs[count, 0], pairs[count, 1] = t, rows[i]
                    levels[count, 0], levels[count, 1] = suffered, caused
                    count += 1
    return pairs[:count], levels[:count]


@kernel
def _around(
    model: Record, order: FrequencyOrder, site: Site, own_row: int
) -> tuple[Rows, Rows, Chords]:
    """Return the keys, rows and squared chords of the other stations in reach, on any frequency."""
    x, y, z = np.float32(site.x), np.float32(site.y), np.float32(site.z)
    xs, ys, zs, size = order.x, order.y, order.z, len(order.rows)
    keys, rows = np.empty(size, np.int32), np.empty(size, np.int32)
    chords, limit, count = np.empty(size, np.float32), _reach(model), 0
    for i in range(size):
        dx, dy, dz = xs[i] - x, ys[i] - y, zs[i] - z
        chords[i] = dx * dx + dy * dy + dz * dz
    for i in range(size):
        if chords[i] <= limit and order.rows[i] != own_row:
            keys[count], rows[count], chords[count] = order.keys[i], order.rows[i], chords[i]
            count += 1
    return keys[:count], rows[:count], chords[:count]


@noalloc_kernel
def _trace(
    model: Record, mask: SeaMask, station: Record, other: Record, fields: Floats, i: int
) -> None:
    """Fill row i of `fields`: the two fields at the station, and the two at the other."""
    here, there = site_of(station), site_of(other)
    length_km = distance_km(model, here, there)
    inward = outward = (-np.inf, -np.inf)
    if length_km <= model.max_distance_km:
        sea = (0.0, False)
        if length_km >= station.inland_km + other.inland_km:
            sea = sea_along(model, mask, here, there, length_km)
        inward = fields_at(model, other, here, length_km, sea)
        outward = fields_at(model, station, there, length_km, sea)
    fields[i, 0], fields[i, 1] = inward
    fields[i, 2], fields[i, 3] = outward


@noalloc_kernel
def _both_ways(
    model: Record, station: Record, other: Record, fields: Floats, i: int
) -> tuple[float, float]:
    return (
        nuisance_of((fields[i, 0], fields[i, 1]), ratios_db(model, station.signal, other.signal)),
        nuisance_of((fields[i, 2], fields[i, 3]), ratios_db(model, other.signal, station.signal)),
    )


_rule_allows = noalloc_kernel(collision_rule.may_collide)


@noalloc_kernel
def _may_collide(interferer: Record, victim: Record) -> bool:
    return bool(
        _rule_allows(interferer.administration, victim.administration, interferer.protected)
    )


@noalloc_kernel
def _near(
    model: Record,
    order: FrequencyOrder,
    station: Record,
    direction: int,
    rows: Rows,
    chords: Chords,
) -> int:
    """Put the rows in reach and their squared chords at the start of two arrays; count them."""
    if station.signal.frequency_khz == 0:
        return 0
    limit = _reach(model)
    x, y, z = np.float32(station.x), np.float32(station.y), np.float32(station.z)
    count = 0
    for service in range(2):
        start, stop = _window(model, order.keys, station, direction, service)
        xs, ys, zs = order.x[start:stop], order.y[start:stop], order.z[start:stop]
        window_rows, window_chords = order.rows[start:stop], chords[count:]
        for i in range(len(xs)):
            dx, dy, dz = xs[i] - x, ys[i] - y, zs[i] - z
            window_chords[i] = dx * dx + dy * dy + dz * dz
        # Written without a branch, because the processor could not predict it.
        for i in range(len(xs)):
            chord = window_chords[i]
            rows[np.uint64(count)], chords[np.uint64(count)] = window_rows[i], chord
            count += chord <= limit
    return count


@noalloc_kernel
def _reach(model: Record) -> np.float32:
    """Return the squared chord of the greatest distance."""
    return np.float32(((model.max_distance_km + CHORD_ERROR_KM) / model.radius_km) ** 2)


@noalloc_kernel
def _window(
    model: Record, keys: Rows, station: Record, direction: int, service: int
) -> tuple[int, int]:
    own = int(station.signal.system >= FIRST_TELEVISION)
    key = service * TELEVISION_KEY + station.signal.frequency_khz
    return (
        _first_from(keys, key + model.windows_khz[direction, own, service, 0]),
        _first_from(keys, key + model.windows_khz[direction, own, service, 1] + 1),
    )


@noalloc_kernel
def _first_from(keys: Rows, key: int) -> int:
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if keys[middle] < key else (low, middle)
    return low


@noalloc_kernel
def _rank(transmitters: Records, levels: Floats, rows: Ints, level: float, row: int) -> None:
    """Enter a level in a falling list, if it is among the strongest."""
    if level == -np.inf:
        return
    place = len(levels)
    while place and (
        level > levels[place - 1]
        or (
            level == levels[place - 1]
            and transmitters[row].rank < transmitters[rows[place - 1]].rank
        )
    ):
        if place < len(levels):
            levels[place], rows[place] = levels[place - 1], rows[place - 1]
        place -= 1
    if place < len(levels):
        levels[place], rows[place] = level, row


@kernel
def _listed(pairs: list[tuple[int, int, float]]) -> Floats:
    listed = np.empty((3, len(pairs)))
    for i, pair in enumerate(pairs):
        listed[0, i], listed[1, i], listed[2, i] = pair
    return listed
