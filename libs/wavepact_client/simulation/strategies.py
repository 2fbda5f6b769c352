"""How simulated delegations decide."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Annotated, Final, TypeAlias

import numpy as np
from pydantic import Field

from wavepact.audit import views
from wavepact.procedure import acts
from wavepact.remedies.views import MEASURES, Measure
from wavepact.stations import StationTable, administration_of
from wavepact_client.remedies import CollisionKey, Remedy
from wavepact_client.simulation.turn import Turn

Answer: TypeAlias = acts.Countersign | acts.Refuse | acts.Propose
Db = Annotated[float, Field(ge=0, le=50)]

_FEWEST_A_FORM, _MOST_A_FORM = 30, 400
_STATIONS_FOR_EACH = 150
"""Forms grow with the conference: by one collision for this many stations."""
_LARGE_PACKAGE = 100
_CAUTION = 0.6
"""One objection sinks a whole package, so a large one asks only this share of the partner."""
_REASONS_A_FORM = 3
_MOST_COLLISIONS = 1_000
_HIGHEST_ERP_DBW = 70.0
_GENTLE: Final[tuple[Measure, ...]] = ("acceptance", "attenuation")


@dataclass
class Strategy(ABC):
    """One instance plays one delegation. A scenario file can set any field."""

    forms_a_round: Annotated[int, Field(ge=0)] | None = None
    """The most that the delegation can sign in a round, its answers included."""

    def requirements(self, stations: StationTable) -> StationTable:
        """What it files in round 1."""
        return stations

    @abstractmethod
    def forms(self, turn: Turn) -> Iterable[acts.Act]:
        """Its own moves. Each is signed, and answered if it is a proposal, before the next."""

    @abstractmethod
    def answer(self, turn: Turn, proposal: views.RequestView) -> Answer | None:
        """None leaves the proposal pending until the next round.

        One that comes straight from a simulated delegation has no `text`; the ledger's copy has.
        """


@dataclass
class Cooperative(Strategy):
    """Helps itself where that is cheap, then trades, and gives more as the end nears."""

    tolerance_db: Db = 0.2
    """The burden that it accepts on a station when the talks begin."""
    final_tolerance_db: Db = 1.5
    max_loss_db: Db = 0.5
    """What it lets a change cost a station when the talks begin."""
    final_max_loss_db: Db = 3.0
    unaided_loss_db: Db = 0.2
    """A change this cheap that clears a station is made without asking anybody."""
    wants_return: bool = False
    """It bears a cost only in a package that clears some of its own collisions."""
    _credit: dict[str, float] = field(default_factory=dict, init=False, repr=False)
    """What it believes each partner tolerates, as a share of what it tolerates itself."""

    def forms(self, turn: Turn) -> Iterator[acts.Act]:
        collisions = _unspoken_for(turn)
        for remedy in self._unaided(turn, collisions, ("attenuation",), self.unaided_loss_db):
            cleared = {(e.interferer, e.victim) for e in remedy.effects if e.what == "clears"}
            collisions = [c for c in collisions if (c.interferer, c.victim) not in cleared]
            yield remedy.act()

        owed, owing = defaultdict(list), defaultdict(list)
        for one in collisions:
            if one.owed_to == turn.administration:
                owing[administration_of(one.liable)].append(one)
            else:
                owed[one.owed_to].append(one)
        for partner, debts in sorted(owed.items()):
            for batch in _batches(turn, debts):
                offered = _in_return(batch, owing[partner])
                if package := self._package(turn, partner, _named([*batch, *offered])):
                    yield package.act()

        if turn.is_final:
            # Whatever has no signature now, pending or not, would keep a station out of the Plan.
            for remedy in self._unaided(
                turn, turn.collisions(), MEASURES, self._limits_db(turn)[1]
            ):
                yield remedy.act()

    def answer(self, turn: Turn, proposal: views.RequestView) -> Answer:
        partner, remedy = proposal.sender, turn.appraise(proposal.draft)
        if proposal.counters is not None:
            self._credit[partner] = max(0.8 * self._credit.get(partner, 1.0), 0.4)
        if not (reasons := self.objections(turn, remedy)):
            return acts.Countersign(entry=proposal.entry, leaf=proposal.leaf)
        more = len(reasons) - _REASONS_A_FORM
        said = "; ".join(reasons[:_REASONS_A_FORM]) + (f"; and {more} more" if more > 0 else "")
        if proposal.counters is None:
            asked = [effect for effect in remedy.effects if effect.what == "clears"]
            debts = turn.collisions(partner) if self.wants_return else []
            debts = [collision for collision in debts if collision.owed_to == partner]
            named = _named([*asked, *debts[: len(asked)]])
            if named and (counter := self._package(turn, partner, named)):
                return counter.proposal(counters=proposal.entry, remarks=said)
        return acts.Refuse(entry=proposal.entry, reason=said)

    def objections(self, turn: Turn, remedy: Remedy) -> list[str]:
        """Why it would not sign a package. There are none against one that it would sign."""
        tolerance_db, max_loss_db = self._limits_db(turn)

        def is_ours(station_id: str) -> bool:
            return administration_of(station_id) == turn.administration

        favours = _favours(remedy, turn.administration)
        burdens = [
            burden
            for burden in remedy.burdens
            if is_ours(burden.victim) and (burden.interferer, burden.victim) not in favours
        ]
        reasons = [
            f"{b.interferer} would raise the usable field of {b.victim} by {b.rise_db:.2f} dB, "
            f"and we accept {tolerance_db:.2f}"
            for b in sorted(burdens, key=lambda burden: -burden.rise_db)
            if b.rise_db > tolerance_db
        ]
        concessions = {c.station: c for c in remedy.concessions if is_ours(c.station)}
        for station_id in (c.station for c in remedy.draft.changes if is_ours(c.station)):
            if not (concession := concessions.get(station_id)) or concession.alters_more:
                reasons.append(f"we do not add, withdraw or remake {station_id} on request")
            elif concession.site_rule:
                reasons.append(f"{station_id} would break a site rule ({concession.site_rule})")
            elif concession.loss_db > max_loss_db:
                lost = f"{concession.loss_db:.2f} dB, and we give up {max_loss_db:.2f}"
                reasons.append(f"{station_id} would lose {lost}")
        opened, cleared = (
            sum(effect.what == what and is_ours(effect.liable) for effect in remedy.effects)
            for what in ("opens", "clears")
        )
        if opened > cleared:
            reasons.append(f"it would open {opened} collisions of ours, and clear {cleared}")
        cost_db = sum(b.rise_db for b in burdens) + sum(c.loss_db for c in concessions.values())
        if self.wants_return and not cleared and cost_db > tolerance_db:
            reasons.append(f"it would cost us {cost_db:.2f} dB in all, and bring us nothing")
        return reasons

    def _unaided(
        self,
        turn: Turn,
        collisions: list[views.Collision],
        measures: tuple[Measure, ...],
        max_loss_db: float,
    ) -> Iterator[Remedy]:
        """Modifications that leave our stations needing nobody's agreement."""
        for batch in _batches(turn, [c for c in collisions if c.owed_to != turn.administration]):
            if remedy := turn.remedy(
                kind="modification",
                collisions=_named(batch),
                measures=measures,
                max_loss_db=max_loss_db,
                outright=True,
            ):
                yield remedy

    def _package(self, turn: Turn, partner: str, collisions: list[CollisionKey]) -> Remedy | None:
        """One that it would sign itself."""
        tolerance_db, max_loss_db = self._limits_db(turn)
        caution = _CAUTION if len(collisions) > _LARGE_PACKAGE else 1.0
        credit = min(self._credit.get(partner, 1.0), caution)
        for measures in dict.fromkeys([_measures(turn), _GENTLE, ("acceptance",)]):
            remedy = turn.remedy(
                kind="proposal",
                other=partner,
                collisions=collisions[:_MOST_COLLISIONS],
                measures=measures,
                tolerance_db=tolerance_db,
                other_tolerance_db=tolerance_db * credit,
                max_loss_db=max_loss_db,
            )
            if remedy is None or not self.objections(turn, remedy):
                return remedy
        return None

    def _limits_db(self, turn: Turn) -> tuple[float, float]:
        """Its tolerance, which its temperament moves by a quarter either way; its greatest loss."""
        tolerance_db = self.tolerance_db + turn.pressure * (
            self.final_tolerance_db - self.tolerance_db
        )
        loss_db = self.max_loss_db + turn.pressure * (self.final_max_loss_db - self.max_loss_db)
        return round(tolerance_db * (0.75 + turn.temperament / 2), 2), round(loss_db, 2)


@dataclass
class Firm(Cooperative):
    """Tolerates little, and wants something back."""

    tolerance_db: Db = 0.05
    final_tolerance_db: Db = 0.3
    max_loss_db: Db = 0.2
    final_max_loss_db: Db = 1.0
    wants_return: bool = True


@dataclass
class ShortHanded(Cooperative):
    """Means well, but can sign only a few forms a round."""

    forms_a_round: Annotated[int, Field(ge=0)] | None = 3


@dataclass
class OverFiling(Cooperative):
    """Files more power than it needs, to have something to give away."""

    excess_db: Db = 6.0

    def requirements(self, stations: StationTable) -> StationTable:
        greatest_dbw = np.fmax(stations.erp_dbw, np.fmax(stations.erp_h_dbw, stations.erp_v_dbw))
        added_db = np.minimum(self.excess_db, _HIGHEST_ERP_DBW - greatest_dbw)
        names = "erp_dbw", "erp_h_dbw", "erp_v_dbw"
        return stations.with_columns(
            **{name: (getattr(stations, name) + added_db).round(6) for name in names}
        )

    def _limits_db(self, turn: Turn) -> tuple[float, float]:
        tolerance_db, max_loss_db = super()._limits_db(turn)
        return tolerance_db, round(max_loss_db + turn.pressure * self.excess_db, 2)


STRATEGIES: Final[dict[str, type[Strategy]]] = {
    "cooperative": Cooperative,
    "firm": Firm,
    "short-handed": ShortHanded,
    "over-filing": OverFiling,
}


def _favours(remedy: Remedy, administration: str) -> set[tuple[str, str]]:
    """Acceptances that our own liable victims need, of no more than they have chosen to bear."""
    accepted = {(a.interferer, a.victim): a.nuisance_cdb / 100 for a in remedy.draft.acceptances}
    moved = {c.station for c in remedy.concessions if "frequency" in c.measures}
    return {
        (e.interferer, e.victim)
        for e in remedy.effects
        if e.liable == e.victim
        and administration_of(e.victim) == administration
        and accepted.get((e.interferer, e.victim), 0)
        <= ((e.after_dbuv_m if e.victim in moved else e.before_dbuv_m) or 0)
    }


def _measures(turn: Turn) -> tuple[Measure, ...]:
    """Nobody offers to rebuild or retune a station in the first round of talks."""
    return MEASURES if turn.pressure > 0 else _GENTLE


def _unspoken_for(turn: Turn) -> list[views.Collision]:
    """The open collisions, but for those of stations that our unanswered proposals name."""
    if not (collisions := turn.collisions()):
        return []
    query = views.RequestQuery(sender=turn.administration, state="pending", limit=views.MAX_PAGE)
    pending = turn.delegation.requests(query).items
    named = {s for p in pending for s in (*p.versions, *(c.station for c in p.changes))}
    return [c for c in collisions if not named & {c.interferer, c.victim}]


def _batches(turn: Turn, collisions: list[views.Collision]) -> Iterator[list[views.Collision]]:
    """About a form's worth each, with all of one liable station's together."""
    size = min(max(turn.stations // _STATIONS_FOR_EACH, _FEWEST_A_FORM), _MOST_A_FORM)
    batch: list[views.Collision] = []
    for _, its in groupby(sorted(collisions, key=lambda c: c.liable), lambda c: c.liable):
        batch += its
        if len(batch) >= size:
            yield batch[:_MOST_COLLISIONS]
            batch = []
    if batch:
        yield batch


def _in_return(asked: list[views.Collision], owing: list[views.Collision]) -> list[views.Collision]:
    """Take as many of the partner's collisions as we ask it to settle, the nearest first."""
    stations = {station for c in asked for station in (c.interferer, c.victim)}
    owing.sort(key=lambda c: (-len(stations & {c.interferer, c.victim}), c.liable))
    offered, owing[:] = owing[: len(asked)], owing[len(asked) :]
    return offered


def _named(pairs: Iterable[views.Collision | views.Effect]) -> list[CollisionKey]:
    return [CollisionKey(interferer=pair.interferer, victim=pair.victim) for pair in pairs]
