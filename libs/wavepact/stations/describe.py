"""The difference between two versions of a station, in plain words."""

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
    """One phrase for each difference, such as `attenuation 0 -> 6 dB toward 200-240°`."""
    phrases = []
    if old.frequency_khz != new.frequency_khz:
        phrases.append(_carrier_change(old, new))
    if old.offset_twelfths != new.offset_twelfths:
        before, after = offset_text(old.offset_twelfths), offset_text(new.offset_twelfths)
        phrases.append(f"offset {before} -> {after}")
    if (old.lat_deg, old.lon_deg) != (new.lat_deg, new.lon_deg):
        phrases.append(f"site moved {_moved(old, new)}: {_position(old)} -> {_position(new)}")
    changed = {name for name, value in old if value != getattr(new, name)}
    for name, (label, unit) in _SCALARS.items():
        if name in changed:
            before, after = _word(getattr(old, name)), _word(getattr(new, name))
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
    """`8P` for 8, and `4M` for -4."""
    return f"{abs(twelfths)}{'P' if twelfths > 0 else 'M'}" if twelfths else "0"


def _carrier_change(old: Station, new: Station) -> str:
    if old.is_television and new.is_television and old.channel != new.channel:
        return f"channel {_word(old.channel)} -> {_word(new.channel)}"
    before, after = (s.frequency_khz and s.frequency_khz / 1000 for s in (old, new))
    return f"frequency {_word(before)} -> {_word(after)}{' MHz' if after else ''}"


def _word(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value + 0.0:g}"
    return "none" if value is None else str(value)


def _position(station: Station) -> str:
    lat, lon = station.lat_deg, station.lon_deg
    return f"{abs(lat):.4f}°{'NS'[lat < 0]} {abs(lon):.4f}°{'EW'[lon < 0]}"


def _moved(old: Station, new: Station) -> str:
    from pyproj import Geod

    *_, metres = Geod(ellps="WGS84").inv(old.lon_deg, old.lat_deg, new.lon_deg, new.lat_deg)
    return f"{metres / 1000:.1f} km" if metres >= 1000 else f"{metres:.0f} m"


def _azimuth_changes(old: tuple[float, ...], new: tuple[float, ...], unit: str) -> list[str]:
    """One phrase for each run of neighbouring azimuths that went the same way."""
    count = max(len(old), len(new), 1)
    before, after = sampled(old, count), sampled(new, count)
    way = np.sign(np.round(after - before, 9))
    if not way.any():
        return [f"given as {len(new)} values instead of {len(old)}, to the same effect"]
    # Starting where the way turns keeps a sector across north in one piece.
    order = np.roll(np.arange(count), -np.argmax(way != np.roll(way, 1)))
    sectors = [list(run) for turn, run in groupby(order, way.__getitem__) if turn]
    if len(sectors) > _MOST_SECTORS:
        steps = (after - before)[way != 0]
        return [f"changed by {_span(steps)} {unit} on {len(steps)} of {count} azimuths"]
    phrases = []
    for sector in sorted(sectors):
        edges = dict.fromkeys(f"{index * 360 / count:g}" for index in (sector[0], sector[-1]))
        toward = f" toward {'-'.join(edges)}°" if len(sector) < count else ""
        phrases.append(f"{_span(before[sector])} -> {_span(after[sector])} {unit}{toward}")
    return phrases


def _span(values: NDArray[np.float64]) -> str:
    ends = (_word(round(float(end), 3)) for end in (values.min(), values.max()))
    return " to ".join(dict.fromkeys(ends))
