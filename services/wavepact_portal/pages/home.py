"""The conferences that the visitor may read, and the convening of a new one."""

import tomllib
from typing import Annotated

from fastapi import APIRouter, Depends
from fastapi.responses import HTMLResponse

from wavepact.basis import Basis
from wavepact.errors import AccessDenied, InputError
from wavepact.procedure.forms import SignedForm, conference_name
from wavepact_portal.inputs import Fields, FormFields, parsed
from wavepact_portal.page_context import AnyVisitor, Visitor
from wavepact_portal.paging import Page
from wavepact_portal.signing import FormToSign, PostedForm, SubmissionReply, offer_convening

router = APIRouter()


class Convening(FormFields):
    """The fields of the form that convenes a conference."""

    name: str
    title: str = ""
    public: bool = False
    simulated_time: bool = False
    basis: str = ""
    """TOML settings that override the default basis."""


def _signed_in(visitor: AnyVisitor) -> Visitor:
    if not visitor.key:
        raise AccessDenied("sign in with an operator's key to convene a conference")
    return visitor


KeyHolder = Annotated[Visitor, Depends(_signed_in)]


@router.get("/")
def home(visitor: AnyVisitor, pager: Page) -> HTMLResponse:
    """Show the conferences that the visitor may read."""
    return visitor.page("home", conferences=visitor.platform.conferences(), pager=pager)


@router.post("/offers/convene")
def convene(visitor: KeyHolder, fields: Fields) -> FormToSign:
    """Prepare the form that convenes a conference, for an operator to sign."""
    asked = parsed(Convening, fields)
    basis = _basis(asked.basis)
    form = visitor.platform.convening(
        conference_name(asked.name),
        title=asked.title,
        basis=basis,
        public=asked.public,
        simulated_time=asked.simulated_time,
    )
    return offer_convening(form, basis.to_bytes())


@router.post("/convenings")
def send(visitor: KeyHolder, sending: PostedForm) -> SubmissionReply:
    """Send a signed convening form, and direct the browser to the secretariat's page."""
    signed = SignedForm.parse(sending.envelope.encode())
    name = signed.form.conference
    visitor.platform.send_convening(name, signed.to_bytes(), Basis.from_bytes(sending.attachment))
    return SubmissionReply(next=f"/c/{name}/secretariat")


def _basis(settings: str) -> Basis:
    try:
        return Basis.default().override(tomllib.loads(settings))
    except (ValueError, RecursionError) as error:
        raise InputError(f"the technical basis is not TOML: {error}") from None
