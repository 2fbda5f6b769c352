"""The site rules as pairs of channels that two stations may not have."""

from collections import defaultdict
from enum import IntFlag

import numpy as np
from scipy.spatial import KDTree

from wavepact._arrays import Bools, Ints
from wavepact.basis.sections import SiteRuleSettings
from wavepact.compatibility import _carrier_rules, _sites
from wavepact.compatibility.site_rules import CROWDED
from wavepact.errors import InputError
from wavepact.planning.model.channel_axis import ChannelAxis
from wavepact.planning.problem import IntermodulationGroups
from wavepact.stations import StationTable, channels


class SiteRelation(IntFlag):
    """How two stations are tied: they share a site or an antenna, or one relays the other."""

    SITE = 1
    ANTENNA = 2
    PARENT = 4


def site_relations(
    rules: SiteRuleSettings, stations: StationTable, dial: ChannelAxis
) -> tuple[dict[tuple[int, int], int], IntermodulationGroups]:
    """Find the pairs of stations that site rules bind, and the groups that can intermodulate.

    Each pair with a movable station appears both ways round, with its `SiteRelation`.
    """
    tree = KDTree(_sites.points_km(stations.lat_deg, stations.lon_deg))
    # Count first, to refuse an overcrowded site before its pairs can fill the memory.
    _refuse_crowds(
        stations, tree.query_ball_point(tree.data, rules.shared_within_km, return_length=True)
    )
    labels = _sites.labels(rules, stations)
    _refuse_crowds(stations, np.bincount(labels)[labels])

    tied: dict[tuple[int, int], int] = defaultdict(int)
    pairs = tree.query_pairs(rules.shared_within_km, output_type="ndarray")
    antennas = list(zip(stations.antenna_height_m.tolist(), stations.polarisation, strict=True))
    for a, b in pairs[~dial.fixed[pairs].all(axis=1)].tolist():
        one_antenna = _sites.is_one_antenna(antennas[a], antennas[b])
        tied[a, b] = tied[b, a] = (
            SiteRelation.SITE | SiteRelation.ANTENNA if one_antenna else SiteRelation.SITE
        )
    groups: dict[int, dict[int, None]] = defaultdict(dict)
    for row, (label, parent_id) in enumerate(zip(labels.tolist(), stations.parent, strict=True)):
        parent = stations.rows.get(parent_id, row)
        if parent != row and not (dial.fixed[row] and dial.fixed[parent]):
            tied[row, parent] = tied[parent, row] = tied[row, parent] | SiteRelation.PARENT
        # A parent's carrier is received on the site, so it counts as one of the site's own.
        for member in (row, parent):
            if stations.system[member] in channels.FM_SYSTEMS:
                groups[label][member] = None
    busy = [list(group) for group in groups.values() if len(group) > 2]
    return tied, IntermodulationGroups.of(len(stations), busy, dial.fm_carrier_khz)


def clashes(
    rules: SiteRuleSettings, tie: int, systems: tuple[str, str], own_khz: Ints, their_khz: Ints
) -> Bools:
    """Return, by own and their carrier, whether the `SiteRelation` in `tie` forbids the two."""
    carriers_khz = own_khz[:, None], their_khz
    found = np.equal(*carriers_khz) & bool(tie & SiteRelation.PARENT)
    if tie & SiteRelation.SITE:
        one_antenna = bool(tie & SiteRelation.ANTENNA)
        found |= _carrier_rules.clashes_on_site(
            rules, systems, carriers_khz, one_antenna=one_antenna
        )
    return np.asarray(found)


def _refuse_crowds(stations: StationTable, crowds: Ints) -> None:
    if crowds.max() > CROWDED:
        raise InputError(
            f"{crowds.max():,} stations share the site of {stations.ids[crowds.argmax()]}; "
            f"accepted are {CROWDED}"
        )
