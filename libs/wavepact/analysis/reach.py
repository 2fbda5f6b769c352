"""The curves read backwards: the distance at which a field falls to a level."""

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

_HALVINGS = 16  # of ln d, which leaves 0.01 %


def falls_to_km(
    calculator: Calculator,
    signals: Records,
    *,
    erp_dbw: ArrayLike,
    heff_m: ArrayLike,
    level_dbuv_m: ArrayLike,
    ratios: ProtectionRatios = MEDIAN,
    sea_share: float = 0.0,
) -> Floats:
    """For a nuisance field, held to the least and greatest distance of the basis.

    The arguments broadcast. Any sea is warm. It is 0 where no ratio applies.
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
    """No station is above its minimum field beyond this, whatever the path."""
    terrain = calculator.basis.terrain
    gains_db = [-min(row[1:]) for row in (*terrain.correction_100_mhz, *terrain.correction_600_mhz)]
    signals = transmitters["signal"]
    level_dbuv_m = calculator.minimum_dbuv_m(signals) - receiver.roughness * max(*gains_db, 0)
    by_surface = [
        falls_to_km(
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
    """Columns of band, height, level for 1 kW, steady ratio and tropospheric ratio."""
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
