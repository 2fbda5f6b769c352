"""Television gap fillers and translators: where each channel may be used beside the main network.

A station with a `parent` is a filler. All other television stations are main stations.
"""

import math
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wavepact._arrays import Bools, Floats, Ints
from wavepact.compatibility.calculator import Calculator
from wavepact.errors import InputError, invalid
from wavepact.geo import borders, sphere
from wavepact.planning.classical.offsets import root_parents
from wavepact.stations import Station, StationTable, channels

MOST_POINTS = 200_000
Km = Annotated[float, Field(ge=1, le=1_000)]
ByClasses = tuple[tuple[Km, Km, Km], tuple[Km, Km, Km], tuple[Km, Km, Km]]


class FillerRules(BaseModel):
    """The distances and fields that keep gap fillers clear of other television stations.

    The defaults are from the Polish planning literature of the period. A table has a row for each
    class of main station, A to C, and a column for each class of filler, I to III.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    main_erp_dbw: float = 50
    main_height_m: float = 300
    """A main station of class A reaches both this and `main_erp_dbw`, B one, and C neither."""
    filler_erp_dbw: tuple[float, float] = (30, 20)
    """A filler of class I is above the first, and one of class III below the second."""
    co_channel_km: ByClasses = ((115, 80, 60), (80, 60, 45), (60, 45, 45))
    taboo_km: ByClasses = ((36, 30, 20), (30, 20, 20), (20, 20, 20))
    """The least distances on the taboo channels of the technical basis."""
    fillers_co_channel_km: Km = 50
    """The least distance between co-channel fillers on plains; 25 suffices in hills."""
    fillers_taboo_km: Km = 10
    by_field: bool = False
    """Judge co-channel main stations by their field, instead of by distance."""
    protected_dbuv_m: float = 66
    protected_without_offset_dbuv_m: float = 73
    crossed_polarisation_db: float = 10

    @classmethod
    def load(cls, path: Path | str | None, **settings: object) -> Self:
        """Load the defaults, overridden by a TOML file if any, and then by `settings`."""
        try:
            named = tomllib.loads(Path(path).read_text("utf-8-sig")) if path else {}
            return cls.model_validate(named | settings)
        except ValidationError as error:
            raise invalid(str(path or "filler rules"), error) from error
        except ValueError as error:
            raise InputError(f"{path}: filler rules are TOML in UTF-8: {error}") from error

    def main_class(self, station: Station) -> int:
        """Return a main station's class: 0, 1 or 2 for A, B or C."""
        powerful = station.erp_dbw >= self.main_erp_dbw
        high = max(station.heff_m) >= self.main_height_m
        return [powerful, high].count(False)

    def filler_class(self, station: Station) -> int:
        """Return a filler's class: 0, 1 or 2 for I, II or III."""
        upper_dbw, lower_dbw = self.filler_erp_dbw
        return [station.erp_dbw <= upper_dbw, station.erp_dbw < lower_dbw].count(True)


@dataclass(frozen=True, eq=False)
class ChannelMap:
    """The television channels that a filler may use at each of a set of points."""

    channels: list[int]
    lat_deg: Floats
    lon_deg: Floats
    spare_km: Floats
    """By channel and point: how much nearer the tightest rule would let a filler stand."""

    @property
    def allowed(self) -> Bools:
        """By channel and point: whether a filler there keeps every rule."""
        return self.spare_km >= 0


def channel_map(
    calculator: Calculator,
    stations: list[Station],
    filler: Station,
    rules: FillerRules,
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
) -> ChannelMap:
    """Find at which of the points a filler like this one may use each channel of its raster."""
    lat, lon = np.atleast_1d(lat_deg), np.atleast_1d(lon_deg)
    raster_khz = np.array(channels.raster_khz(filler.system, filler.frequency_khz))
    width_khz, own = channels.CHANNEL_WIDTH_KHZ[filler.system], rules.filler_class(filler)
    taboos_khz = np.multiply(calculator.basis.site.television_taboos[filler.system], width_khz)
    spare_km = np.full((len(raster_khz), len(lat)), np.inf)
    for other in stations:
        if not (other.is_television and other.frequency_khz) or other.id == filler.id:
            continue
        apart_khz = np.abs(raster_khz - other.frequency_khz)
        shared, taboo = apart_khz < width_khz, np.isin(apart_khz, taboos_khz)
        apart_km = sphere.distance_km(other.lat_deg, other.lon_deg, lat, lon)
        if other.parent:
            co_km, taboo_km = rules.fillers_co_channel_km, rules.fillers_taboo_km
        else:
            main = rules.main_class(other)
            co_km, taboo_km = rules.co_channel_km[main][own], rules.taboo_km[main][own]
        co_spare_km = apart_km - co_km
        if rules.by_field and not other.parent and shared.any():
            loud = _is_too_strong(calculator, other, filler, rules, lat, lon)
            co_spare_km = np.where(loud, -np.inf, apart_km)
        spare_km[shared] = np.minimum(spare_km[shared], co_spare_km)
        spare_km[taboo] = np.minimum(spare_km[taboo], apart_km - taboo_km)
    numbers = [channels.channel_of(filler.system, khz) or 0 for khz in raster_khz.tolist()]
    return ChannelMap(numbers, lat, lon, spare_km)


def _is_too_strong(
    calculator: Calculator,
    main: Station,
    filler: Station,
    rules: FillerRules,
    lat: Floats,
    lon: Floats,
) -> Bools:
    twelfths = (main.offset_twelfths - filler.offset_twelfths) % 12
    limit_dbuv_m = rules.protected_dbuv_m if twelfths else rules.protected_without_offset_dbuv_m
    limit_dbuv_m -= calculator.basis.television.co_channel.tropospheric_db[twelfths]
    if {main.polarisation, filler.polarisation} == {"H", "V"}:
        limit_dbuv_m += rules.crossed_polarisation_db
    fields = calculator.fields(StationTable.of([main]), 0, lat, lon)
    return fields.tropospheric_dbuv_m >= limit_dbuv_m


def triangular_grid(country: str, spacing_km: float) -> tuple[Floats, Floats]:
    """Return the latitudes and longitudes of a triangular grid over a country.

    Neighbouring points are `spacing_km` apart, or a little more.
    """
    west, south, east, north = borders.outline(country).bounds
    middle = (south + north) / 2, (west + east) / 2
    reach_km = sphere.distance_km(*middle, [south, north], west).max()
    if not 1 <= spacing_km <= 1_000 or (count := 2 * reach_km / spacing_km) ** 2 > MOST_POINTS:
        least_km = max(math.ceil(2 * reach_km / math.sqrt(MOST_POINTS)), 1)
        raise InputError(
            f"a grid of {spacing_km:g} km; accepted for {country} are {least_km} to 1000"
        )
    x, y = np.mgrid[-int(count) : int(count) + 1, -int(count) : int(count) + 1].reshape(2, -1)
    # Away from its middle the map shrinks distances across the radius.
    arc = reach_km / sphere.EARTH_RADIUS_KM
    points_km = (x + y * np.exp(1j * np.pi / 3)) * spacing_km * arc / math.sin(min(arc, 1.5))
    points_km = points_km[np.abs(points_km) <= reach_km]
    azimuth_deg = 90 - np.degrees(np.angle(points_km))
    lat, lon = sphere.destination(*middle, azimuth_deg=azimuth_deg, distance_km=np.abs(points_km))
    inside = borders.contains(country, lat, lon)
    return lat[inside], lon[inside]


@dataclass(frozen=True)
class Translator:
    """The result of planning one translator."""

    station: str
    parent: str
    channel: int | None
    free_channels: list[int]
    parent_dbuv_m: float | None
    """The parent's median field at the site."""
    fault: str
    """Why it cannot work as planned, or an empty string."""


def plan_translators(
    calculator: Calculator, stations: StationTable, rules: FillerRules
) -> tuple[StationTable, list[Translator]]:
    """Give the television translators offsets and channels, and check that each hears its parent.

    Parents are planned first. A translator takes its parent's offset unless it is protected. If it
    has no channel, it takes the allowed one with the most distance to spare. Return all the
    stations, and a result for each translator.
    """
    planned, found = list(stations), []
    for row in _parents_first(stations):
        station, parent = planned[row], planned[stations.rows[stations.parent[row]]]
        if not station.protected:
            station = station.replace(offset_twelfths=parent.offset_twelfths)
        here = channel_map(calculator, planned, station, rules, station.lat_deg, station.lon_deg)
        carriers_khz = channels.VISION_CARRIERS_KHZ[station.system]
        room_km = {
            channel: spare_km
            for channel, spare_km in zip(here.channels, here.spare_km[:, 0].tolist(), strict=True)
            if spare_km >= 0 and carriers_khz[channel] != parent.frequency_khz
        }
        if station.frequency_khz is None and room_km:
            station = station.replace(
                frequency_khz=carriers_khz[max(room_km, key=room_km.__getitem__)]
            )
        planned[row] = station
        path = calculator.fields(StationTable.of([parent]), 0, station.lat_deg, station.lon_deg)
        field = max(round(path.median_dbuv_m.item(), 1), -100.0) if parent.frequency_khz else None
        needed = calculator.basis.minimum_field_dbuv_m(parent.system, parent.frequency_khz)
        if field is None or field < needed:
            fault = f"cannot receive its parent, which needs {needed:g} dB(µV/m)"
        elif station.channel not in room_km:
            fault = (
                f"may not use channel {station.channel}" if station.channel else "has no channel"
            )
        else:
            fault = ""
        found.append(
            Translator(station.id, parent.id, station.channel, list(room_km), field, fault)
        )
    return StationTable.of(planned), found


def _parents_first(stations: StationTable) -> list[int]:
    root_parents(stations)  # refuses a circle of parents
    depths: Ints = np.zeros(len(stations), np.int64)
    for row, parent in enumerate(stations.parent):
        if parent and parent not in stations.rows:
            raise InputError(
                f"the parent of {stations.ids[row]}, {parent!r}, is not among the stations"
            )
        while parent in stations.rows and stations.system[row] in channels.TELEVISION_SYSTEMS:
            depths[row], parent = depths[row] + 1, stations.parent[stations.rows[parent]]
    return [row for row in np.argsort(depths, kind="stable").tolist() if depths[row]]
