"""The search for remedies: a draft for each set of measures, appraised and ranked."""

from collections import Counter
from collections.abc import Iterator

from wavepact.audit.views import Draft
from wavepact.errors import InputError, NotFound
from wavepact.procedure.acts import MAX_ITEMS
from wavepact.procedure.calculation import ConferenceCalculation
from wavepact.procedure.conference import Conference
from wavepact.procedure.pairs import Pair
from wavepact.procedure.steps import PairKey
from wavepact.remedies.appraisal import appraise, with_details
from wavepact.remedies.package import RETUNING_DB, AllowedMeasures, PackageBuilder
from wavepact.remedies.reduction import NEW_ANTENNA_DB
from wavepact.remedies.tuning import Tuner
from wavepact.remedies.views import MEASURES, Measure, Remedies, Remedy, RemedyQuery
from wavepact.stations import administration_of

_MANY_COLLISIONS = 100
_MIXTURES = 3
"""For many collisions only this many sets of measures are tried, and remedies given."""
_MOST_PARTNERS = 4
_REDUCTIONS: tuple[Measure, ...] = ("attenuation", "power", "height")
_DISRUPTION_DB: dict[Measure, float] = {"frequency": RETUNING_DB, "polarisation": NEW_ANTENNA_DB}


def find_remedies(calculation: ConferenceCalculation, query: RemedyQuery) -> Remedies:
    """Find and rank ways to clear the open collisions that a query selects.

    Args:
        calculation: The conference and its network. It must be settled, and is left as it was.
        query: The collisions, the measures allowed and the tolerances. With a `limit` of 1, only
            the mixture of all the allowed measures is tried.

    Returns:
        The remedies, the best first. The best clears the most collisions, less those that it
        opens, and then costs the least.

    Raises:
        NotFound: The query names an administration or a station that is not in the conference.
        InputError: The query names the same administration as both parties.
    """
    pairs = _selected(calculation.conference, query)
    drafts: list[Draft] = []
    for draft in _drafts(calculation, query, _within_one_form(pairs)):
        if draft not in drafts:
            drafts.append(draft)
    appraised = (appraise(calculation, draft, brief=True) for draft in drafts)
    wanted = set(pairs)
    best = sorted((r for r in appraised if r.cleared), key=lambda r: _rank(r, wanted))
    limit = min(query.limit, _MIXTURES) if len(pairs) > _MANY_COLLISIONS else query.limit
    items = (r if query.brief else with_details(calculation, r) for r in best[:limit])
    return Remedies(collisions=len(pairs), items=tuple(items))


def _rank(remedy: Remedy, wanted: set[PairKey]) -> tuple[int, float]:
    cleared = sum(e.what == "clears" and (e.interferer, e.victim) in wanted for e in remedy.effects)
    cost_db = sum(burden.rise_db for burden in remedy.burdens) + sum(
        max(concession.loss_db, 0) + sum(_DISRUPTION_DB.get(m, 0) for m in concession.measures)
        for concession in remedy.concessions
    )
    return remedy.opened - cleared, cost_db


def _selected(conference: Conference, query: RemedyQuery) -> list[PairKey]:
    """Return the open collisions that the query selects, the strongest nuisance first."""
    collisions, parties = conference.book, {query.administration, query.other} - {""}
    if unknown := parties - conference.members.administrations:
        raise NotFound(f"there is no administration {min(unknown)} here")
    if query.other == query.administration:
        raise InputError("an administration needs no agreement with itself")
    keys = [(between.interferer, between.victim) for between in query.collisions]
    for station_id in {query.station, *(station for key in keys for station in key)} - {""}:
        conference.register.versions(station_id)  # raises for an unknown station
    if not keys and query.station:
        keys = collisions.by_station.get(query.station, [])
    elif not keys:
        keys = [key for its in collisions.liabilities.values() for key in its]

    def is_wanted(pair: Pair) -> bool:
        owners = set(map(administration_of, pair[:2]))
        return pair.is_open and parties <= owners and query.station in ("", *pair[:2])

    found = filter(
        is_wanted, (collisions.pairs[key] for key in set(keys) if key in collisions.pairs)
    )
    return [pair[:2] for pair in sorted(found, key=lambda p: (-p.nuisance_cdb, *p[:2]))]


def _within_one_form(pairs: list[PairKey]) -> list[PairKey]:
    """Keep as many pairs as fit one form, if each needs an acceptance and each station a change."""
    stations: set[str] = set()
    for count, pair in enumerate(pairs[:MAX_ITEMS]):
        stations.update(pair)
        if len(stations) > MAX_ITEMS:
            return pairs[:count]
    return pairs[:MAX_ITEMS]


def _drafts(
    calculation: ConferenceCalculation, query: RemedyQuery, pairs: list[PairKey]
) -> Iterator[Draft]:
    sender, tuner = query.administration, Tuner(calculation.network)
    allowed = frozenset(query.measures or MEASURES)
    if calculation.conference.rounds.adopted is not None:
        allowed -= {"frequency", "polarisation"}  # these would need Article 4
    others = [({*map(administration_of, pair)} - {sender}).pop() for pair in pairs]
    partners = [symbol for symbol, _ in Counter(others).most_common(_MOST_PARTNERS)]
    addressees = []
    if pairs and query.kind != "proposal":
        addressees.append("")  # the sender's own modification
    if query.kind != "modification":
        addressees += partners
    most = None
    if query.limit == 1:
        most = 1
    elif len(pairs) > _MANY_COLLISIONS:
        most = _MIXTURES
    for to in addressees:
        theirs = [pair for pair, other in zip(pairs, others, strict=True) if to in ("", other)]
        for allowed_measures in _measure_sets(allowed, bilateral=bool(to))[:most]:
            if draft := PackageBuilder(calculation, tuner, query, to, allowed_measures).build(
                theirs
            ):
                is_own = all(administration_of(c.station) == sender for c in draft.changes)
                needs_nobody = is_own and not draft.acceptances and not query.kind
                yield draft.model_copy(update={"to": ""}) if needs_nobody else draft


def _measure_sets(allowed: frozenset[Measure], *, bilateral: bool) -> list[AllowedMeasures]:
    """List the sets of measures to try: the mixtures first, and then each measure on its own."""
    accepting: list[frozenset[Measure]] = [frozenset({"acceptance"})] if bilateral else []
    singles = [frozenset({measure}) for measure in _REDUCTIONS]
    sets = [allowed, allowed - {"frequency", "polarisation"}, allowed - {"acceptance"}, *singles]
    for accept in accepting:
        sets += [accept, accept | {"polarisation"}, *(accept | single for single in singles)]
    choices = [AllowedMeasures(measures) for measures in sets]
    retuning = frozenset[Measure]({"frequency"}).union(*accepting) & allowed
    if "frequency" in retuning:
        alone = frozenset[Measure]({"frequency"})
        for measures in (alone, retuning):
            choices += [
                AllowedMeasures(measures, True, False),
                AllowedMeasures(measures, False, True),
            ]
    return list(dict.fromkeys(r for r in choices if r.measures and r.measures <= allowed))
