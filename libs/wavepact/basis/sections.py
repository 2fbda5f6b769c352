"""The sections of a technical basis. `default.toml` explains each setting and gives its source."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

T = TypeVar("T")

BANDS = ("OIRT", "FM", "I", "II", "III", "IV", "V")
TABLE_REACH_KHZ = 10_000
"""No table of protection ratios reaches farther from the wanted carrier."""
MAX_CHANNELS_ABOVE = 12


def _rising(rows: Sequence[Any]) -> Sequence[Any]:
    firsts = [row[0] if isinstance(row, tuple) else row for row in rows]
    if any(low >= high for low, high in pairwise(firsts)):
        raise ValueError("the values must rise strictly")
    return rows


def _keys(*names: str) -> AfterValidator:
    def check(values: dict[str, Any]) -> dict[str, Any]:
        if set(values) != set(names):
            raise ValueError(f"the keys must be {', '.join(names)}")
        return values

    return AfterValidator(check)


Db = Annotated[float, Field(ge=-100, le=100)]
Margin = Annotated[float, Field(ge=0, le=100)]
Level = Annotated[float, Field(ge=0, le=150)]
Positive = Annotated[float, Field(gt=0, le=1e6)]
Khz = Annotated[int, Field(ge=0, le=1_000_000)]
Spacing = Annotated[int, Field(ge=-TABLE_REACH_KHZ, le=TABLE_REACH_KHZ)]
Days = Annotated[int, Field(ge=1, le=3_650)]
Rising = AfterValidator(_rising)
Table = Annotated[tuple[T, ...], Field(min_length=2, max_length=1_000), Rising]
ByBand = Annotated[dict[str, T], _keys(*BANDS)]
ByEnvironment = Annotated[dict[str, Level], _keys("rural", "urban", "city")]
Span = Annotated[tuple[Positive, Positive], Rising]
Twelve = Annotated[tuple[Db, ...], Field(min_length=12, max_length=12)]


class BasisSection(BaseModel):
    """A group of settings.

    The first release's settings have no default in the code. A later one has as its default the
    value that reproduces the results from before it, and is not stored while it has that value.
    Its value for new bases is in `default.toml`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class PropagationSettings(BasisSection):
    tropospheric_time_pct: float = Field(ge=1, le=50)
    earth_radius_km: float = Field(ge=6_300, le=6_400)
    min_distance_km: float = Field(ge=1, le=10)
    max_distance_km: float = Field(ge=10, le=1_000)
    min_height_m: float = Field(ge=10, le=300)
    max_height_m: float = Field(ge=300, le=3_000)
    mixed_path: Literal["p1546", "1984"]
    curve_frequency_mhz: ByBand[Annotated[float, Field(ge=30, le=2_000)]]


class WarmSeaBox(BasisSection):
    south_deg: float = Field(ge=-90, le=90)
    north_deg: float = Field(ge=-90, le=90)
    west_deg: float = Field(ge=-180, le=180)
    east_deg: float = Field(ge=-180, le=180)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.south_deg >= self.north_deg or self.west_deg >= self.east_deg:
            raise ValueError("a box runs from south to north and from west to east")
        return self


class SeaSettings(BasisSection):
    mask: str = Field(max_length=200)
    sample_step_km: float = Field(ge=0.25, le=20)
    min_samples: int = Field(ge=1, le=1_000)
    warm: tuple[WarmSeaBox, ...] = Field(max_length=16)


class UsableFieldSettings(BasisSection):
    method: Literal["multiplication", "power_sum"]
    interferers: int = Field(ge=1, le=100)
    probability: float = Field(ge=0.05, le=0.99)
    sigma_db: ByBand[Annotated[float, Field(ge=1, le=30)]]


class FmSettings(BasisSection):
    threshold_dbuv_m: Level
    selection_khz: int = Field(ge=0, le=TABLE_REACH_KHZ)
    environment: Literal["rural", "urban", "city"]
    stereo_minimum_dbuv_m: ByEnvironment
    mono_minimum_dbuv_m: ByEnvironment
    from_television: Table[tuple[Spacing, Db, Db]]
    from_television_tropospheric_relief_db: Margin
    ratios: Annotated[
        dict[str, Table[tuple[Spacing, Db, Db]]],
        _keys("mono_75", "mono_50", "stereo_50", "stereo_75"),
    ]

    @model_validator(mode="after")
    def _covered(self) -> Self:
        for name, rows in self.ratios.items():
            if rows[0][0] != 0 or rows[-1][0] < self.selection_khz:
                raise ValueError(f"ratios.{name} must run from 0 to {self.selection_khz} kHz")
        return self


class ImageChannel(BasisSection):
    system: Literal["B", "D", "G", "I", "K"]
    channels_above: int = Field(ge=2, le=MAX_CHANNELS_ABOVE)
    ratio_db: Db


class CoChannelRatios(BasisSection):
    steady_db: Twelve
    tropospheric_db: Twelve
    precision_steady_db: Twelve
    precision_tropospheric_db: Twelve


class TelevisionSettings(BasisSection):
    minimum_dbuv_m: Annotated[dict[str, Level], _keys(*BANDS[2:])]
    threshold_above_minimum_db: Db
    sound_below_vision_db: Margin
    lower_adjacent_db: Db
    upper_adjacent_db: Db
    images: tuple[ImageChannel, ...] = Field(max_length=100)
    steady_above_tropospheric_db: Margin
    overlapping: Table[tuple[Spacing, Db, Db]]
    from_fm_db: Db
    from_fm_relief: Table[tuple[Annotated[int, Field(ge=84_000, le=103_000)], Db]]
    co_channel: CoChannelRatios


class SiteRuleSettings(BasisSection):
    shared_within_km: Positive
    same_antenna_spacing_khz: Khz
    same_site_spacing_khz: Khz
    intermediate_frequency_khz: Khz
    intermediate_tolerance_khz: Khz
    oscillator_harmless_above_khz: Khz
    deepest_attenuation_db: Margin
    usual_concession_db: Span
    television_taboos: Annotated[dict[str, tuple[int, ...]], _keys(*"BDGIK")]


class AeronauticalSettings(BasisSection):
    product_tolerance_khz: Khz
    frequency_khz: Table[Khz]
    erp_dbw: Table[Db]
    distance_km: tuple[tuple[Positive, ...], ...]

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if list(map(len, self.distance_km)) != [len(self.frequency_khz)] * len(self.erp_dbw):
            raise ValueError("distance_km needs a row for each e.r.p., a value for each frequency")
        return self


class ReceivingAntenna(BasisSection):
    first_deg: float = Field(ge=0, le=180)
    second_deg: float = Field(ge=0, le=180)
    floor_db: float = Field(ge=-100, le=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _rising((self.first_deg, self.second_deg))
        return self


class ReceptionSettings(BasisSection):
    fm_crossed_polarisation_db: float = Field(ge=-100, le=0)
    television_crossed_polarisation_db: float = Field(ge=-100, le=0)
    portable_height_m: float = Field(ge=1, le=10)
    car_height_m: float = Field(ge=1, le=10)
    location_sigma: tuple[float, float, float]
    time_sigma: tuple[float, float]
    protected_time_pct: float = Field(ge=50, lt=100)
    antennas: Annotated[dict[str, ReceivingAntenna], _keys("stereo", "mono", *BANDS[2:])]


class TerrainSettings(BasisSection):
    height_span_km: Span
    roughness_span_km: Span
    roughness_percentiles: Annotated[tuple[Margin, Margin], Rising]
    standard_delta_h_m: Positive
    correction_distances_km: Annotated[tuple[Positive, Positive, Positive, Positive], Rising]
    correction_100_mhz: Table[tuple[Positive, Db, Db]]
    correction_600_mhz: Table[tuple[Positive, Db, Db]]


class ProcedureSettings(BasisSection):
    acceptance_tolerance_db: Margin
    protected_rise_db: Margin


class Article4Settings(BasisSection):
    listing_days: Days
    reminder_days: Annotated[tuple[Days, ...], Field(max_length=20), Rising]
    reply_days: Days
    extended_reply_days: Days
    acceptable_fm_dbuv_m: Level
    acceptable_television_dbuv_m: Level
    acceptable_rise_db: Margin
    aeronautical_km: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.extended_reply_days < self.reply_days:
            raise ValueError("extended_reply_days may not be less than reply_days")
        return self
