"""`wavepact remedies`: ways to clear collisions, in a live conference or in station files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from wavepact.errors import InputError
from wavepact.formats import ReadOptions
from wavepact.remedies.views import MEASURES, FreeChannel, Remedies, Remedy, RemedyQuery
from wavepact.stations import administration_of
from wavepact_cli import output
from wavepact_cli.basis_options import BasisFile, CurvesFile
from wavepact_cli.connection import takes_conference_access
from wavepact_cli.signing import Signing, signs
from wavepact_cli.sources import pair_of
from wavepact_cli.station_files import load_stations, reads_stations
from wavepact_client import remedies as live_remedies
from wavepact_client.access import ConferenceAccess
from wavepact_client.signatory import checked

_MOST_LINES = 8
_DEFAULTS = {name: field.default for name, field in RemedyQuery.model_fields.items()}


@takes_conference_access
@signs
@reads_stations
def remedies(
    options: ReadOptions,
    access: ConferenceAccess,
    signing: Signing,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...", help="Station files. Without any, the live conference."
        ),
    ] = None,
    collision: Annotated[
        list[str] | None, typer.Option(metavar="INTERFERER,VICTIM", help="For this collision.")
    ] = None,
    station: Annotated[str, typer.Option(metavar="ID", help="For this station's.")] = "",
    other: Annotated[
        str, typer.Option("--with", metavar="ADM", help="For those with this administration.")
    ] = "",
    asker: Annotated[
        str,
        typer.Option(
            "--for",
            metavar="ADM",
            help="Who asks, if not your key's holder or the station's owner.",
        ),
    ] = "",
    measure: Annotated[
        list[str] | None, typer.Option(help=f"Use only these, of {', '.join(MEASURES)}.")
    ] = None,
    tolerance_db: Annotated[
        float,
        typer.Option("--tolerance", help="The dB by which an acceptance may raise a usable field."),
    ] = _DEFAULTS["tolerance_db"],
    max_loss_db: Annotated[
        float, typer.Option("--max-loss", help="The dB that a change may cost its station.")
    ] = _DEFAULTS["max_loss_db"],
    limit: Annotated[int, typer.Option(min=1, help="How many to list.")] = 5,
    channels: Annotated[
        bool, typer.Option("--channels", help="List the free channels at the site of --station.")
    ] = False,
    sign: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Submit or propose the Nth remedy.")
    ] = None,
    basis: BasisFile = None,
    curves: CurvesFile = None,
) -> None:
    """Rank the ways to clear a collision, a station's collisions, or all with one country."""
    if sign and (files or channels):
        raise InputError("--sign is for a remedy in a live conference")
    if channels and not station:
        raise InputError("--channels needs --station")
    source = _Files(files, options, basis, curves) if files else _Live(access)
    if channels:
        rows = [_channel_row(channel) for channel in source.channels(station)]
        output.print_rows(rows, signing.as_json)
        return
    pairs = [pair_of(text, "--collision") for text in collision or ()]
    named = station or (pairs[0][0] if pairs else "")
    if not (administration := asker.upper() or source.holder or administration_of(named)):
        raise InputError("say who asks by --for, or name a --station or a --collision")
    query = checked(
        RemedyQuery,
        administration=administration,
        other=other.upper(),
        station=station,
        collisions=[{"interferer": pair[0], "victim": pair[1]} for pair in pairs],
        measures=measure or (),
        tolerance_db=tolerance_db,
        other_tolerance_db=tolerance_db,
        max_loss_db=max_loss_db,
        limit=max(limit, sign or 0, 2),  # with 1, only one mixture of measures is tried
    )
    found = source.remedies(query)
    if sign:
        if sign > len(found.items):
            raise InputError(f"--sign is {sign}, but there are {len(found.items)} remedies")
        chosen = found.items[sign - 1]
        signing.submit(access.delegation(), chosen.act(), _outcome(chosen))
        return
    found = found.model_copy(update={"items": found.items[:limit]})
    if signing.as_json:
        output.print_json(found)
    else:
        output.print_lines(_listing(found, administration))


class _Live:
    """Remedies from a live conference."""

    def __init__(self, access: ConferenceAccess) -> None:
        self._session = session = access.session()
        holders = {key.key: key.holder for key in session.opened.keys if key.holder.isupper()}
        self.holder = holders.get(access.key.public, "") if access.key_file else ""

    def remedies(self, query: RemedyQuery) -> Remedies:
        return live_remedies.find_remedies(self._session, query)

    def channels(self, station_id: str) -> list[FreeChannel]:
        return live_remedies.free_channels(self._session, self._session.station(station_id))


class _Files:
    """Remedies for station files. Its imports are late, because they load the compiler."""

    holder = ""

    def __init__(
        self, files: list[Path], options: ReadOptions, basis: Path | None, curves: Path | None
    ) -> None:
        from wavepact.compatibility.calculator import Calculator
        from wavepact.remedies.in_memory import in_memory_conference

        self._stations = load_stations(files, options)
        self._calculation = in_memory_conference(self._stations, Calculator.load(basis, curves))

    def remedies(self, query: RemedyQuery) -> Remedies:
        from wavepact.remedies.search import find_remedies

        return find_remedies(self._calculation, query)

    def channels(self, station_id: str) -> list[FreeChannel]:
        from wavepact.remedies.tuning import free_channels

        return free_channels(self._calculation.network, self._stations.find(station_id))


def _channel_row(channel: FreeChannel) -> dict[str, object]:
    fields = channel.model_dump(exclude_none=True)
    return {"frequency_mhz": fields.pop("frequency_khz") / 1_000} | fields


def _listing(found: Remedies, administration: str) -> Iterator[str]:
    if not found.collisions:
        yield f"{administration} has no such open collision."
        return
    yield f"Open collisions asked about: {found.collisions:,}."
    if not found.items:
        yield "Nothing clears any within the limits. Try a higher --tolerance or --max-loss."
    for number, remedy in enumerate(found.items, 1):
        kind = f"Proposal to {remedy.draft.to}" if remedy.draft.to else "Modification"
        yield ""
        yield f"{number}. {kind}: {', '.join(remedy.measures)}"
        lines = list(remedy.text[:_MOST_LINES])
        if more := len(remedy.text) - len(lines):
            lines.append(f"and {more:,} more lines, which --json gives.")
        yield from (f"   {line}" for line in (*lines, *_outcome(remedy)))


def _outcome(remedy: Remedy) -> Iterator[str]:
    yield f"Clears {remedy.cleared:,}, opens {remedy.opened:,}."
    for party in remedy.parties:
        areas_km2 = party.area_lost_km2 or 0, party.area_gained_km2 or 0
        if not party.third_party or max(areas_km2) >= 0.5:
            role = " (third country)" if party.third_party else ""
            yield (
                f"{party.administration}{role} loses "
                f"{areas_km2[0]:,.0f} km² and gains {areas_km2[1]:,.0f} km²; in margin it "
                f"{'gains' if party.cost_db < 0 else 'loses'} {abs(party.cost_db):.2f} dB."
            )
    if hurt := sorted({effect.third_party for effect in remedy.hurts_others}):
        yield f"Warning: it opens collisions with {', '.join(hurt)}, who will not have signed it."
