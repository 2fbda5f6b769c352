"""Reception at a point, and range by azimuth."""

import numpy as np

from wavepact._arrays import Floats
from wavepact.analysis.models.base import (
    EVERY,
    FIXED,
    Azimuths,
    Filter,
    Point,
    Receiver,
    Request,
    Result,
    Row,
    StudyModel,
    as_row,
)
from wavepact.geo import sphere
from wavepact.geo.towns import POPULATION_BASIS


class Disturbance(StudyModel):
    """One interferer's effect on the reception of one station."""

    station: str
    frequency_khz: int
    distance_km: float
    off_axis_deg: float
    discrimination_db: float
    nuisance_dbuv_m: float
    """The nuisance field after the receiving antenna's discrimination."""
    factor_pct: float
    """The probability that this interferer alone leaves reception undisturbed."""


class Signal(StudyModel):
    """A station that is above its minimum field at the point."""

    station: str
    name: str
    programme: str
    frequency_khz: int
    distance_km: float
    azimuth_deg: float
    """From the point to the station."""
    field_dbuv_m: float
    usable_dbuv_m: float
    probability_pct: float
    """The probability of undisturbed reception: the product of the interferers' factors."""
    receivable: bool
    interferers: tuple[Disturbance, ...]
    """The interferers that make up the usable field, the most harmful first."""


class Reception(Result):
    """The stations that are above their minimum field at one point."""

    point: Point
    signals: tuple[Signal, ...]
    """In order of frequency."""

    def rows(self) -> list[Row]:
        """Return a row for each signal, with its worst interferer."""
        return [
            as_row(signal, "interferers")
            | {"worst_interferer": next((worst.station for worst in signal.interferers), None)}
            for signal in self.signals
        ]

    def interferer_rows(self) -> list[Row]:
        """Return a row for each interferer of each signal."""
        return [
            {"wanted": signal.station} | as_row(interferer)
            for signal in self.signals
            for interferer in signal.interferers
        ]

    def notes(self) -> list[str]:
        """State how many signals arrive, and how many are receivable."""
        received = sum(signal.receivable for signal in self.signals)
        return [f"Above their minimum field: {len(self.signals)}; receivable: {received}."]


class ReceptionRequest(Request[Reception]):
    """A request for every station that reaches a point, with the effect of each interferer."""

    name = "point"
    point: Point
    wanted: Filter = EVERY
    receiver: Receiver = FIXED
    own_spreads: bool = False
    """Give each signal its own spread over locations and over time."""


class ServiceArea(StudyModel):
    """The area that one station serves, with its range on evenly spaced azimuths.

    Values by azimuth run clockwise from north. Between azimuths the range is linear.
    """

    station: str
    name: str
    frequency_khz: int
    lat_deg: float
    lon_deg: float
    ranges_km: tuple[float, ...]
    usable_dbuv_m: tuple[float, ...]
    """The usable field at the edge, where it equals the wanted field."""
    limited_by: tuple[str, ...]
    """`noise`, or the strongest interferer at the edge."""
    area_km2: float
    """The whole area: land and sea, at home and abroad."""
    population: int
    """The population of the towns inside."""
    home_population: int
    """The part of that population in the station's own country."""
    error_bound_km: float | None = None
    """The most by which an exact range differs. Only a checked quick calculation has it."""
    unfit_by: str = ""
    """The near interferer, or `noise`, that makes a checked quick calculation unreliable."""

    @property
    def azimuths_deg(self) -> Floats:
        """The azimuths to which the values of `ranges_km` belong."""
        return np.arange(len(self.ranges_km)) * 360 / len(self.ranges_km)

    def outline(self, points: int = 72) -> tuple[Floats, Floats]:
        """Return latitudes and longitudes around the edge, clockwise from north."""
        azimuth_deg = np.arange(points) * 360 / points
        range_km = np.interp(azimuth_deg, self.azimuths_deg, self.ranges_km, period=360)
        return sphere.destination(
            self.lat_deg, self.lon_deg, azimuth_deg=azimuth_deg, distance_km=range_km
        )

    def summary(self) -> Row:
        """Return one table row, with the least and greatest range and the commonest limit."""
        row = as_row(self, "lat_deg", "lon_deg", "ranges_km", "usable_dbuv_m", "limited_by")
        return row | {
            "least_km": round(min(self.ranges_km), 1),
            "greatest_km": round(max(self.ranges_km), 1),
            "mostly_limited_by": max(self.limited_by, key=self.limited_by.count),
        }


class Ranges(Result):
    """The service areas of the wanted stations."""

    quick: bool
    areas: tuple[ServiceArea, ...]
    population_basis: str = POPULATION_BASIS

    def rows(self) -> list[Row]:
        """Return a summary row for each station."""
        unused = () if self.quick else ("error_bound_km", "unfit_by")
        return [
            {name: value for name, value in area.summary().items() if name not in unused}
            for area in self.areas
        ]

    def azimuth_rows(self) -> list[Row]:
        """Return a row for each station and azimuth."""
        names = ("azimuth_deg", "range_km", "usable_dbuv_m", "limited_by")
        return [
            {"station": area.station} | dict(zip(names, values, strict=True))
            for area in self.areas
            for values in zip(
                map(round, area.azimuths_deg.tolist()),
                (round(range_km, 2) for range_km in area.ranges_km),
                area.usable_dbuv_m,
                area.limited_by,
                strict=True,
            )
        ]

    def notes(self) -> list[str]:
        """State what a lone station serves, the population's basis, and the quick form's errors."""
        notes = [f"Population: {self.population_basis}."]
        if len(self.areas) == 1:
            (area,) = self.areas
            served = f"{area.area_km2:,.0f} km² and {area.population:,} people"
            notes.insert(0, f"{area.station} serves {served}.")
        if bounds_km := [a.error_bound_km for a in self.areas if a.error_bound_km is not None]:
            notes.append(f"Where the quick form is fit, it errs by at most {max(bounds_km):g} km.")
        if unfit := sum(bool(area.unfit_by) for area in self.areas):
            notes.append(f"The quick form is unfit for {unfit} of {len(self.areas)} stations.")
        return notes


class RangesRequest(Request[Ranges]):
    """A request for how far each station is received on each azimuth, and what limits it."""

    name = "range"
    wanted: Filter = EVERY
    receiver: Receiver = FIXED
    azimuths: Azimuths = 36
    quick: bool = False
    """Hold the nuisance fields at their values at the site, and bound the error of that."""
