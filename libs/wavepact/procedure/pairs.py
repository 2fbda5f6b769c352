"""The rules for one directed pair of stations: collision, liability, acceptance and lapse."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Literal, NamedTuple, TypeAlias

from wavepact.basis import Basis
from wavepact.compatibility import collision_rule
from wavepact.compatibility.results import NO_PATH_CDB, Level
from wavepact.procedure.station_register import Transition, Version
from wavepact.procedure.steps import PairKey, Step
from wavepact.stations import administration_of

Reason: TypeAlias = Literal["withdrawn", "modified", "lifted", "accepted", "tacit"]
REASONS: tuple[Reason, ...] = ("withdrawn", "modified", "lifted", "accepted", "tacit")
EventKind: TypeAlias = Literal["opened", "reopened", "lapsed", "forfeited", "cleared"]


class StandingAcceptance(NamedTuple):
    """An acceptance of a pair that is in force."""

    entry: int
    """The countersignature, or the clock entry of a tacit agreement."""
    limit_cdb: int
    """The highest nuisance field accepted, in hundredths of a dB(µV/m)."""
    beneficiary: str
    """The station that would be liable without it."""
    tacit: bool = False


class PairEvent(NamedTuple):
    """One event in a pair's history, with the level and the liable station after it."""

    entry: int
    what: EventKind
    nuisance_cdb: int
    liable: str
    reason: Reason | None = None
    cause: int | None = None
    """The entry responsible for a clearing, or that of the acceptance which ended."""


class Pair(NamedTuple):
    """A pair that has collided, been objected to or been accepted."""

    interferer: str
    victim: str
    nuisance_cdb: int = NO_PATH_CDB
    """The nuisance field in hundredths of a dB(µV/m), or `NO_PATH_CDB`."""
    rise_cdb: int = 0
    """The rise of a protected victim's usable field by this interferer alone."""
    collides: bool = False
    """Whether it collides by threshold, by rise or by objection, even if it is accepted."""
    liable: str = ""
    """The id of the station that needs the agreement."""
    reason: Reason | None = None
    """What clears it. None if it is open, or has never collided."""
    entry: int | None = None
    """The entry that opened it or that clears it. None if it has never collided."""
    objected: bool = False
    lifted_by: int | None = None
    """The entry that lifted the objection, if that ended the collision."""
    grants: tuple[StandingAcceptance, ...] = ()
    """The acceptances in force."""
    history: tuple[PairEvent, ...] = ()

    @property
    def is_open(self) -> bool:
        """Whether the pair collides and no acceptance covers it."""
        return self.collides and not self.grants

    @property
    def owed_to(self) -> str:
        """The administration whose agreement the liable station needs."""
        return administration_of(self.victim if self.liable == self.interferer else self.interferer)


class PairLimits:
    """The thresholds of a technical basis, in hundredths of a dB."""

    def __init__(self, basis: Basis) -> None:
        self.tolerance_cdb = round(100 * basis.procedure.acceptance_tolerance_db)
        self.rise_cdb = round(100 * basis.procedure.protected_rise_db)
        self.threshold_cdb = cache(lambda *signal: round(100 * basis.threshold_dbuv_m(*signal)))
        self.minimum_cdb = cache(lambda *signal: round(100 * basis.minimum_field_dbuv_m(*signal)))

    def excess_cdb(self, victim: Version, nuisance_cdb: int, rise_cdb: int) -> int:
        """Return how far a pair is over its limit. Above 0 it collides without an objection."""
        return collision_rule.excess_cdb(
            nuisance_cdb,
            rise_cdb,
            victim_protected=victim.protected,
            threshold_cdb=self.threshold_cdb(victim.system, victim.frequency_khz),
            rise_limit_cdb=self.rise_cdb,
        )


class PairRules:
    """The rules that say what one step makes of each pair. They change nothing themselves.

    `before` gives a station's version before the step, or None if it had none.
    """

    def __init__(
        self, limits: PairLimits, step: Step, before: Callable[[str], Version | None]
    ) -> None:
        self._limits, self._step, self._before = limits, step, before
        self.changed: Mapping[str, Transition] = {t.new.id: t for t in step.transitions}
        self._accepted = {(a.interferer, a.victim): a.nuisance_cdb for a in step.acceptances}
        self._forfeited = {(f.agreement, f.administration) for f in step.forfeits}

    def version(self, station_id: str) -> Version | None:
        """Return a station's version after the step, or None if it is not on file then."""
        if transition := self.changed.get(station_id):
            return transition.new if transition.new.source is not None else None
        return self._before(station_id)

    def __call__(self, key: PairKey, old: Pair | None, level: Level | None) -> Pair:
        """Return a pair as the step leaves it. Without a `level`, it keeps its old one."""
        step, old = self._step, old or Pair(*key)

        # Does the pair collide after the step?
        interferer, victim = self.version(key[0]), self.version(key[1])
        nuisance_cdb, rise_cdb = level[2:] if level else (old.nuisance_cdb, old.rise_cdb)
        objected = key == step.objection or (old.objected and key != step.lifting)
        objectionable = collides = False
        if not (interferer and victim):
            nuisance_cdb, rise_cdb = NO_PATH_CDB, 0
        elif collision_rule.may_collide(
            administration_of(key[0]), administration_of(key[1]), interferer.protected
        ):
            minimum_cdb = self._limits.minimum_cdb(victim.system, victim.frequency_khz)
            objectionable = collision_rule.is_objectionable(nuisance_cdb, minimum_cdb)
            exceeds = self._limits.excess_cdb(victim, nuisance_cdb, rise_cdb) > 0
            collides = exceeds or (objected and objectionable)

        # Which acceptances end, which are new, and who is liable?
        ended = {grant: self._ending(key, grant, nuisance_cdb) for grant in old.grants}
        grants = [grant for grant, ending in ended.items() if not ending]
        liable = old.liable
        if collides and interferer and victim and (not old.collides or (ended and not grants)):
            # If a forfeit reopens the collision, the station that the acceptance served is liable.
            forfeited = [grant for grant, ending in ended.items() if ending == "forfeited"]
            if forfeited and old.collides:
                liable = forfeited[0].beneficiary
            else:
                liable = self._liable(interferer, victim)
        for grant in self._granted(key, old, nuisance_cdb, liable if collides else None):
            if nuisance_cdb > grant.limit_cdb + self._limits.tolerance_cdb:
                ended[grant] = "lapsed"
            else:
                grants.append(grant)

        # What does the step add to the history: endings, an opening, a clearing?
        events = [
            PairEvent(step.entry, ending, nuisance_cdb, liable, cause=grant.entry)
            for grant, ending in ended.items()
            if ending
        ]
        lifted_by = step.entry if key == step.lifting and old.collides else old.lifted_by
        reason, entry = old.reason, old.entry
        if collides and (not old.collides or not (grants or old.is_open)):
            reason, entry = None, step.entry
            what: EventKind = "opened" if old.entry is None else "reopened"
            events.append(PairEvent(step.entry, what, nuisance_cdb, liable))
        clearing: tuple[Reason, int] | None = None
        if collides:
            lifted_by = None
            if grants:
                first = min(grants, key=lambda grant: (grant.tacit, grant.entry))
                clearing = "tacit" if first.tacit else "accepted", first.entry
        elif entry is not None:
            if not (interferer and victim):
                clearing = "withdrawn", entry if reason == "withdrawn" else step.entry
            elif lifted_by is not None and objectionable:
                clearing = "lifted", lifted_by
            else:
                clearing = "modified", entry if reason == "modified" else step.entry
        if clearing and clearing != (reason, entry):
            reason, entry = clearing
            events.append(PairEvent(step.entry, "cleared", nuisance_cdb, liable, reason, entry))
        return Pair(
            *key,
            nuisance_cdb,
            rise_cdb,
            collides,
            liable,
            reason,
            entry,
            objected,
            lifted_by,
            tuple(grants),
            (*old.history, *events),
        )

    def _ending(
        self, key: PairKey, grant: StandingAcceptance, nuisance_cdb: int
    ) -> EventKind | None:
        """Return how the step ends an acceptance, or None if it stays in force."""
        moved = any(not self.changed[s].keeps_acceptances for s in key if s in self.changed)
        if moved or nuisance_cdb > grant.limit_cdb + self._limits.tolerance_cdb:
            return "lapsed"
        is_forfeited = (grant.entry, administration_of(grant.beneficiary)) in self._forfeited
        return "forfeited" if is_forfeited else None

    def _liable(self, interferer: Version, victim: Version) -> str:
        """Return the id of the station liable for a collision that the step opens or reopens."""
        entry = self._step.entry
        if self._step.objection:
            # Otherwise a delegation could move next to a foreign station, and then object to it.
            by_victim = victim.placed > interferer.raised
        elif victim.id not in self.changed or interferer.raised == entry:
            by_victim = False
        else:
            is_addition = victim.previous is None or victim.previous.source is None
            by_victim = victim.placed == entry or not is_addition
        return victim.id if by_victim else interferer.id

    def _granted(
        self, key: PairKey, old: Pair, nuisance_cdb: int, liable: str | None
    ) -> list[StandingAcceptance]:
        """List the acceptances that the step gives a pair, by a package or under Article 4."""
        if key in self._accepted:
            return [StandingAcceptance(self._step.entry, self._accepted[key], liable or key[0])]
        if liable and (consents := self._step.consents.get(liable)):
            other = administration_of(key[1] if liable == key[0] else key[0])
            # The silence of an administration that was not asked does not clear an open collision.
            consent = consents.asked.get(other, None if old.is_open else consents.others)
            if consent:
                return [StandingAcceptance(consent.entry, nuisance_cdb, liable, consent.tacit)]
        return []
