"""The inverse of the curves: the distance at which a field falls to a level."""

import math

import numpy as np
from numpy.typing import ArrayLike

from wavepact._arrays import Floats, Records
from wavepact._jit.compiler import noalloc_kernel
from wavepact.analysis.models import Receiver
from wavepact.compatibility.calculator import Calculator, ProtectionRatios
from wavepact.propagation._kernels.curves import curve_fields

MEDIAN = ProtectionRatios(np.array(0.0), np.array(-np.inf))
"""With these ratios the nuisance field is the median field."""

_HALVINGS = 16  # of the interval in ln d, which gives the distance to 0.01 %


def distance_at_level_km(
    calculator: Calculator,
    signals: Records,
    *,
    erp_dbw: ArrayLike,
    heff_m: ArrayLike,
    level_dbuv_m: ArrayLike,
    ratios: ProtectionRatios = MEDIAN,
    sea_share: float = 0.0,
) -> Floats:
    """Find the distance at which a nuisance field falls to a level; by default, the median field.

    The arguments broadcast, and any sea is warm. The result is clamped to the least and greatest
    distance of the basis. It is 0 where no ratio applies.
    """
    propagation = calculator.basis.propagation
    columns = np.broadcast_arrays(
        signals["band"],
        np.clip(np.asarray(heff_m), propagation.min_height_m, propagation.max_height_m),
        np.subtract(level_dbuv_m, erp_dbw) + 30,
        *ratios,
    )
    cases = np.array([column.ravel() for column in columns], np.float64)
    distance_km = np.empty(cases.shape[1])
    _bisect(calculator.model, cases, float(sea_share), distance_km)
    return distance_km.reshape(columns[0].shape)


def farthest_km(calculator: Calculator, transmitters: Records, receiver: Receiver) -> Floats:
    """Return for each transmitter a distance beyond which it is below its minimum on any path."""
    terrain = calculator.basis.terrain
    gains_db = [-min(row[1:]) for row in (*terrain.correction_100_mhz, *terrain.correction_600_mhz)]
    signals = transmitters["signal"]
    smooth_ground_gain_db = max(*gains_db, 0) if receiver.roughness else 0
    level_dbuv_m = calculator.minimum_dbuv_m(signals) - smooth_ground_gain_db
    by_surface = [
        distance_at_level_km(
            calculator,
            signals,
            erp_dbw=transmitters["erp_dbw"],
            heff_m=transmitters["heff_m"].max(axis=1),
            level_dbuv_m=level_dbuv_m - 1,
            sea_share=sea_share,
        )
        for sea_share in (0.0, 1.0)
    ]
    return np.asarray(np.max(by_surface, axis=0))


@noalloc_kernel
def _bisect(models: Records, cases: Floats, sea_share: float, distance_km: Floats) -> None:
    """Fill `distance_km` by bisection, for each column of `cases`.

    Its rows are band, height, level for 1 kW, steady ratio and tropospheric ratio.
    """
    model = models[0]
    for k in range(len(distance_km)):
        if cases[3, k] == -np.inf:
            distance_km[k] = 0.0
            continue
        near, far = math.log(model.min_distance_km), math.log(model.max_distance_km)
        for _ in range(_HALVINGS):
            middle = (near + far) / 2
            median, tropospheric = curve_fields(
                model, int(cases[0, k]), cases[1, k], math.exp(middle), sea_share, True
            )
            above = max(median + cases[3, k], tropospheric + cases[4, k]) > cases[2, k]
            near, far = (middle, far) if above else (near, middle)
        distance_km[k] = math.exp((near + far) / 2)
