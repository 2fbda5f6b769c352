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
from wavepact_client.remedies import CollisionKey, RemedyQuery, find_remedies
from wavepact_client.studies import study
from wavepact_portal.charts import PolarDiagram, Scale
from wavepact_portal.edits import Edit, difference
from wavepact_portal.inputs import Fields, FormFields, parsed
from wavepact_portal.page_context import PageContext, Reader, Signer
from wavepact_portal.signing import FormToSign, offer

router = APIRouter(prefix="/workbench")

_REMEDIES = 5
_TOP_DBUV_M = 120
"""The top of the spectrum's scale. A station on the same mast would dwarf all the other bars."""


@dataclass(frozen=True)
class WorkbenchState:
    """The two stations on the workbench, their collisions, and the visitor's side."""

    visit: PageContext
    stations: dict[str, Station]
    """The `interferer` and the `victim`, as they are on file."""
    collisions: list[views.Collision]
    """The collisions between these two stations, in either direction."""

    @property
    def pair(self) -> dict[str, str]:
        """The ids of the `interferer` and the `victim`."""
        return {side: station.id for side, station in self.stations.items()}

    @property
    def collision(self) -> views.Collision | None:
        """The collision from the interferer to the victim, or None if there has been none."""
        return next((c for c in self.collisions if c.victim == self.pair["victim"]), None)

    @property
    def own_side(self) -> str:
        """The visitor's side: "interferer" or "victim". An outsider gets the liable station's."""
        owners = {station.administration: side for side, station in self.stations.items()}
        is_victim_liable = self.collision and self.collision.liable == self.pair["victim"]
        return owners.get(self.visit.role, "victim" if is_victim_liable else "interferer")

    @property
    def own(self) -> Station:
        """The station on the visitor's side."""
        return self.stations[self.own_side]

    @property
    def other(self) -> Station:
        """The other party's station."""
        return self.stations["victim" if self.own_side == "interferer" else "interferer"]

    @property
    def may_sign(self) -> bool:
        """Whether the visitor signs for the administration of one of the two stations."""
        return self.visit.role == self.own.administration

    def starts(self, changes: Sequence[acts.Change]) -> dict[str, str]:
        """Return the `start` fields that load the editor with the changes to this pair."""
        new = {change.station: change.new for change in changes if change.new}
        return {
            f"{side}.start": difference(station, new.get(station.id, station))
            for side, station in self.stations.items()
        }

    def dials(self, changes: Sequence[acts.Change] = ()) -> dict[str, PolarDiagram]:
        """Return both stations' polar diagrams, by side, with the changes drawn as a trial."""
        new = {change.station: change.new for change in changes}
        interferer, victim = self.stations.values()
        return {
            "interferer": PolarDiagram.of(interferer, new.get(interferer.id), victim),
            "victim": PolarDiagram.of(victim, new.get(victim.id), interferer),
        }


def _load_state(context: Reader, interferer: str, victim: str) -> WorkbenchState:
    if administration_of(interferer) == administration_of(victim):
        raise InputError("a collision lies between stations of two administrations")
    table = context.session.stations(ids=[interferer, victim])
    queries = (
        views.CollisionQuery(interferer=a, victim=b)
        for a, b in ((interferer, victim), (victim, interferer))
    )
    return WorkbenchState(
        context,
        {"interferer": table.find(interferer), "victim": table.find(victim)},
        [one for query in queries for one in context.session.collisions(query).items],
    )


CurrentWorkbench = Annotated[WorkbenchState, Depends(_load_state)]
"""A route's dependency: the state of the pair in the query's `interferer` and `victim`."""


class DraftSubmission(FormFields):
    """The fields that submit a tried draft, and the entry of any proposal that it counters."""

    draft: Json[views.Draft]
    remarks: str = ""
    counters: acts.Index | None = None


@router.get("")
def workbench(
    bench: CurrentWorkbench, fields: Fields, counters: acts.Index | None = None
) -> HTMLResponse:
    """Show the workbench for a pair. With `counters`, start from that proposal's changes."""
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
def trial(bench: CurrentWorkbench, fields: Fields) -> HTMLResponse:
    """Try the editor's changes, and show which collisions would clear, open and remain.

    An invalid value gets a normal response that explains it, because the user may still be typing.
    """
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
    """Show what a draft would cost in coverage area and population."""
    changes = parsed(DraftSubmission, fields).draft.changes
    put = [change.new for change in changes if change.new]
    remove = [change.station for change in changes if not change.new]
    asked = parsed(ImpactRequest, {"put": put, "remove": remove})
    return visit.page("parts/cost", impact=study(visit.session, asked))


@router.get("/spectrum")
def spectrum(bench: CurrentWorkbench) -> HTMLResponse:
    """Show the usable field on each channel at the site of the visitor's station."""
    found = study(
        bench.visit.session, SiteSpectrumRequest(site=TrialSites(stations=(bench.own.id,)))
    )
    levels = [channel.usable_dbuv_m for channel in found.channels]
    scale = Scale.around(min(*levels, found.threshold_dbuv_m) - 5, min(max(levels), _TOP_DBUV_M))
    return bench.visit.page("parts/spectrum", bench=bench, spectrum=found, scale=scale)


@router.get("/remedies")
def remedies(bench: CurrentWorkbench) -> HTMLResponse:
    """Show up to five suggested remedies for the collision."""
    query = RemedyQuery(
        administration=bench.own.administration,
        collisions=(CollisionKey(**bench.pair),),
        limit=_REMEDIES,
    )
    found = find_remedies(bench.visit.session, query)
    return bench.visit.page("parts/remedies", bench=bench, remedies=found.items)


@router.post("/offer")
def decide(visit: Signer, fields: Fields) -> FormToSign:
    """Prepare the tried draft as a modification to sign.

    With the field `to` it becomes a proposal, which includes the ticked acceptances.
    """
    asked = parsed(DraftSubmission, fields)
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
    state: WorkbenchState, tried: views.Trial | None
) -> list[tuple[acts.Acceptance, str]]:
    """List an acceptance and the liable station for each collision left between the parties."""
    levels = {
        (one.interferer, one.victim): (one.nuisance_dbuv_m, one.liable)
        for one in state.collisions
        if one.state == "open"
    }
    parties = {state.own.administration, state.other.administration}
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
