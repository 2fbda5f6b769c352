"""`Station`: one version of one station, with its validation and its digest."""

import hashlib
import json
import re
from typing import Annotated, Any, Literal, Self

import rfc8785
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
)

from wavepact.errors import invalid
from wavepact.stations import channels

_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")
_TO_JSON = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), sort_keys=True).encode


def _one_line(text: str) -> str:
    if _CONTROL.search(text):
        raise ValueError("text must be one line without control characters")
    return text


def _trimmed(text: str) -> str:
    if text != text.strip():
        raise ValueError("a ref may not begin or end with a space")
    return text


def _length_in(*counts: int) -> AfterValidator:
    def check(values: tuple[float, ...]) -> tuple[float, ...]:
        if len(values) not in counts:
            accepted = ", ".join(map(str, counts[:-1]))
            raise ValueError(f"has {len(values)} values; accepted are {accepted} or {counts[-1]}")
        return values

    return AfterValidator(check)


Administration = Annotated[str, Field(pattern=r"^[A-Z]{1,3}$")]
Text = Annotated[str, Field(max_length=1_000), AfterValidator(_one_line)]
Ref = Annotated[
    str, Field(min_length=1, max_length=64), AfterValidator(_one_line), AfterValidator(_trimmed)
]
ErpDbw = Annotated[float, Field(ge=-40, le=70)]
HeightM = Annotated[float, Field(ge=-5_000, le=9_000)]
Pattern = Annotated[tuple[Annotated[float, Field(ge=0, le=100)], ...], _length_in(0, 12, 36, 72)]


class Station(BaseModel):
    """One version of an FM or television station.

    A station is immutable, and is validated when it is made: use `replace` to change one. Values by
    azimuth are at equal steps clockwise from north, and are linear between them.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    administration: Administration
    """The owner's ITU symbol, such as `POL`."""
    ref: Ref
    """The administration's own id for the station, such as `0042`."""
    name: Text = ""
    """The name of the site."""
    system: Literal["1", "2", "3", "4", "5", "B", "D", "G", "I", "K"] = "4"
    """FM systems `1` and `2` are mono, and `3` to `5` stereo. The letters are television."""
    frequency_khz: int | None = None
    """The FM carrier or the nominal vision carrier. None asks for one to be assigned."""
    offset_twelfths: int = Field(default=0, ge=-36, le=36)
    """Television offset in twelfths of the line frequency: 8P is 8 and 4M is -4."""
    precision_offset: bool = False
    """Whether a television station uses precision offset."""
    lat_deg: float = Field(ge=-90, le=90)
    """The latitude in WGS 84, north positive."""
    lon_deg: float = Field(ge=-180, le=180)
    """The longitude in WGS 84, east positive."""
    erp_dbw: ErpDbw
    """The total effective radiated power (e.r.p.) in the strongest direction."""
    polarisation: Literal["H", "V", "M"] = "H"
    """Horizontal, vertical or mixed."""
    heff_m: Annotated[tuple[HeightM, ...], _length_in(1, 12, 36)]
    """The effective antenna height: one value for all azimuths, or 12 or 36 values."""
    heff_assumed: bool = False
    """Whether `heff_m` is a default, because the source gave no effective height."""
    attenuation_db: Pattern = ()
    """The antenna pattern: 12, 36 or 72 values below `erp_dbw`. Empty if omnidirectional."""
    erp_h_dbw: ErpDbw | None = None
    """The greatest e.r.p. of the horizontally polarised component, if it is stated."""
    erp_v_dbw: ErpDbw | None = None
    """The greatest e.r.p. of the vertically polarised component, if it is stated."""
    attenuation_h_db: Pattern = ()
    """The pattern of the horizontal component. Empty if it is not stated."""
    attenuation_v_db: Pattern = ()
    """The pattern of the vertical component. Empty if it is not stated."""
    antenna_height_m: float | None = Field(default=None, ge=0, le=2_000)
    """The antenna's height above the ground."""
    site_altitude_m: float | None = Field(default=None, ge=-500, le=9_000)
    """The ground's height above sea level."""
    delta_h_m: float | None = Field(default=None, ge=0, le=9_000)
    """The terrain roughness Δh."""
    programme: Text = ""
    """The name of the programme that the station carries."""
    parent: Text = ""
    """For a translator, the id of the station that it receives."""
    protected: bool = False
    """Whether it belongs to an earlier plan. In a conference the rules keep this status."""
    remarks: Text = ""
    extras: tuple[tuple[Text, Text], ...] = Field(default=(), max_length=200)
    """Keys and values from the source that Wavepact does not use, kept for a round trip."""

    @field_validator("frequency_khz")
    @classmethod
    def _in_band(cls, frequency_khz: int | None, info: ValidationInfo) -> int | None:
        system = info.data.get("system")
        if frequency_khz is not None and system is not None:
            channels.check_carrier(system, frequency_khz)
        return frequency_khz

    @property
    def id(self) -> str:
        """The administration and the ref together, such as `POL/0042`."""
        return f"{self.administration}/{self.ref}"

    @property
    def is_television(self) -> bool:
        """Whether the system is one of television, and not of FM sound."""
        return self.system in channels.TELEVISION_SYSTEMS

    @property
    def band(self) -> str:
        """The band: `FM`, `OIRT`, or a television band from `I` to `V`."""
        return channels.band_of(self.system, self.frequency_khz)

    @property
    def channel(self) -> int | None:
        """The television channel's number. None for FM, or without a frequency."""
        return channels.channel_of(self.system, self.frequency_khz or 0)

    @property
    def digest(self) -> str:
        """The SHA-256 that identifies this version, in hexadecimal.

        It leaves out `protected`, and all fields at their defaults, so a new optional field changes
        no digest.
        """
        fields = self.model_dump(mode="json", exclude_defaults=True, exclude={"protected"})
        return hashlib.sha256(_canonical(fields)).hexdigest()

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some fields changed, such as `station.replace(erp_dbw=38)`.

        Fields that depend on those stay as they are; `wavepact.stations.edits.edited` adjusts them.

        Raises:
            InputError: A field is unknown, or a value is not accepted.
        """
        try:
            return self.model_validate(self.__dict__ | changes)
        except ValidationError as error:
            raise invalid(f"station {self.id}", error) from error


def _canonical(fields: dict[str, Any]) -> bytes:
    """Return the fields as RFC 8785 writes them.

    The faster `json` differs only for whole floats, which are converted, and negative exponents.
    """
    text = _TO_JSON({name: _whole_as_int(value) for name, value in fields.items()})
    return rfc8785.dumps(fields) if "e-" in text else text.encode()


def _whole_as_int(value: Any) -> Any:
    if type(value) is list:
        return [int(v) if type(v) is float and v.is_integer() else v for v in value]
    return int(value) if type(value) is float and value.is_integer() else value


def administration_of(station_id: str) -> str:
    """Return the administration's symbol in a station id: `POL` for `POL/0042`."""
    return station_id.partition("/")[0]
