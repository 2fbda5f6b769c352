"""Usable fields that are updated at each move, and what every channel would cost one station.

The fields are those of `wavepact.compatibility._approximation`. Levels are in hundredths of a dB,
relative to the victim's collision threshold.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wavepact._arrays import Floats, Records
from wavepact._jit.compiler import noalloc_kernel
from wavepact._jit.simd import inlined
from wavepact.compatibility import _approximation, collision_rule
from wavepact.compatibility.network import Network
from wavepact.planning.model.assignment_model import AssignmentModel
from wavepact.planning.model.channel_axis import RatioTable
from wavepact.planning.model.couplings import Couplings
from wavepact.planning.problem import UNPLACED, Plan

_SHIFT, _MIDDLE = 3, 8_192
"""Tables have a row for each 0.08 dB, with 0 dB in the middle."""
_FAINT_CDB = -2_200
"""A nuisance field this far below a usable field is not weighed, unless it collides."""
_STATION = np.dtype(
    [
        ("total", "f8"),
        ("level_cdb", "i4"),
        ("weight", "f4"),
        ("channel", "i2"),
        ("make", "u2"),
        ("group", "u2"),
        ("protected", "?"),
    ],
    align=True,
)


class NuisanceState(NamedTuple):
    """The approximate usable field of every station under a plan that changes move by move."""

    couplings: Couplings
    ratios: RatioTable
    stations: Records
    """One record for each station, so that a neighbour's values are adjacent in memory."""
    base: Floats
    """For each station, the part of its sum of terms that no move changes."""
    related: NDArray[np.bool_]
    """By two channels: whether they interfere at all."""
    terms: NDArray[np.float32]
    """A table of exp(level / s), where s is `spread_db`."""
    rises_db: NDArray[np.float32]
    """What a nuisance field adds to a usable field, by their difference."""
    spread_db: float
    collision_db: float

    @classmethod
    def of(cls, scene: AssignmentModel) -> Self:
        """Make the state of an assignment model with only its fixed stations placed."""
        axis, table, couplings = scene.dial, scene.stations, scene.couplings
        sigma_db = scene.calculator.model["sigma_db"][0, scene.records["signal"]["band"]]
        spread_db = _approximation.SPREAD_PER_SIGMA * float(sigma_db.mean())
        if scene.calculator.basis.usable.method == "power_sum":
            spread_db = _approximation.POWER_SUM_SPREAD_DB
        floors_db = scene.minimum_db - spread_db / 2
        if len(rows := np.flatnonzero(axis.fixed & (np.diff(couplings.starts) > 0))):
            network = Network(scene.calculator, table.take(axis.fixed))
            usable_db = network.survey(table.ids[row] for row in rows).usable_dbuv_m
            usable_db = usable_db - scene.threshold_dbuv_m[rows]
            floors_db[rows] = np.where(
                usable_db > scene.minimum_db[rows], usable_db, floors_db[rows]
            )

        stations = np.zeros(len(table), _STATION)
        stations["make"], stations["group"] = axis.make, scene.group
        stations["protected"], stations["weight"] = table.protected, 1
        stations["channel"] = np.where(axis.fixed, axis.home, UNPLACED)
        stations["total"] = _approximation.terms(floors_db, spread_db)
        stations["level_cdb"] = floors_db * 100

        related = np.zeros((len(axis.keys),) * 2, np.bool_)
        counts = np.asarray(np.diff(scene.ratios.first), np.int64)
        theirs = np.repeat(np.indices(counts.shape)[2].ravel(), counts.ravel())
        related[scene.ratios.rows[:, 0], theirs] = True
        levels_db = (np.arange(-_MIDDLE, _MIDDLE) + 0.5) * 2**_SHIFT / 100
        within_float32_db = levels_db.clip(-40 * spread_db, 25 * spread_db)
        return cls(
            couplings,
            scene.ratios,
            stations,
            stations["total"].copy(),
            related,
            _approximation.terms(within_float32_db, spread_db).astype(np.float32),
            _approximation.rise_db(levels_db, spread_db).astype(np.float32),
            spread_db,
            float(scene.options.collision_db),
        )

    @property
    def plan(self) -> Plan:
        """A copy of the present channel of each station."""
        return self.stations["channel"].astype(np.int64)


_may_collide = inlined(collision_rule.may_collide)
_usable_of_sum = inlined(_approximation.usable_of_sum)


@inlined
def _row(level_cdb: int) -> np.uint32:
    return np.uint32((level_cdb >> _SHIFT) + _MIDDLE)


@inlined
def _levels(nuisance: NuisanceState, edge: int, row: int) -> tuple[int, int]:
    """Return the nuisance fields suffered and caused."""
    fields, ratios = nuisance.couplings.fields_cdb, nuisance.ratios.rows
    suffered = max(fields[edge, 0] + ratios[row, 2], fields[edge, 1] + ratios[row, 3])
    return suffered, max(fields[edge, 2] + ratios[row, 4], fields[edge, 3] + ratios[row, 5])


@inlined
def _settle(nuisance: NuisanceState, vertex: int, total: float) -> None:
    station = nuisance.stations[vertex]
    station.total = max(total, nuisance.base[vertex])
    station.level_cdb = _usable_of_sum(station.total, 100 * nuisance.spread_db)


@noalloc_kernel
def switch(nuisance: NuisanceState, vertex: int, channel: int, sign: int) -> int:
    """Put a station on a channel (+1) or take it off (−1). Return the change in collisions."""
    (starts, others, _), (first, rows) = nuisance.couplings, nuisance.ratios
    station, related = nuisance.stations[vertex], nuisance.related[channel]
    total, collisions = nuisance.base[vertex], 0
    for edge in range(starts[vertex], starts[vertex + 1]):
        other = nuisance.stations[others[edge]]
        if other.channel < 0 or not related[np.uint32(other.channel)]:
            continue
        places = first[station.make, other.make]
        for row in range(places[other.channel], places[other.channel + 1]):
            if rows[row, 0] == channel:
                suffered, caused = _levels(nuisance, edge, row)
                total += nuisance.terms[_row(suffered)]
                _settle(nuisance, others[edge], other.total + sign * nuisance.terms[_row(caused)])
                if _may_collide(other.group, station.group, other.protected):
                    collisions += (suffered > 0) + (caused > 0)
                break
    station.channel = channel if sign > 0 else UNPLACED
    _settle(nuisance, vertex, total)
    return sign * collisions


@noalloc_kernel
def weigh(nuisance: NuisanceState, vertex: int, costs: Floats) -> None:
    """Fill `costs` with an unplaced station's usable field and total cost by channel, in dB."""
    (starts, others, fields), (first, rows) = nuisance.couplings, nuisance.ratios
    station = nuisance.stations[vertex]
    costs[:, 0] = nuisance.base[vertex]
    costs[:, 1] = 0
    for edge in range(starts[vertex], starts[vertex + 1]):
        other = nuisance.stations[others[edge]]
        if other.channel < 0:
            continue
        collides = _may_collide(other.group, station.group, other.protected)
        price, weight, level_cdb = nuisance.collision_db * collides, other.weight, other.level_cdb
        loudest_cdb = max(fields[edge, 1] - station.level_cdb, fields[edge, 3] - level_cdb)
        audible_cdb = _FAINT_CDB - loudest_cdb
        if collides:
            audible_cdb = min(audible_cdb, -max(fields[edge, 1], fields[edge, 3]))
        places, theirs = first[station.make, other.make], np.uint32(other.channel)
        for row in range(places[theirs], places[theirs + np.uint32(1)]):
            if rows[row, 1] < audible_cdb:
                break
            channel, (suffered, caused) = np.uint32(rows[row, 0]), _levels(nuisance, edge, row)
            costs[channel, 0] += nuisance.terms[_row(suffered)]
            rise_db = weight * nuisance.rises_db[_row(caused - level_cdb)]
            costs[channel, 1] += rise_db + price * ((suffered > 0) + (caused > 0))
    for cost in costs:
        cost[0] = _usable_of_sum(cost[0], nuisance.spread_db)
        cost[1] += station.weight * cost[0]
