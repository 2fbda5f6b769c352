"""The impact of a change."""

from typing import Self

from pydantic import Field, model_validator

from wavepact.analysis.models.base import (
    FIXED,
    BoundedTuple,
    Point,
    Receiver,
    Request,
    Result,
    Row,
    StudyModel,
)
from wavepact.analysis.models.reception import ServiceArea
from wavepact.geo.towns import POPULATION_BASIS
from wavepact.stations import Station
from wavepact.stations.model import Text


class StationService(StudyModel):
    """A station's usable field and service area, before or after the change."""

    frequency_khz: int
    usable_dbuv_m: float
    """The usable field at its site, by the conference calculation."""
    area_km2: float
    population: int
    service: ServiceArea


class StationImpact(StudyModel):
    """The effect of a change on one station.

    `before` or `after` is None if the station is then absent or has no frequency.
    """

    station: str
    name: str
    changed: bool
    """Whether the station is itself added, changed or withdrawn."""
    before: StationService | None = None
    after: StationService | None = None
    area_change_km2: float
    population_change: int
    edge_rise_db: float | None = None
    """The greatest rise of the usable field at test points on the edge of its former area."""


class PartyImpact(StudyModel):
    """The gains and losses of one administration, summed over its stations.

    A place counts once for each station that serves it.
    """

    administration: str
    stations: int
    area_gained_km2: float
    area_lost_km2: float
    population_gained: int
    population_lost: int


class PointImpact(StudyModel):
    """One station's margin at one point, before and after the change.

    The margin is the wanted field less the usable field. It is None where the station is below its
    minimum field.
    """

    point: Point
    station: str
    margin_before_db: float | None = None
    margin_after_db: float | None = None


class Impact(Result):
    """The effect of a change, by administration, by station and at chosen points."""

    parties: tuple[PartyImpact, ...]
    stations: tuple[StationImpact, ...]
    """The changed stations, then those affected. In each group the greatest loss of area leads."""
    points: tuple[PointImpact, ...] = ()
    population_basis: str = POPULATION_BASIS

    def rows(self) -> list[Row]:
        """Return a row for each changed or affected station."""
        return [
            {
                "station": each.station,
                "name": each.name,
                "changed": each.changed,
                "usable_before_dbuv_m": each.before.usable_dbuv_m if each.before else None,
                "usable_after_dbuv_m": each.after.usable_dbuv_m if each.after else None,
                "edge_rise_db": each.edge_rise_db,
                "area_before_km2": each.before.area_km2 if each.before else None,
                "area_change_km2": each.area_change_km2,
                "population_change": each.population_change,
            }
            for each in self.stations
        ]

    def notes(self) -> list[str]:
        """State each administration's balance, each point's margins, and the population's basis."""
        parties = [
            f"{party.administration} gains {party.area_gained_km2:,.0f} km² and "
            f"{party.population_gained:,} people, and loses {party.area_lost_km2:,.0f} km² and "
            f"{party.population_lost:,} people."
            for party in self.parties
        ]
        points = [
            f"At {at.point.lat_deg:g},{at.point.lon_deg:g} the margin of {at.station} goes from "
            f"{_margin(at.margin_before_db)} to {_margin(at.margin_after_db)}."
            for at in self.points
        ]
        return [*parties, *points, f"Population: {self.population_basis}."]


def _margin(margin_db: float | None) -> str:
    return "no signal" if margin_db is None else f"{margin_db:.2f} dB"


class ImpactRequest(Request[Impact]):
    """A request for what each station and each administration gains or loses by a change."""

    name = "impact"
    put: BoundedTuple[Station] = ()
    """New stations, and new versions of present ones."""
    remove: BoundedTuple[Text] = ()
    points: tuple[Point, ...] = Field(default=(), max_length=1_000)
    receiver: Receiver = FIXED
    quick: bool = False

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.put and not self.remove:
            raise ValueError("name at least one station to add, change or withdraw")
        return self
