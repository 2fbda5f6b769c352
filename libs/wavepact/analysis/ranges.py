"""The ranges of many stations."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from wavepact._jit.threads import cores
from wavepact.analysis.models import FIXED, Ranges, RangesRequest, Receiver, ServiceArea
from wavepact.analysis.models.base import Azimuths
from wavepact.analysis.progress import with_progress
from wavepact.analysis.reception_context import ReceptionContext
from wavepact.analysis.selection import wanted_stations
from wavepact.analysis.service_area import service_area
from wavepact.compatibility.network import Network

UNFIT_SHARE = 0.5
"""A quick range is unfit if its error may pass this share of the station's greatest range."""

_THREADS = min(cores(), 4)  # more gain little: a fifth of the work holds the GIL


def ranges(network: Network, request: RangesRequest) -> Ranges:
    """Calculate the wanted stations' service areas. Quick ones also get a bound on their error."""
    ids = wanted_stations(network, request.wanted).ids
    areas = service_areas(
        network, ids, azimuths=request.azimuths, receiver=request.receiver, quick=request.quick
    )
    if request.quick:
        areas = _each(lambda k: _checked(network, areas[k], request.receiver), len(areas))
    return Ranges(quick=request.quick, areas=tuple(areas))


def service_areas(
    network: Network,
    ids: Sequence[str],
    *,
    azimuths: Azimuths = 36,
    receiver: Receiver = FIXED,
    quick: bool = False,
) -> list[ServiceArea]:
    """Calculate `service_area` for each id, in several threads and in the order given."""
    return _each(
        lambda k: service_area(network, ids[k], azimuths=azimuths, receiver=receiver, quick=quick),
        len(ids),
    )


def _checked(network: Network, area: ServiceArea, receiver: Receiver) -> ServiceArea:
    """Add the error bound to a quick area, or name what makes it unfit."""
    context = ReceptionContext(network, area.station, receiver)
    bounds_km, limits = context.error_bounds(np.array(area.ranges_km))
    worst = bounds_km.argmax()
    if bounds_km[worst] > max(UNFIT_SHARE * max(area.ranges_km), 0.1):
        return area.model_copy(update={"unfit_by": context.limit_names(limits)[worst]})
    return area.model_copy(update={"error_bound_km": float(np.ceil(bounds_km[worst] * 100) / 100)})


def _each(work: Callable[[int], ServiceArea], count: int) -> list[ServiceArea]:
    # The first runs alone, so that the threads find the towns and the kernels loaded.
    first = [work(0)] if count else []
    pool = ThreadPoolExecutor(_THREADS)
    try:
        return [*first, *with_progress(pool.map(work, range(1, count)), count - 1)]
    finally:
        pool.shutdown(cancel_futures=True)
