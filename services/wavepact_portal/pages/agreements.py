"""Proposals, agreements and notices: the list, the printable text of one, and the answers."""

from typing import get_args

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from wavepact.audit import views
from wavepact.errors import CheckFailed, NotFound, Refusal, shorten
from wavepact.procedure import acts
from wavepact.procedure.agreements import State
from wavepact.procedure.forms import SignedForm
from wavepact.procedure.wording import describe
from wavepact_portal.inputs import Fields, parsed
from wavepact_portal.page_context import PageContext, Reader, Signer
from wavepact_portal.paging import Page
from wavepact_portal.signing import FormToSign, offer, replaced_in

router = APIRouter()

_ANSWERS: dict[str, type[acts.Refuse | acts.Retract | acts.AskListing | acts.AskInformation]] = {
    "refuse": acts.Refuse,
    "retract": acts.Retract,
    "ask-listing": acts.AskListing,
    "ask-information": acts.AskInformation,
}


@router.get("/agreements")
def agreements(visit: Reader, fields: Fields, pager: Page) -> HTMLResponse:
    """Show the proposals, agreements and notices that match the filter."""
    asked = {name: fields.get(name, "") for name in ("sender", "to", "party", "state")}
    query = parsed(views.RequestQuery, asked | pager.window, "the filter")
    found = visit.session.requests(query)
    return visit.page("agreements", query=query, found=found, pager=pager, states=get_args(State))


@router.get("/agreements/{entry}")
def agreement(visit: Reader, entry: int, pager: Page) -> HTMLResponse:
    """Show one proposal or notice with its answers, and if pending, what agreeing would do."""
    session, request = visit.session, _request(visit, entry)
    answers = (request.settled_by, *(reply.entry for reply in request.replies))
    indexes = sorted({request.entry, *(index for index in answers if index is not None)})
    trial, refusal = None, None
    if request.state == "pending":
        [outcome] = session.try_drafts([request.draft])
        if isinstance(outcome, Refusal):
            refusal = outcome
        else:
            trial = outcome
    touched = parsed(views.CollisionQuery, {"entry": request.entry} | pager.window)
    return visit.page(
        "agreement",
        request=request,
        trial=trial,
        refusal=refusal,
        entries=[session.entries(index, index + 1)[0] for index in indexes],
        checkpoint=session.proofs(indexes)[0].checkpoint,
        found=session.collisions(touched),
        pair=_pair_at_stake(request, trial),
        pager=pager,
    )


@router.post("/agreements/{entry}/countersign")
def countersign(visit: Signer, entry: int) -> FormToSign:
    """Prepare the countersignature of a proposal or notice.

    The terms shown and the leaf hash signed both come from the entry as the log proves it.
    """
    request = _request(visit, entry)
    [proof] = visit.session.proofs([request.entry])
    signed = SignedForm.parse(proof.extra)
    if signed.leaf() != request.leaf:
        raise CheckFailed(f"entry {request.entry} is not what the platform showed")
    form = signed.form
    return offer(
        visit,
        acts.Countersign(entry=request.entry, leaf=signed.leaf()),
        terms=describe(form.signer, form.act, replaced_in(visit.session, form.act)),
        trial=visit.session.try_draft(request.draft, usable=False),
    )


@router.post("/agreements/{entry}/{answer}")
def answer(visit: Signer, entry: int, answer: str, fields: Fields) -> FormToSign:
    """Prepare a refusal, a retraction, or a request to be listed or for information."""
    if answer not in _ANSWERS:
        raise NotFound(f"{shorten(answer)} is no answer; there are {', '.join(_ANSWERS)}")
    request = _request(visit, entry)
    act = parsed(_ANSWERS[answer], {**fields, "entry": request.entry})
    return offer(visit, act, terms=request.text)


def _request(context: PageContext, entry: int) -> views.RequestView:
    parsed(views.RequestQuery, {"entry": entry}, "the address")
    return context.session.request(entry)


def _pair_at_stake(request: views.RequestView, trial: views.Trial | None) -> dict[str, str] | None:
    """Return a pair between the two parties, on whose workbench to make a counter-proposal."""
    bilateral = [effect for effect in (trial.effects if trial else ()) if not effect.third_party]
    pairs: list[acts.Acceptance | views.Effect] = [*request.acceptances, *bilateral]
    return {"interferer": pairs[0].interferer, "victim": pairs[0].victim} if pairs else None
