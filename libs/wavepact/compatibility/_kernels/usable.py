"""The usable field strength, by simplified multiplication or by power sum."""

import math

import numpy as np

from wavepact._arrays import Floats, Record, Records
from wavepact._jit.compiler import kernel, noalloc_kernel

# ln Φ(z), to be read linearly: the error is below 2e-6.
_REACH, _STEPS = 8, 256
_LOG_PHI = np.array(
    [
        math.log(math.erfc(-i / _STEPS / math.sqrt(2)) / 2)
        for i in range(-_REACH * _STEPS, _REACH * _STEPS + 1)
    ]
)


@noalloc_kernel
def usable_dbuv_m(model: Record, wanted: Record, strongest: Floats) -> float:
    """Return the usable field from the strongest nuisance fields, falling and padded with -inf."""
    minimum: float = model.minimum_dbuv_m[wanted.system, wanted.band]
    if strongest[0] == -np.inf:
        return minimum
    if model.power_sum:
        power = 10 ** (minimum / 10)
        for level in strongest:
            power += 10 ** (level / 10)
        return 10 * math.log10(power)

    # The sum of ln Φ rises and is concave, so Newton's method converges from any start.
    scale = _STEPS / (model.sigma_db[wanted.band] * math.sqrt(2))
    usable: float = strongest[0]
    for _ in range(50):
        excess, slope = -model.log_probability, 0.0
        for level in strongest:
            position = (usable - level) * scale + _REACH * _STEPS
            if position >= len(_LOG_PHI) - 1:
                break
            i = max(int(position), 0)
            rise = _LOG_PHI[i + 1] - _LOG_PHI[i]
            excess += _LOG_PHI[i] + (position - i) * rise
            slope += rise * scale
        usable -= excess / slope
        if abs(excess) < 1e-4 * slope:
            break
    return max(usable, minimum)


@kernel
def usable_many(models: Records, wanted: Records, nuisance: Floats, usable: Floats) -> None:
    """Fill `usable` from the rows of `nuisance`, each with any number of fields in any order."""
    model = models[0]
    strongest = np.empty(model.interferers)
    for i in range(len(wanted)):
        strongest[:] = -np.inf
        for level in nuisance[i]:
            place = len(strongest) - 1
            if level > strongest[place]:
                while place and level > strongest[place - 1]:
                    strongest[place] = strongest[place - 1]
                    place -= 1
                strongest[place] = level
        usable[i] = usable_dbuv_m(model, wanted[i], strongest)
