"""The upload of a station file, which yields a list of faults or a form to sign."""

from typing import Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel

from wavepact import formats
from wavepact.audit import views
from wavepact.errors import InputError
from wavepact.procedure import acts
from wavepact.procedure.forms import digest_of
from wavepact.stations import StationTable
from wavepact_client.remedies import with_frequencies
from wavepact_portal.inputs import FileBody, FormFields, parsed
from wavepact_portal.page_context import PageContext, Signer
from wavepact_portal.signing import FormToSign, offer

router = APIRouter()

_FAULTS_SHOWN = 200
_TRIED_CHANGES = 200
_NAMED = 20


class Upload(FormFields):
    """The options of an upload, from its query parameters."""

    file: str = "upload"
    skip_bad_rows: bool = False
    others: Literal["keep", "withdraw"] = "keep"
    """What becomes of the delegation's stations that the file leaves out."""


class CheckedUpload(BaseModel):
    """The reply to an upload: the findings as HTML, and the form to sign if there is one."""

    html: str
    offer: FormToSign | None = None


@router.post("/upload")
def upload(visit: Signer, request: Request, data: FileBody) -> CheckedUpload:
    """Read an uploaded station file, list its faults, and prepare the form that files it."""
    asked = parsed(Upload, request.query_params)
    options = formats.ReadOptions(
        administration=visit.administration or None, skip_bad_rows=asked.skip_bad_rows
    )
    reading, offered = None, None
    try:
        reading = formats.read_stations(formats.NamedBytes(asked.file, data), options)
        faults, warnings = tuple(reading.faults), tuple(reading.warnings)
        offered = _offer(visit, reading, withdraw=asked.others == "withdraw")
    except formats.BadFile as error:
        faults, warnings, reading = error.faults, error.warnings, None
    html = visit.html(
        "parts/checked",
        file=asked.file,
        reading=reading,
        faults=faults[:_FAULTS_SHOWN],
        fault_count=len(faults),
        warnings=warnings,
        offered=offered,
    )
    return CheckedUpload(html=html, offer=offered)


def _offer(context: PageContext, reading: formats.Reading, *, withdraw: bool) -> FormToSign | None:
    """Prepare a filing or a modification from a file, or return None if it changes nothing.

    The secretariat's file becomes a filing of protected stations.
    """
    if not (symbol := context.administration):
        return _filing(context, acts.Protect, reading.stations, reading.file)
    if foreign := sorted(set(reading.stations.administration) - {symbol}):
        sentence = f"it holds stations of {', '.join(foreign)}; you file for {symbol} alone"
        raise formats.BadFile.whole(reading.file, sentence)
    present = {station.id: station for station in context.session.stations(administration=symbol)}
    requested = formats.requested_changes(present, reading, withdraw_missing=withdraw)
    if context.status.adopted is None and not any(change.before for change in requested):
        added = StationTable.of(change.after for change in requested if change.after)
        return _filing(context, acts.File, added, reading.file)
    if len(requested) > acts.MAX_ITEMS:
        raise InputError(
            f"the file makes {len(requested):,} changes; a form holds {acts.MAX_ITEMS:,}"
        )
    changes = tuple(
        acts.Change(station=station_id, replaces=before.digest if before else None, new=after)
        for station_id, before, after in requested
    )
    if not changes:
        return None
    draft = views.Draft(sender=symbol, changes=changes)
    trial = (
        context.session.try_draft(draft, usable=False) if len(changes) <= _TRIED_CHANGES else None
    )
    return offer(context, acts.Modify(changes=changes), trial=trial)


def _filing(
    context: PageContext, kind: type[acts.File | acts.Protect], stations: StationTable, file: str
) -> FormToSign | None:
    """Prepare a filing. The form holds only the table's digest, so its terms name the stations."""
    if not stations:
        return None
    terms = [f"The attachment holds these stations from {file}: {_abridged_list(stations.ids)}."]
    blank = stations.frequency_khz == 0
    if kind is acts.File and blank.any():
        stations = with_frequencies(context.session, stations)
        chosen = [f"{s.id} on {(s.frequency_khz or 0) / 1000:g} MHz" for s in stations.take(blank)]
        terms.append(
            f"Frequencies that the file left blank have been chosen: {_abridged_list(chosen)}."
        )
    packed = stations.pack()
    return offer(context, kind(stations=digest_of(packed)), attachment=packed, terms=terms)


def _abridged_list(names: list[str]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + more
