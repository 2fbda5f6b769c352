"""A basis and its curves, laid out as the one record that the kernels read."""

import math
from itertools import product

import numpy as np

from wavepact._arrays import Floats, Record, Records
from wavepact.basis import Basis
from wavepact.basis.sections import BANDS
from wavepact.compatibility._kernels import layout
from wavepact.compatibility.ratios import tabulate_ratios
from wavepact.propagation import curves as nominal
from wavepact.propagation._kernels.sea import tabulate_sea
from wavepact.propagation.curves import LAND, Curves

_A_CARRIER_KHZ = dict(
    zip(BANDS, (70_000, 100_000, 49_750, 85_250, 175_250, 471_250, 703_250), strict=True)
)
_WHOLE_KM = np.maximum(np.arange(1_001.0), 1)
_BOUND_MARGIN_DB = 0.001  # for float32


def build_model(basis: Basis, curves: Curves) -> Records:
    """Tabulate a basis and its curves as an array of one `MODEL` record."""
    models = np.zeros(1, layout.MODEL)
    model = models[0]
    propagation, usable = basis.propagation, basis.usable
    for name in ("min_distance_km", "max_distance_km", "min_height_m", "max_height_m"):
        model[name] = getattr(propagation, name)
    model["linear_mixing"] = propagation.mixed_path == "1984"
    model["power_sum"] = usable.method == "power_sum"
    model["interferers"] = usable.interferers
    model["log_probability"] = math.log(usable.probability)
    model["sigma_db"] = [usable.sigma_db[band] for band in BANDS]
    for (i, system), (j, band) in product(enumerate(layout.SYSTEMS), enumerate(BANDS)):
        model["minimum_dbuv_m"][i, j] = basis.minimum_field_dbuv_m(system, _A_CARRIER_KHZ[band])
        model["threshold_dbuv_m"][i, j] = basis.threshold_dbuv_m(system, _A_CARRIER_KHZ[band])
    tabulate_sea(model, basis.sea, propagation.earth_radius_km)
    _tabulate_curves(model, basis, curves)
    _tabulate_bounds(model)
    tabulate_ratios(model, basis)
    return models


def _tabulate_curves(model: Record, basis: Basis, curves: Curves) -> None:
    model["tables"] = curves.field_dbuv_m.transpose(0, 2, 1, 4, 3).reshape(9, 3, 78, 8)
    model["log_heights"] = np.log(nominal.HEIGHTS_M)
    model["log_distances"] = np.log(nominal.DISTANCES_KM)
    model["distance_row"] = np.searchsorted(nominal.DISTANCES_KM[1:-1], _WHOLE_KM, "right")
    model["frequency_mhz"] = [basis.propagation.curve_frequency_mhz[band] for band in BANDS]
    for case, time_pct in enumerate((50, basis.propagation.tropospheric_time_pct)):
        model["sea_gain_db"][case] = 2.38 * math.log10(50 / time_pct)  # P.1546-6, Annex 5 §2
        deviates = np.array([_normal_deviate(t) for t in (*nominal.TIMES_PCT, time_pct)])
        by_time = _weights(deviates[:3], deviates[3:])[0]
        for band, frequency_mhz in enumerate(model["frequency_mhz"]):
            logs = np.log([*nominal.FREQUENCIES_MHZ, frequency_mhz])
            weights = np.outer(_weights(logs[:3], logs[3:])[0], by_time).ravel()
            tables = np.flatnonzero(weights)
            model["term_count"][band, case] = len(tables)
            model["term_table"][band, case, : len(tables)] = tables
            model["term_weight"][band, case, : len(tables)] = weights[tables]


def _normal_deviate(time_pct: float) -> float:
    """Return -Qi(t/100) up to 50 %, in the approximation of P.1546-6, Annex 5 §16."""
    t = math.sqrt(-2 * math.log(time_pct / 100))
    above = 2.515517 + t * (0.802853 + t * 0.010328)
    return above / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) - t


def _weights(known: Floats, at: Floats) -> Floats:
    """Return the matrix that interpolates linearly between known points, and extrapolates too."""
    below = np.searchsorted(known[1:-1], at, "right")
    along = (at - known[below]) / (known[below + 1] - known[below])
    weights = np.zeros((len(at), len(known)))
    weights[np.arange(len(at)), below] = 1 - along
    weights[np.arange(len(at)), below + 1] = along
    return weights


def _tabulate_bounds(model: Record) -> None:
    """Tabulate the highest field at or below each class of height and at or beyond each km.

    The grid holds every nominal height and distance. Inside one of its cells a curve is linear in
    ln h and in ln d, and the bound on a weighted sum is convex in each, so a corner is highest. A
    mixed path gives sea no more weight than its share, so `land + share × extra` bounds it.
    """
    heights_m = np.r_[
        np.geomspace(nominal.HEIGHTS_M[:-1], nominal.HEIGHTS_M[1:], 4, endpoint=False).T.ravel(),
        np.geomspace(1_200, 3_000, 7),
    ]
    model["height_class"] = np.searchsorted(heights_m[:-1], np.arange(3_001) + 1)
    by_height = _weights(model["log_heights"], np.log(heights_m))
    row = model["distance_row"].astype(int)
    along = (np.log(_WHOLE_KM) - model["log_distances"][row]) / np.diff(model["log_distances"])[row]
    free_space = 106.9 - 20 * np.log10(_WHOLE_KM)
    for frequency_mhz, case in product(set(model["frequency_mhz"]), range(2)):
        bands = np.flatnonzero(model["frequency_mhz"] == frequency_mhz)
        fields = np.zeros((3, len(heights_m), len(_WHOLE_KM)))
        for term in range(model["term_count"][bands[0], case]):
            table = by_height @ model["tables"][model["term_table"][bands[0], case, term]].mT
            values = table[..., row] * (1 - along) + table[..., row + 1] * along
            weight = model["term_weight"][bands[0], case, term]
            # The ceiling lowers a term, which raises the sum if the term's weight is negative.
            fields += weight * (values if weight > 0 else np.minimum(values, free_space))
        if frequency_mhz < 100:
            # Short sea paths have their own rule, at most to the horizon.
            short = 4.1 * (np.sqrt(heights_m) + math.sqrt(10))[:, None] >= _WHOLE_KM
            fields[1:] = np.where(short, np.maximum(fields[1:], free_space + 40), fields[1:])
        fields = np.maximum.accumulate(fields[..., ::-1], axis=2)[..., ::-1]
        fields = np.maximum.accumulate(fields, axis=1) + _BOUND_MARGIN_DB
        extra = fields.max(axis=0) - fields[LAND]
        model["bounds"][bands, :, :, case] = np.stack([fields[LAND], extra], axis=-1)
