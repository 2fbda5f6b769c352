"""Which stations an analysis sees, and which it reports on."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wavepact.analysis.models import EVERY, Box, Filter, Scope, TrialSites
from wavepact.compatibility.network import Network
from wavepact.errors import NotFound, shorten
from wavepact.stations import Station, StationTable


@contextmanager
def scoped(network: Network, scope: Scope) -> Iterator[None]:
    """Restrict the network to the stations of a scope, for the length of a `with` block."""
    remove = list(scope.without)
    if scope.only != EVERY:
        table = network.table()
        remove += compress(table.ids, ~matching(table, scope.only))
    with network.trial(scope.trial, remove):
        yield


def wanted_stations(network: Network, wanted: Filter) -> StationTable:
    """Return the stations that match a filter and have a frequency, in order of id."""
    table = chosen_stations(network, wanted)
    return table.take(table.frequency_khz > 0)


def chosen_stations(network: Network, wanted: Filter) -> StationTable:
    """Return the stations that match a filter, with or without a frequency, in order of id.

    Raise `NotFound` if the filter has conditions and no station meets them.
    """
    if wanted.stations:
        table = StationTable.of(map(network.station, dict.fromkeys(wanted.stations)))
    else:
        table = network.table()
    rows = np.flatnonzero(matching(table, wanted)).tolist()
    if not rows and wanted != EVERY:
        conditions = wanted.model_dump_json(exclude_defaults=True)
        raise NotFound(f"no station matches {shorten(conditions, 200)}")
    return table.take(sorted(rows, key=table.ids.__getitem__))


def matching(table: StationTable, conditions: Filter) -> NDArray[np.bool_]:
    """Tell which rows meet a filter's conditions. Raise `NotFound` if it names an unknown id."""
    if unknown := [s for s in conditions.stations if s not in table.rows]:
        raise NotFound(f"there is no station {shorten(unknown[0])}; ids look like POL/0042")
    kept = np.ones(len(table), np.bool_)
    for column, accepted in (
        (table.ids, set(conditions.stations)),
        (table.administration, set(conditions.countries)),
        (table.programme, set(conditions.programmes)),
    ):
        if accepted:
            kept &= np.fromiter(map(accepted.__contains__, column), np.bool_)
    if conditions.area:
        kept &= inside(conditions.area, table.lat_deg, table.lon_deg)
    if conditions.low_khz is not None:
        kept &= table.frequency_khz >= conditions.low_khz
    if conditions.high_khz is not None:
        kept &= (table.frequency_khz > 0) & (table.frequency_khz <= conditions.high_khz)
    return kept


def inside(box: Box, lat_deg: ArrayLike, lon_deg: ArrayLike) -> NDArray[np.bool_]:
    """Tell which positions lie in a box, its edges included."""
    lat, east_deg = np.asarray(lat_deg), np.subtract(lon_deg, box.west_deg) % 360
    return np.asarray((box.south_deg <= lat) & (lat <= box.north_deg) & (east_deg <= box.width_deg))


def transmitters_at(network: Network, sites: TrialSites) -> list[Station]:
    """Return the stations to try: those named from the network, and then the new ones."""
    return [*map(network.station, sites.stations), *sites.new]
