"""What interferers cost their victims, at their present levels or at others."""

from collections.abc import Sequence

import numpy as np

from wavepact._arrays import Floats, Ints
from wavepact.compatibility import collision_rule
from wavepact.procedure.calculation import ConferenceCalculation
from wavepact.procedure.steps import PairKey

_BISECTION_DB = (16, 8, 4, 2, 1)


class VictimCosts:
    """What the interferer of each pair costs its victim. It is valid until the network changes.

    Each array has a row for each pair.
    """

    def __init__(self, calculation: ConferenceCalculation, pairs: Sequence[PairKey]) -> None:
        self.pairs = pairs
        network, objections = calculation.network, calculation.conference.objections
        self._calculator = calculator = network.calculator
        rows = np.array([[network.rows[s] for s in pair] for pair in pairs], np.int64)
        interferers, victims = rows.reshape(-1, 2).T.copy()
        self._network, self._interferers, self._victims = network, interferers, victims
        self._signals = network.index.records["signal"][victims]
        self.nuisance_dbuv_m = network.index.between(interferers, victims).nuisance_dbuv_m
        objected = np.array([pair in objections for pair in pairs], np.bool_)
        self.limit_dbuv_m = collision_rule.limit_dbuv_m(
            network.floors[victims], calculator.minimum_dbuv_m(self._signals), objected
        )
        """Up to this level the pair does not collide."""

        ours, theirs = (
            np.array(network.column("polarisation", r), str) for r in (victims, interferers)
        )
        is_pure = (ours != "M") & (theirs != "M")
        self.crossed, self.parallel = is_pure & (ours != theirs), is_pure & (ours == theirs)
        self.crossing_db = -calculator.basis.reception.fm_crossed_polarisation_db
        """The discrimination that two parties may count for crossed polarisation in their talks."""

        # Keep N + 1 interferers, so that N remain after removing the one under test.
        self._others = np.empty((len(pairs), calculator.basis.usable.interferers + 1))
        self._entitled_dbuv_m = np.full(len(pairs), np.nan)

    def rises_db(self, nuisance_dbuv_m: Floats, rows: Ints | None = None) -> Floats:
        """Return how much higher each victim's usable field is at these levels than at the limit.

        `rows` says which pairs the levels belong to; by default, all.
        """
        rows = np.arange(len(self.pairs)) if rows is None else rows
        heard_dbuv_m = nuisance_dbuv_m - self.crossing_db * self.crossed[rows]
        rises_db, over = np.zeros(len(rows)), heard_dbuv_m > self.limit_dbuv_m[rows]
        if over.any():
            rows = rows[over]
            self._survey(rows[np.isnan(self._entitled_dbuv_m[rows])])
            usable_dbuv_m = self._usable_dbuv_m(heard_dbuv_m[over], rows)
            rises_db[over] = usable_dbuv_m - self._entitled_dbuv_m[rows]
        return np.maximum(rises_db, 0).round(2)

    def concessions_db(self, tolerances_db: Sequence[float]) -> Floats:
        """Return the whole dB by which each level must fall for its rise to be within tolerance.

        The result is inf where 31 dB is not enough.
        """
        most_db, found_db = np.array(tolerances_db), np.zeros(len(self.pairs))
        over = np.flatnonzero(self.rises_db(self.nuisance_dbuv_m) > most_db)
        if len(over) == 0:
            return found_db
        for step_db in _BISECTION_DB:
            levels_dbuv_m = self.nuisance_dbuv_m[over] - found_db[over] - step_db
            found_db[over] += step_db * (self.rises_db(levels_dbuv_m, over) > most_db[over])
        found_db[over] += 1
        found_db[found_db > sum(_BISECTION_DB)] = np.inf
        return found_db

    def _usable_dbuv_m(self, nuisance_dbuv_m: Floats, rows: Ints) -> Floats:
        together = np.column_stack([nuisance_dbuv_m, self._others[rows]])
        return self._calculator.usable_dbuv_m(self._signals[rows], together)

    def _survey(self, rows: Ints) -> None:
        """Find the other nuisance fields at these pairs' victims."""
        if not len(rows):
            return
        index = self._network.index
        victims, which = np.unique(self._victims[rows], return_inverse=True)
        _, strongest = index.incoming(
            index.records.take(victims), victims, keep=self._others.shape[1]
        )
        own = strongest.rows[which] == self._interferers[rows, None]
        self._others[rows] = np.where(own, -np.inf, strongest.nuisance_dbuv_m[which])
        self._entitled_dbuv_m[rows] = self._usable_dbuv_m(self.limit_dbuv_m[rows], rows)
