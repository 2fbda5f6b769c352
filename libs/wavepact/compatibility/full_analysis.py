"""The full calculation of a set of stations, in one pass and on every core."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from wavepact._arrays import Floats, Ints
from wavepact._jit.threads import cores
from wavepact.compatibility import collision_rule
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.index import Pairs
from wavepact.compatibility.network import Network
from wavepact.compatibility.results import Levels, to_cdb
from wavepact.stations import Station, StationTable


@dataclass(frozen=True, eq=False)
class Analysis:
    """The collisions of a plan. The other attributes have a value for each row of `stations`."""

    stations: StationTable
    collisions: Levels
    usable_dbuv_m: Floats
    """The usable field; NaN for a station without a frequency."""
    reference_dbuv_m: Floats
    """The usable field among the protected stations alone; NaN for the others."""
    dominant: list[str | None]
    """The id of the strongest interferer, or None if there is none."""
    dominant_dbuv_m: Floats
    domestic_conflicts: Ints
    """How many stations of its own administration exceed its threshold."""

    @property
    def combined_rise_db(self) -> Floats:
        """The rise of a protected usable field by all stations together; NaN if unprotected."""
        return self.usable_dbuv_m - self.reference_dbuv_m


def analyze(
    calculator: Calculator, stations: Sequence[Station], threads: int | None = None
) -> Analysis:
    """Find all collisions and each station's usable field.

    Args:
        calculator: Gives the technical basis and the curves.
        stations: The plan. Its protected stations form the reference situation.
        threads: The number of threads. None is one for each core.
    """
    table = StationTable.of(stations)
    network = Network.of_plan(calculator, table)
    index, size = network.index, len(table)
    index.threads = 1  # the pool below runs whole batches in parallel instead
    administration, protected = index.records["administration"].copy(), table.protected
    thresholds_cdb = to_cdb(calculator.threshold_dbuv_m(index.records["signal"][:size]))
    floors = np.minimum(network.floors[:size], thresholds_cdb / 100)
    usable, reference, dominant_dbuv_m = np.full((3, size), np.nan)
    dominant, domestic = np.zeros((2, size), np.int64)

    def calculate(rows: Ints) -> Pairs:
        victims, keep = index.records.take(rows), calculator.basis.usable.interferers
        pairs, strongest = index.incoming(victims, rows, floors[rows], keep=keep)
        usable[rows] = network.usable_dbuv_m(victims, strongest.nuisance_dbuv_m)
        dominant[rows] = strongest.rows[:, 0]
        dominant_dbuv_m[rows] = strongest.nuisance_dbuv_m[:, 0]
        protected_rows = rows[protected[rows]]
        if len(protected_rows):
            reference[protected_rows] = network.reference_usable(network.ids_of(protected_rows))
        interfering, suffering = administration[pairs.interferers], administration[pairs.victims]
        too_strong = collision_rule.exceeds_threshold(
            to_cdb(pairs.nuisance_dbuv_m), thresholds_cdb[pairs.victims]
        )
        np.add.at(domestic, pairs.victims[too_strong & (interfering == suffering)], 1)
        return pairs.take(
            collision_rule.may_collide(interfering, suffering, protected[pairs.interferers])
        )

    with ThreadPoolExecutor(threads or cores()) as pool:
        foreign = Pairs.joined(list(pool.map(calculate, network.batches(np.arange(size)))))
    return Analysis(
        stations=table,
        collisions=network.collisions_among(foreign),
        usable_dbuv_m=usable,
        reference_dbuv_m=reference,
        dominant=[table.ids[row] if row >= 0 else None for row in dominant.tolist()],
        dominant_dbuv_m=dominant_dbuv_m,
        domestic_conflicts=domestic,
    )
