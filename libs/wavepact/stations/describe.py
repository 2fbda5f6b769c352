"""The difference between two versions of a station, in plain words.

Certificates store these phrases, and checking one compares them, so they must never change.
"""

from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from wavepact.stations.model import Station
from wavepact.stations.patterns import sampled

_MOST_SECTORS = 3
_SCALARS = {
    "erp_dbw": ("e.r.p.", " dBW"),
    "erp_h_dbw": ("horizontal e.r.p.", " dBW"),
    "erp_v_dbw": ("vertical e.r.p.", " dBW"),
    "polarisation": ("polarisation", ""),
    "system": ("system", ""),
    "precision_offset": ("precision offset", ""),
    "heff_assumed": ("effective height assumed", ""),
    "antenna_height_m": ("antenna height", " m"),
    "site_altitude_m": ("site altitude", " m"),
    "delta_h_m": ("terrain roughness", " m"),
    "protected": ("protected", ""),
}
_BY_AZIMUTH = {
    "attenuation_db": ("attenuation", "dB"),
    "attenuation_h_db": ("horizontal attenuation", "dB"),
    "attenuation_v_db": ("vertical attenuation", "dB"),
    "heff_m": ("effective height", "m"),
}
_TEXTS = ("administration", "ref", "name", "programme", "parent", "remarks")


def describe_change(old: Station, new: Station) -> list[str]:
    """List a phrase for each difference, such as `attenuation 0 -> 6 dB toward 200-240°`."""
    phrases = []
    if old.frequency_khz != new.frequency_khz:
        phrases.append(_carrier_change(old, new))
    if old.offset_twelfths != new.offset_twelfths:
        before, after = offset_text(old.offset_twelfths), offset_text(new.offset_twelfths)
        phrases.append(f"offset {before} -> {after}")
    if (old.lat_deg, old.lon_deg) != (new.lat_deg, new.lon_deg):
        distance = _distance_text(old, new)
        phrases.append(f"site moved {distance}: {_position(old)} -> {_position(new)}")
    changed = {name for name, value in old if value != getattr(new, name)}
    for name, (label, unit) in _SCALARS.items():
        if name in changed:
            before, after = _value_text(getattr(old, name)), _value_text(getattr(new, name))
            phrases.append(f"{label} {before} -> {after}{unit if after != 'none' else ''}")
    for name, (label, unit) in _BY_AZIMUTH.items():
        if name in changed:
            changes = _azimuth_changes(getattr(old, name), getattr(new, name), unit)
            phrases += [f"{label} {change}" for change in changes]
    for name in _TEXTS:
        if name in changed:
            phrases.append(f"{name} {getattr(old, name)!r} -> {getattr(new, name)!r}")
    if "extras" in changed:
        keys = sorted({key for key, _ in set(old.extras) ^ set(new.extras)})
        phrases.append(f"other data: {', '.join(keys) or 'reordered'}")
    return phrases


def offset_text(twelfths: int) -> str:
    """Write a television offset in the usual notation: `8P` for 8, and `4M` for -4."""
    return f"{abs(twelfths)}{'P' if twelfths > 0 else 'M'}" if twelfths else "0"


def _carrier_change(old: Station, new: Station) -> str:
    if old.is_television and new.is_television and old.channel != new.channel:
        return f"channel {_value_text(old.channel)} -> {_value_text(new.channel)}"
    before, after = (s.frequency_khz / 1000 if s.frequency_khz else None for s in (old, new))
    return f"frequency {_value_text(before)} -> {_value_text(after)}{' MHz' if after else ''}"


def _value_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value + 0.0:g}"
    return "none" if value is None else str(value)


def _position(station: Station) -> str:
    lat, lon = station.lat_deg, station.lon_deg
    north_south = "S" if lat < 0 else "N"
    east_west = "W" if lon < 0 else "E"
    return f"{abs(lat):.4f}°{north_south} {abs(lon):.4f}°{east_west}"


def _distance_text(old: Station, new: Station) -> str:
    from pyproj import Geod

    *_, metres = Geod(ellps="WGS84").inv(old.lon_deg, old.lat_deg, new.lon_deg, new.lat_deg)
    return f"{metres / 1000:.1f} km" if metres >= 1000 else f"{metres:.0f} m"


def _azimuth_changes(old: tuple[float, ...], new: tuple[float, ...], unit: str) -> list[str]:
    """List a phrase for each run of neighbouring azimuths that all rose or all fell."""
    count = max(len(old), len(new), 1)
    before, after = sampled(old, count), sampled(new, count)
    signs = np.sign(np.round(after - before, 9))
    if not signs.any():
        return [f"given as {len(new)} values instead of {len(old)}, to the same effect"]
    # Start where the sign changes, so that a sector across north stays in one piece.
    order = np.roll(np.arange(count), -np.argmax(signs != np.roll(signs, 1)))
    sectors = [list(run) for sign, run in groupby(order, signs.__getitem__) if sign]
    if len(sectors) > _MOST_SECTORS:
        steps = (after - before)[signs != 0]
        return [f"changed by {_range_text(steps)} {unit} on {len(steps)} of {count} azimuths"]
    phrases = []
    for sector in sorted(sectors):
        edges = dict.fromkeys(f"{index * 360 / count:g}" for index in (sector[0], sector[-1]))
        toward = f" toward {'-'.join(edges)}°" if len(sector) < count else ""
        phrases.append(
            f"{_range_text(before[sector])} -> {_range_text(after[sector])} {unit}{toward}"
        )
    return phrases


def _range_text(values: NDArray[np.float64]) -> str:
    ends = (_value_text(round(float(end), 3)) for end in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(ends))
