"""The options that choose stations, sites and receivers, as the fields of a request."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from wavepact.errors import InputError, shorten
from wavepact.formats import ReadOptions
from wavepact.formats.cells.coordinates import degrees
from wavepact.geo.administrations import symbol_of
from wavepact.stations import channels
from wavepact_cli.station_files import load_stations

Fields = dict[str, Any]
Texts = list[str] | None
BOX, SPAN, POINT = "SOUTH,WEST,NORTH,EAST", "LOW-HIGH", "LAT,LON"


@dataclass(frozen=True, kw_only=True)
class WantedOptions:
    """The options that select the stations to report on. All the others still interfere."""

    station: Annotated[Texts, typer.Option(metavar="ID", help="Report on this station.")] = None
    country: Annotated[
        Texts, typer.Option(metavar="ADM", help="Report on its stations; the rest still interfere.")
    ] = None
    programme: Annotated[Texts, typer.Option(metavar="NAME", help="Report on its stations.")] = None
    area: Annotated[
        str | None, typer.Option(metavar=BOX, help="Report on the stations sited here.")
    ] = None
    frequency: Annotated[
        str | None, typer.Option(metavar=SPAN, help="Report on the stations in this range, in MHz.")
    ] = None

    def fields(self) -> Fields:
        """Return the selection as the fields of a request's `wanted`."""
        conditions = filter_fields(self.country, self.programme, self.area, self.frequency)
        return conditions | {"stations": self.station or ()}


@dataclass(frozen=True, kw_only=True)
class ReceiverOptions:
    """The options that describe the receiver, and the correction for terrain roughness."""

    receiver: Annotated[
        Literal["fixed", "portable", "car"] | None,
        typer.Option(help="The kind of reception. [default: fixed; car on a route]"),
    ] = None
    roughness: Annotated[
        bool, typer.Option("--roughness", help="Attenuate each field by its station's Δh.")
    ] = False
    delta_h_m: Annotated[float | None, typer.Option(help="For stations that state no Δh.")] = None

    def fields(self, usual: str = "fixed") -> Fields:
        """Return the fields of a request's `receiver`. `usual` is the kind if none was given."""
        kind = self.receiver or usual
        return {"kind": kind, "roughness": self.roughness, "delta_h_m": self.delta_h_m}


@dataclass(frozen=True, kw_only=True)
class SiteOptions:
    """The options that name the sites to try: stations of the plan, a file, or positions."""

    station: Annotated[Texts, typer.Option(metavar="ID", help="Try a station of the plan.")] = None
    site_file: Annotated[
        Path | None, typer.Option("--sites", metavar="FILE", help="Try each station of this file.")
    ] = None
    at: Annotated[Texts, typer.Option(metavar=POINT, help="Try a new transmitter here.")] = None
    erp_dbw: Annotated[float, typer.Option(help="Of the new transmitter.")] = 30
    heff_m: Annotated[float, typer.Option(help="Its effective height.")] = 150
    system: Annotated[str, typer.Option(help="FM 1 to 5; television B, D, G, I or K.")] = "4"
    band: Annotated[
        str | None, typer.Option(help="FM, OIRT, or I to V. [default: the system's usual one]")
    ] = None
    owner: Annotated[
        str | None,
        typer.Option(metavar="ADM", help="Its administration. [default: that of the place]"),
    ] = None

    def fields(self, options: ReadOptions) -> Fields:
        """Return the sites as the fields of a request. Raise InputError if none is named."""
        if not (self.station or self.site_file or self.at):
            raise InputError("name a site with --at LAT,LON, --station ID or --sites FILE")
        listed = load_stations([self.site_file], options) if self.site_file else ()
        new = [self._new(number, text) for number, text in enumerate(self.at or (), 1)]
        return {"stations": self.station or (), "new": [*listed, *new]}

    def _new(self, number: int, text: str) -> Fields:
        from wavepact.geo.borders import country_at

        place = point_fields("--at", text)
        owner = self.owner or str(country_at(**place))
        if not owner:
            raise InputError(f"--at {shorten(text)} lies in no country; give its --owner")
        return place | {
            "administration": symbol(owner),
            "ref": f"site {number}",
            "name": text,
            "system": self.system.upper(),
            "frequency_khz": _carrier_in(self.system.upper(), self.band) if self.band else None,
            "erp_dbw": self.erp_dbw,
            "heff_m": [self.heff_m],
        }


def filter_fields(
    countries: Texts, programmes: Texts, area: str | None, frequency: str | None
) -> Fields:
    """Return the fields of a station filter, from the options' texts. `frequency` is in MHz."""
    fields: Fields = {"countries": symbols(countries), "programmes": programmes or ()}
    if area:
        fields["area"] = box_fields("an area", area)
    if frequency:
        span = re.fullmatch(
            r"\s*(\d{1,4}(?:\.\d+)?)\s*(?:[-–]\s*(\d{1,4}(?:\.\d+)?)\s*)?", frequency
        )
        if not span:
            raise InputError(f"a frequency is {shorten(frequency)}; accepted is 98.5 or 87.5-100")
        fields["low_khz"] = round(float(span[1]) * 1_000)
        fields["high_khz"] = round(float(span[2] or span[1]) * 1_000)
    return fields


def symbol(text: str) -> str:
    """Return the ITU symbol for a country's code or name, or the text itself if it is unknown."""
    return symbol_of(text) or text


def symbols(texts: Texts) -> list[str]:
    """Return the ITU symbols in a repeated option, whose values may be lists with commas."""
    return [symbol(part) for text in texts or () for part in text.split(",")]


def point_fields(option: str, text: str) -> Fields:
    """Parse LAT,LON into `lat_deg` and `lon_deg`. `option` is named in the error message."""
    try:
        lat, lon = text.split(",")
        lat_deg, lon_deg = degrees(lat.strip(), "lat"), degrees(lon.strip(), "lon")
    except ValueError:
        raise InputError(
            f"{option} is {shorten(text)}; accepted are degrees north and east, such as 50.86,16.71"
        ) from None
    return {"lat_deg": lat_deg, "lon_deg": lon_deg}


def box_fields(option: str, text: str) -> Fields:
    """Parse SOUTH,WEST,NORTH,EAST into a box's fields. `option` is named in the error message."""
    names = ("south_deg", "west_deg", "north_deg", "east_deg")
    try:
        return dict(zip(names, map(float, text.split(",")), strict=True))
    except ValueError:
        raise InputError(
            f"{option} is {shorten(text)}; accepted are degrees as {BOX}, such as 49,14,55,24"
        ) from None


def _carrier_in(system: str, band: str) -> int:
    """Return one carrier of the system in the named band, in kHz."""
    fm_khz = (channels.FM_BAND_KHZ[0], channels.OIRT_BAND_KHZ[0])
    carriers_khz = channels.VISION_CARRIERS_KHZ.get(system, dict(enumerate(fm_khz))).values()
    bands = {channels.band_of(system, khz): khz for khz in carriers_khz}
    if band.upper() not in bands:
        raise InputError(f"--band is {shorten(band)}; system {system} has {', '.join(bands)}")
    return bands[band.upper()]
