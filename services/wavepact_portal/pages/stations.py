"""The stations on file, one station with its versions, and a delegation's forms about it."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from wavepact.audit import views
from wavepact.procedure import acts
from wavepact.stations.describe import describe_change
from wavepact_portal.charts import PolarDiagram
from wavepact_portal.inputs import Fields, parsed
from wavepact_portal.page_context import Reader, Signer
from wavepact_portal.paging import Page
from wavepact_portal.signing import FormToSign, offer

router = APIRouter()


@router.get("/stations")
def stations(visit: Reader, pager: Page, administration: str = "", text: str = "") -> HTMLResponse:
    """Show the stations on file that match a search."""
    asked = {"administration": administration, "text": text.strip()}
    query = parsed(views.StationQuery, asked | pager.window, "the search")
    return visit.page("stations", query=query, found=visit.session.search(query), pager=pager)


@router.get("/station")
def station(visit: Reader, pager: Page, id: str) -> HTMLResponse:
    """Show one station with its antenna diagram, its versions and its collisions."""
    versions = visit.session.versions(id)
    last = next(version.station for version in reversed(versions) if version.station)
    query = parsed(views.CollisionQuery, {"station": id} | pager.window)
    earlier = [None, *(version.station for version in versions)]
    return visit.page(
        "station",
        station=last,
        withdrawn=versions[-1].station is None,
        dial=PolarDiagram.of(last),
        versions=[
            (new, describe_change(old, new.station) if old and new.station else None)
            for old, new in zip(earlier, versions, strict=False)
        ],
        found=visit.session.collisions(query),
        pager=pager,
    )


@router.post("/offers/withdraw")
def withdraw(visit: Signer, fields: Fields) -> FormToSign:
    """Prepare the form that withdraws a station, with a trial of its effects."""
    change = parsed(acts.Change, fields)
    draft = parsed(views.Draft, {"sender": visit.administration, "changes": [change]})
    trial = visit.session.try_draft(draft, usable=False)
    return offer(visit, acts.Modify(changes=(change,)), trial=trial)


@router.post("/offers/object")
def object_to(visit: Signer, fields: Fields) -> FormToSign:
    """Prepare the form that objects to an interferer."""
    return offer(visit, parsed(acts.Object, fields))


@router.post("/offers/lift")
def lift(visit: Signer, fields: Fields) -> FormToSign:
    """Prepare the form that lifts an objection."""
    return offer(visit, parsed(acts.Lift, fields))
