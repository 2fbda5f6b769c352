"""The base classes and shared parts of all requests and results."""

from typing import Annotated, Any, ClassVar, Generic, Literal, Self, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from wavepact.stations import Station
from wavepact.stations.model import Administration, Text

T = TypeVar("T")

Row: TypeAlias = dict[str, Any]
Azimuths: TypeAlias = Literal[12, 36, 72]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
BoundedTuple = Annotated[tuple[T, ...], Field(max_length=10_000)]


class StudyModel(BaseModel):
    """The base of requests and results: immutable, with no unknown field, NaN or infinity."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
    )


class Point(StudyModel):
    """A position, in degrees north and east."""

    lat_deg: Latitude
    lon_deg: Longitude


class Box(StudyModel):
    """An area between two latitudes and two longitudes.

    It crosses the 180th meridian if its east is less than its west.
    """

    south_deg: Latitude
    west_deg: Longitude
    north_deg: Latitude
    east_deg: Longitude

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        if self.south_deg >= self.north_deg or not self.width_deg:
            raise ValueError("a box runs from south to north, and its west and east must differ")
        return self

    @property
    def width_deg(self) -> float:
        """The degrees of longitude from the west edge eastward to the east edge."""
        width_deg = self.east_deg - self.west_deg
        return width_deg + 360 if width_deg < 0 else width_deg


class Ring(StudyModel):
    """A closed line, whose last point repeats the first."""

    lat_deg: tuple[float, ...]
    lon_deg: tuple[float, ...]


class Polygon(StudyModel):
    """An area, possibly with holes. It never crosses the 180th meridian."""

    rings: tuple[Ring, ...]
    """The outer ring, counter-clockwise, and then the holes."""


class Receiver(StudyModel):
    """The receiving antenna, and whether terrain roughness is taken into account."""

    kind: Literal["fixed", "portable", "car"] = "fixed"
    """`fixed` is a directional antenna at 10 m. The others are lower and have no discrimination."""
    roughness: bool = False
    """Attenuate each station's field by its Δh, as two parties may agree to."""
    delta_h_m: float | None = Field(default=None, ge=0, le=9_000)
    """The Δh of stations that state none. The default is the one that the curves assume."""


FIXED = Receiver()


class Filter(StudyModel):
    """A selection of stations: those that meet every condition given."""

    stations: BoundedTuple[Text] = ()
    countries: BoundedTuple[Administration] = ()
    programmes: BoundedTuple[Text] = ()
    area: Box | None = None
    low_khz: int | None = Field(default=None, ge=0, le=1_000_000)
    high_khz: int | None = Field(default=None, ge=0, le=1_000_000)

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.high_khz is not None and (self.low_khz or 0) > self.high_khz:
            raise ValueError("a span of frequencies runs from the lower to the higher")
        return self


EVERY = Filter()


class Scope(StudyModel):
    """The stations that exist for one analysis. The plan itself is left as it is."""

    only: Filter = EVERY
    """The stations to keep. The others neither serve nor interfere."""
    without: BoundedTuple[Text] = ()
    """The ids of stations to leave out."""
    trial: BoundedTuple[Station] = ()
    """Stations to add whatever the filter says, each in place of any station with its id."""


class Result(StudyModel):
    """The base of every result, which can be shown as a table with notes."""

    def rows(self) -> list[Row]:
        """Return the result as one flat table, with a dictionary for each row."""
        raise NotImplementedError

    def notes(self) -> list[str]:
        """Return sentences to show with the table of `rows`."""
        return []


R = TypeVar("R", bound=Result)


class Request(StudyModel, Generic[R]):
    """The base of every request for an analysis. `R` is the type of its result."""

    name: ClassVar[str]
    scope: Scope = Scope()

    @classmethod
    def result_type(cls) -> type[R]:
        """Return the class of the result that answers this kind of request."""
        typed: Any = cls.__base__
        result: type[R] = typed.__pydantic_generic_metadata__["args"][0]
        return result


def as_row(record: StudyModel, *left_out: str) -> Row:
    """Convert a model to a table row, with its frequency in MHz and without the fields named."""
    row: Row = {}
    for name, value in record:
        if name == "frequency_khz":
            row["frequency_mhz"] = value / 1_000 if value else None
        elif name not in left_out:
            row[name] = value
    return row
