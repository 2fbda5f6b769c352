"""Distances between stations, beside the least that the classical method allows."""

import numpy as np

from wavepact._arrays import Floats, Ints, Records
from wavepact.analysis.models import Distances, DistancesRequest, Separation
from wavepact.analysis.progress import with_progress
from wavepact.analysis.reach import distance_at_level_km
from wavepact.analysis.selection import wanted_stations
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.network import Network
from wavepact.errors import InputError
from wavepact.geo import sphere

MAX_PAIRS = 200_000


def distances(network: Network, request: DistancesRequest) -> Distances:
    """List each wanted station's neighbours, with the actual and the needed distance.

    Raise `InputError` if there are more than `MAX_PAIRS` pairs.
    """
    records = network.index.records
    own, other = _pairs(network, request)
    a, b = records.take(own), records.take(other)
    ends = a["lat_deg"], a["lon_deg"], b["lat_deg"], b["lon_deg"]
    distance_km, azimuth_deg = sphere.distance_km(*ends), sphere.azimuth_deg(*ends)
    calculator = network.calculator
    least_km = np.maximum(_protection_km(calculator, a, b), _protection_km(calculator, b, a))
    spacing_khz = b["signal"]["frequency_khz"] - a["signal"]["frequency_khz"]
    pairs = [
        Separation(
            station=network.ids[own[k]],
            other=network.ids[other[k]],
            distance_km=round(apart_km, 1),
            azimuth_deg=round(toward_deg, 1) % 360,
            spacing_khz=spacing_khz[k],
            least_km=round(needed_km, 1) or None,
            shortfall_km=round(max(needed_km - apart_km, 0.0), 1),
        )
        for k, (apart_km, toward_deg, needed_km) in enumerate(
            zip(distance_km.tolist(), azimuth_deg.tolist(), least_km.tolist(), strict=True)
        )
    ]
    pairs.sort(key=lambda pair: (pair.station, pair.distance_km, pair.other))
    return Distances(pairs=tuple(pairs))


def _pairs(network: Network, request: DistancesRequest) -> tuple[Ints, Ints]:
    records, calculator = network.index.records, network.calculator
    signals = records["signal"].copy()
    vectors = np.column_stack([records[axis] for axis in "xyz"])
    least_cosine = np.cos(min(request.within_km / sphere.EARTH_RADIUS_KM, np.pi)) - 1e-15
    unlisted = signals["frequency_khz"] > 0
    own: list[int] = []
    other: list[int] = []
    ids = wanted_stations(network, request.wanted).ids
    for row in map(network.rows.__getitem__, with_progress(ids, len(ids))):
        unlisted[row] = False
        near = np.flatnonzero(unlisted & (vectors @ vectors[row] >= least_cosine))
        if not request.any_frequency:
            suffered = calculator.ratios(signals[row : row + 1], signals[near]).steady_db
            caused = calculator.ratios(signals[near], signals[row : row + 1]).steady_db
            near = near[np.isfinite(suffered) | np.isfinite(caused)]
        own += [row] * len(near)
        other += near.tolist()
        if len(own) > MAX_PAIRS:
            raise InputError(
                f"more than {MAX_PAIRS:,} pairs lie within {request.within_km:g} km; "
                "choose fewer stations or a shorter distance"
            )
    return np.array(own, np.int64), np.array(other, np.int64)


def _protection_km(calculator: Calculator, victims: Records, interferers: Records) -> Floats:
    """Return the victim's range plus the interferer's interference range, each toward the other."""
    rows, minimum = np.arange(len(victims)), calculator.minimum_dbuv_m(victims["signal"])
    outward = calculator.fields(victims, rows, interferers["lat_deg"], interferers["lon_deg"])
    inward = calculator.fields(interferers, rows, victims["lat_deg"], victims["lon_deg"])
    range_km = distance_at_level_km(
        calculator,
        victims["signal"],
        erp_dbw=outward.erp_dbw,
        heff_m=outward.heff_m,
        level_dbuv_m=minimum,
    )
    interference_km = distance_at_level_km(
        calculator,
        interferers["signal"],
        erp_dbw=inward.erp_dbw,
        heff_m=inward.heff_m,
        level_dbuv_m=minimum,
        ratios=calculator.ratios(victims["signal"], interferers["signal"]),
    )
    return np.where(interference_km > 0, range_km + interference_km, 0.0)
