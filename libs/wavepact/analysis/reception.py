"""Reception at one point, with the effect of each interferer."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from wavepact._arrays import Floats
from wavepact.analysis.models import Disturbance, Reception, ReceptionRequest, Signal
from wavepact.analysis.reach import farthest_km
from wavepact.analysis.reception_context import ReceptionContext
from wavepact.analysis.selection import wanted_stations
from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.network import Network
from wavepact.geo import sphere

_LIGHT_M_KHZ = 299_792.458


def reception(network: Network, request: ReceptionRequest) -> Reception:
    """Find the wanted stations above their minimum field at a point, and what disturbs them."""
    table, at = wanted_stations(network, request.wanted), request.point
    transmitters = network.index.records.take([network.rows[s] for s in table.ids])
    away_km = sphere.distance_km(at.lat_deg, at.lon_deg, table.lat_deg, table.lon_deg)
    near = away_km <= farthest_km(network.calculator, transmitters, request.receiver)
    found = (
        _signal(ReceptionContext(network, station_id, request.receiver), request)
        for station_id in table.take(near).ids
    )
    signals = sorted(filter(None, found), key=lambda s: (s.frequency_khz, -s.field_dbuv_m))
    return Reception(point=at, signals=tuple(signals))


def location_sigma_db(basis: Basis, *, delta_h_m: Floats, frequency_khz: Floats) -> Floats:
    """Return the standard deviation of a field over locations, from Δh and the frequency.

    The formula falls again for very rough ground, so the result stays at its peak from there.
    """
    constant, root, linear = basis.reception.location_sigma
    wavelengths = delta_h_m * frequency_khz / _LIGHT_M_KHZ
    if linear < 0:
        wavelengths = np.minimum(wavelengths, (root / linear / 2) ** 2)
    return constant + root * np.sqrt(wavelengths) + linear * wavelengths


def _signal(context: ReceptionContext, request: ReceptionRequest) -> Signal | None:
    calculator, station, at = context.network.calculator, context.station, request.point
    settings, transmitters = calculator.basis.usable, context.arrays.transmitters
    median, tropospheric, off_axis_deg, discrimination_db = context.signals(at.lat_deg, at.lon_deg)
    field = float(median[0] + discrimination_db[0])
    if field < context.minimum_dbuv_m:
        return None

    signals = transmitters["signal"]
    steady_db, tropospheric_db = calculator.ratios(signals[:1], signals)
    sigma_db = np.full(len(signals), settings.sigma_db[station.band] * np.sqrt(2))
    if request.own_spreads:
        sigma_db, fading_db = _spreads_db(context, request, median)
        tropospheric = median + fading_db
    nuisance = np.maximum(median + steady_db, tropospheric + tropospheric_db) + discrimination_db
    nuisance[0] = -np.inf
    counted = np.argsort(-nuisance, kind="stable")[: settings.interferers]
    counted = counted[np.isfinite(nuisance[counted])]
    factors = ndtr((field - nuisance[counted]) / sigma_db[counted])

    if request.own_spreads:
        usable = _usable_dbuv_m(context, nuisance[counted], sigma_db[counted])
    else:
        usable = float(calculator.usable_dbuv_m(signals[:1], nuisance[None])[0])
    away_km = sphere.distance_km(
        at.lat_deg, at.lon_deg, transmitters["lat_deg"], transmitters["lon_deg"]
    )
    interferers = [
        Disturbance(
            station=station_id,
            frequency_khz=signals["frequency_khz"][i],
            distance_km=round(away_km[i], 1),
            off_axis_deg=round(off_axis_deg[i], 1),
            discrimination_db=round(discrimination_db[i], 2) + 0.0,  # never -0.0
            nuisance_dbuv_m=round(nuisance[i], 2),
            factor_pct=round(100 * factor, 2),
        )
        for i, station_id, factor in zip(counted, context.ids(counted), factors, strict=True)
    ]
    azimuth_deg = sphere.azimuth_deg(at.lat_deg, at.lon_deg, station.lat_deg, station.lon_deg)
    return Signal(
        station=station.id,
        name=station.name,
        programme=station.programme,
        frequency_khz=signals["frequency_khz"][0],
        distance_km=round(away_km[0], 1),
        azimuth_deg=round(float(azimuth_deg), 1) % 360,
        field_dbuv_m=round(field, 2),
        usable_dbuv_m=round(usable, 2),
        probability_pct=round(100 * float(factors.prod()), 2),
        receivable=field >= usable,
        interferers=tuple(sorted(interferers, key=lambda each: each.factor_pct)),
    )


def _spreads_db(
    context: ReceptionContext, request: ReceptionRequest, median: Floats
) -> tuple[Floats, Floats]:
    """Return each pair's spread over locations, and its fading for the protected time."""
    calculator, at = context.network.calculator, request.point
    settings, reached = calculator.basis.reception, np.isfinite(median)
    location_db = location_sigma_db(
        calculator.basis,
        delta_h_m=context.delta_h_m(request.receiver),
        frequency_khz=context.arrays.transmitters["signal"]["frequency_khz"],
    )
    time_db = np.zeros(len(median))
    for weight, time_pct in zip(settings.time_sigma, (1, 10), strict=True):
        fields = context.signals(at.lat_deg, at.lon_deg, _for_time(calculator, time_pct).model)
        time_db[reached] += weight * (fields.tropospheric_dbuv_m[reached] - median[reached]) / 2
    deviate = ndtri(settings.protected_time_pct / 100)
    return np.hypot(location_db[0], location_db), deviate * np.hypot(time_db[0], time_db)


@lru_cache(maxsize=4)
def _for_time(calculator: Calculator, time_pct: float) -> Calculator:
    basis = calculator.basis.override({"propagation": {"tropospheric_time_pct": time_pct}})
    return Calculator(basis, calculator.curves)


def _usable_dbuv_m(context: ReceptionContext, nuisance_dbuv_m: Floats, sigma_db: Floats) -> float:
    """Solve simplified multiplication by bisection, with a spread for each interferer."""
    probability = context.network.calculator.basis.usable.probability
    low, high = context.minimum_dbuv_m, 500.0
    while high - low > 1e-4:
        middle = (low + high) / 2
        enough = ndtr((middle - nuisance_dbuv_m) / sigma_db).prod() >= probability
        low, high = (low, middle) if enough else (middle, high)
    return low
