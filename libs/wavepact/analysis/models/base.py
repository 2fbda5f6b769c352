"""What all requests and results are made of."""

from typing import Annotated, Any, ClassVar, Generic, Literal, Self, TypeAlias, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from wavepact.stations import Station
from wavepact.stations.model import Administration, Text

T = TypeVar("T")

Row: TypeAlias = dict[str, Any]
Azimuths: TypeAlias = Literal[12, 36, 72]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Some = Annotated[tuple[T, ...], Field(max_length=10_000)]


class StudyModel(BaseModel):
    """Immutable, strict about names, and never NaN or infinite."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
    )


class Point(StudyModel):
    lat_deg: Latitude
    lon_deg: Longitude


class Box(StudyModel):
    """It crosses the 180th meridian if its east is less than its west."""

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
        return self.east_deg - self.west_deg + 360 * (self.east_deg < self.west_deg)


class Ring(StudyModel):
    """A closed line, whose last point repeats the first."""

    lat_deg: tuple[float, ...]
    lon_deg: tuple[float, ...]


class Polygon(StudyModel):
    """It never crosses the 180th meridian."""

    rings: tuple[Ring, ...]
    """The outer ring, counter-clockwise, and then the holes."""


class Receiver(StudyModel):
    """How a station is received."""

    kind: Literal["fixed", "portable", "car"] = "fixed"
    """Fixed is a directional antenna at 10 m. The others are lower and discriminate nothing."""
    roughness: bool = False
    """Attenuate each station's field by its Δh, as two parties may agree to."""
    delta_h_m: float | None = Field(default=None, ge=0, le=9_000)
    """For stations that state no Δh. The default is that of the curves."""


FIXED = Receiver()


class Filter(StudyModel):
    """The stations that meet every condition given."""

    stations: Some[Text] = ()
    countries: Some[Administration] = ()
    programmes: Some[Text] = ()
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
    """The others neither serve nor interfere."""
    without: Some[Text] = ()
    trial: Some[Station] = ()
    """Added whatever the filter says, each in place of any station with its id."""


class Result(StudyModel):
    def rows(self) -> list[Row]:
        """The result as one flat table."""
        raise NotImplementedError

    def notes(self) -> list[str]:
        """What a reader of that table should also know."""
        return []


R = TypeVar("R", bound=Result)


class Request(StudyModel, Generic[R]):
    """One analysis, and through `R` the type of its answer."""

    name: ClassVar[str]
    scope: Scope = Scope()

    @classmethod
    def result_type(cls) -> type[R]:
        typed: Any = cls.__base__
        result: type[R] = typed.__pydantic_generic_metadata__["args"][0]
        return result


def as_row(record: StudyModel, *left_out: str) -> Row:
    """A record as a row, with its frequency in MHz as in the station table."""
    row: Row = {}
    for name, value in record:
        if name == "frequency_khz":
            row["frequency_mhz"] = value / 1_000 if value else None
        elif name not in left_out:
            row[name] = value
    return row
