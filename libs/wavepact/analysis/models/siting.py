"""Where stations stand: distances, antennas, site rules and aeronautical screening."""

from typing import Final, Literal

from pydantic import Field

from wavepact.analysis.models.base import (
    EVERY,
    Filter,
    Latitude,
    Longitude,
    Request,
    Result,
    Row,
    Some,
    StudyModel,
    as_row,
)
from wavepact.compatibility.results import Breach
from wavepact.stations.model import Text

NOTICE: Final = "This is screening, never a clearance: the aviation authority decides."


class Separation(StudyModel):
    station: str
    other: str
    distance_km: float
    azimuth_deg: float
    spacing_khz: int
    """The other's carrier minus the station's."""
    least_km: float | None = None
    """The greater sum of one's noise-limited range and the other's interference range, over land.
    None if their signals do not interfere."""
    shortfall_km: float
    """By how much they stand nearer than that."""


class Distances(Result):
    pairs: tuple[Separation, ...]
    """By station, the nearest first. A pair of two wanted stations is listed once."""

    def rows(self) -> list[Row]:
        return [as_row(pair) for pair in self.pairs]


class DistancesRequest(Request[Distances]):
    """From each wanted station to its neighbours, beside the distance that they need."""

    name = "distances"
    wanted: Filter = EVERY
    within_km: float = Field(default=300, gt=0, le=20_100)
    any_frequency: bool = False
    """Also list neighbours whose signals do not interfere."""


class Antenna(StudyModel):
    """On every fifth degree, clockwise from north. An absent polarisation has no values."""

    station: str
    name: str
    frequency_khz: int | None = None
    erp_dbw: tuple[float, ...]
    erp_h_dbw: tuple[float, ...]
    erp_v_dbw: tuple[float, ...]
    heff_m: tuple[float, ...]


class Antennas(Result):
    antennas: tuple[Antenna, ...]

    def rows(self) -> list[Row]:
        names = ("erp_dbw", "erp_h_dbw", "erp_v_dbw", "heff_m")
        return [
            {"station": each.station, "azimuth_deg": 5 * k}
            | {name: values[k] if (values := getattr(each, name)) else None for name in names}
            for each in self.antennas
            for k in range(len(each.erp_dbw))
        ]


class AntennasRequest(Request[Antennas]):
    """E.r.p. by polarisation, and effective height, around each station."""

    name = "antenna"
    wanted: Filter = EVERY


class Breaches(Result):
    breaches: tuple[Breach, ...]

    def rows(self) -> list[Row]:
        return [{"rule": each.rule, "sentence": each.sentence} for each in self.breaches]


class BreachesRequest(Request[Breaches]):
    """The breaches of the rules for one site or one service area that involve a wanted station."""

    name = "rules"
    wanted: Filter = EVERY
    area_km: float = Field(default=0, ge=0, le=100)
    """Stations this near each other are taken to serve one area."""


class Beacon(StudyModel):
    """A test point of an ILS localiser or a VOR."""

    name: Text
    kind: Literal["ILS", "VOR"] = "ILS"
    frequency_mhz: float = Field(ge=108, le=118)
    lat_deg: Latitude
    lon_deg: Longitude


class Flag(StudyModel):
    """A station nearer to a test point than the distance beyond which it is compatible."""

    beacon: str
    station: str
    frequency_khz: int
    distance_km: float
    compatible_beyond_km: float


class Product(StudyModel):
    """f1 + f2 − f3 of three flagged stations, or 2 f1 − f3 where the first two are one."""

    beacon: str
    stations: tuple[str, str, str]
    product_khz: int
    off_beacon_khz: int


class Screening(Result):
    notice: str = NOTICE
    flags: tuple[Flag, ...]
    products: tuple[Product, ...]
    """For each test point, the 20 of the strongest free-space fields."""
    products_found: int

    def remarks(self) -> dict[str, str]:
        """A sentence for each flagged station, which names its nearest test point."""
        return {
            flag.station: (
                f"{flag.distance_km:.0f} km from {flag.beacon}, compatible beyond "
                f"{flag.compatible_beyond_km:.0f} km (screening, never a clearance)."
            )
            for flag in sorted(self.flags, key=lambda flag: -flag.distance_km)
        }

    def rows(self) -> list[Row]:
        return [as_row(flag) for flag in self.flags]

    def product_rows(self) -> list[Row]:
        return [as_row(product) for product in self.products]

    def notes(self) -> list[str]:
        return [f"Third-order products near a beacon: {self.products_found:,}.", self.notice]


class ScreeningRequest(Request[Screening]):
    """The FM stations that stand too near an ILS or VOR test point."""

    name = "aeronautical"
    beacons: Some[Beacon] = Field(min_length=1)
