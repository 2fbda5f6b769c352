"""The signed log: its entries, and one entry with its proof."""

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from wavepact.audit import views
from wavepact.errors import NotFound
from wavepact.proofs.checkpoints import InclusionProof
from wavepact.proofs.envelope import Envelope
from wavepact_portal.page_context import PageContext, Reader
from wavepact_portal.paging import Page

router = APIRouter()


@router.get("/log")
def log(visit: Reader, pager: Page) -> HTMLResponse:
    """Show a page of the log's entries, the newest first."""
    start, stop = (max(0, visit.status.size - count) for count in (pager.end, pager.offset))
    return visit.page("log", entries=visit.session.entries(start, stop)[::-1], pager=pager)


@router.get("/log/{index}")
def entry(visit: Reader, index: int) -> HTMLResponse:
    """Show one entry with its envelope and its inclusion proof."""
    proof = proof_of(visit, index)
    return visit.page(
        "entry",
        entry=visit.session.entries(index, index + 1)[0],
        envelope=Envelope.parse(proof.extra),
        is_request=visit.session.requests(views.RequestQuery(entry=index, limit=0)).total,
        proof=proof,
    )


def proof_of(visit: PageContext, index: int) -> InclusionProof:
    """Return an entry's inclusion proof, or raise NotFound if the log has no such entry."""
    if not 0 <= index < visit.status.size:
        raise NotFound(f"there is no entry {index}; the last is {visit.status.size - 1}")
    return visit.session.proofs([index])[0]
