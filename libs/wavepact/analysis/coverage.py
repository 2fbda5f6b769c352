"""The part of each country that each programme serves, and the gaps."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
import shapely

from wavepact.analysis import shapes
from wavepact.analysis.models import (
    CountryShare,
    Coverage,
    CoverageMap,
    CoverageRequest,
    Gap,
    Point,
)
from wavepact.analysis.progress import with_progress
from wavepact.analysis.ranges import service_areas
from wavepact.analysis.selection import wanted_stations
from wavepact.analysis.shapes import Shape
from wavepact.basis import Basis
from wavepact.compatibility.network import Network
from wavepact.compatibility.site_rules import site_labels
from wavepact.errors import NotFound
from wavepact.geo import borders, towns
from wavepact.stations import StationTable

MAPPED_PROGRAMMES = 5
LEAST_GAP_KM2 = 1.0


def coverage(network: Network, request: CoverageRequest) -> Coverage:
    """Calculate the area and population that each programme serves by country, and the gaps."""
    table = wanted_stations(network, request.wanted)
    countries, unmapped = _countries(request, table)
    areas = service_areas(
        network,
        table.ids,
        azimuths=request.azimuths,
        receiver=request.receiver,
        quick=request.quick,
    )
    outlines = [shapes.served_by(area) for area in areas]
    by_layer = request.group_by == "layer"
    labels = layers(network.calculator.basis, table) if by_layer else table.programme
    names = sorted(set(labels))
    mapped = [None, *names] if 1 < len(names) <= MAPPED_PROGRAMMES else [None]

    shares: list[CountryShare] = []
    served: dict[str | None, list[Shape]] = defaultdict(list)
    gaps: dict[str | None, list[Gap]] = defaultdict(list)
    for country in with_progress(countries, len(countries)):
        groups: dict[str | None, list[Shape]] = {name: [] for name in mapped}
        for owner, label, outline in zip(table.administration, labels, outlines, strict=True):
            if request.territories or owner == country.symbol:
                groups[None].append(outline)
                if len(names) > 1:
                    groups.setdefault(label, []).append(outline)
        found = []
        for programme, members in with_progress(groups.items(), len(groups)):
            if members or programme is None:
                part = _Part(country, shapely.union_all(members))
                found.append(part.share(programme, len(members)))
                if programme in mapped:
                    served[programme].append(part.served)
                    gaps[programme] += part.gaps()
        shares += [found[0], *sorted(found[1:], key=lambda s: (-s.area_km2, s.programme))]

    maps = [
        CoverageMap(
            programme=programme,
            sites=_sites(table.take([programme in (None, label) for label in labels])),
            served=tuple(p for shape in served[programme] for p in shapes.polygons(shape)),
            gaps=tuple(sorted(gaps[programme], key=lambda gap: (-gap.population, -gap.area_km2))),
        )
        for programme in mapped
    ]
    return Coverage(shares=tuple(shares), maps=tuple(maps), unmapped=tuple(unmapped))


def layers(basis: Basis, table: StationTable) -> list[str]:
    """Label each station `layer n`, by falling power and then rising frequency within its site."""
    sites, labels = site_labels(basis, table).tolist(), [""] * len(table)
    seen: Counter[int] = Counter()
    for row in np.lexsort((table.frequency_khz, -table.erp_dbw)).tolist():
        seen[sites[row]] += 1
        labels[row] = f"layer {seen[sites[row]]}"
    return labels


@dataclass(frozen=True)
class _Country:
    symbol: str
    land: Shape
    area_km2: float
    towns: towns.Towns

    @staticmethod
    def of(symbol: str) -> "_Country":
        land = borders.outline(symbol)
        return _Country(symbol, land, float(shapes.area_km2(land)), towns.towns_of(symbol))


class _Part:
    """A country, split into what some stations serve and the unserved pieces."""

    def __init__(self, country: _Country, reached: Shape) -> None:
        shapely.prepare(reached)
        self.country, self.served = country, country.land.intersection(reached)
        self.in_reach = shapely.intersects_xy(reached, country.towns.lon_deg, country.towns.lat_deg)
        self.pieces = np.array(shapes.parts(country.land.difference(reached)), object)
        self.pieces_km2 = shapes.area_km2(self.pieces)

    def share(self, programme: str | None, stations: int) -> CountryShare:
        area_km2, people = float(shapes.area_km2(self.served)), self.country.towns.population
        return CountryShare(
            country=self.country.symbol,
            programme=programme,
            stations=stations,
            area_km2=round(area_km2, 1),
            area_pct=round(100 * area_km2 / self.country.area_km2, 2),
            population=people[self.in_reach].sum(),
            population_pct=round(100 * people[self.in_reach].sum() / max(people.sum(), 1), 2),
            gaps=np.count_nonzero(self.pieces_km2 >= LEAST_GAP_KM2),
        )

    def gaps(self) -> list[Gap]:
        """List the gaps. Each town joins the nearest piece, as it may lie just off the coast."""
        unserved = self.country.towns.take(~self.in_reach)
        town, piece = shapely.STRtree(self.pieces).query_nearest(
            shapely.points(unserved.lon_deg, unserved.lat_deg), all_matches=False
        )
        people = np.bincount(piece, unserved.population[town], len(self.pieces))
        largest = dict(zip(piece[::-1].tolist(), unserved.name[town[::-1]], strict=True))
        return [
            Gap(
                country=self.country.symbol,
                area_km2=round(self.pieces_km2[k], 1),
                population=round(people[k]),
                largest_town=largest.get(k, ""),
                polygon=shapes.polygons(self.pieces[k])[0],
            )
            for k in np.flatnonzero(self.pieces_km2 >= LEAST_GAP_KM2).tolist()
        ]


def _countries(request: CoverageRequest, table: StationTable) -> tuple[list[_Country], list[str]]:
    if request.territories:
        return [_Country.of(symbol) for symbol in dict.fromkeys(request.territories)], []
    countries, unmapped = [], []
    for symbol in sorted({*table.administration, *request.wanted.countries}):
        try:
            countries.append(_Country.of(symbol))
        except NotFound:
            unmapped.append(symbol)
    return countries, unmapped


def _sites(table: StationTable) -> tuple[Point, ...]:
    positions = dict.fromkeys(zip(table.lat_deg.tolist(), table.lon_deg.tolist(), strict=True))
    return tuple(Point(lat_deg=lat_deg, lon_deg=lon_deg) for lat_deg, lon_deg in positions)
