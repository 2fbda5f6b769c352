"""A transmitter tried on every channel, at one site or at many; and the use of each channel."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from wavepact.analysis.models import (
    BestSite,
    BestSiteRequest,
    Candidate,
    CarrierUse,
    ChannelTable,
    ChannelTableRequest,
    ChannelTrial,
    Occupancy,
    OccupancyRequest,
    SiteChannels,
    SiteSpectrum,
    SiteSpectrumRequest,
)
from wavepact.analysis.progress import with_progress
from wavepact.analysis.selection import transmitters_at, wanted_stations
from wavepact.analysis.service_area import service_area
from wavepact.compatibility.network import Network
from wavepact.compatibility.site_rules import blocked_carriers
from wavepact.errors import InputError
from wavepact.stations import Station, StationTable, channels


def _caused_dbuv_m(candidate: Candidate) -> float:
    level = candidate.tried.caused_dbuv_m
    return -np.inf if level is None else level


_RANKINGS: dict[str, Callable[[Candidate], float]] = {
    "usable": lambda each: each.tried.usable_dbuv_m,
    "caused": _caused_dbuv_m,
    "area": lambda each: -each.area_km2,
    "population": lambda each: -each.population,
}


def site_spectrum(network: Network, request: SiteSpectrumRequest) -> SiteSpectrum:
    """Try one transmitter on every channel of its band."""
    (station,) = transmitters_at(network, request.site)
    basis = network.calculator.basis
    mates = network.near(station, basis.site.shared_within_km)
    return SiteSpectrum(
        site=station.id,
        name=station.name,
        threshold_dbuv_m=basis.threshold_dbuv_m(station.system, station.frequency_khz),
        channels=tuple(_channels(network, mates, station)),
    )


def channel_table(network: Network, request: ChannelTableRequest) -> ChannelTable:
    """Find the free channels at each site. Raise `InputError` unless all share one raster."""
    stations, table = transmitters_at(network, request.sites), network.table()
    first, basis = stations[0], network.calculator.basis
    raster_khz = channels.raster_khz(first.system, first.frequency_khz)
    for station in stations:
        if channels.raster_khz(station.system, station.frequency_khz) != raster_khz:
            raise InputError(
                f"{first.id} is in band {first.band} of system {first.system}, and {station.id} in "
                f"band {station.band} of system {station.system}; one table has one set of channels"
            )
    usual = basis.threshold_dbuv_m(first.system, first.frequency_khz)
    thresholds = sorted(set(request.thresholds_dbuv_m or (usual, usual + 10, usual + 20)))
    sites = []
    for station in with_progress(stations, len(stations)):
        spectrum = network.spectrum(station)
        worst = np.maximum(spectrum.suffered_dbuv_m, spectrum.caused_dbuv_m).round(2)
        worst[np.isin(raster_khz, list(blocked_carriers(basis, station, table)))] = np.inf
        grades = np.searchsorted(thresholds, worst)
        sites.append(
            SiteChannels(
                site=station.id,
                name=station.name,
                grades=np.where(grades < len(thresholds), grades, -1).tolist(),
                free=tuple(int((worst <= threshold).sum()) for threshold in thresholds),
            )
        )
    return ChannelTable(
        carriers_khz=raster_khz, thresholds_dbuv_m=tuple(thresholds), sites=tuple(sites)
    )


def best_site(network: Network, request: BestSiteRequest) -> BestSite:
    """Try each site on one channel and rank them. Raise `InputError` if it is off the raster."""
    candidates, table, khz = [], network.table(), request.frequency_khz
    for site in with_progress(transmitters_at(network, request.sites), len(request.sites)):
        station = site.replace(frequency_khz=khz)
        by_carrier = {each.frequency_khz: each for each in _channels(network, table, station)}
        if khz not in by_carrier:
            nearest_khz = min(by_carrier, key=lambda carrier_khz: abs(carrier_khz - khz))
            raise InputError(
                f"{khz / 1_000:g} MHz is off the raster; {nearest_khz / 1_000:g} is the nearest"
            )
        with network.trial([station]):
            area = service_area(network, station.id, receiver=request.receiver, quick=False)
        candidates.append(
            Candidate(
                site=station.id,
                name=station.name,
                lat_deg=station.lat_deg,
                lon_deg=station.lon_deg,
                tried=by_carrier[khz],
                area_km2=area.area_km2,
                population=area.population,
            )
        )
    rank = _RANKINGS[request.rank_by]
    candidates.sort(key=lambda each: (bool(each.tried.site_rule), rank(each), -each.area_km2))
    return BestSite(candidates=tuple(candidates))


def occupancy(network: Network, request: OccupancyRequest) -> Occupancy:
    """Count the wanted stations, and add up their power, on each carrier of the bands in use."""
    table = wanted_stations(network, request.wanted)
    usable = network.survey(table.ids).usable_dbuv_m
    users: dict[tuple[str, int, int | None], list[int]] = defaultdict(list)
    signals = list(zip(table.system, table.frequency_khz.tolist(), strict=True))
    for system, raster in {(system, channels.raster_khz(system, f)) for system, f in set(signals)}:
        users.update((_carrier(system, khz), []) for khz in raster)
    for row, signal in enumerate(signals):
        users[_carrier(*signal)].append(row)
    carriers = [
        CarrierUse(
            band=band,
            frequency_khz=khz,
            channel=channel,
            stations=len(rows),
            erp_kw=round(np.sum(10 ** (table.erp_dbw[rows] / 10 - 3)), 3),
            mean_usable_dbuv_m=round(usable[rows].mean(), 2) if rows else None,
            countries=tuple(sorted({table.administration[row] for row in rows})),
        )
        for (band, khz, channel), rows in users.items()
    ]
    carriers.sort(key=lambda each: (bool(each.channel), each.frequency_khz, each.channel))
    return Occupancy(carriers=tuple(carriers))


def _carrier(system: str, frequency_khz: int) -> tuple[str, int, int | None]:
    band = channels.band_of(system, frequency_khz)
    return band, frequency_khz, channels.channel_of(system, frequency_khz)


def _channels(network: Network, table: StationTable, station: Station) -> list[ChannelTrial]:
    spectrum = network.spectrum(station)
    blocked, pairs = blocked_carriers(network.calculator.basis, station, table), spectrum.pairs
    worst = np.isfinite(pairs.caused_dbuv_m)
    worst &= pairs.caused_dbuv_m == spectrum.caused_dbuv_m[pairs.carrier]
    victims: dict[int, str] = {}
    for k, neighbour in zip(pairs.carrier[worst], pairs.neighbour[worst], strict=True):
        victim = spectrum.neighbours[neighbour]
        victims[k] = min(victims.get(k, victim), victim)
    return [
        ChannelTrial(
            frequency_khz=khz,
            channel=channels.channel_of(station.system, khz),
            usable_dbuv_m=round(spectrum.usable_dbuv_m[k], 2),
            dominant=spectrum.dominant[k],
            suffered_dbuv_m=round(spectrum.suffered_dbuv_m[k], 2) if spectrum.dominant[k] else None,
            worst_victim=victims.get(k),
            caused_dbuv_m=round(spectrum.caused_dbuv_m[k], 2) if k in victims else None,
            collisions=spectrum.collisions_caused[k] + spectrum.collisions_suffered[k],
            site_rule=blocked.get(khz, ""),
        )
        for k, khz in enumerate(spectrum.carriers_khz.tolist())
    ]
