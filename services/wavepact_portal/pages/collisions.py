"""Collisions as a list, and the timeline of one."""

from collections.abc import Iterable, Sequence

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from wavepact.audit import views
from wavepact.errors import NotFound, shorten
from wavepact.procedure.pairs import REASONS
from wavepact.stations import Station
from wavepact_portal.inputs import Fields, parsed
from wavepact_portal.page_context import PageContext, Reader
from wavepact_portal.paging import Page

router = APIRouter()

_FILTERS = ("station", "other", "interfering", "liable", "state", "reason")


@router.get("/collisions")
def collisions(visit: Reader, fields: Fields, pager: Page, published: bool = False) -> HTMLResponse:
    """Show the collisions that match the filter, as they stand now or as last `published`."""
    asked = {name: fields.get(name, "").strip() for name in _FILTERS}
    query = parsed(views.CollisionQuery, asked | pager.window, "the filter")
    ask = visit.session.audit if published else visit.session.collisions
    try:
        found, problem = ask(query), ""
    except NotFound as error:
        found, problem = views.Collisions(total=0, items=()), str(error)
    return visit.page(
        "collisions",
        query=query,
        published=published,
        found=found,
        sites=sites_of(visit, found.items, published=published),
        problem=problem,
        pager=pager,
        reasons=REASONS,
    )


def sites_of(
    visit: PageContext, listed: Iterable[views.Collision], *, published: bool = False
) -> dict[str, Station]:
    """Return the stations of these collisions by id, except for pairs cleared by a withdrawal.

    With `published`, the stations are as they stood at the close of the last published round.
    """
    ids = {s for one in listed if one.reason != "withdrawn" for s in (one.interferer, one.victim)}
    closes = [one.closed for one in visit.status.rounds if published and one.published is not None]
    table = visit.session.stations(ids=ids, size=closes[-1] if closes else None)
    return {station.id: station for station in table}


@router.get("/timeline")
def timeline(visit: Reader, interferer: str, victim: str) -> HTMLResponse:
    """Show the history of one collision, with the entry and the proof behind each event."""
    session = visit.session
    pair = {"interferer": interferer, "victim": victim, "history": True}
    query = parsed(views.CollisionQuery, pair)
    if not (interferer and victim and (found := session.collisions(query).items)):
        raise NotFound(f"{shorten(interferer)} has never collided with {shorten(victim)}")
    collision = found[0]
    published = sum(len(one.history) for one in session.audit(query).items)
    indexes = sorted({_responsible(event) for event in collision.history})
    entries = {index: session.entries(index, index + 1)[0] for index in indexes}
    return visit.page(
        "timeline",
        collision=collision,
        events=[(event, _responsible(event)) for event in collision.history],
        published=published,
        entries=entries,
        texts={index: _concerning(collision, entry.text) for index, entry in entries.items()},
        proofs={proof.index: proof for proof in session.proofs(indexes)},
    )


def _concerning(collision: views.Collision, text: Sequence[str]) -> list[str]:
    """Return an entry's first line and those about this pair. A package may have thousands."""
    interferer, victim = collision.interferer, collision.victim
    starts = (
        f"{interferer}:",
        f"{victim}:",
        f"Accepted: {interferer} at {victim},",
        "Reason:",
        "Remarks:",
    )
    return [text[0], *(line for line in text[1:] if line.startswith(starts))]


def _responsible(event: views.EventView) -> int:
    """Return the index of the entry that is responsible for an event."""
    return event.cause if event.reason and event.cause is not None else event.entry
