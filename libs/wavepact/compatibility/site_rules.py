"""Rules for one site or one service area. A breach is reported; it never blocks a filing."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from wavepact._arrays import Ints
from wavepact.basis import Basis
from wavepact.basis.sections import SiteRuleSettings
from wavepact.compatibility import _carrier_rules, _sites
from wavepact.compatibility.results import Breach, SiteRule
from wavepact.stations import Station, StationTable, channels

CROWDED = 100
"""No site holds this many stations within the rules, so a fuller one gets a single breach."""


class _Carrier(NamedTuple):
    id: str
    system: str
    frequency_khz: int
    antenna: tuple[float, str]
    """Its height and polarisation."""


def breaches(basis: Basis, stations: StationTable, *, area_km: float = 0.0) -> list[Breach]:
    """Find every breach of a site rule, in an order that depends only on the stations' rows.

    Stations are taken to serve one area if they share a site or lie within `area_km`.
    """
    found = list(_deep_patterns(basis.site, stations))
    if not stations.frequency_khz.all():
        stations = stations.take(stations.frequency_khz > 0)
    carriers = _carriers(stations)
    points_km = _sites.points_km(stations.lat_deg, stations.lon_deg)
    site_km = basis.site.shared_within_km
    sites = site_labels(basis, stations)
    sizes = np.bincount(sites)[sites]

    members = defaultdict(list)
    for row in np.flatnonzero(sizes > 1).tolist():
        members[int(sites[row])].append(row)
    for rows in members.values():
        here = [carriers[row] for row in rows]
        if len(here) > CROWDED:
            sentence = f"{len(here)} stations share the site of {here[0].id}, more than can fit."
            found.append(Breach("crowded_site", tuple(c.id for c in here), sentence))
        else:
            parent_ids = (stations.parent[row] for row in rows)
            parents = (stations.rows.get(parent) for parent in parent_ids if parent)
            found += _products(here, [carriers[row] for row in parents if row is not None])

    kept = np.flatnonzero(sizes <= CROWDED)
    pairs = kept[KDTree(points_km[kept]).query_pairs(max(site_km, area_km), output_type="ndarray")]
    pairs = pairs[np.lexsort(pairs.T[::-1])]
    shared = np.linalg.norm(points_km[pairs[:, 0]] - points_km[pairs[:, 1]], axis=1) <= site_km
    for first, second, one_site in zip(*pairs.T.tolist(), shared.tolist(), strict=True):
        a, b = carriers[first], carriers[second]
        if clash := _clash(basis.site, a, b, one_site):
            found.append(
                Breach(clash[0], (a.id, b.id), _describe_clash(basis.site, a, b, clash[1]))
            )
    return found


def site_labels(basis: Basis, stations: StationTable) -> Ints:
    """Return a site number for each station. A chain of shared sites is one site."""
    return _sites.labels(basis.site, stations)


def site_mates(basis: Basis, station: Station, stations: StationTable) -> list[Station]:
    """Return the other stations that have a frequency and share this one's site."""
    rows = _sites.rows_on_site(basis.site, station, stations.lat_deg, stations.lon_deg)
    return _sites.mates_among(station, stations.take(rows))


def blocked_carriers(
    basis: Basis, station: Station, neighbours: StationTable
) -> dict[int, SiteRule]:
    """Map each carrier in kHz on which the station would break a site rule to that rule.

    The carriers are those of the station's raster. `neighbours` may be the whole plan: only those
    that share the site count.
    """
    broken_on = carrier_test(basis, station, site_mates(basis, station, neighbours))
    raster = channels.raster_khz(station.system, station.frequency_khz)
    return {khz: rule for khz in raster if (rule := broken_on(khz))}


def carrier_test(
    basis: Basis, station: Station, mates: Sequence[Station]
) -> Callable[[int], SiteRule | None]:
    """Return a function from a carrier in kHz to the rule that the station would break there.

    The function gives None if no rule is broken. `mates` is the result of `site_mates`.
    """
    others = [_carrier(mate) for mate in mates]
    if len(others) >= CROWDED:
        return lambda _: "crowded_site"
    products = set() if station.is_television else _product_carriers(others)
    own = _carrier(station)

    def broken_on(frequency_khz: int) -> SiteRule | None:
        moved = own._replace(frequency_khz=frequency_khz)
        for mate in others:
            if clash := _clash(basis.site, moved, mate, True):
                return clash[0]
        return "intermodulation" if frequency_khz in products else None

    return broken_on


def _carrier(station: Station) -> _Carrier:
    height_m = np.nan if station.antenna_height_m is None else station.antenna_height_m
    khz = station.frequency_khz or 0
    return _Carrier(station.id, station.system, khz, (height_m, station.polarisation))


def _carriers(stations: StationTable) -> list[_Carrier]:
    antennas = zip(stations.antenna_height_m.tolist(), stations.polarisation, strict=True)
    return list(
        map(_Carrier, stations.ids, stations.system, stations.frequency_khz.tolist(), antennas)
    )


def _clash(
    rules: SiteRuleSettings, a: _Carrier, b: _Carrier, one_site: bool
) -> tuple[SiteRule, str] | None:
    """Return the first rule that two stations serving one area break, and its clause template."""
    for rule, is_broken, how in _carrier_rules.tests(
        rules,
        (a.system, b.system),
        (a.frequency_khz, b.frequency_khz),
        one_site=one_site,
        one_antenna=_sites.is_one_antenna(a.antenna, b.antenna),
    ):
        if is_broken:
            return rule, how
    return None


def _describe_clash(rules: SiteRuleSettings, a: _Carrier, b: _Carrier, how: str) -> str:
    """Complete the clause of a clash with the figures of its two stations."""
    fm, other = (a, b) if a.system in channels.FM_SYSTEMS else (b, a)
    clause = how.format(
        apart=_mhz(abs(a.frequency_khz - b.frequency_khz)),
        antenna_spacing=_mhz(rules.same_antenna_spacing_khz),
        site_spacing=_mhz(rules.same_site_spacing_khz),
        fm=_mhz(fm.frequency_khz),
        channel=channels.channel_of(other.system, other.frequency_khz),
    )
    return f"{a.id} and {b.id}: {clause}."


def _products(here: Sequence[_Carrier], parents: Sequence[_Carrier]) -> Iterator[Breach]:
    """Yield a breach for each FM frequency sent or relayed here that a third-order product hits."""
    sent = {c.frequency_khz: c.id for c in here if c.system in channels.FM_SYSTEMS}
    if len(sent) + len(parents) < 3:
        return
    # f1 + f2 − f3 = f4 just when f1 + f2 = f3 + f4, so pairs suffice to find the triples.
    sums = _pairs_by_sum(sent)
    if not parents and 2 * len(sums) == len(sent) * (len(sent) + 1):
        return
    for victim in (*here, *parents):
        wanted = victim.frequency_khz
        hits = [
            (*pair, third)
            for third in sent
            for pair in sums.get(wanted + third, ())
            if third not in pair
        ]
        if hits:
            one, two, three = (khz / 1_000 for khz in hits[0])
            formula = f"2 × {one:g} − {three:g}" if one == two else f"{one:g} + {two:g} − {three:g}"
            sources = tuple(dict.fromkeys(sent[khz] for khz in hits[0]))
            sentence = f"{victim.id} on {_mhz(wanted)} is hit by {formula} of {', '.join(sources)}"
            more = f", one of {len(hits)} such products." if len(hits) > 1 else "."
            yield Breach("intermodulation", (victim.id, *sources), sentence + more)


def _pairs_by_sum(frequencies_khz: Iterable[int]) -> Mapping[int, list[tuple[int, int]]]:
    sums = defaultdict(list)
    for one, two in combinations_with_replacement(frequencies_khz, 2):
        sums[one + two].append((one, two))
    return sums


def _product_carriers(mates: Sequence[_Carrier]) -> set[int]:
    """Return the carriers on which a newcomer would suffer or cause a third-order product."""
    sent = {c.frequency_khz for c in mates if c.system in channels.FM_SYSTEMS}
    sums = _pairs_by_sum(sent)
    midway = {total // 2 for total in sums if total % 2 == 0}
    return midway | {total - third for total, third in product(sums, sent)}


def _deep_patterns(rules: SiteRuleSettings, stations: StationTable) -> Iterator[Breach]:
    pattern, limit_db = stations.attenuation_db, rules.deepest_attenuation_db
    rows = np.flatnonzero(pattern.counts)
    deepest_db = np.maximum.reduceat(pattern.values, pattern.starts[rows])
    deep = deepest_db > limit_db
    for row, depth_db in zip(rows[deep].tolist(), deepest_db[deep].tolist(), strict=True):
        station_id = stations.ids[row]
        sentence = f"{station_id} attenuates by {depth_db:g} dB; more than {limit_db:g} is avoided."
        yield Breach("deep_attenuation", (station_id,), sentence)


def _mhz(frequency_khz: int) -> str:
    return f"{frequency_khz / 1_000:g} MHz"
