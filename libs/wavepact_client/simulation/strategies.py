"""The strategies by which simulated delegations decide what to sign."""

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

_MIN_COLLISIONS_PER_FORM, _MAX_COLLISIONS_PER_FORM = 30, 400
_STATIONS_PER_COLLISION = 150
"""A form covers one collision for this many stations in the conference."""
_LARGE_PACKAGE = 100
_LARGE_PACKAGE_SHARE = 0.6
"""The share of its own tolerance that a delegation asks of the partner in a large package.

It asks for less because a single objection gets the whole package refused.
"""
_REASONS_PER_FORM = 3
_MOST_COLLISIONS = 1_000
_HIGHEST_ERP_DBW = 70.0
_MILD_MEASURES: Final[tuple[Measure, ...]] = ("acceptance", "attenuation")


@dataclass
class Strategy(ABC):
    """The base class of a simulated delegation's behaviour.

    Subclass it as a dataclass, and implement `forms` and `answer`. One instance plays one
    delegation for a whole conference. A scenario file can set any field.
    """

    forms_a_round: Annotated[int, Field(ge=0)] | None = None
    """The most forms that the delegation signs in a round, answers included. None for no limit."""

    def requirements(self, stations: StationTable) -> StationTable:
        """Return the stations to file in round 1. By default they are those of the input."""
        return stations

    @abstractmethod
    def forms(self, turn: Turn) -> Iterable[acts.Act]:
        """Yield the acts that the delegation signs in its turn, once in each round from round 2.

        Each act is signed, and answered if it is a proposal, before the next is asked for.
        """

    @abstractmethod
    def answer(self, turn: Turn, proposal: views.RequestView) -> Answer | None:
        """Decide on a proposal that is addressed to the delegation.

        Args:
            turn: The delegation's view of the conference.
            proposal: The proposal. Its `text` is empty if it comes straight from a simulated
                delegation; `turn.delegation.request(proposal.entry)` has the text.

        Returns:
            A countersignature, a refusal or a counter-proposal. None leaves the proposal pending
            until the next round.
        """


@dataclass
class Cooperative(Strategy):
    """The default strategy: make cheap changes alone, then trade with the neighbours.

    Its limits loosen evenly from round 2 to the final round.
    """

    tolerance_db: Db = 0.2
    """The rise of a station's usable field that it accepts in round 2."""
    final_tolerance_db: Db = 1.5
    """The rise that it accepts in the final round."""
    max_loss_db: Db = 0.5
    """The most that a change may cost one of its stations in round 2."""
    final_max_loss_db: Db = 3.0
    """The most that a change may cost in the final round."""
    unaided_loss_db: Db = 0.2
    """The loss up to which it clears a station by itself, without asking anybody."""
    wants_return: bool = False
    """Whether it refuses a costly package that clears none of its own collisions."""
    _partner_shares: dict[str, float] = field(default_factory=dict, init=False, repr=False)
    """What it believes each partner tolerates, as a share of what it tolerates itself."""

    def forms(self, turn: Turn) -> Iterator[acts.Act]:
        """Yield cheap attenuations, then packages for each neighbour.

        In the final round, add modifications for the stations that still lack an agreement.
        """
        collisions = _not_yet_proposed(turn)
        for remedy in self._unaided(turn, collisions, ("attenuation",), self.unaided_loss_db):
            cleared = {(e.interferer, e.victim) for e in remedy.effects if e.what == "clears"}
            collisions = [c for c in collisions if (c.interferer, c.victim) not in cleared]
            yield remedy.act()

        we_need, they_need = defaultdict(list), defaultdict(list)
        for one in collisions:
            if one.owed_to == turn.administration:
                they_need[administration_of(one.liable)].append(one)
            else:
                we_need[one.owed_to].append(one)
        for partner, ours in sorted(we_need.items()):
            for batch in _batches(turn, ours):
                offered = _in_return(batch, they_need[partner])
                if package := self._package(turn, partner, _keys_of([*batch, *offered])):
                    yield package.act()

        if turn.is_final:
            # An open collision keeps a station out of the Plan, even if a proposal is pending.
            _, max_loss_db = self._limits_db(turn)
            for remedy in self._unaided(turn, turn.collisions(), MEASURES, max_loss_db):
                yield remedy.act()

    def answer(self, turn: Turn, proposal: views.RequestView) -> Answer:
        """Countersign a proposal within the limits. Otherwise counter it if possible, or refuse."""
        partner, remedy = proposal.sender, turn.appraise(proposal.draft)
        if proposal.counters is not None:
            self._partner_shares[partner] = max(0.8 * self._partner_shares.get(partner, 1.0), 0.4)
        if not (reasons := self.objections(turn, remedy)):
            return acts.Countersign(entry=proposal.entry, leaf=proposal.leaf)
        reason_text = "; ".join(reasons[:_REASONS_PER_FORM])
        if len(reasons) > _REASONS_PER_FORM:
            reason_text += f"; and {len(reasons) - _REASONS_PER_FORM} more"
        if proposal.counters is None:
            asked = [effect for effect in remedy.effects if effect.what == "clears"]
            ours = turn.collisions(partner) if self.wants_return else []
            ours = [collision for collision in ours if collision.owed_to == partner]
            named = _keys_of([*asked, *ours[: len(asked)]])
            if named and (counter := self._package(turn, partner, named)):
                return counter.proposal(counters=proposal.entry, remarks=reason_text)
        return acts.Refuse(entry=proposal.entry, reason=reason_text)

    def objections(self, turn: Turn, remedy: Remedy) -> list[str]:
        """Return the reasons not to sign a package, as sentences. An empty list means consent."""
        tolerance_db, max_loss_db = self._limits_db(turn)

        def is_ours(station_id: str) -> bool:
            return administration_of(station_id) == turn.administration

        needed = _needed_acceptances(remedy, turn.administration)
        burdens = [
            burden
            for burden in remedy.burdens
            if is_ours(burden.victim) and (burden.interferer, burden.victim) not in needed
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
        """Yield modifications that leave our stations needing nobody's agreement."""
        for batch in _batches(turn, [c for c in collisions if c.owed_to != turn.administration]):
            if remedy := turn.remedy(
                kind="modification",
                collisions=_keys_of(batch),
                measures=measures,
                max_loss_db=max_loss_db,
                outright=True,
            ):
                yield remedy

    def _package(self, turn: Turn, partner: str, collisions: list[CollisionKey]) -> Remedy | None:
        """Find a package for these collisions that the delegation would sign itself."""
        tolerance_db, max_loss_db = self._limits_db(turn)
        most_share = _LARGE_PACKAGE_SHARE if len(collisions) > _LARGE_PACKAGE else 1.0
        share = min(self._partner_shares.get(partner, 1.0), most_share)
        for measures in dict.fromkeys([_measures(turn), _MILD_MEASURES, ("acceptance",)]):
            remedy = turn.remedy(
                kind="proposal",
                other=partner,
                collisions=collisions[:_MOST_COLLISIONS],
                measures=measures,
                tolerance_db=tolerance_db,
                other_tolerance_db=tolerance_db * share,
                max_loss_db=max_loss_db,
            )
            if remedy is None or not self.objections(turn, remedy):
                return remedy
        return None

    def _limits_db(self, turn: Turn) -> tuple[float, float]:
        """Return this round's tolerance and greatest loss.

        The temperament moves the tolerance by up to a quarter either way.
        """
        tolerance_db = self.tolerance_db + turn.pressure * (
            self.final_tolerance_db - self.tolerance_db
        )
        loss_db = self.max_loss_db + turn.pressure * (self.final_max_loss_db - self.max_loss_db)
        return round(tolerance_db * (0.75 + turn.temperament / 2), 2), round(loss_db, 2)


@dataclass
class Firm(Cooperative):
    """A strategy with tight limits, which bears a cost only for something in return."""

    tolerance_db: Db = 0.05
    final_tolerance_db: Db = 0.3
    max_loss_db: Db = 0.2
    final_max_loss_db: Db = 1.0
    wants_return: bool = True


@dataclass
class ShortHanded(Cooperative):
    """A cooperative strategy that can sign only a few forms a round."""

    forms_a_round: Annotated[int, Field(ge=0)] | None = 3


@dataclass
class OverFiling(Cooperative):
    """A cooperative strategy that files more power than it needs, in order to concede it later."""

    excess_db: Db = 6.0
    """The power that it adds to each station."""

    def requirements(self, stations: StationTable) -> StationTable:
        """Return the stations with `excess_db` more power, but no more than 70 dBW."""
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


def _needed_acceptances(remedy: Remedy, administration: str) -> set[tuple[str, str]]:
    """Return the pairs whose acceptance is no burden, because our own liable victim needs it.

    The level accepted must not exceed the one that the victim has chosen to bear.
    """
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
    """Return the measures to try. Round 2 has only acceptances and attenuation, unless final."""
    return MEASURES if turn.pressure > 0 else _MILD_MEASURES


def _not_yet_proposed(turn: Turn) -> list[views.Collision]:
    """Return the open collisions, without those of stations that our pending proposals name."""
    if not (collisions := turn.collisions()):
        return []
    query = views.RequestQuery(sender=turn.administration, state="pending", limit=views.MAX_PAGE)
    pending = turn.delegation.requests(query).items
    named = {s for p in pending for s in (*p.versions, *(c.station for c in p.changes))}
    return [c for c in collisions if not named & {c.interferer, c.victim}]


def _batches(turn: Turn, collisions: list[views.Collision]) -> Iterator[list[views.Collision]]:
    """Split collisions into batches for one form each, keeping a liable station's together."""
    size = turn.stations // _STATIONS_PER_COLLISION
    size = min(max(size, _MIN_COLLISIONS_PER_FORM), _MAX_COLLISIONS_PER_FORM)
    batch: list[views.Collision] = []
    for _, group in groupby(sorted(collisions, key=lambda c: c.liable), lambda c: c.liable):
        batch += group
        if len(batch) >= size:
            yield batch[:_MOST_COLLISIONS]
            batch = []
    if batch:
        yield batch


def _in_return(
    asked: list[views.Collision], they_need: list[views.Collision]
) -> list[views.Collision]:
    """Remove and return as many of the partner's collisions as we ask it to settle.

    Those that share stations with `asked` come first.
    """
    stations = {station for c in asked for station in (c.interferer, c.victim)}
    they_need.sort(key=lambda c: (-len(stations & {c.interferer, c.victim}), c.liable))
    offered = they_need[: len(asked)]
    del they_need[: len(asked)]
    return offered


def _keys_of(pairs: Iterable[views.Collision | views.Effect]) -> list[CollisionKey]:
    return [CollisionKey(interferer=pair.interferer, victim=pair.victim) for pair in pairs]
