"""A quick estimate of the usable field, for searches that compare many alternatives.

    usable ≈ s · ln Σ exp(nuisance / s)

The spread s is near the standard deviation of the fields over locations. The sum takes one addition
for each interferer that comes or goes. The estimate only ranks alternatives: every reported usable
field comes from `Calculator.usable_dbuv_m`.

Each search has its own s, listed here. Changing one changes the plans that a seed gives.
"""

import math
from typing import Any, Final

import numpy as np

from wavepact._arrays import Floats

POWER_SUM_SPREAD_DB: Final = 10 / math.log(10)
"""With this spread the estimate is the power sum."""
SPREAD_PER_SIGMA: Final = 0.8
"""The optimiser's spread, as a multiple of the basis's standard deviation."""
OFFSET_SPREAD_PER_SIGMA: Final = 1.0
"""The same for the choice of television offsets."""
RETUNING_SPREAD_DB: Final = 8.5
"""The spread with which remedies rank the carriers for one station."""


def terms(nuisance_dbuv_m: Floats, spread_db: float) -> Floats:
    """Return what each nuisance field adds to the sum."""
    return np.exp(nuisance_dbuv_m / spread_db)


def usable_of_sum(total: Any, spread_db: float) -> Any:
    """Estimate the usable field from a sum of `terms`. Kernels compile this function too."""
    return spread_db * np.log(total)


def usable_dbuv_m(nuisance_dbuv_m: Floats, spread_db: float) -> Floats:
    """Estimate usable fields from the nuisance fields along the last axis."""
    return np.asarray(spread_db * np.logaddexp.reduce(nuisance_dbuv_m / spread_db, axis=-1))


def rise_db(above_usable_db: Floats, spread_db: float) -> Floats:
    """Estimate the rise of a usable field from one more nuisance field, given relative to it."""
    return spread_db * np.logaddexp(0, above_usable_db / spread_db)
