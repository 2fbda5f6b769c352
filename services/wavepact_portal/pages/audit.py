"""The audit: what opened and what cleared each collision, as published."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from wavepact.audit import views
from wavepact.errors import NotFound
from wavepact_portal.inputs import Fields, parsed
from wavepact_portal.page_context import Reader
from wavepact_portal.paging import Page

router = APIRouter()

_SEARCHES = ("station", "administration", "entry", "round", "state")


@router.get("/audit")
def audit(visit: Reader, fields: Fields, pager: Page) -> HTMLResponse:
    """Show the published collisions that match a search, each with its history."""
    asked = {name: fields.get(name, "").strip() for name in _SEARCHES}
    query = parsed(views.CollisionQuery, asked | pager.window | {"history": True}, "the search")
    try:
        found, problem = visit.session.audit(query), ""
    except NotFound as error:
        found, problem = views.Collisions(total=0, items=()), str(error)
    return visit.page(
        "audit",
        query=query,
        found=found,
        problem=problem,
        pager=pager,
        checkpoint=visit.session.checkpoint(),
        recoveries=[key for key in visit.status.keys if key.recovery],
    )
