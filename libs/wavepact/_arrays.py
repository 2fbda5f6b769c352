"""Array types that the whole library shares, and the preparation of arrays for a kernel."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[np.void]
"""A structured array."""
Record: TypeAlias = Any
"""One element of a structured array. Kernels read its fields as attributes."""


def broadcast_flat(*arrays: NDArray[Any]) -> tuple[tuple[int, ...], list[NDArray[Any]]]:
    """Broadcast arrays into new one-dimensional ones, and return their common shape too.

    A kernel is compiled again for each number of dimensions, so it only ever gets flat arrays.
    """
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    return shape, [np.broadcast_to(array, shape).flatten() for array in arrays]
