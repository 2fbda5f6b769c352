"""The workbench for one collision: edit either station, see what follows, and sign it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends
from fastapi.responses import HTMLResponse
from pydantic import Json

from wavepact.analysis.models import ImpactRequest, SiteSpectrumRequest, TrialSites
from wavepact.audit import views
from wavepact.errors import InputError, Refusal
from wavepact.procedure import acts
from wavepact.procedure.wording import describe_changes
from wavepact.stations import Station, administration_of
from wavepact_client.remedies import Between, RemedyQuery, find_remedies
from wavepact_client.studies import study
from wavepact_portal.charts import PolarDiagram, Scale
from wavepact_portal.edits import Edit, difference
from wavepact_portal.inputs import Fields, FormFields, parsed
from wavepact_portal.page_context import PageContext, Reader, Signer
from wavepact_portal.signing import FormToSign, offer

router = APIRouter(prefix="/workbench")

_REMEDIES = 5
_TOP_DBUV_M = 120
"""Of the spectrum. A neighbour on the same mast would flatten all the rest."""


@dataclass(frozen=True)
class WorkbenchState:
    visit: PageContext
    stations: dict[str, Station]
    """The `interferer` and the `victim`, as they stand."""
    collisions: list[views.Collision]
    """Between these two, in either direction."""

    @property
    def pair(self) -> dict[str, str]:
        return {side: station.id for side, station in self.stations.items()}

    @property
    def collision(self) -> views.Collision | None:
        return next((c for c in self.collisions if c.victim == self.pair["victim"]), None)

    @property
    def own_side(self) -> str:
        """The visitor's. Anybody else looks on as the party that needs the agreement."""
        owners = {station.administration: side for side, station in self.stations.items()}
        is_victim_liable = self.collision and self.collision.liable == self.pair["victim"]
        return owners.get(self.visit.role, "victim" if is_victim_liable else "interferer")

    @property
    def own(self) -> Station:
        return self.stations[self.own_side]

    @property
    def other(self) -> Station:
        return self.stations["victim" if self.own_side == "interferer" else "interferer"]

    @property
    def may_sign(self) -> bool:
        return self.visit.role == self.own.administration

    def starts(self, changes: Sequence[acts.Change]) -> dict[str, str]:
        """The fields that put these changes, as far as they are to this pair, into the editor."""
        new = {change.station: change.new for change in changes if change.new}
        return {
            f"{side}.start": difference(station, new.get(station.id, station))
            for side, station in self.stations.items()
        }

    def dials(self, changes: Sequence[acts.Change] = ()) -> dict[str, PolarDiagram]:
        new = {change.station: change.new for change in changes}
        interferer, victim = self.stations.values()
        return {
            "interferer": PolarDiagram.of(interferer, new.get(interferer.id), victim),
            "victim": PolarDiagram.of(victim, new.get(victim.id), interferer),
        }


def _bench(visit: Reader, interferer: str, victim: str) -> WorkbenchState:
    if administration_of(interferer) == administration_of(victim):
        raise InputError("a collision lies between stations of two administrations")
    table = visit.session.stations(ids=[interferer, victim])
    queries = (
        views.CollisionQuery(interferer=a, victim=b)
        for a, b in ((interferer, victim), (victim, interferer))
    )
    return WorkbenchState(
        visit,
        {"interferer": table.find(interferer), "victim": table.find(victim)},
        [one for query in queries for one in visit.session.collisions(query).items],
    )


AtBench = Annotated[WorkbenchState, Depends(_bench)]


class Decision(FormFields):
    draft: Json[views.Draft]
    remarks: str = ""
    counters: acts.Index | None = None


@router.get("")
def workbench(bench: AtBench, fields: Fields, counters: acts.Index | None = None) -> HTMLResponse:
    session = bench.visit.session
    if counters is not None:
        fields = bench.starts(session.request(counters).changes) | fields
    starts = {side: Edit.of(side, fields).starting_from(s) for side, s in bench.stations.items()}
    return bench.visit.page(
        "workbench",
        bench=bench,
        starts=starts,
        fields=fields,
        counters=counters,
        dials=bench.dials(),
        budget=session.budget(**bench.pair),
    )


@router.post("/trial")
def trial(bench: AtBench, fields: Fields) -> HTMLResponse:
    """A value that cannot be taken is an ordinary answer here: the user may still be typing."""
    visit, us, them = bench.visit, bench.own.administration, bench.other.administration
    try:
        edits = (Edit.of(side, fields).change(station) for side, station in bench.stations.items())
        changes = tuple(change for change in edits if change)
        is_ours = all(administration_of(change.station) == us for change in changes)
        draft = views.Draft(sender=us, to="" if is_ours else them, changes=changes)
        tried = visit.session.try_draft(draft) if changes else None
    except (InputError, Refusal) as error:
        return visit.page("parts/problem", sentence=str(error))
    present = {station.id: station for station in bench.stations.values()}
    return visit.page(
        "parts/trial",
        bench=bench,
        draft=draft,
        words=describe_changes(changes, lambda change: present[change.station]),
        trial=tried,
        remaining=_remaining(bench, tried),
        dials=bench.dials(changes),
    )


@router.post("/cost")
def cost(visit: Reader, fields: Fields) -> HTMLResponse:
    changes = parsed(Decision, fields).draft.changes
    put = [change.new for change in changes if change.new]
    remove = [change.station for change in changes if not change.new]
    asked = parsed(ImpactRequest, {"put": put, "remove": remove})
    return visit.page("parts/cost", impact=study(visit.session, asked))


@router.get("/spectrum")
def spectrum(bench: AtBench) -> HTMLResponse:
    found = study(
        bench.visit.session, SiteSpectrumRequest(site=TrialSites(stations=(bench.own.id,)))
    )
    levels = [channel.usable_dbuv_m for channel in found.channels]
    scale = Scale.around(min(*levels, found.threshold_dbuv_m) - 5, min(max(levels), _TOP_DBUV_M))
    return bench.visit.page("parts/spectrum", bench=bench, spectrum=found, scale=scale)


@router.get("/remedies")
def remedies(bench: AtBench) -> HTMLResponse:
    query = RemedyQuery(
        administration=bench.own.administration,
        collisions=(Between(**bench.pair),),
        limit=_REMEDIES,
    )
    found = find_remedies(bench.visit.session, query)
    return bench.visit.page("parts/remedies", bench=bench, remedies=found.items)


@router.post("/offer")
def decide(visit: Signer, fields: Fields) -> FormToSign:
    """The draft as it was tried. With `to` it becomes a package, with the acceptances ticked."""
    asked = parsed(Decision, fields)
    ticked = [value for name, value in fields.items() if name.startswith("accept.")]
    stated = dict(asked.draft) | {"sender": visit.role}
    if to := fields.get("to"):
        stated |= {"to": to, "acceptances": parsed(_Ticked, {"items": ticked}).items}
    draft = parsed(views.Draft, stated)
    terms: dict[str, object] = {"changes": draft.changes, "remarks": asked.remarks}
    tried = visit.session.try_draft(draft, usable=False)
    if not draft.to:
        return offer(visit, parsed(acts.Modify, terms), trial=tried)
    named = {station for a in draft.acceptances for station in (a.interferer, a.victim)}
    unchanged = visit.session.stations(ids=named - {change.station for change in draft.changes})
    versions = {station.id: station.digest for station in unchanged}
    terms |= {"to": draft.to, "acceptances": draft.acceptances, "versions": versions}
    return offer(visit, parsed(acts.Propose, terms | {"counters": asked.counters}), trial=tried)


class _Ticked(FormFields):
    items: list[Json[acts.Acceptance]]


def _remaining(
    bench: WorkbenchState, tried: views.Trial | None
) -> list[tuple[acts.Acceptance, str]]:
    """What would stay open between the two parties, each with the station that is liable."""
    levels = {
        (one.interferer, one.victim): (one.nuisance_dbuv_m, one.liable)
        for one in bench.collisions
        if one.state == "open"
    }
    parties = {bench.own.administration, bench.other.administration}
    for effect in tried.effects if tried else ():
        pair = effect.interferer, effect.victim
        if effect.what not in ("opens", "stays open"):
            levels.pop(pair, None)
        elif set(map(administration_of, pair)) == parties:
            levels[pair] = effect.after_dbuv_m, effect.liable
    return [
        (acts.Acceptance(interferer=a, victim=b, nuisance_cdb=round(100 * level)), liable)
        for (a, b), (level, liable) in levels.items()
        if level is not None
    ]
