"""Requests and results about free channels and the use of the band, at sites and in a plan."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from wavepact.analysis.models.base import (
    EVERY,
    FIXED,
    Filter,
    Receiver,
    Request,
    Result,
    Row,
    StudyModel,
    as_row,
)
from wavepact.geo.towns import POPULATION_BASIS
from wavepact.stations import Station
from wavepact.stations.model import Administration, ErpDbw, Text

MAX_SITES = 2_000


class TrialSites(StudyModel):
    """Transmitters to try, one at a time. Each keeps its power, antenna, system and band."""

    stations: tuple[Text, ...] = ()
    """The ids of stations of the plan."""
    new: tuple[Station, ...] = ()

    def __len__(self) -> int:
        return len(self.stations) + len(self.new)

    @model_validator(mode="after")
    def _counted(self) -> Self:
        if not 1 <= len(self) <= MAX_SITES:
            raise ValueError(f"{len(self):,} sites are given; accepted are 1 to {MAX_SITES:,}")
        return self


class ChannelTrial(StudyModel):
    """A transmitter tried on one carrier."""

    frequency_khz: int
    channel: int | None = None
    """The television channel, or None for FM."""
    usable_dbuv_m: float
    dominant: str | None = None
    suffered_dbuv_m: float | None = None
    """The dominant interferer's nuisance field."""
    worst_victim: str | None = None
    caused_dbuv_m: float | None = None
    """The nuisance field that the transmitter would cause at `worst_victim`."""
    collisions: int
    """The number of collisions with foreign stations, in either direction."""
    site_rule: str = ""
    """A site rule that the transmitter would break, or an empty string."""


class SiteSpectrum(Result):
    """One transmitter tried on every channel of its band."""

    site: str
    name: str
    threshold_dbuv_m: float
    channels: tuple[ChannelTrial, ...]

    def quietest(self, count: int = 5) -> list[ChannelTrial]:
        """Return the best channels among those that break no site rule.

        They are ranked by their collisions, and then by the greater of the usable field and the
        nuisance field caused.
        """
        return sorted(
            (channel for channel in self.channels if not channel.site_rule),
            key=lambda c: (c.collisions, max(c.usable_dbuv_m, c.caused_dbuv_m or 0)),
        )[:count]

    def rows(self) -> list[Row]:
        """Return a row for each channel."""
        return [as_row(each) if each.channel else as_row(each, "channel") for each in self.channels]

    def notes(self) -> list[str]:
        """Name the quietest channels."""
        best = ", ".join(f"{channel.frequency_khz / 1_000:g}" for channel in self.quietest())
        return [f"Quietest: {best} MHz." if best else "Every channel breaks a site rule."]


class SiteSpectrumRequest(Request[SiteSpectrum]):
    """A request for the usable field and the nuisance caused on every channel at one site."""

    name = "spectrum"
    site: TrialSites

    @model_validator(mode="after")
    def _one(self) -> Self:
        if len(self.site) > 1:
            raise ValueError("the spectrum is that of one site; `channels` takes several")
        return self


class SiteChannels(StudyModel):
    """The free channels at one site, for each threshold of a `ChannelTable`."""

    site: str
    name: str
    grades: tuple[int, ...]
    """By carrier: the position of the lowest threshold at which it is free, or -1 if taken."""
    free: tuple[int, ...]
    """By threshold: how many channels are free."""


class ChannelTable(Result):
    """The free channels at several sites, for one or more thresholds of nuisance field."""

    carriers_khz: tuple[int, ...]
    thresholds_dbuv_m: tuple[float, ...]
    sites: tuple[SiteChannels, ...]

    def rows(self) -> list[Row]:
        """Return a row for each site, with a column for each carrier in MHz.

        A cell holds the lowest threshold at which the channel is free, or None.
        """
        levels = (*self.thresholds_dbuv_m, None)
        return [
            {"site": site.site, "name": site.name}
            | {
                f"{khz / 1_000:g}": levels[grade]
                for khz, grade in zip(self.carriers_khz, site.grades, strict=True)
            }
            for site in self.sites
        ]

    def free_rows(self) -> list[Row]:
        """Return a row for each site and threshold, with the carriers that become free at it."""
        return [
            {
                "site": site.site,
                "name": site.name,
                "threshold_dbuv_m": threshold,
                "free": site.free[grade],
                "newly_free_mhz": [
                    f"{khz / 1_000:g}"
                    for khz, its in zip(self.carriers_khz, site.grades, strict=True)
                    if its == grade
                ],
            }
            for site in self.sites
            for grade, threshold in enumerate(self.thresholds_dbuv_m)
        ]


class ChannelTableRequest(Request[ChannelTable]):
    """A request for the free channels at several sites.

    A channel is free if it breaks no site rule and no nuisance field exceeds the threshold.
    """

    name = "channels"
    sites: TrialSites
    thresholds_dbuv_m: tuple[Annotated[float, Field(ge=0, le=200)], ...] = Field((), max_length=8)
    """By default the threshold of a collision, and 10 and 20 dB more."""


class Candidate(StudyModel):
    """One site tried on the requested channel, with the area and population that it would serve."""

    site: str
    name: str
    lat_deg: float
    lon_deg: float
    tried: ChannelTrial
    area_km2: float
    population: int


class BestSite(Result):
    """A ranking of candidate sites for one channel."""

    candidates: tuple[Candidate, ...]
    """The best first. Those that break a site rule come last."""
    population_basis: str = POPULATION_BASIS

    def rows(self) -> list[Row]:
        """Return a row for each candidate, the best first."""
        return [as_row(each, "tried") | as_row(each.tried, "channel") for each in self.candidates]

    def notes(self) -> list[str]:
        """Say how population is counted."""
        return [f"Population: {self.population_basis}."]


class BestSiteRequest(Request[BestSite]):
    """A request to try several sites on one channel, and rank them."""

    name = "sites"
    sites: TrialSites
    frequency_khz: int
    rank_by: Literal["usable", "caused", "area", "population"] = "usable"
    receiver: Receiver = FIXED


class BandEfficiency(StudyModel):
    """The spectrum space that one band's stations serve and deny, and the ratio of the two."""

    band: str
    stations: int
    useful_mhz_km2: float
    denied_mhz_km2: float
    efficiency: float


class Efficiency(Result):
    """The spectrum efficiency of each band in use."""

    bands: tuple[BandEfficiency, ...]

    def rows(self) -> list[Row]:
        """Return a row for each band."""
        return [as_row(band) for band in self.bands]


class EfficiencyRequest(Request[Efficiency]):
    """A request for the spectrum space that stations serve, over that denied to a newcomer."""

    name = "efficiency"
    wanted: Filter = EVERY
    receiver: Receiver = FIXED
    territory: Administration | None = None
    """Count only the area in this country."""
    reference_erp_dbw: ErpDbw = 30
    reference_heff_m: float = Field(default=150, ge=10, le=3_000)
    bandwidth_khz: float | None = Field(default=None, gt=0, le=10_000)
    """By default that of Carson's rule for FM, and the channel's width for television."""


class CarrierUse(StudyModel):
    """The stations on one carrier: their number, power, mean usable field and countries."""

    band: str
    frequency_khz: int
    channel: int | None = None
    stations: int
    erp_kw: float
    """The total e.r.p. of the stations."""
    mean_usable_dbuv_m: float | None = None
    countries: tuple[str, ...]


class Occupancy(Result):
    """The use of each carrier by the wanted stations."""

    carriers: tuple[CarrierUse, ...]
    """Every carrier of each band in use, the empty ones too."""

    def rows(self) -> list[Row]:
        """Return a row for each carrier."""
        unused = () if any(each.channel for each in self.carriers) else ("channel",)
        return [as_row(each, *unused) for each in self.carriers]


class OccupancyRequest(Request[Occupancy]):
    """A request for how many stations, and how much power, each channel carries."""

    name = "occupancy"
    wanted: Filter = EVERY
