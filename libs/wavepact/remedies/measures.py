"""The changes that a remedy can make to a station, and the field that each costs it."""

import math
from collections.abc import Iterable
from typing import Final

import numpy as np
from numpy.typing import NDArray

from wavepact.remedies.views import Measure
from wavepact.stations import Station
from wavepact.stations.edits import with_power
from wavepact.stations.patterns import sampled, toward

_COMPONENT_PATTERNS = ("attenuation_h_db", "attenuation_v_db")
_COMPONENT_POWERS = ("erp_h_dbw", "erp_v_dbw")
_LOWEST_HEIGHT_M = 10.0
_FIELDS: Final[dict[Measure, tuple[str, ...]]] = {
    "attenuation": ("attenuation_db", *_COMPONENT_PATTERNS),
    "power": ("erp_dbw",),
    "height": ("heff_m",),
    "polarisation": ("polarisation",),
    "frequency": ("frequency_khz", "offset_twelfths"),
}
_COVERED = {"antenna_height_m", "protected", *_COMPONENT_POWERS}.union(*_FIELDS.values())


def attenuation_toward_db(station: Station, azimuth_deg: float) -> float:
    """Return the attenuation of a station's antenna on one azimuth."""
    return toward(station.attenuation_db, azimuth_deg).item()


def attenuated(station: Station, sectors: Iterable[tuple[float, float]]) -> Station:
    """Return the station with more attenuation in some sectors.

    Each sector is an azimuth in degrees and the dB to add there. It spans the two azimuths of the
    pattern on either side. Unless those are 30° apart, it falls off through half its depth on the
    next, since no antenna has a sharper edge.
    """
    count = len(station.attenuation_db) or 36
    edge = 0.5 if count > 12 else 0
    old = sampled(station.attenuation_db, count)
    new = old.tolist()
    for azimuth_deg, more_db in sectors:
        node, share = divmod(azimuth_deg * count / 360, 1)
        left, right = int(node) % count, (int(node) + 1) % count
        depth_db = old[left] + share * (old[right] - old[left]) + more_db
        # Where one side is deep enough already, the other need not come all the way.
        if old[left] > depth_db:
            depth_db = old[right] + more_db / share
        elif old[right] > depth_db:
            depth_db = old[left] + more_db / (1 - share)
        for place, part in ((left - 1, edge), (left, 1), (right, 1), (right + 1, edge)):
            new[place % count] = max(new[place % count], tenths_up(part * depth_db))
    added = tuple((np.array(new) - old).tolist())
    patterns = {"attenuation_db": tuple(new)}
    for name in _COMPONENT_PATTERNS:
        if own := getattr(station, name):
            size = max(len(own), count)
            patterns[name] = _rounded_up(sampled(own, size) + sampled(added, size))
    return station.replace(**patterns)


def weakened(station: Station, by_db: float) -> Station:
    """Return the station with less e.r.p. in every direction."""
    return with_power(station, round(station.erp_dbw - by_db, 6))


def room_to_weaken_db(station: Station) -> float:
    """Return how far the power can fall before any e.r.p. reaches the least allowed, −40 dBW."""
    powers = (getattr(station, name) for name in ("erp_dbw", *_COMPONENT_POWERS))
    return min(float(dbw) for dbw in powers if dbw is not None) + 40


def lowered(station: Station, by_m: float) -> Station:
    """Return the station with its antenna and all its effective heights lower by `by_m`."""
    mast_m = station.antenna_height_m
    return station.replace(
        heff_m=tuple(round(height_m - by_m, 6) for height_m in station.heff_m),
        antenna_height_m=None if mast_m is None else round(mast_m - by_m, 6),
    )


def room_to_lower_m(station: Station) -> float:
    """Return how far the antenna can be lowered.

    It stays 10 m above ground, if its height is known, and loses at most half of its greatest
    effective height.
    """
    mast_m = math.inf if station.antenna_height_m is None else station.antenna_height_m
    return min(mast_m - _LOWEST_HEIGHT_M, max(station.heff_m) / 2, min(station.heff_m) + 5_000)


def crossed(station: Station) -> Station:
    """Return the station with vertical polarisation for horizontal, or the reverse."""
    return station.replace(
        polarisation="V" if station.polarisation == "H" else "H",
        erp_h_dbw=station.erp_v_dbw,
        erp_v_dbw=station.erp_h_dbw,
        attenuation_h_db=station.attenuation_v_db,
        attenuation_v_db=station.attenuation_h_db,
    )


def measures_taken(old: Station, new: Station) -> tuple[Measure, ...]:
    """Return the measures by which two versions of a station differ."""
    return tuple(
        measure
        for measure, names in _FIELDS.items()
        if any(getattr(old, name) != getattr(new, name) for name in names)
    )


def alters_more(old: Station, new: Station) -> bool:
    """Tell whether two versions differ in something that no measure covers, such as the site."""
    return any(value != getattr(new, name) for name, value in old if name not in _COVERED)


def field_loss_db(old: Station, new: Station) -> float:
    """Estimate how much weaker the new version's own field is, averaged over all azimuths.

    Within a service area the field is about proportional to the effective height.
    """
    loss_db = old.erp_dbw - new.erp_dbw + _mean(new.attenuation_db) - _mean(old.attenuation_db)
    if old.heff_m != new.heff_m:
        loss_db += _height_gain_db(old) - _height_gain_db(new)
    return loss_db


def tenths_up(level_db: float) -> float:
    """Round a level up to the next 0.1 dB, ignoring floating-point noise."""
    return math.ceil(level_db * 10 - 1e-6) / 10


def _height_gain_db(station: Station) -> float:
    return _mean([20 * math.log10(max(h, _LOWEST_HEIGHT_M)) for h in station.heff_m])


def _mean(values: tuple[float, ...] | list[float]) -> float:
    return sum(values) / len(values) if values else 0.0


def _rounded_up(pattern_db: NDArray[np.float64]) -> tuple[float, ...]:
    """Round attenuations up to 0.01 dB.

    Rounding down would radiate more, and cost the station its acceptances.
    """
    return tuple(np.minimum(np.ceil(pattern_db * 100 - 1e-6) / 100 + 0.0, 100).tolist())
