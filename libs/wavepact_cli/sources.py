"""The source of an audit command: a bundle if one is given, or else the live conference."""

import re
from pathlib import Path
from typing import Annotated

import typer

from wavepact.audit.archive import Archive, RecordSource
from wavepact.audit.bundle import bundle_in
from wavepact.audit.verify import Pins
from wavepact.errors import InputError, shorten
from wavepact_client.access import ConferenceAccess

BundleFile = Annotated[
    Path | None,
    typer.Argument(metavar="[CONFERENCE.ZIP]", help="A bundle. Without one, the live conference."),
]
Administration = Annotated[
    str | None, typer.Option(help="An ITU symbol, or ALL. With a delegation's key, its own.")
]
BeaconsFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="ILS and VOR test points to screen against.")
]


def open_source(bundle: Path | str | None, seat: ConferenceAccess) -> RecordSource:
    """Open and verify a bundle, or without one open the live conference that `seat` names."""
    return Archive(bundle_in(bundle), Pins(seat.ledger_key)) if bundle else seat.session()


def chosen_administration(source: RecordSource, seat: ConferenceAccess, given: str | None) -> str:
    """Return the symbol that --administration selects, or "" for all.

    If the option is not given, a delegation's key selects its own administration.
    """
    status = source.status()
    if given is None:
        own = seat.key.public if seat.key_file else None
        return next((k.holder for k in status.keys if k.key == own and k.holder.isupper()), "")
    if given.upper() not in ("ALL", *status.stations):
        accepted = ", ".join(["ALL", *sorted(status.stations)])
        raise InputError(f"--administration is {shorten(given)}; accepted are {accepted}")
    return "" if given.upper() == "ALL" else given.upper()


def pair_of(text: str, option: str) -> tuple[str, str]:
    """Split INTERFERER,VICTIM into two station ids. `option` is named in the error message."""
    if not (match := re.fullmatch(r"([A-Z]{1,3}/.+?), ?([A-Z]{1,3}/.+)", text)):
        raise InputError(f"{option} {shorten(text)}: write INTERFERER,VICTIM as in POL/1,CZE/7")
    return match[1], match[2]
