"""A delegation's desk: its collisions by whose agreement it needs, and its inbox."""

from collections import Counter, defaultdict
from itertools import chain

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from wavepact.audit import views
from wavepact.audit.archive import all_pages
from wavepact.errors import NotFound, shorten
from wavepact.stations import administration_of
from wavepact_portal.page_context import Reader
from wavepact_portal.pages.collisions import sites_of

router = APIRouter()

_WORST_OF_A_GROUP = 6
_REQUESTS = 8


@router.get("/desk")
def desk(visit: Reader, administration: str = "") -> HTMLResponse:
    """Show an administration's desk, by default the visitor's own, or else the list of desks.

    Every reader may see every desk, because all that it shows is in the record.
    """
    if not (symbol := administration or visit.administration):
        return visit.page("desks")
    if symbol not in visit.status.stations:
        raise NotFound(f"{shorten(symbol)} does not take part in {visit.status.name}")
    session = visit.session
    needed: dict[str, list[views.Collision]] = defaultdict(list)
    needing: Counter[str] = Counter()
    for one in all_pages(
        session.collisions, views.CollisionQuery(administration=symbol, state="open")
    ):
        liable = administration_of(one.liable)
        if liable == symbol:
            needed[one.owed_to].append(one)
        else:
            needing[liable] += 1
    worst = {other: group[:_WORST_OF_A_GROUP] for other, group in needed.items()}
    inbox = [
        request
        for request in all_pages(session.requests, views.RequestQuery(to=symbol, state="pending"))
        if all(r.state == "awaited" for r in request.replies if r.administration == symbol)
    ]
    return visit.page(
        "desk",
        symbol=symbol,
        needed=needed,
        worst=worst,
        needing=needing.most_common(),
        blocked=len({one.liable for group in needed.values() for one in group}),
        sites=sites_of(visit, chain.from_iterable(worst.values())),
        inbox=views.Requests(total=len(inbox), items=tuple(inbox[:_REQUESTS])),
        sent=session.requests(views.RequestQuery(sender=symbol, state="pending", limit=_REQUESTS)),
    )
