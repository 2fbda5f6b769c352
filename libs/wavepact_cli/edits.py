"""Changes to stations, as the commands `try`, `modify` and `propose` take them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from wavepact.errors import InputError, shorten
from wavepact.formats import ReadOptions, requested_changes
from wavepact.formats.cells import words
from wavepact.procedure.acts import Change
from wavepact.stations import Station
from wavepact.stations.edits import edited, with_sector
from wavepact_cli.option_groups import option_group
from wavepact_cli.station_files import load_reading
from wavepact_client import Session

_NUMBER = r"\d+(?:\.\d+)?"
_SETTING = re.compile(r"(.+?):([a-z_]+)=(.*)", re.DOTALL)
_SECTOR = re.compile(rf"(.+):({_NUMBER})@({_NUMBER})-({_NUMBER})")
_RENAMED = {"lat": "lat_deg", "lon": "lon_deg", "offset": "offset_twelfths"}
_FIXED = {"administration", "ref", "protected", "extras", "frequency_khz"}
_SETTABLE = sorted(
    Station.model_fields.keys() - _FIXED - {*_RENAMED.values()}
    | {"frequency_mhz", "channel", *_RENAMED}
)


@dataclass(frozen=True)
class Edits:
    """The values of --set, --attenuate, --withdraw and --withdraw-missing, as they were typed."""

    settings: Sequence[str] | None = None
    sectors: Sequence[str] | None = None
    withdrawals: Sequence[str] | None = None
    withdraw_missing: bool = False

    def changes(
        self, session: Session, owners: Sequence[str], file: Path | str | None, options: ReadOptions
    ) -> list[Change]:
        """Return the changes that the file, and then these options, make to the stations on file.

        The file may hold only stations of the administrations in `owners`.
        """
        old: dict[str, Station | None] = {}
        new: dict[str, Station | None] = {}
        if file:
            reading = load_reading(file, options)
            named = {*reading.stations.administration, *(n.administration for n in reading.notices)}
            if foreign := named - set(owners):
                raise InputError(
                    f"{file} holds stations of {min(foreign)}; "
                    f"accepted here are those of {' and '.join(owners)}"
                )
            current = {s.id: s for owner in named for s in session.stations(administration=owner)}
            found = requested_changes(current, reading, withdraw_missing=self.withdraw_missing)
            old = {change.station_id: change.before for change in found}
            new = {change.station_id: change.after for change in found}

        def latest(station_id: str) -> Station:
            if station_id not in new:
                old[station_id] = new[station_id] = session.station(station_id)
            if (station := new[station_id]) is None:
                raise InputError(f"{station_id} is both withdrawn and changed")
            return station

        fields: dict[str, dict[str, str]] = {}
        for text in self.settings or ():
            if not (match := _SETTING.fullmatch(text)):
                raise InputError(f"--set {shorten(text)}: write it as POL/0042:erp_dbw=37")
            fields.setdefault(match[1], {})[match[2]] = match[3]
        for station_id, values in fields.items():
            new[station_id] = _with_fields(latest(station_id), values)
        for text in self.sectors or ():
            if not (match := _SECTOR.fullmatch(text)):
                raise InputError(f"--attenuate {shorten(text)}: write it as POL/0042:6@200-240")
            new[match[1]] = _attenuated(latest(match[1]), *map(float, match.groups()[1:]))
        for station_id in self.withdrawals or ():
            latest(station_id)
            new[station_id] = None
        return [
            Change(
                station=station_id, replaces=before.digest if before else None, new=new[station_id]
            )
            for station_id, before in old.items()
            if before or new[station_id]
        ]


def _with_fields(station: Station, values: dict[str, str]) -> Station:
    fields: dict[str, Any] = {}
    for name, text in values.items():
        if name not in _SETTABLE:
            raise InputError(
                f"--set: there is no field {name}; accepted are {', '.join(_SETTABLE)}"
            )
        field = _RENAMED.get(name, name)
        try:
            fields[field] = _value(field, text.strip())
        except ValueError:
            raise InputError(f"--set: {shorten(text)} is not a {name} for {station.id}") from None
    return edited(station, **fields)


def _value(field: str, text: str) -> object:
    """Parse what `Station` cannot take as text."""
    if field == "frequency_mhz":
        return float(text)
    if field == "channel":
        return int(text)
    if field == "offset_twelfths":
        return words.offset_twelfths(text or "0")
    if field == "heff_m" or field.startswith("attenuation"):
        return tuple(map(float, text.split()))
    is_optional = Station.model_fields[field].default is None
    return None if is_optional and not text else text


def _attenuated(station: Station, added_db: float, start_deg: float, end_deg: float) -> Station:
    if max(start_deg, end_deg) > 360:
        raise InputError(f"--attenuate: {max(start_deg, end_deg):g}° is not an azimuth of 0 to 360")
    return with_sector(station, added_db, from_deg=start_deg, to_deg=end_deg)


takes_edits = option_group(
    Edits,
    {
        "settings": (
            list[str] | None,
            typer.Option(
                "--set",
                metavar="ID:FIELD=VALUE",
                help="Set a column of the station table: POL/0042:frequency_mhz=101.3",
            ),
        ),
        "sectors": (
            list[str] | None,
            typer.Option(
                "--attenuate",
                metavar="ID:DB@FROM-TO",
                help="Radiate less in a sector, clockwise in degrees: POL/0042:6@200-240",
            ),
        ),
        "withdrawals": (
            list[str] | None,
            typer.Option("--withdraw", metavar="ID", help="Withdraw a station."),
        ),
        "withdraw_missing": (
            bool,
            typer.Option("--withdraw-missing", help="Withdraw the stations that the file lacks."),
        ),
    },
)
