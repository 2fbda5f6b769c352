"""The secretariat's page: admit, open and close rounds, adopt. Keys are managed here too."""

import datetime

from fastapi import APIRouter
from fastapi.responses import HTMLResponse
from pydantic import NaiveDatetime

from wavepact.errors import NotFound, shorten
from wavepact.procedure import acts
from wavepact_portal.inputs import Fields, FormFields, parsed
from wavepact_portal.page_context import Reader, Signer
from wavepact_portal.signing import FormToSign, offer

router = APIRouter()

_ACTS: dict[str, type[acts.Act]] = {
    "admit": acts.Admit,
    "close-round": acts.CloseRound,
    "adopt": acts.Adopt,
    "advance-clock": acts.AdvanceClock,
    "add-key": acts.AddKey,
    "revoke-key": acts.RevokeKey,
}


class OpenRoundFields(FormFields):
    """The fields of the form that opens a round."""

    round: int
    final: bool = False
    deadline: NaiveDatetime | None = None
    """The time at which the round closes, in UTC."""


@router.get("/secretariat")
def secretariat(visit: Reader) -> HTMLResponse:
    """Show the secretariat's page."""
    return visit.page("secretariat")


@router.post("/secretariat/open-round")
def open_round(visit: Signer, fields: Fields) -> FormToSign:
    """Prepare the form that opens a round."""
    asked = parsed(OpenRoundFields, fields)
    deadline = asked.deadline.replace(tzinfo=datetime.UTC) if asked.deadline else None
    stated = {"round": asked.round, "final": asked.final, "deadline": deadline}
    return offer(visit, parsed(acts.OpenRound, stated))


@router.post("/secretariat/{what}")
def preside(visit: Signer, what: str, fields: Fields) -> FormToSign:
    """Prepare the form named by `what`: an admission, a close, adoption, the clock or a key."""
    if what not in _ACTS:
        raise NotFound(f"{shorten(what)} is no form; there are {', '.join(_ACTS)}")
    act = parsed(_ACTS[what], {name: value.strip() for name, value in fields.items()})
    holders = {known.holder for known in visit.status.keys}
    terms = []
    if isinstance(act, acts.Admit) and act.administration in holders:
        terms = [f"{act.administration} has had a key: every audit will mark this as a recovery."]
    return offer(visit, act, terms=terms)
