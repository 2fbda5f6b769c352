"""What a modification or a package would do, and what it would cost each side."""

from collections import defaultdict

import numpy as np

from wavepact.analysis.impact import impact
from wavepact.audit.trial import try_draft
from wavepact.audit.views import Draft
from wavepact.procedure import wording
from wavepact.procedure.calculation import ConferenceCalculation
from wavepact.remedies.measures import alters_more, field_loss_db, measures_taken
from wavepact.remedies.tuning import Tuner
from wavepact.remedies.victim_costs import VictimCosts
from wavepact.remedies.views import MEASURES, Burden, Concession, PartyCost, Remedy
from wavepact.stations import Station, administration_of


def appraise(calculation: ConferenceCalculation, draft: Draft, *, brief: bool = False) -> Remedy:
    """Work out what a draft would clear, open and cost each side.

    The calculation must be settled. With `brief`, the text and the service areas are left out.
    Raise the `Refusal` that the desk would give for the draft.
    """
    trial = try_draft(calculation, draft, usable=False)
    effects = tuple(e for e in trial.effects if e.what != "stays cleared" or e.lapses)
    concessions, burdens = _costs(calculation, draft)
    costs_db = dict.fromkeys(filter(None, (draft.sender, draft.to)), 0.0)
    for concession in concessions:
        costs_db[administration_of(concession.station)] += concession.loss_db
    for burden in burdens:
        costs_db[administration_of(burden.victim)] += burden.rise_db
    taken = {measure for concession in concessions for measure in concession.measures}
    remedy = Remedy(
        draft=draft,
        measures=tuple(m for m in MEASURES if m in taken or (m == "acceptance" and burdens)),
        text=(),
        cleared=sum(effect.what == "clears" for effect in effects),
        opened=sum(effect.what == "opens" for effect in effects),
        effects=effects,
        concessions=concessions,
        burdens=burdens,
        parties=tuple(
            PartyCost(administration=symbol, third_party=False, cost_db=round(cost_db, 2))
            for symbol, cost_db in costs_db.items()
        ),
    )
    return remedy if brief else with_details(calculation, remedy)


def with_details(calculation: ConferenceCalculation, remedy: Remedy) -> Remedy:
    """Add to a brief remedy its text, and the service area that each country gains or loses."""
    draft, register = remedy.draft, calculation.conference.register
    text = wording.describe(draft.sender, remedy.act(), lambda c: register.station(c.station))
    found = impact(calculation.network, *_put_and_removed(draft), quick=True)
    rises_db: dict[str, float] = defaultdict(float)
    for one in found.stations:
        if one.before and one.after:
            rise_db = one.after.usable_dbuv_m - one.before.usable_dbuv_m
            rises_db[administration_of(one.station)] += rise_db
    areas = {party.administration: party for party in found.parties}
    costs_db = {party.administration: party.cost_db for party in remedy.parties}
    names = "area_lost_km2", "area_gained_km2", "population_lost", "population_gained"
    parties = (
        PartyCost.model_validate(
            {name: getattr(areas.get(symbol), name, 0) for name in names}
            | {"administration": symbol, "third_party": symbol not in costs_db}
            | {"cost_db": costs_db.get(symbol, round(rises_db[symbol], 2))}
        )
        for symbol in costs_db | areas
    )
    return remedy.model_copy(update={"text": tuple(text[1:]), "parties": tuple(parties)})


def _costs(
    calculation: ConferenceCalculation, draft: Draft
) -> tuple[tuple[Concession, ...], tuple[Burden, ...]]:
    network, register = calculation.network, calculation.conference.register
    versions = [(register.station(c.station), c.new) for c in draft.changes if c.new and c.replaces]
    ids = [new.id for _, new in versions]
    pairs = [(acceptance.interferer, acceptance.victim) for acceptance in draft.acceptances]
    levels = np.array([acceptance.nuisance_cdb / 100 for acceptance in draft.acceptances])
    before = network.survey(ids).usable_dbuv_m
    with network.trial(*_put_and_removed(draft)):
        shifts_db = (network.survey(ids).usable_dbuv_m - before).tolist()
        rises_db = VictimCosts(calculation, pairs).rises_db(levels).tolist()
        tuner = Tuner(network)
        concessions = tuple(
            Concession(
                station=new.id,
                measures=measures_taken(old, new),
                loss_db=round(field_loss_db(old, new) + shift_db, 2) + 0.0,
                site_rule=""
                if new.frequency_khz == old.frequency_khz
                else tuner.site_test(new)(new.frequency_khz or 0) or "",
                alters_more=alters_more(old, new),
            )
            for (old, new), shift_db in zip(versions, shifts_db, strict=True)
        )
    return concessions, tuple(
        Burden(interferer=interferer, victim=victim, rise_db=rise_db)
        for (interferer, victim), rise_db in zip(pairs, rises_db, strict=True)
    )


def _put_and_removed(draft: Draft) -> tuple[list[Station], list[str]]:
    put = [change.new for change in draft.changes if change.new]
    return put, [change.station for change in draft.changes if not change.new]
