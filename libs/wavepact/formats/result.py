"""The results of reading a station file."""

from dataclasses import dataclass, field

from wavepact.formats.faults import Fault
from wavepact.stations import Station, StationTable


@dataclass(frozen=True, kw_only=True)
class ChangeNotice:
    """A notice that changes or withdraws a station, which it names by ref or by its carrier."""

    row: int
    administration: str
    ref: str = ""
    frequency_khz: int = 0
    """As notices give it: for television, the centre of the channel."""
    lat_deg: float = 0.0
    lon_deg: float = 0.0
    becomes: str | None = None
    """The id, among the stations read, of the new version. None withdraws the station."""
    keeps_ref: bool = False
    """Whether the new version came without a ref, and so keeps its target's."""


@dataclass(frozen=True)
class Reading:
    """The stations read from a file, with its warnings and what else it said."""

    stations: StationTable
    warnings: list[str]
    faults: list[Fault]
    """The faults of the rows that were skipped."""
    file: str = ""
    format: str = "csv"
    """A key of `STATION_MEDIA_TYPES`."""
    layout: str = ""
    """The title of the mapping that was used."""
    fields: frozenset[str] = frozenset(Station.model_fields)
    """The fields of `Station` that the file gives, directly or not."""
    unread_columns: list[str] = field(default_factory=list)
    notices: list[ChangeNotice] = field(default_factory=list)
    agreed: dict[str, list[str]] = field(default_factory=dict)
    """The administrations that notices list as having agreed, by station id."""
