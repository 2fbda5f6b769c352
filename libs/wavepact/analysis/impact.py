"""What a change does to reception: before and after, by station and by administration."""

from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np

from wavepact.analysis.models import (
    FIXED,
    Impact,
    PartyImpact,
    Point,
    PointImpact,
    Receiver,
    ServiceArea,
    StationImpact,
    StationService,
)
from wavepact.analysis.progress import with_progress
from wavepact.analysis.reach import farthest_km
from wavepact.analysis.reception_context import ReceptionContext
from wavepact.analysis.service_area import area_of
from wavepact.compatibility.network import Network
from wavepact.geo import sphere
from wavepact.stations import Station, administration_of

__all__ = ["Impact", "PartyImpact", "affected", "impact"]

# A neighbour is left out if the changed station stands beyond its reach, with a nuisance field at
# its site this far below its minimum field, or this far below the weakest one that counts there.
_BELOW_MINIMUM_DB = 35.0
_BELOW_CUTOFF_DB = 15.0
_TEST_POINTS = 12


def impact(
    network: Network,
    put: Sequence[Station] = (),
    remove: Iterable[str] = (),
    *,
    receiver: Receiver = FIXED,
    points: Sequence[Point] = (),
    quick: bool = False,
) -> Impact:
    """Compare reception before and after a change. The network is left as it was.

    Args:
        network: The stations before the change.
        put: New stations, and new versions of present ones.
        remove: The ids of stations to withdraw.
        receiver: How the stations are received.
        points: Places at which to compare each station's margin.
        quick: Use quick ranges. That takes a fifth of the time, and gives no rise at the edge.
    """
    remove = list(remove)
    changed = {station.id for station in put} | set(remove)
    ids = affected(network, put, remove)
    before = _Situation(network, ids, receiver, points, quick, {})
    with network.trial(put, remove):
        after = _Situation(network, ids, receiver, points, quick, before.areas)

    stations = [_compared(s, s in changed, before, after) for s in {*before.areas, *after.areas}]
    stations = [s for s in stations if _alters(s)]
    stations.sort(key=lambda s: (not s.changed, s.area_change_km2, s.station))
    at_points = [
        PointImpact(
            point=points[key[0]],
            station=key[1],
            margin_before_db=before.margins_db.get(key),
            margin_after_db=after.margins_db.get(key),
        )
        for key in sorted({*before.margins_db, *after.margins_db})
        if before.margins_db.get(key) != after.margins_db.get(key)
    ]
    return Impact(parties=_by_party(stations), stations=tuple(stations), points=tuple(at_points))


def affected(network: Network, put: Sequence[Station], remove: Sequence[str]) -> list[str]:
    """Return the sorted ids of the changed stations, and of those that the change may affect."""
    changed = {station.id for station in put} | set(remove)
    found = changed | _victims(network, changed)
    with network.trial(put, remove):
        return sorted(found | _victims(network, changed))


def _victims(network: Network, interferers: set[str]) -> set[str]:
    rows = np.array([network.rows[s] for s in interferers if s in network], np.int64)
    records, calculator = network.index.records, network.calculator
    pairs = network.index.outgoing(records.take(rows), rows, np.full(len(records), -np.inf))
    sources, victims = records.take(pairs.interferers), records.take(pairs.victims)
    apart_km = sphere.distance_km(
        sources["lat_deg"], sources["lon_deg"], victims["lat_deg"], victims["lon_deg"]
    )
    near = apart_km < farthest_km(calculator, victims, FIXED)
    strong = (
        pairs.nuisance_dbuv_m > calculator.minimum_dbuv_m(victims["signal"]) - _BELOW_MINIMUM_DB
    )
    cutoff_dbuv_m = network.survey(network.ids_of(pairs.victims[strong])).cutoff_dbuv_m
    strong[strong] = pairs.nuisance_dbuv_m[strong] > cutoff_dbuv_m - _BELOW_CUTOFF_DB
    return set(network.ids_of(pairs.victims[near | strong]))


class _Situation:
    """The results of some stations in the network as it stands."""

    def __init__(
        self,
        network: Network,
        ids: list[str],
        receiver: Receiver,
        points: Sequence[Point],
        quick: bool,
        former: dict[str, ServiceArea],
    ) -> None:
        ids = [s for s in ids if s in network and network.station(s).frequency_khz]
        self.areas: dict[str, ServiceArea] = {}
        self.standings: dict[str, StationService] = {}
        self.edge_usable_dbuv_m = {}
        self.margins_db: dict[tuple[int, str], float] = {}
        lat_deg, lon_deg = [p.lat_deg for p in points], [p.lon_deg for p in points]
        usable_at_site = network.survey(ids).usable_dbuv_m.tolist()
        for station_id, usable in zip(with_progress(ids, len(ids)), usable_at_site, strict=True):
            context = ReceptionContext(network, station_id, receiver, quick=quick)
            area = self.areas[station_id] = area_of(context)
            self.standings[station_id] = StationService(
                frequency_khz=area.frequency_khz,
                usable_dbuv_m=round(usable, 2),
                area_km2=round(area.area_km2, 1),
                population=area.population,
                service=area,
            )
            if not quick:
                edge = former.get(station_id, area).outline(_TEST_POINTS)
                self.edge_usable_dbuv_m[station_id] = context.receptions(*edge).usable_dbuv_m
            if points:
                context = ReceptionContext(network, station_id, receiver) if quick else context
                field, usable_there, _ = context.receptions(
                    lat_deg, lon_deg, context.minimum_dbuv_m
                )
                for k in np.flatnonzero(field >= context.minimum_dbuv_m).tolist():
                    self.margins_db[k, station_id] = round(float(field[k] - usable_there[k]), 2)


def _alters(each: StationImpact) -> bool:
    if each.changed or not (each.before and each.after):
        return True
    at_site = each.before.usable_dbuv_m != each.after.usable_dbuv_m
    return bool(at_site or each.area_change_km2 or each.population_change)


def _compared(
    station_id: str, changed: bool, before: _Situation, after: _Situation
) -> StationImpact:
    old, new = before.standings.get(station_id), after.standings.get(station_id)
    rise_db = None
    if old and new and before.edge_usable_dbuv_m:
        rises_db = after.edge_usable_dbuv_m[station_id] - before.edge_usable_dbuv_m[station_id]
        rise_db = round(float(rises_db.max()), 2) + 0.0  # adding 0.0 turns -0.0 into 0.0
    return StationImpact(
        station=station_id,
        name=(after.areas.get(station_id) or before.areas[station_id]).name,
        changed=changed,
        before=old,
        after=new,
        area_change_km2=round((new.area_km2 if new else 0) - (old.area_km2 if old else 0), 1),
        population_change=(new.population if new else 0) - (old.population if old else 0),
        edge_rise_db=rise_db,
    )


def _by_party(stations: list[StationImpact]) -> tuple[PartyImpact, ...]:
    parties = []
    by_id = sorted(stations, key=lambda s: s.station)
    for administration, group in groupby(by_id, lambda s: administration_of(s.station)):
        areas, people = zip(*((s.area_change_km2, s.population_change) for s in group), strict=True)
        parties.append(
            PartyImpact(
                administration=administration,
                stations=len(areas),
                area_gained_km2=round(sum(km2 for km2 in areas if km2 > 0), 1),
                area_lost_km2=round(sum(-km2 for km2 in areas if km2 < 0), 1),
                population_gained=sum(count for count in people if count > 0),
                population_lost=sum(-count for count in people if count < 0),
            )
        )
    return tuple(parties)
