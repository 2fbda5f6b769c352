"""Coverage of countries, and the best station on a grid or along a route."""

from typing import Literal

from pydantic import Field

from wavepact.analysis.models.base import (
    EVERY,
    FIXED,
    Azimuths,
    BoundedTuple,
    Box,
    Filter,
    Point,
    Polygon,
    Receiver,
    Request,
    Result,
    Row,
    StudyModel,
    as_row,
)
from wavepact.geo.towns import POPULATION_BASIS
from wavepact.stations.model import Administration


class CountryShare(StudyModel):
    """The part of one country that one programme serves."""

    country: str
    programme: str | None = None
    """None for all the wanted stations together."""
    stations: int
    area_km2: float
    area_pct: float
    population: int
    population_pct: float
    gaps: int
    """The number of unserved pieces of at least 1 km²."""


class Gap(StudyModel):
    """A connected piece of a country, of at least 1 km², that is not served."""

    country: str
    area_km2: float
    population: int
    largest_town: str
    polygon: Polygon


class CoverageMap(StudyModel):
    """The sites, served areas and gaps of one programme, or of all stations if that is None."""

    programme: str | None = None
    sites: tuple[Point, ...]
    served: tuple[Polygon, ...]
    gaps: tuple[Gap, ...]
    """The most populous first."""


class Coverage(Result):
    """The served share of each country by programme, with maps of the served areas and gaps."""

    shares: tuple[CountryShare, ...]
    maps: tuple[CoverageMap, ...]
    """A map of all the wanted stations, then one for each programme if there are two to five."""
    unmapped: tuple[str, ...] = ()
    """Administrations that are left out because no outline of theirs is known."""
    population_basis: str = POPULATION_BASIS

    def rows(self) -> list[Row]:
        """Return a row for each country and programme."""
        return [as_row(share) | {"programme": _label(share.programme)} for share in self.shares]

    def gap_rows(self) -> list[Row]:
        """Return a row for each gap of each map."""
        return [
            {"programme": _label(each.programme)} | as_row(gap, "polygon")
            for each in self.maps
            for gap in each.gaps
        ]

    def notes(self) -> list[str]:
        """Name the countries without an outline, and say how population is counted."""
        unmapped = [f"No outline is known for {symbol}." for symbol in self.unmapped]
        return [*unmapped, f"Population: {self.population_basis}."]


def _label(programme: str | None) -> str:
    return "(all)" if programme is None else programme or "(unnamed)"


class CoverageRequest(Request[Coverage]):
    """A request for the union of the service areas by programme and country, with the gaps."""

    name = "coverage"
    wanted: Filter = EVERY
    receiver: Receiver = FIXED
    territories: BoundedTuple[Administration] = ()
    """Countries for all the wanted stations to serve. Without any, each serves its own."""
    group_by: Literal["programme", "layer"] = "programme"
    """Layer n is the n-th strongest station of every site, for a plan that names no programmes."""
    azimuths: Azimuths = 36
    quick: bool = False


class Zone(StudyModel):
    """The area in which one station has the greatest margin over its usable field."""

    station: str
    name: str
    programme: str
    frequency_khz: int
    lat_deg: float
    lon_deg: float
    area_km2: float
    population: int


class BestGrid(Result):
    """The best station in each cell of a grid, and each station's zone."""

    box: Box
    columns: int
    zones: tuple[Zone, ...]
    """The largest first."""
    best: tuple[int, ...]
    """By cell, row after row from the south-west: a position in `zones`, -1 where nothing is
    receivable, and -2 outside the territory."""
    margin_db: tuple[float, ...]
    """By cell: the best station's field less its usable field, or 0."""
    unserved_km2: float
    population_basis: str = POPULATION_BASIS

    def rows(self) -> list[Row]:
        """Return a row for each zone."""
        return [as_row(zone, "lat_deg", "lon_deg") for zone in self.zones]

    def notes(self) -> list[str]:
        """State the unserved area, and how population is counted."""
        return [
            f"Nothing is receivable on {self.unserved_km2:,.0f} km².",
            f"Population: {self.population_basis}.",
        ]


class BestGridRequest(Request[BestGrid]):
    """A request for the station with the greatest margin in each cell of a grid."""

    name = "grid"
    wanted: Filter = EVERY
    receiver: Receiver = FIXED
    territory: Administration | None = None
    """Only the cells in this country count."""
    box: Box | None = None
    """By default around the territory, or else around the wanted stations."""
    step_km: float | None = Field(default=None, ge=0.05, le=500)
    """The side of a cell. The default gives about 40,000 cells."""


class RoutePoint(StudyModel):
    """A point on a route, with its best station and margin. Both are None if it is unserved."""

    distance_km: float
    lat_deg: float
    lon_deg: float
    station: str | None = None
    margin_db: float | None = None


class Stretch(StudyModel):
    """A part of the route with one best station, or with none that is receivable."""

    from_km: float
    to_km: float
    station: str | None = None
    name: str = ""
    frequency_khz: int | None = None
    least_margin_db: float | None = None


class BestRoute(Result):
    """The best station along a route, by stretch and at each sampled point."""

    stretches: tuple[Stretch, ...]
    points: tuple[RoutePoint, ...]

    def rows(self) -> list[Row]:
        """Return a row for each stretch."""
        return [as_row(stretch) for stretch in self.stretches]

    def notes(self) -> list[str]:
        """State how much of the route is served."""
        served_km = sum(part.to_km - part.from_km for part in self.stretches if part.station)
        return [f"Served: {served_km:,.0f} of {self.points[-1].distance_km:,.0f} km."]


class BestRouteRequest(Request[BestRoute]):
    """A request for the station with the greatest margin along great circles through points."""

    name = "route"
    through: BoundedTuple[Point] = Field(min_length=2)
    wanted: Filter = EVERY
    receiver: Receiver = Receiver(kind="car")
    step_km: float = Field(default=1, ge=0.05, le=500)
