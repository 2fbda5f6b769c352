"""What a modification or a package would do, before anybody signs it."""

from collections.abc import Collection, Iterable
from typing import Literal

from wavepact.audit import views
from wavepact.audit.record import in_db
from wavepact.compatibility.network import Network
from wavepact.errors import Refusal
from wavepact.procedure.acts import Propose
from wavepact.procedure.calculation import ConferenceCalculation, usable_cdb
from wavepact.procedure.conference import Conference
from wavepact.procedure.pairs import Pair
from wavepact.procedure.steps import Step
from wavepact.stations import administration_of


def try_draft(
    calculation: ConferenceCalculation, draft: views.Draft, *, usable: bool = True
) -> views.Trial:
    """Find what a draft would do to collisions and usable fields, and change nothing.

    Args:
        calculation: The conference's calculation, on which `settle` has been called.
        draft: The modification or package to try.
        usable: Whether to calculate the usable fields too.

    Raises:
        Refusal: The rules do not allow the draft's changes or acceptances.
    """
    conference, network = calculation.conference, calculation.network
    collisions = conference.book
    step, signers = step_of(conference, draft), (draft.sender, draft.to)
    with calculation.trying(step) as levels:
        pairs = [
            pair
            for key, pair in sorted(collisions.judge(step, levels).items())
            if pair.collides or (key in collisions.pairs and collisions.pairs[key].collides)
        ]
        watched = {t.new.id for t in step.transitions} | {pair.victim for pair in pairs}
        after_cdb = _usable_cdb(network, watched) if usable else {}
    before_cdb = _usable_cdb(network, watched) if usable else {}
    before = network.levels([p.interferer for p in pairs], [p.victim for p in pairs])
    effects = (
        _effect(collisions.pairs.get(pair[:2]), pair, level.nuisance_cdb, signers)
        for pair, level in zip(pairs, before, strict=True)
    )
    shifts = (
        _shift(conference, station_id, before_cdb.get(station_id), after_cdb.get(station_id))
        for station_id in sorted(before_cdb | after_cdb)
    )
    return views.Trial(effects=tuple(effects), usable=tuple(shifts))


def step_of(conference: Conference, draft: views.Draft) -> Step:
    """Return the step that a draft would make now. Raises a Refusal if it is not allowed."""
    if not draft.to:
        if draft.acceptances:
            raise Refusal("not-bilateral", "an acceptance needs another administration")
        return conference.modifying(draft.sender, draft.changes)
    named = {station for a in draft.acceptances for station in (a.interferer, a.victim)}
    unnamed = named - draft.versions.keys() - {change.station for change in draft.changes}
    versions = {station: conference.register.require(station).digest for station in unnamed}
    package = Propose(
        to=draft.to,
        changes=draft.changes,
        acceptances=draft.acceptances,
        versions=draft.versions | versions,
    )
    return conference.agreeing(draft.sender, package)


def _usable_cdb(network: Network, ids: Iterable[str]) -> dict[str, int]:
    return usable_cdb(network.survey([station_id for station_id in ids if station_id in network]))


def _effect(old: Pair | None, new: Pair, before_cdb: int, signers: Collection[str]) -> views.Effect:
    was_open, collided = bool(old and old.is_open), bool(old and old.collides)
    what: Literal["opens", "clears", "stays open", "stays cleared", "accepted"]
    if new.is_open:
        what = "stays open" if was_open else "opens"
    elif was_open:
        what = "clears"
    else:
        what = "stays cleared" if collided else "accepted"
    events = new.history[len(old.history) if old else 0 :]
    others = [symbol for symbol in map(administration_of, new[:2]) if symbol not in signers]
    return views.Effect(
        interferer=new.interferer,
        victim=new.victim,
        what=what,
        before_dbuv_m=in_db(before_cdb),
        after_dbuv_m=in_db(new.nuisance_cdb),
        liable=new.liable,
        reason=new.reason,
        lapses=any(event.what in ("lapsed", "forfeited") for event in events),
        third_party=others[0] if others else "",
    )


def _shift(
    conference: Conference, station_id: str, before_cdb: int | None, after_cdb: int | None
) -> views.UsableShift:
    reference_cdb, due = conference.reference_usable_cdb.get(station_id), None
    if reference_cdb is not None and after_cdb is not None:
        rule = conference.basis.article4
        is_television = conference.register.station(station_id).is_television
        level = rule.acceptable_television_dbuv_m if is_television else rule.acceptable_fm_dbuv_m
        due = after_cdb <= max(
            round(100 * level), reference_cdb + round(100 * rule.acceptable_rise_db)
        )
    before, after, reference = (
        None if level_cdb is None else level_cdb / 100
        for level_cdb in (before_cdb, after_cdb, reference_cdb)
    )
    return views.UsableShift(
        station=station_id,
        before_dbuv_m=before,
        after_dbuv_m=after,
        reference_dbuv_m=reference,
        acceptance_due=due,
    )
