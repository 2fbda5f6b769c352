"""The share of a path that lies over sea, and whether that sea is warm."""

import numpy as np
from numpy.typing import ArrayLike

from wavepact._arrays import Bools, Floats, broadcast_flat
from wavepact.basis import Basis, sections
from wavepact.geo import sphere
from wavepact.propagation._kernels.layout import SEA_FIELDS
from wavepact.propagation.sea_mask import load_mask

_MODEL = np.dtype(list(SEA_FIELDS), align=True)


def sea_between(basis: Basis, lat_deg: Floats, lon_deg: Floats) -> tuple[Floats, Bools]:
    """Return `sea_shares` from each point to the next, along the first axis."""
    return sea_shares(basis.sea, lat_deg[:-1], lon_deg[:-1], lat_deg[1:], lon_deg[1:])


def sea_shares(
    settings: sections.SeaSettings,
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
    to_lat_deg: ArrayLike,
    to_lon_deg: ArrayLike,
    *,
    earth_radius_km: float = sphere.EARTH_RADIUS_KM,
) -> tuple[Floats, Bools]:
    """Return each path's share of sea, from 0 to 1, and whether any of that sea is warm.

    The positions broadcast, and the paths may have any length.
    """
    # Importing numba takes over a second, and many callers never reach the sea.
    from wavepact.propagation._kernels import sea

    shape, ends = broadcast_flat(
        *sphere.checked_positions(lat_deg, lon_deg),
        *sphere.checked_positions(to_lat_deg, to_lon_deg),
    )
    models, mask = np.zeros(1, _MODEL), load_mask(settings.mask)
    sea.tabulate_sea(models[0], settings, earth_radius_km)
    share, warm = np.empty(shape), np.empty(shape, np.bool_)
    sea.sea_many(models, mask, np.array(ends), share.reshape(-1), warm.reshape(-1))
    return share, warm
