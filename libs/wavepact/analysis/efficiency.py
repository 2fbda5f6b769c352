"""Spectrum efficiency: useful space divided by denied space, each in MHz × km²."""

from collections import defaultdict

import numpy as np
import shapely

from wavepact.analysis import shapes
from wavepact.analysis.models import BandEfficiency, Efficiency, EfficiencyRequest, ServiceArea
from wavepact.analysis.progress import with_progress
from wavepact.analysis.ranges import service_areas
from wavepact.analysis.reach import distance_at_level_km
from wavepact.analysis.selection import wanted_stations
from wavepact.analysis.shapes import Shape
from wavepact.compatibility.calculator import Calculator, ProtectionRatios, signals
from wavepact.compatibility.network import Network
from wavepact.geo import borders, sphere
from wavepact.stations import Station, channels

BANDWIDTH_KHZ = {"1": 180, "2": 130, "3": 192.5, "4": 256, "5": 206} | channels.CHANNEL_WIDTH_KHZ
"""For FM, Carson's rule: twice the sum of the deviation and the highest baseband frequency."""


def efficiency(network: Network, request: EfficiencyRequest) -> Efficiency:
    """Calculate the spectrum efficiency of each raster that the wanted stations use.

    Bands IV and V share one raster. The 7 MHz and 8 MHz rasters are separate.
    """
    land = borders.outline(request.territory) if request.territory else None
    table = wanted_stations(network, request.wanted)
    areas = service_areas(network, table.ids, receiver=request.receiver)
    rasters = defaultdict(list)
    for station, area in zip(table, areas, strict=True):
        rasters[channels.raster_khz(station.system, station.frequency_khz)].append((station, area))

    bands = []
    for raster_khz, members in sorted(rasters.items()):
        useful, zones = 0.0, defaultdict(list)
        for station, area in with_progress(members, len(members)):
            served_km2 = _km2(shapes.served_by(area), land)
            useful += (request.bandwidth_khz or BANDWIDTH_KHZ[station.system]) * served_km2
            for khz, zone in _denied(network.calculator, request, station, area, raster_khz):
                zones[khz].append(zone)
        first = members[0][0]
        step_khz = channels.CHANNEL_WIDTH_KHZ.get(first.system) or raster_khz[1] - raster_khz[0]
        unions = map(shapely.union_all, with_progress(zones.values(), len(zones)))
        denied = step_khz * sum(_km2(union, land) for union in unions)
        band = "IV and V" if first.band in ("IV", "V") else first.band
        bands.append(
            BandEfficiency(
                band=f"{band}, system {first.system}" if first.system in "BD" else band,
                stations=len(members),
                useful_mhz_km2=round(useful / 1_000, 1),
                denied_mhz_km2=round(denied / 1_000, 1),
                efficiency=round(useful / denied, 5) if denied else 0,
            )
        )
    return Efficiency(bands=tuple(bands))


def _denied(
    calculator: Calculator,
    request: EfficiencyRequest,
    station: Station,
    area: ServiceArea,
    raster_khz: tuple[int, ...],
) -> list[tuple[int, Shape]]:
    """Return, by carrier, where the reference transmitter would disturb the area's edge."""
    own = signals(station.system, [area.frequency_khz], station.offset_twelfths)
    # The newcomer's offset is unknown, so it has the worst one: that of the station.
    newcomers = signals(station.system, raster_khz, station.offset_twelfths)
    ratios = calculator.ratios(own, newcomers)
    matters = np.flatnonzero(np.isfinite(ratios.steady_db))
    beyond_km = distance_at_level_km(
        calculator,
        newcomers[matters, None],
        erp_dbw=request.reference_erp_dbw,
        heff_m=request.reference_heff_m,
        level_dbuv_m=area.usable_dbuv_m,
        ratios=ProtectionRatios._make(ratio_db[matters, None] for ratio_db in ratios),
    )
    # A point midway between azimuths keeps the polygon within 0.2 % of the curve's area.
    reach_km = (beyond_km + np.array(area.ranges_km)).repeat(2, axis=1)
    lat_deg, lon_deg = sphere.destination(
        area.lat_deg,
        area.lon_deg,
        azimuth_deg=np.linspace(0, 360, reach_km.shape[1], endpoint=False),
        distance_km=(reach_km + np.roll(reach_km, -1, axis=1)) / 2,
    )
    zones = map(shapes.enclosed, lat_deg, lon_deg)
    return [(raster_khz[k], zone) for k, zone in zip(matters, zones, strict=True)]


def _km2(shape: Shape, land: Shape | None) -> float:
    return float(shapes.area_km2(shape if land is None else land.intersection(shape)))
