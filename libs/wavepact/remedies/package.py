"""One modification or package for some open collisions, built a station at a time."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from wavepact.audit.views import Draft
from wavepact.compatibility.results import to_cdb
from wavepact.procedure.acts import MAX_ITEMS, Acceptance, Change
from wavepact.procedure.calculation import ConferenceCalculation
from wavepact.procedure.steps import PairKey
from wavepact.remedies.measures import field_loss_db
from wavepact.remedies.reduction import Reduction, RequiredCut, least_reduction
from wavepact.remedies.tuning import COLLISION_DB, Tuner
from wavepact.remedies.victim_costs import VictimCosts
from wavepact.remedies.views import Measure, RemedyQuery
from wavepact.stations import Station, administration_of

RETUNING_DB: Final = 2.0
"""The cost given to a change of frequency, after which listeners must find the station again."""


class AllowedMeasures(NamedTuple):
    """The measures that a package may use, and which side of a collision it may retune."""

    measures: frozenset[Measure]
    retunes_interferers: bool = True
    retunes_victims: bool = True


class PackageBuilder:
    """Builds one package between the query's administration and `to`.

    If `to` is empty, it builds that administration's own modification. `recipe` says which measures
    it may use.
    """

    def __init__(
        self,
        calculation: ConferenceCalculation,
        tuner: Tuner,
        query: RemedyQuery,
        to: str,
        recipe: AllowedMeasures,
    ) -> None:
        self._calculation, self._tuner, self._query = calculation, tuner, query
        self._network, self._conference = calculation.network, calculation.conference
        self._to, self._allowed = to, recipe
        self._accepts = bool(to) and "acceptance" in recipe.measures
        self._tolerances_db = {to: query.other_tolerance_db} if to else {}
        self._tolerances_db[query.administration] = query.tolerance_db
        self._old: dict[str, Station] = {}
        self._new: dict[str, Station] = {}
        self._retuned: set[str] = set()
        self._moved: set[str] = set()
        """The stations whose acceptances lapse: those with a new frequency or polarisation."""

    def build(self, pairs: Sequence[PairKey]) -> Draft | None:
        """Draft changes and acceptances for these collisions. Return None if no measure helps."""
        with self._network.trial():
            costs = self._disputed(pairs)
            needs = self._required_cuts(costs)
            reductions = self._reductions(needs)
            if "frequency" in self._allowed.measures and self._retune(needs, reductions):
                costs = self._disputed(pairs)
                reductions = self._reductions(self._required_cuts(costs))
            if self._reduce(reductions) and self._accepts:
                # Once one interferer is weaker, each of the others raises the victim a little more.
                costs = self._disputed(pairs)
                if self._reduce(self._reductions(self._required_cuts(costs))):
                    costs = self._disputed(pairs)
            acceptances = self._acceptances(costs) if self._accepts else []
        if not (self._new or acceptances):
            return None
        register = self._conference.register
        named = {station for a in acceptances for station in (a.interferer, a.victim)}
        return Draft(
            sender=self._query.administration,
            to=self._to,
            changes=tuple(self._change(new) for _, new in sorted(self._new.items())),
            acceptances=tuple(acceptances),
            versions={s: register.require(s).digest for s in sorted(named - self._new.keys())},
        )

    def _reduce(self, reductions: dict[str, Reduction]) -> bool:
        partly = not self._query.outright
        return self._put([r.station for r in reductions.values() if partly or not r.unsettled])

    def _retune(
        self, needs: dict[str, list[RequiredCut]], reductions: dict[str, Reduction]
    ) -> bool:
        """Retune the interferers for which that is cheaper, then the victims that nothing helps."""
        weights_db: dict[str, float] = defaultdict(float)
        for interferer, its in needs.items():
            reduction = reductions.get(interferer)
            left = reduction.unsettled if reduction else [n for n in its if n.relief_db > 0]
            left = [need for need in left if need.victim not in self._retuned]
            weight_db = reduction._replace(unsettled=left).weight_db if reduction else 0.0
            if not (self._allowed.retunes_interferers and self._retunes(interferer, weight_db)):
                for need in left:
                    weights_db[need.victim] += COLLISION_DB + need.excess_db
        if self._allowed.retunes_victims:
            for victim, weight_db in weights_db.items():
                self._retunes(victim, weight_db)
        return bool(self._retuned)

    def _retunes(self, station_id: str, weight_db: float) -> bool:
        """Move a station to another carrier, if that at least halves the cost of leaving it."""
        if weight_db <= RETUNING_DB or station_id in self._retuned or not self._ours(station_id):
            return False
        station = self._station(station_id)
        if self._is_held(station):
            return False
        # A retuned station is liable for its new collisions, so one that is liable for none
        # moves only to a carrier without any.
        may_collide = station_id in self._conference.book.liabilities and not self._query.outright
        partner = ""
        if self._accepts:
            [partner] = self._tolerances_db.keys() - {station.administration}
        tuning = self._tuner.retuned(
            station,
            max_trouble_db=(weight_db - RETUNING_DB) / 2 if may_collide else 0,
            max_loss_db=min(self._query.max_loss_db, weight_db - RETUNING_DB),
            partner=partner,
        )
        if tuning is None:
            return False
        self._retuned.add(station_id)
        khz, twelfths = tuning[:2]
        return self._put([station.replace(frequency_khz=khz, offset_twelfths=twelfths)])

    def _reductions(self, needs: dict[str, list[RequiredCut]]) -> dict[str, Reduction]:
        """Find the least reduction for each of the signers' interferers that needs one."""
        found = {}
        for interferer, its in needs.items():
            if self._ours(interferer) and any(need.relief_db > 0 for need in its):
                station, allowed = self._station(interferer), self._allowed.measures
                if "polarisation" in allowed and not self._may_cross(station):
                    allowed -= {"polarisation"}
                spent_db = field_loss_db(self._old[interferer], station)
                found[interferer] = least_reduction(
                    self._network, station, its, allowed, self._query.max_loss_db - spent_db
                )
        return found

    def _is_held(self, station: Station) -> bool:
        """Tell whether retuning or crossing would lose protection or break a concession."""
        return station.protected or self._conference.is_bound(station.id, self._tolerances_db)

    def _may_cross(self, station: Station) -> bool:
        """Tell whether a station may change polarisation without an acceptance lapsing."""
        collisions = self._conference.book
        pairs = (collisions.pairs[key] for key in collisions.by_station.get(station.id, ()))
        return self._accepts and not (
            self._is_held(station)
            or station.id in self._moved
            or any(pair.collides and pair.grants for pair in pairs)
        )

    def _required_cuts(self, costs: VictimCosts) -> dict[str, list[RequiredCut]]:
        """Return the cuts required of each interferer, for the pairs that still collide."""
        excess_db = (to_cdb(costs.nuisance_dbuv_m) - to_cdb(costs.limit_dbuv_m)) / 100
        relief_db = crossed_db = excess_db + 0.005
        if self._accepts:
            tolerable_db = costs.concessions_db([self._tolerance_db(p) for p in costs.pairs])
            gain_db = costs.crossing_db * (costs.parallel.astype(int) - costs.crossed)
            relief_db = np.minimum(relief_db, tolerable_db)
            crossed_db = np.minimum(crossed_db, (tolerable_db - gain_db).clip(0))
        needs = defaultdict(list)
        columns = excess_db.tolist(), relief_db.tolist(), crossed_db.tolist()
        for (interferer, victim), *figures in zip(costs.pairs, *columns, strict=True):
            if figures[0] > 0:
                needs[interferer].append(RequiredCut(victim, *figures))
        return needs

    def _tolerance_db(self, pair: PairKey) -> float:
        """Return the greatest rise of its usable field that the victim of a pair would accept.

        There is no limit for a victim that is itself liable: it chose this interference.
        """
        interferer, victim = pair
        known = self._conference.book.pairs.get(pair)
        is_liable = victim in self._retuned or bool(known and known.liable == victim)
        if is_liable and interferer not in self._retuned:
            return np.inf
        return self._tolerances_db[administration_of(victim)]

    def _disputed(self, pairs: Sequence[PairKey]) -> VictimCosts:
        """Cost these pairs, and the collisions that the package opens between the two parties."""
        opened = self._network.collisions(self._moved) if self._moved and self._to else ()
        ours = [level[:2] for level in opened if all(map(self._ours, level[:2]))]
        return VictimCosts(self._calculation, list(dict.fromkeys([*pairs, *ours])))

    def _acceptances(self, costs: VictimCosts) -> list[Acceptance]:
        levels_cdb, limits_cdb = to_cdb(costs.nuisance_dbuv_m), to_cdb(costs.limit_dbuv_m)
        rises_db = costs.rises_db(levels_cdb / 100)
        return [
            Acceptance(interferer=pair[0], victim=pair[1], nuisance_cdb=level_cdb)
            for pair, level_cdb, limit_cdb, rise_db in zip(
                costs.pairs,
                levels_cdb.tolist(),
                limits_cdb.tolist(),
                rises_db.tolist(),
                strict=True,
            )
            if level_cdb > limit_cdb and rise_db <= self._tolerance_db(pair)
        ][:MAX_ITEMS]

    def _ours(self, station_id: str) -> bool:
        return administration_of(station_id) in self._tolerances_db

    def _station(self, station_id: str) -> Station:
        if station_id not in self._old:
            self._old[station_id] = self._conference.register.require(station_id).station
        return self._new.get(station_id, self._old[station_id])

    def _put(self, stations: Sequence[Station]) -> bool:
        changed = [new for new in stations if new is not self._station(new.id)]
        for new in changed:
            self._new[new.id] = new
            if new.id in self._retuned or new.polarisation != self._old[new.id].polarisation:
                self._moved.add(new.id)
        if changed:
            self._network.apply(changed)
        return bool(changed)

    def _change(self, new: Station) -> Change:
        digest = self._conference.register.require(new.id).digest
        return Change(station=new.id, replaces=digest, new=new)
