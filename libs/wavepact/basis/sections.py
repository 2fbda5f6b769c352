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
    """An immutable group of settings.

    The first release's settings have no default in the code. A later one has as its default the
    value that reproduces the results from before it, and is not stored while it has that value. Its
    value for new bases is in `default.toml`.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class PropagationSettings(BasisSection):
    """How field strengths are read from the propagation curves."""

    tropospheric_time_pct: float = Field(ge=1, le=50)
    """The share of time for which the tropospheric field is exceeded."""
    earth_radius_km: float = Field(ge=6_300, le=6_400)
    min_distance_km: float = Field(ge=1, le=10)
    """A shorter path counts as this long."""
    max_distance_km: float = Field(ge=10, le=1_000)
    """A longer path is left out."""
    min_height_m: float = Field(ge=10, le=300)
    """A lower effective height counts as this."""
    max_height_m: float = Field(ge=300, le=3_000)
    """A greater effective height counts as this."""
    mixed_path: Literal["p1546", "1984"]
    """How land and sea combine: as in P.1546, or linearly by the share of sea."""
    curve_frequency_mhz: ByBand[Annotated[float, Field(ge=30, le=2_000)]]
    """For each band, the frequency at which the curves are read."""


class WarmSeaBox(BasisSection):
    """A range of latitudes and longitudes in which the sea counts as warm."""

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
    """How the share of sea along a path is found."""

    mask: str = Field(max_length=200)
    """The name and digest of the map of land and sea."""
    sample_step_km: float = Field(ge=0.25, le=20)
    min_samples: int = Field(ge=1, le=1_000)
    """The fewest samples on a path, however short it is."""
    warm: tuple[WarmSeaBox, ...] = Field(max_length=16)
    """One sample of sea inside any of these boxes makes all the sea of its path warm."""


class UsableFieldSettings(BasisSection):
    """How a station's nuisance fields combine into its usable field."""

    method: Literal["multiplication", "power_sum"]
    interferers: int = Field(ge=1, le=100)
    """How many of the strongest nuisance fields count."""
    probability: float = Field(ge=0.05, le=0.99)
    """The coverage probability of the simplified multiplication method."""
    sigma_db: ByBand[Annotated[float, Field(ge=1, le=30)]]
    """For each band, the standard deviation of a field with location."""


class FmSettings(BasisSection):
    """The minimum fields, collision threshold and protection ratios of FM sound."""

    threshold_dbuv_m: Level
    """The nuisance field above which an unprotected station suffers a collision."""
    selection_khz: int = Field(ge=0, le=TABLE_REACH_KHZ)
    """The greatest carrier spacing at which two FM stations are examined."""
    environment: Literal["rural", "urban", "city"]
    """Which of the minimum fields applies."""
    stereo_minimum_dbuv_m: ByEnvironment
    mono_minimum_dbuv_m: ByEnvironment
    from_television: Table[tuple[Spacing, Db, Db]]
    """Steady ratios against system D. A row has FM minus vision carrier in kHz, mono, stereo."""
    from_television_tropospheric_relief_db: Margin
    """How much lower the tropospheric ratio against system D is than the steady one."""
    ratios: Annotated[
        dict[str, Table[tuple[Spacing, Db, Db]]],
        _keys("mono_75", "mono_50", "stereo_50", "stereo_75"),
    ]
    """Ratios by wanted signal and deviation. A row has spacing in kHz, steady, tropospheric."""

    @model_validator(mode="after")
    def _covered(self) -> Self:
        for name, rows in self.ratios.items():
            if rows[0][0] != 0 or rows[-1][0] < self.selection_khz:
                raise ValueError(f"ratios.{name} must run from 0 to {self.selection_khz} kHz")
        return self


class ImageChannel(BasisSection):
    """The tropospheric protection ratio against a television receiver's image channel."""

    system: Literal["B", "D", "G", "I", "K"]
    channels_above: int = Field(ge=2, le=MAX_CHANNELS_ABOVE)
    ratio_db: Db


class CoChannelRatios(BasisSection):
    """Television's co-channel protection ratios, by the offsets' difference of 0 to 11 twelfths.

    The precision values apply when both stations use precision offset.
    """

    steady_db: Twelve
    tropospheric_db: Twelve
    precision_steady_db: Twelve
    precision_tropospheric_db: Twelve


class TelevisionSettings(BasisSection):
    """The minimum fields, collision threshold and protection ratios of television."""

    minimum_dbuv_m: Annotated[dict[str, Level], _keys(*BANDS[2:])]
    """The minimum field of each band."""
    threshold_above_minimum_db: Db
    """How far the collision threshold lies above the minimum field."""
    sound_below_vision_db: Margin
    lower_adjacent_db: Db
    """The tropospheric ratio against the channel below."""
    upper_adjacent_db: Db
    """The tropospheric ratio against the channel above."""
    images: tuple[ImageChannel, ...] = Field(max_length=100)
    steady_above_tropospheric_db: Margin
    """What the steady ratio adds, for adjacent and image channels and against FM."""
    overlapping: Table[tuple[Spacing, Db, Db]]
    """Ratios between the 7 and 8 MHz rasters.

    A row has the interfering carrier minus the wanted vision carrier in kHz, and then the steady
    and the tropospheric ratio.
    """
    from_fm_db: Db
    """The tropospheric ratio of system D against FM, before `from_fm_relief`."""
    from_fm_relief: Table[tuple[Annotated[int, Field(ge=84_000, le=103_000)], Db]]
    """What is taken off `from_fm_db`, by FM frequency in kHz, for channel 5."""
    co_channel: CoChannelRatios


class SiteRuleSettings(BasisSection):
    """The rules for stations that share a site or serve one area."""

    shared_within_km: Positive
    """The distance within which stations count as sharing a site."""
    same_antenna_spacing_khz: Khz
    """The least spacing of two FM carriers on one antenna."""
    same_site_spacing_khz: Khz
    """The least spacing of two FM carriers at one site."""
    intermediate_frequency_khz: Khz
    """An FM receiver's intermediate frequency, which is a spacing to avoid."""
    intermediate_tolerance_khz: Khz
    oscillator_harmless_above_khz: Khz
    """The FM carrier above which a receiver's doubled oscillator cannot disturb television."""
    deepest_attenuation_db: Margin
    """The most attenuation that an antenna pattern should have."""
    usual_concession_db: Span
    television_taboos: Annotated[dict[str, tuple[int, ...]], _keys(*"BDGIK")]
    """For each system, the channel differences that stations serving one area avoid."""


class AeronauticalSettings(BasisSection):
    """The distances beyond which an FM station is compatible with an ILS or VOR test point."""

    product_tolerance_khz: Khz
    """How near to a beacon's frequency an intermodulation product must fall to count."""
    frequency_khz: Table[Khz]
    erp_dbw: Table[Db]
    distance_km: tuple[tuple[Positive, ...], ...]
    """A row for each value of `erp_dbw`, with a column for each of `frequency_khz`."""

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if list(map(len, self.distance_km)) != [len(self.frequency_khz)] * len(self.erp_dbw):
            raise ValueError("distance_km needs a row for each e.r.p., a value for each frequency")
        return self


class ReceivingAntenna(BasisSection):
    """A receiving antenna's gain, by the angle off its axis.

    It is 0 dB up to `first_deg`, and falls linearly to `floor_db` at `second_deg`.
    """

    first_deg: float = Field(ge=0, le=180)
    second_deg: float = Field(ge=0, le=180)
    floor_db: float = Field(ge=-100, le=0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _rising((self.first_deg, self.second_deg))
        return self


class ReceptionSettings(BasisSection):
    """Receiving antennas, and the spread of fields with location and time."""

    fm_crossed_polarisation_db: float = Field(ge=-100, le=0)
    television_crossed_polarisation_db: float = Field(ge=-100, le=0)
    portable_height_m: float = Field(ge=1, le=10)
    car_height_m: float = Field(ge=1, le=10)
    location_sigma: tuple[float, float, float]
    """The coefficients of the location spread in dB: a + b sqrt(Δh/λ) + c Δh/λ."""
    time_sigma: tuple[float, float]
    """The coefficients of the time spread in dB: (a (E1 - E50) + b (E10 - E50)) / 2."""
    protected_time_pct: float = Field(ge=50, lt=100)
    antennas: Annotated[dict[str, ReceivingAntenna], _keys("stereo", "mono", *BANDS[2:])]
    """The antenna for FM in stereo, for FM in mono, and for each television band."""


class TerrainSettings(BasisSection):
    """How effective heights and the roughness Δh are found, and how Δh corrects a field."""

    height_span_km: Span
    """The distances between which the ground is averaged for an effective height."""
    roughness_span_km: Span
    """The distances between which Δh is measured."""
    roughness_percentiles: Annotated[tuple[Margin, Margin], Rising]
    """The two percentiles of the ground's height whose difference is Δh."""
    standard_delta_h_m: Positive
    """The Δh that is assumed where none is known."""
    correction_distances_km: Annotated[tuple[Positive, Positive, Positive, Positive], Rising]
    """The distances that shape the correction.

    It is 0 at the first, the near value from the second to the third, and the far value from the
    fourth.
    """
    correction_100_mhz: Table[tuple[Positive, Db, Db]]
    """The correction at 100 MHz. A row has Δh in m, and the near and the far value in dB."""
    correction_600_mhz: Table[tuple[Positive, Db, Db]]
    """The correction at 600 MHz, with rows as at 100 MHz."""


class ProcedureSettings(BasisSection):
    """The tolerances of the conference's rules."""

    acceptance_tolerance_db: Margin
    """How far a nuisance field may exceed the level accepted before the acceptance lapses."""
    protected_rise_db: Margin
    """The most that one interferer may add to a protected station's usable field."""


class Article4Settings(BasisSection):
    """The periods and limits for changes after adoption, under Article 4 of the Agreement."""

    listing_days: Days
    """The days after circulation in which an administration may ask to be listed."""
    reminder_days: Annotated[tuple[Days, ...], Field(max_length=20), Rising]
    """The days on which an administration that has not answered is reminded."""
    reply_days: Days
    """The days in which an administration may refuse. After them, silence is agreement."""
    extended_reply_days: Days
    """The days in which it may refuse if it has asked for information."""
    acceptable_fm_dbuv_m: Level
    """The usable field of an FM victim up to which acceptance is normally due."""
    acceptable_television_dbuv_m: Level
    """The usable field of a television victim up to which acceptance is normally due."""
    acceptable_rise_db: Margin
    """The rise over the reference usable field up to which acceptance is normally due."""
    aeronautical_km: Positive
    """The distance within which every administration is asked about a station of the FM band."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.extended_reply_days < self.reply_days:
            raise ValueError("extended_reply_days may not be less than reply_days")
        return self
