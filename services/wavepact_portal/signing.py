"""The signing of forms: the browser gets a form's words and bytes, and returns it signed."""

import base64
from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, Depends, Request
from pydantic import Base64Bytes, BaseModel, ValidationError

from wavepact.audit import views
from wavepact.errors import InputError, Refusal
from wavepact.procedure import acts, wording
from wavepact.procedure.forms import PAYLOAD_TYPE, Form, SignedForm
from wavepact.stations import Station
from wavepact_client import Session
from wavepact_portal.inputs import body
from wavepact_portal.page_context import PageContext, Signer
from wavepact_portal.rendering import render

router = APIRouter()

_MAX_SENDING_BYTES = 80 * 2**20


class FormToSign(BaseModel):
    """An unsigned form for the browser: its description, the text to sign, and where to send it."""

    html: str
    payload: str
    payload_type: str = PAYLOAD_TYPE
    attachment: str = ""
    send_to: str


class FormSubmission(BaseModel):
    """A signed form as the browser sends it: the DSSE envelope, and any attachment."""

    envelope: str
    attachment: Base64Bytes = b""


class SubmissionReply(BaseModel):
    """The reply to a signed form: whether it was taken, with the receipt or refusal as HTML."""

    html: str = ""
    taken: bool = True
    next: str = ""
    """The URL that the browser opens afterwards. Empty leaves that to the page."""


def offer(
    visit: PageContext,
    act: acts.Act,
    *,
    attachment: bytes = b"",
    terms: Sequence[str] = (),
    trial: views.Trial | None = None,
) -> FormToSign:
    """Prepare an act as a form for the visitor to review and sign.

    `terms` are lines that say what the act refers to, and `trial` is what it would do.
    """
    status = visit.status
    form = Form(conference=status.name, convening=status.convening, signer=visit.role, act=act)
    words = wording.describe(form.signer, act, replaced_in(visit.session, act))
    return FormToSign(
        html=visit.html("parts/offer", form=form, words=words, terms=terms, trial=trial),
        payload=form.payload().decode(),
        attachment=base64.b64encode(attachment).decode(),
        send_to=visit.url("forms"),
    )


def offer_convening(form: Form, basis: bytes) -> FormToSign:
    """Prepare a convening form for review and signing, with its technical basis attached."""
    words = wording.describe(form.signer, form.act, lambda _: None)
    return FormToSign(
        html=render("parts/offer", visit=None, form=form, words=words, terms=(), trial=None),
        payload=form.payload().decode(),
        attachment=base64.b64encode(basis).decode(),
        send_to="/convenings",
    )


def replaced_in(session: Session, act: acts.Act) -> wording.Replaced:
    """Return a function that finds the station version that a change of this act replaces.

    The function gives None unless the station on file has exactly the digest that the change names.
    """
    changes: Sequence[acts.Change] = getattr(act, "changes", ())
    named = session.stations(ids=[change.station for change in changes if change.replaces])
    by_digest: dict[str | None, Station] = {station.digest: station for station in named}
    return lambda change: by_digest.get(change.replaces)


async def _sending(request: Request) -> FormSubmission:
    try:
        return FormSubmission.model_validate_json(await body(request, _MAX_SENDING_BYTES))
    except ValidationError:
        raise InputError("send JSON with an `envelope`, and any `attachment` in base64") from None


PostedForm = Annotated[FormSubmission, Depends(_sending)]


@router.post("/forms")
def send(visit: Signer, sending: PostedForm) -> SubmissionReply:
    """Send a signed form to the desk, and return its receipt or refusal."""
    signed = SignedForm.parse(sending.envelope.encode())
    try:
        receipt = visit.session.send(signed, [sending.attachment] if sending.attachment else [])
    except Refusal as refusal:
        return SubmissionReply(html=visit.html("parts/refusal", refusal=refusal), taken=False)
    is_request = visit.session.requests(views.RequestQuery(entry=receipt.index, limit=0)).total
    entry = getattr(signed.form.act, "entry", receipt.index)
    after = visit.url(f"agreements/{entry}") if is_request else ""
    return SubmissionReply(html=visit.html("parts/receipt", receipt=receipt), next=after)
