"""Where stations stand: distances, antennas, site rules and aeronautical screening."""

from typing import Final, Literal

from pydantic import Field

from wavepact.analysis.models.base import (
    EVERY,
    BoundedTuple,
    Filter,
    Latitude,
    Longitude,
    Request,
    Result,
    Row,
    StudyModel,
    as_row,
)
from wavepact.compatibility.results import Breach
from wavepact.stations.model import Text

NOTICE: Final = "This is screening, never a clearance: the aviation authority decides."


class Separation(StudyModel):
    """The distance between two stations, and the distance that they need."""

    station: str
    other: str
    distance_km: float
    azimuth_deg: float
    spacing_khz: int
    """The other's carrier minus the station's."""
    least_km: float | None = None
    """The distance needed over land, or None if their signals do not interfere.

    It is one station's noise-limited range plus the other's interference range, whichever way round
    is greater.
    """
    shortfall_km: float
    """By how much the distance is less than `least_km`, or 0."""


class Distances(Result):
    """The separations between the wanted stations and their neighbours."""

    pairs: tuple[Separation, ...]
    """By station, the nearest first. A pair of two wanted stations is listed once."""

    def rows(self) -> list[Row]:
        """Return a row for each pair."""
        return [as_row(pair) for pair in self.pairs]


class DistancesRequest(Request[Distances]):
    """A request for the actual and the needed distance from each station to its neighbours."""

    name = "distances"
    wanted: Filter = EVERY
    within_km: float = Field(default=300, gt=0, le=20_100)
    any_frequency: bool = False
    """Also list neighbours whose signals do not interfere."""


class Antenna(StudyModel):
    """A station's e.r.p. and effective height on every fifth degree, clockwise from north.

    A polarisation that the station does not radiate has no values.
    """

    station: str
    name: str
    frequency_khz: int | None = None
    erp_dbw: tuple[float, ...]
    erp_h_dbw: tuple[float, ...]
    erp_v_dbw: tuple[float, ...]
    heff_m: tuple[float, ...]


class Antennas(Result):
    """The antenna patterns of the wanted stations."""

    antennas: tuple[Antenna, ...]

    def rows(self) -> list[Row]:
        """Return a row for each station and azimuth."""
        names = ("erp_dbw", "erp_h_dbw", "erp_v_dbw", "heff_m")
        rows = []
        for antenna in self.antennas:
            for k in range(len(antenna.erp_dbw)):
                row: Row = {"station": antenna.station, "azimuth_deg": 5 * k}
                for name in names:
                    values = getattr(antenna, name)
                    row[name] = values[k] if values else None
                rows.append(row)
        return rows


class AntennasRequest(Request[Antennas]):
    """A request for the e.r.p. by polarisation, and the effective height, around each station."""

    name = "antenna"
    wanted: Filter = EVERY


class Breaches(Result):
    """The breaches of site rules that involve a wanted station."""

    breaches: tuple[Breach, ...]

    def rows(self) -> list[Row]:
        """Return a row for each breach, with its rule and its description."""
        return [{"rule": each.rule, "sentence": each.sentence} for each in self.breaches]


class BreachesRequest(Request[Breaches]):
    """A request for the wanted stations' breaches of the rules for one site or service area."""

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


class AeronauticalFlag(StudyModel):
    """A station nearer to a test point than the distance beyond which it is compatible."""

    beacon: str
    station: str
    frequency_khz: int
    distance_km: float
    compatible_beyond_km: float


class IntermodulationProduct(StudyModel):
    """A third-order intermodulation product of flagged stations, near a beacon's frequency.

    It is f1 + f2 − f3, or 2 f1 − f3 where the first two stations are the same.
    """

    beacon: str
    stations: tuple[str, str, str]
    product_khz: int
    off_beacon_khz: int


class Screening(Result):
    """The FM stations and intermodulation products that may disturb aeronautical beacons."""

    notice: str = NOTICE
    flags: tuple[AeronauticalFlag, ...]
    products: tuple[IntermodulationProduct, ...]
    """For each test point, the 20 products whose stations have the strongest free-space fields."""
    products_found: int

    def remarks(self) -> dict[str, str]:
        """Map each flagged station's id to a sentence that names its nearest test point."""
        return {
            flag.station: (
                f"{flag.distance_km:.0f} km from {flag.beacon}, compatible beyond "
                f"{flag.compatible_beyond_km:.0f} km (screening, never a clearance)."
            )
            for flag in sorted(self.flags, key=lambda flag: -flag.distance_km)
        }

    def rows(self) -> list[Row]:
        """Return a row for each station that is too near a test point, and each such point."""
        return [as_row(flag) for flag in self.flags]

    def product_rows(self) -> list[Row]:
        """Return a row for each listed intermodulation product."""
        return [as_row(product) for product in self.products]

    def notes(self) -> list[str]:
        """State how many products were found, and that screening is no clearance."""
        return [f"Third-order products near a beacon: {self.products_found:,}.", self.notice]


class ScreeningRequest(Request[Screening]):
    """A request for the FM stations that stand too near an ILS or VOR test point."""

    name = "aeronautical"
    beacons: BoundedTuple[Beacon] = Field(min_length=1)
